"""A link's rate at fixed settings, against independent evaluations."""

import csv
import itertools
import math
from pathlib import Path

import mpmath
import numpy as np
import pytest
from link_oracles import clicks, dense_link, precise_link
from scipy import special, stats

from qkdcore import LowerBoundWarning, entropies, key_rate, link_rate
from qkdcore._link import rate
from qkdcore._link.setting import Link

GYS = {"dark": 1.7e-6, "misalignment": 0.033, "f": 1.22}

with (Path(__file__).parents[1] / "data" / "links.csv").open(newline="") as file:
    REFERENCE = [{name: float(x) for name, x in row.items()} for row in csv.DictReader(file)]


def rate_of(loss_db, dark, misalignment, mu, **more):
    source = "single-photon" if mu is None else "laser"
    return link_rate(loss_db, dark=dark, misalignment=misalignment, source=source, mu=mu, **more)


def random_links(count, seed):
    """Yield (loss, dark, misalignment, mu), q and f; most are near their reach."""
    random = np.random.default_rng(seed)
    for index in range(count):
        dark = 10 ** random.uniform(-9, -2)
        loss = max(-10 * math.log10(dark) + random.uniform(-25, 5), 0)
        d = float(random.choice([0, random.uniform(0, 0.1), random.uniform(0, 0.5)]))
        mu = None if index % 7 == 0 else 10 ** random.uniform(-2, 0.5)
        noises = [
            0,
            random.uniform(0, 0.5),
            random.uniform(0.1, 0.35),
            10 ** random.uniform(-9, -1),
        ]
        q, f = float(random.choice(noises)), float(random.choice([1, 1.16]))
        yield (loss, dark * (index % 11 > 0), d, mu), q, f


@pytest.mark.parametrize("row", REFERENCE)
def test_reference_values(row):
    settings = {name: value for name, value in row.items() if name != "rate"}
    result = link_rate(**settings)
    assert result.rate == pytest.approx(row["rate"], rel=1e-10, abs=0)
    assert (result.has_key, result.exact) == (row["rate"] > 0, True)
    assert result.two_way == (row["distil"] > 1)


@pytest.mark.parametrize("m", [1, 2, 3, 4, 6])
def test_blocks_against_full_matrices(m):
    for link, q, f in random_links(25, m):
        result = rate_of(*link, m=m, q=q, f=f)
        assert result.rate == pytest.approx(dense_link(*link, m, q, f), abs=2e-12 * result.gain)
        gain, qber, *_ = map(float, clicks(*link))
        assert (result.gain, result.qber) == pytest.approx((gain, qber), rel=1e-13, abs=0)


def log_eve_of(link, m, q):
    """Return ln H(X|E) of a link's block, from the rate with the leak added back."""
    result = rate_of(*link, m=m, q=q)
    bob = entropies("bb84", result.qber, m=m, q=q, method="bound")
    assert result.exact
    if result.has_key:
        return np.logaddexp(result.log_rate + math.log(m / result.gain), bob.log_bob), bob.log_bob
    return math.log(max(result.rate * m / result.gain + bob.bob, 1e-320)), bob.log_bob


def log_eve_without_blanks(link, m, q):
    """Sum over the number of blanks. The rest is six-state's mixture of qubits and copies."""
    _, _, a0, a1, a2, e1 = map(float, clicks(*link))
    blanks, p = np.arange(m), a2 / (a1 + a2)
    weights = stats.binom.logpmf(blanks, m, a0)
    px = e1 * (1 - p) + p / 2
    rough = entropies("six-state", p, px=px, py=px, m=m - blanks, q=q, method="bound").log_eve
    wanted = weights + rough > (weights + rough).max() - 32
    logs = entropies("six-state", p, px=px, py=px, m=m - blanks[wanted], q=q).log_eve
    return special.logsumexp([*(weights[wanted] + logs), stats.binom.logpmf(m, m, a0)])


@pytest.mark.parametrize(
    ("link", "m", "q"),
    [
        ((46, 1.7e-6, 0.033, 0.3), 20, 0.25),
        ((48, 1.7e-6, 0.033, 0.39), 300, 0.28),
        ((48, 1.7e-6, 0.033, 0.39), 299, 0.4),
        ((30, 1.7e-6, 0.033, 0.5), 101, 0.35),
        ((50, 1e-5, 0.0, 0.05), 150, 0.47),
        ((40, 1e-5, 0.01, 0.4), 64, 0.495),
        ((40, 1e-5, 0.01, 0.4), 77, 1e-4),
        ((40, 1e-5, 0.01, 0.25), 200, 0.0),
        ((10, 1e-4, 0.08, 0.3), 1500, 0.45),
    ],
)
def test_long_blocks_against_a_sum_over_the_blanks(link, m, q):
    (got, log_bob), expected = log_eve_of(link, m, q), log_eve_without_blanks(link, m, q)
    assert log_bob < expected + 2  # or adding the leak back would lose the digits
    assert got == pytest.approx(expected, abs=1e-10, rel=0)


EXTREMES = [
    ((30, 1e-6, 0.01, 1e-20), 0.0, 1),  # all but empty: the two entropies agree to 17 digits
    ((30, 1e-6, 0.01, 1e-20), 0.1, 1),
    ((30, 0, 0.1, 1e-9), 0.1, 1),
    ((1500, 0, 0.01, 0.5), 0.01, 1.1),
    ((300, 1e-6, 0.01, 0.5), 0.0, 1),
    ((300, 1e-6, 0.01, None), 0.2, 1),
    ((0, 0.9, 0.01, 50), 0.01, 1),
    ((3, 1e-6, 0.01, 0.4), 0.5 - 1e-12, 1),
    ((3, 1e-6, 0.5, 0.4), 0.1, 1),
]


@pytest.mark.parametrize("distil", [1, 2, 5])
def test_single_bits_and_distillation_keep_their_relative_accuracy(distil):
    for link, q, f in [*random_links(60 if distil == 1 else 12, distil), *EXTREMES]:
        result, expected = (
            rate_of(*link, distil=distil, q=q, f=f),
            precise_link(*link, distil, q, f),
        )
        assert result.rate == pytest.approx(float(expected), rel=1e-10, abs=0), (link, q)
        assert result.has_key == (expected > 0)


@pytest.mark.parametrize("distil", [2, 3, 8])
def test_a_coarse_search_for_eves_attack_errs_on_her_side(distil):
    link = Link(mu=0.5, q=0.01, distil=distil, **GYS)
    coarse, medium, fine = (
        rate.margin(link, False, tolerance, 46.0) for tolerance in (1e-2, 1e-6, 1e-14)
    )
    assert coarse < medium < fine < medium + 1e-5


def test_the_logarithm_outlasts_a_double():
    result = link_rate(40, mu=0.5, distil=1200, **GYS)
    expected = precise_link(40, 1.7e-6, 0.033, 0.5, 1200, 0, 1.22, digits=900)
    assert (result.rate, result.has_key) == (0.0, True)
    assert result.log_rate == pytest.approx(float(mpmath.log(expected)), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("m", "q"), [(1, 0), (1, 0.2), (2, 0.1), (29, 0.31), (500, 0.33), (7, 0.5)]
)
def test_lossless_single_photons_are_the_qubit_protocol(m, q):
    p = np.array([0, 0.02, 0.11, 0.125, 0.2])
    result = link_rate(0, misalignment=p, source="single-photon", m=m, q=q, f=1.05)
    assert result.rate == pytest.approx(key_rate("bb84", p, m=m, q=q, f=1.05), rel=1e-11, abs=0)
    assert (result.gain == 1).all()
    assert (result.qber == p).all()


@pytest.mark.parametrize("lengths", [{}, {"m": 2}, {"m": 3}, {"m": 9}, {"distil": 2}])
def test_corners_give_numbers_and_no_false_key(lengths):
    corners = itertools.product(
        [0, 1e-9, 60, 200, 2000],
        [0, 5e-324, 1e-20, 1e-6, 1 - 1e-16],
        [0, 1e-300, 0.02, 0.5 - 1e-16, 0.5],
        [1e-100, 1e-17, 0.5, 100],
        [0, 1e-300, 0.1, 0.5 - 1e-16, 0.5],
    )
    loss, dark, d, mu, q = np.array(list(corners)).T
    result = link_rate(loss, dark=dark, misalignment=d, mu=mu, q=q, **lengths)
    assert np.isfinite([result.rate, result.gain, result.qber]).all()
    assert (result.rate <= 10 ** (-loss / 10) * mu * (1 + 1e-12)).all()
    hopeless = (d > 0.4) | (q == 0.5) | (dark > 10 ** (1 - loss / 10))
    assert not result.has_key[hopeless].any()


def test_no_digit_depends_on_the_array_or_the_threads():
    losses = np.linspace(0, 60, 131)
    whole = link_rate(losses, mu=0.5, q=0.01, **GYS)
    assert whole.rate.tolist() == [link_rate(x, mu=0.5, q=0.01, **GYS).rate for x in losses]
    assert (whole.rate == link_rate(losses, mu=0.5, q=0.01, workers=2, **GYS).rate).all()
    assert whole.log_rate[:90] == pytest.approx(np.log(whole.rate[:90]), rel=1e-15, abs=0)


def test_the_bound_is_flagged_and_lower():
    exact, bound = (link_rate(20, mu=0.3, m=40, q=0.3, method=x, **GYS) for x in ("exact", "bound"))
    assert (exact.exact, bound.exact) == (True, False)
    assert 0.5 * exact.rate < bound.rate < exact.rate


def test_past_the_limit_the_bound_is_given_with_a_warning():
    settings = {"dark": 1e-5, "misalignment": 0.49, "mu": 0.3, "m": 10**5, "q": 0.499}
    with pytest.warns(LowerBoundWarning):
        result = link_rate(30, **settings)
    assert not result.exact
    with pytest.raises(ValueError, match="past the exact limit"):
        link_rate(30, method="exact", **settings)
