"""One round against literal evaluations, closed forms and the edges of the domain."""

import itertools
import math
import random

import mpmath
import numpy as np
import oracles
import pytest
from oracles import h

import qkdcore
from qkdcore._qubit import single_round

PROTOCOLS = ["bb84", "six-state"]
EDGES = [0.0, 1e-300, 1e-12, 0.5]


def close(value, expected, m=1):
    return value == pytest.approx(expected, abs=1e-10 + 2e-14 * m, rel=0)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("m", range(1, 8))
@pytest.mark.parametrize(("p", "q"), [(0.12, 0.3), (0.02, 0.0), (0.3, 0.05), (0.45, 0.45)])
def test_against_the_dense_definition(protocol, m, p, q):
    result = qkdcore.entropies(protocol, p, m=m, q=q)
    assert close(result.log_eve, math.log(oracles.dense_eve(protocol, p, m, q)))
    assert close(result.log_bob, oracles.dense_bob(p, m, q)[0])
    assert result.rate == pytest.approx((result.eve - result.bob) / m, abs=1e-15)


def spread_points(count):
    rng = random.Random(7)
    ranges = [
        lambda: rng.uniform(0, 0.5),
        lambda: 10 ** rng.uniform(-20, -1),
        lambda: 0.5 - 10 ** rng.uniform(-6, -1),
    ]
    for protocol, longest in [("bb84", 24), ("six-state", 10)] * count:
        yield protocol, rng.choice(ranges)(), rng.randint(2, longest), rng.choice(ranges)()


HARD_POINTS = [
    ("bb84", 0.25603155865586413, 84, 0.49669236756604795),  # weight hides near spin 0
    ("bb84", 0.029003700996543053, 12, 0.49999982693911343),
    ("bb84", 0.5 - 1e-9, 5, 1e-20),  # the first-order integral cancels
    ("six-state", 0.5 - 1e-9, 7, 1e-25),
    ("bb84", 0.3775841128155406, 13, 4.7e-05),  # the split determinant would cancel
    ("bb84", 0.35, 60, 0.4),
    ("six-state", 0.14, 24, 0.3),
]


@pytest.mark.parametrize(("protocol", "p", "m", "q"), [*spread_points(40), *HARD_POINTS])
@pytest.mark.slow
def test_against_high_precision(protocol, p, m, q):
    result = qkdcore.entropies(protocol, p, m=m, q=q, method="exact")
    log_eve, i_ae = oracles.precise_eve(protocol, p, m, q, bits=int(250 - 1.5 * result.log_eve))
    log_bob, i_ab = oracles.dense_bob(p, m, q)
    assert close(result.log_eve, log_eve)
    assert close(result.log_bob, log_bob)
    assert result.i_ae == pytest.approx(i_ae, rel=3e-10, abs=0)
    assert result.i_ab == pytest.approx(i_ab, rel=1e-12, abs=0)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("m", [1, 2, 3])
@pytest.mark.parametrize(("p", "q"), list(itertools.product(EDGES, EDGES)))
def test_edges(protocol, m, p, q):
    result = qkdcore.entropies(protocol, p, m=m, q=q)
    if (p, q) == (0.5, 0.0):
        assert result.log_eve == -math.inf
    else:
        assert close(result.log_eve, oracles.precise_dense_eve(protocol, p, m, q, bits=2400)[0])
    assert close(result.log_bob, oracles.dense_bob(p, m, q)[0])
    assert result.has_key == (p < 0.5 and q < 0.5)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("m", [50, 501, 10**4, 10**7])
def test_edges_of_long_blocks(protocol, m):
    p, q = np.meshgrid(EDGES, EDGES, indexing="ij")
    result = qkdcore.entropies(protocol, p, m=m, q=q, method="exact")
    assert result.rate[:2, :3] == pytest.approx(1 / m, rel=1e-12, abs=0)
    assert np.all(result.rate[:, 3] == 0)
    assert np.all(result.bob[3] == 1)
    assert np.all((result.i_ae[2, :3] > 1e-12) & (result.i_ae[2, :3] < m * h(1e-12)))
    # At p = 1/2 Eve holds the raw key, and only the added noise hides it.
    assert np.array_equal(result.log_eve[3], result.log_bob[0])


@pytest.mark.parametrize("p", [1e-9, 0.01, 0.11, 0.3, 0.499])
def test_closed_forms_of_the_paper(p):
    assert qkdcore.key_rate("bb84", p) == pytest.approx(1 - 2 * h(p), abs=1e-14)
    lo = 1 + (1 - 1.5 * p) * math.log2(1 - 1.5 * p) + 1.5 * p * math.log2(p / 2)
    assert qkdcore.key_rate("six-state", p) == pytest.approx(lo, abs=1e-14)
    q = 0.2
    mixed = h((1 - math.sqrt(1 - 16 * p * (1 - p) * q * (1 - q))) / 2)
    expected = 1 - h(p + q - 2 * p * q) - h(p) + mixed
    assert qkdcore.key_rate("bb84", p, q=q) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("m", [2, 5, 40, 1001, 10**5, 10**7])
@pytest.mark.parametrize("p", [1e-8, 1e-4, 0.1, 0.49])
def test_without_noise_eve_holds_two_pure_states(m, p):
    with mpmath.workprec(200):
        overlap = (1 - 2 * mpmath.mpf(p)) ** m
        if overlap < 1e-20:
            nats = overlap**2 / 2
        else:
            nats = sum((1 + x) * mpmath.log1p(x) for x in (overlap, -overlap)) / 2
        expected = float(mpmath.log(nats / mpmath.log(2)))
    assert close(qkdcore.entropies("bb84", p, m=m).log_eve, expected, m)


@pytest.mark.parametrize(("m", "q"), [(4001, 0.3), (20000, 0.49), (20001, 0.4975), (20001, 0.4999)])
def test_bob_takes_strides_without_loss(m, q):
    with mpmath.workprec(100):
        t = mpmath.mpf(0.1) + mpmath.mpf(q) * (1 - 2 * mpmath.mpf(0.1))
        total = mpmath.fsum(
            mpmath.binomial(m, k) * t**k * (1 - t) ** (m - k)
            * mpmath.log1p((t / (1 - t)) ** (m - 2 * k))
            for k in range(m // 2 - 900, m // 2 + 900)
        )  # fmt: skip
        expected = float(mpmath.log(total / mpmath.log(2)))
    assert qkdcore.entropies("bb84", 0.1, m=m, q=q).log_bob == pytest.approx(
        expected, rel=1e-12, abs=0
    )


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize(("p", "m"), [(0.01, 400), (0.13, 3000), (0.14, 10**6), (0.3, 40)])
def test_no_switch_of_method_shows(protocol, p, m):
    """A tighter tolerance moves every switch, so the two results come by different routes."""
    for bias in np.geomspace(1e-8, 0.99, 45):
        arguments = (protocol, p, m, (1 - bias) / 2, p, p, False)
        usual, tight = (single_round.point_sides(*arguments, tol)[0] for tol in (1e-12, 3e-14))
        assert usual.log_entropy == pytest.approx(tight.log_entropy, abs=3e-11, rel=1e-14)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("m", [40, 10**5])
def test_information_and_entropy_meet_smoothly(protocol, m):
    """Across the switch between the two, high differences of a smooth function must vanish."""
    bias = np.sqrt(np.linspace(0.02, 0.2, 40) / m)
    log_eve = qkdcore.entropies(protocol, 0.13, m=m, q=(1 - bias) / 2).log_eve
    assert log_eve[0] > -0.02 / math.log(2) > log_eve[-1]
    assert np.abs(np.diff(log_eve, 6)).max() < 2e-10


def test_a_rate_too_small_for_a_double_keeps_its_sign():
    for p, has_key in [(0.129, True), (0.1315, False)]:
        result = qkdcore.entropies("bb84", p, m=10**6, q=0.327)
        assert (result.rate, math.copysign(1, result.rate) > 0) == (0, has_key)
        assert result.has_key is has_key
        assert math.isfinite(result.log_rate) is has_key


def test_past_the_work_limit():
    far = {"m": 10**7, "q": 0.4995}
    with pytest.raises(ValueError, match=r"past the exact limit.*method='bound'"):
        qkdcore.key_rate("bb84", 0.4995, **far, method="exact")
    with pytest.warns(qkdcore.LowerBoundWarning):
        result = qkdcore.entropies("bb84", [0.1, 0.4995], **far)
    assert result.exact.tolist() == [True, False]
    assert result.eve[1] == qkdcore.entropies("bb84", 0.4995, **far, method="bound").eve
    with pytest.warns(qkdcore.LowerBoundWarning):
        faint = qkdcore.entropies("bb84", 0.4995, m=10**7, q=0.499999)
    assert faint.i_ae == pytest.approx(
        10**7 * qkdcore.entropies("bb84", 0.4995, q=0.499999).i_ae, rel=1e-6, abs=0
    )


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_block_length_is_exact_up_to_a_quarter(protocol):
    for m, bias in itertools.product([10**3, 10**5, 10**7], [1e-4, 0.3, 3, 10, 25, 45, 53]):
        q = max(0, 1 - bias / math.sqrt(m)) / 2
        assert qkdcore.entropies(protocol, 0.25, m=m, q=q, method="exact").exact
