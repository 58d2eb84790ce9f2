"""Eve's factors for the labels of blocks and of distillation."""

import math
from fractions import Fraction

import label_oracles
import mpmath
import numpy as np
import pytest
from flint import arb

import qkdcore
from qkdcore._certify.balls import precision
from qkdcore._finite import block_line, labels
from qkdcore._finite.labels import BlockLabels, DistillationLabels
from qkdcore._kernels.spins.renyi import petz_entropies

EDGE = np.geomspace(1e-14, 1e-2, 100)
GRID = np.concatenate([EDGE, np.linspace(0, 1, 401), 1 - EDGE])


def entropy(m, e, q, alpha):
    return petz_entropies(m, np.array([e], dtype=float), q, alpha)[0]


def bits(kind, log_factors):
    """Return the bits per click that the factors give each label."""
    return -log_factors / (kind.gamma * math.log(2))


@pytest.fixture
def no_room(monkeypatch):
    """Take away the room that is left for proofs, which would hide a missing allowance."""
    monkeypatch.setattr(block_line, "_ROOM", 0.0)
    monkeypatch.setattr(labels, "_verified_line", labels._verified_line.__wrapped__)


@pytest.mark.parametrize("m", [1, 2, 5])
@pytest.mark.parametrize("alpha", [1.01, 1.3, 1.99])
def test_the_entropy_is_the_dense_one(m, alpha):
    for e in (0, 0.01, 0.125, 0.5, 0.8, 1):
        for q in (0, 0.05, 0.3, 0.5):
            factor = label_oracles.petz_factor(label_oracles.block_states(m, e, q), alpha)
            expected = -math.log2(factor) * alpha / (alpha - 1)
            assert entropy(m, e, q, alpha) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(
    ("m", "e", "q", "alpha"),
    [
        (1, 0.11, 0.2, 1 + 2.0**-52),
        (7, 0.123, 0.276, 1.00013),
        (7, 1e-12, 0.1, 1.9),
        (12, 0.49, 0.499, 1.02),
        (20, 0.2, 1e-7, 1.5),
        (29, 0.125, 0.311, 1 + 1e-8),
        (29, 0.125, 0.311, 1.999),
        (500, 1e-5, 0.3, 1 + 1e-10),
    ],
)
def test_the_entropy_is_well_within_its_allowance(m, e, q, alpha):
    expected = label_oracles.precise_petz_entropy(m, e, q, alpha)
    allowance = block_line.entropy_allowance(m)
    assert entropy(m, e, q, alpha) == pytest.approx(expected, abs=allowance / 32)


@pytest.mark.parametrize(
    ("m", "alpha", "expected"),
    [(300, 1 + 1e-8, 5.209275340082297e-06), (500, 1.001, 2.768026896055992e-09)],
)
def test_long_blocks_near_the_threshold(m, alpha, expected):
    """The values are from `precise_petz_entropy`, which takes a minute for them."""
    allowance = block_line.entropy_allowance(m)
    assert entropy(m, 0.129, 0.32, alpha) == pytest.approx(expected, abs=allowance / 32)


@pytest.mark.parametrize(
    ("m", "q", "p"), [(1, 0, 0.05), (7, 0.276, 0.123), (29, 0.311, 0.125), (60, 0.32, 0.126)]
)
def test_blocks_tend_to_the_asymptotic_rate_from_below(m, q, p):
    kind = BlockLabels(m, q, 1 + 1e-11)
    rate = bits(kind, kind.verified(kind.touching([1 - p, p]))) @ [1 - p, p] - kind.leak(p, 1)
    asymptotic = qkdcore.key_rate("bb84", p, m=m, q=q)
    assert asymptotic * (1 - 1e-4) < rate < asymptotic


@pytest.mark.parametrize(("b", "p"), [(2, 0.12), (3, 0.15), (8, 0.18), (20, 0.19)])
def test_distillation_tends_to_the_asymptotic_rate_from_below(b, p):
    kind = DistillationLabels(b, 1 + 1e-11)

    def rate(both):
        shares = [1 - 2 * p + both, p - both, p - both, both, 0]
        return bits(kind, kind.verified(kind.touching(shares))) @ shares - kind.leak(p, 1)

    worst = min(map(rate, np.append(0, np.geomspace(1e-9, p, 600))))
    assert worst == pytest.approx(qkdcore.key_rate("bb84", p, distil=b), rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("m", "q", "alpha"),
    [(1, 0, 1.001), (2, 0.1, 1.9), (3, 0.5, 1.1), (6, 1e-6, 1 + 1e-9), (7, 0.3, 1.0001)],
)
def test_any_line_comes_down_to_the_entropy_and_no_further(m, q, alpha):
    kind = BlockLabels(m, q, alpha)
    entropies = petz_entropies(m, GRID, q, alpha)
    tangents = [kind.touching([1 - e, e]) for e in (0, 1e-6, 0.1, 0.5, 0.9, 1)]
    for line in [*tangents, (2, 2), (1, -1), (-1, 1), (-3, -2), (1, -1e4)]:
        right, wrong = m * bits(kind, kind.verified(line))
        gap = (entropies - right * (1 - GRID) - wrong * GRID).min()
        assert 0 <= gap < 2e-3


@pytest.mark.parametrize("line", [(1e308, -1e308), (-1e308, 1e308), (1e308, 1e308), (5e-324, 0)])
def test_extreme_lines_are_safe(line):
    kind = BlockLabels(3, 0.2, 1.5)
    right, wrong = 3 * bits(kind, kind.verified(line))
    assert (right * (1 - GRID) + wrong * GRID <= petz_entropies(3, GRID, 0.2, 1.5)).all()


@pytest.mark.parametrize(
    ("m", "q", "alpha", "e"), [(7, 0.276, 1.00013, 0.123), (29, 0.311, 1.0005, 0.125)]
)
def test_a_tangent_loses_little_when_it_is_verified(m, q, alpha, e):
    kind, shares = BlockLabels(m, q, alpha), [1 - e, e]
    tangents = kind.touching(shares)
    proposed, verified = (bits(kind, f(tangents)) @ shares for f in (kind.proposed, kind.verified))
    assert proposed == pytest.approx(entropy(m, e, q, alpha) / m, rel=1e-7, abs=0)
    assert 0 < proposed - verified < 1e-4 * (proposed - kind.leak(e, 1))


def test_a_tangent_is_smooth_enough_for_differences():
    kind = BlockLabels(29, 0.311, 1.0005)

    def derivative(step):
        ahead, behind = (kind.touching([0.875 - x, 0.125 + x]) for x in (step, -step))
        return np.subtract(ahead, behind) / (2 * step)

    assert derivative(1e-6) == pytest.approx(derivative(1e-4), rel=1e-4, abs=0)


@pytest.mark.parametrize(("m", "q"), [(1, 0.45), (1, 0.01), (4, 0.3), (12, 0.1), (20, 0.4)])
@pytest.mark.parametrize("alpha", [1 + 1e-8, 1.9])
def test_the_floor_of_an_interval_is_under_the_entropy(m, q, alpha):
    for ends in ([1e-4, 2e-4], [0.1, 0.102], [0.1, 0.15], [0.3, 0.5], [0.48, 0.5]):
        ends, inside = np.array(ends), np.linspace(*ends, 7)
        floors = block_line.floors_between(m, q, alpha, ends, petz_entropies(m, ends, q, alpha))
        assert (np.linspace(*np.ravel(floors), 7) <= petz_entropies(m, inside, q, alpha)).all()


def test_the_floor_never_rises():
    left, right = block_line.floors_between(
        1, 0.3, 1.3, np.array([0.2, 0.21]), np.array([0.1, 0.4])
    )
    assert 0.39 < right[0] <= left[0] < 0.4


def test_the_floor_allows_for_its_own_rounding():
    ends = np.array([0.25, 0.25 + 1e-12])
    for height in np.linspace(0.1, 0.9, 50):
        floors = block_line.floors_between(1, 0.3, 1.3, ends, np.full(2, height))
        assert height - 1e-12 < np.max(floors) <= height


@pytest.mark.usefixtures("no_room")
def test_a_search_that_runs_out_of_points_is_safe(monkeypatch):
    monkeypatch.setattr(block_line, "_MOST_POINTS", 8)
    kind = BlockLabels(4, 0.3, 1.01)
    tangents = kind.touching([0.9, 0.1])
    assert 4 * bits(kind, kind.verified(tangents)) @ [0.9, 0.1] < entropy(4, 0.1, 0.3, 1.01)


@pytest.mark.usefixtures("no_room")
def test_entropies_that_are_rounded_up_do_not_raise_the_line(monkeypatch):
    error = 0.9 * block_line.entropy_allowance(5)
    monkeypatch.setattr(block_line, "petz_entropies", lambda *x: petz_entropies(*x) + error)
    # Without noise, Eve knows the key at e = ½.
    assert (BlockLabels(5, 0, 1.1).verified((1, 1)) >= 0).all()


@pytest.mark.usefixtures("no_room")
def test_a_high_line_allows_for_the_rounding_of_its_descent():
    kind = BlockLabels(2, 0.2, 1.1)
    for height in np.geomspace(1e8, 1e12, 20):
        assert 2 * bits(kind, kind.verified((height, height)))[0] <= entropy(2, 0.5, 0.2, 1.1)


@pytest.mark.parametrize("b", [2, 3, 20])
@pytest.mark.parametrize("alpha", [1 + 2.0**-52, 1 + 1e-8, 1.001, 1.99])
def test_any_plane_is_over_eves_exact_factor(b, alpha):
    kind, rng = DistillationLabels(b, alpha), np.random.default_rng(b)
    points = [*np.eye(5), *rng.dirichlet([0.3] * 5, 8), *rng.dirichlet([20, 2, 2, 0.2, 1], 8)]
    planes = [*map(kind.touching, points), (1e308, -1e308, -5, 7), (1, 0, 1, 1), (0, 0, 0, 0)]
    log_factors = [kind.verified(plane) for plane in planes]
    with precision(1400):
        for shares in points:
            shares = [arb(share) / sum(map(arb, shares)) for share in shares]
            exact = label_oracles.precise_distillation_log_factor(b, alpha, shares)
            for logs in log_factors:
                assert sum(x * log for x, log in zip(shares, logs, strict=True)) >= exact


@pytest.mark.parametrize("b", [2, 5, 20])
def test_a_plane_touches(b):
    kind, shares = DistillationLabels(b, 1 + 1e-9), [0.5, 0.125, 0.0625, 0.1875, 0.125]
    with precision(300):
        exact = float(label_oracles.precise_distillation_log_factor(b, kind.alpha, shares))
    tangents = kind.touching(shares)
    assert kind.proposed(tangents) @ shares == pytest.approx(exact, rel=1e-8, abs=0)
    assert kind.verified(tangents) @ shares == pytest.approx(exact, rel=1e-8, abs=0)


@pytest.mark.parametrize("alpha", [1 + 1e-12, 1.05, 1.3, 1.999])
def test_factors_stay_moderate_at_the_corners(alpha):
    for kind in (BlockLabels(9, 0, alpha), DistillationLabels(2, alpha)):
        for shares in np.eye(kind.count):
            assert np.abs(kind.proposed(kind.touching(shares))).max() < 50


@pytest.mark.parametrize("kind", [BlockLabels(3, 0.2, 1.1), DistillationLabels(2, 1.1)])
@pytest.mark.parametrize("bad", [math.nan, math.inf, "1", None, True, 1j, 10**400, [1]])
def test_malformed_tangents_are_refused(kind, bad):
    good = [0.5] * kind.tangent_count
    for tangents in ([*good[1:], bad], [*good, bad], good[1:], [*good, 0.5], bad):
        with pytest.raises(ValueError, match=f"tangents must be {len(good)} finite numbers"):
            kind.verified(tangents)


def test_a_caller_cannot_change_the_cached_factors():
    kind = BlockLabels(3, 0.2, 1.1)
    kind.verified((1, 0))[:] = -1
    assert kind.verified([1, 0]).min() > -1


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (BlockLabels, (501, 0.3, 1.1), "m must be from 1 to 500"),
        (BlockLabels, (5, 0.6, 1.1), "q must be"),
        (BlockLabels, (5, 0.3, 2.0), "alpha must be"),
        (DistillationLabels, (21, 1.1), "distil must be from 1 to 20"),
        (DistillationLabels, (2, 1.0), "alpha must be"),
    ],
)
def test_settings_outside_the_proof_are_refused(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        kind(*arguments)


@pytest.mark.parametrize("alpha", [1 + 1e-8, 1.0005, 1.7])
def test_the_cost_is_the_formula_rounded_up(alpha):
    with mpmath.workdps(40):
        gamma = 1 - 1 / mpmath.mpf(alpha)
        for kind, free in ((BlockLabels(7, 0.3, alpha), 1), (DistillationLabels(3, alpha), 4)):
            for n in (7, 1000, 12345678, 10**15):
                exact = free * (mpmath.log(2 * n, 2) / (2 * gamma) + mpmath.log(n + 1, 2)) + 1
                assert exact <= kind.cost(n) <= exact * (1 + 1e-13)
            assert kind.cost(0) > 0


@pytest.mark.parametrize("error", [0, 1e-9, 0.125, 0.5, 0.9, 1])
def test_the_leak_is_bobs_entropy(error):
    def conditional_entropy(pairs):
        return sum(x * math.log1p(y / x) for pair in pairs for x, y in (pair, pair[::-1]) if x)

    e = Fraction(error)
    for q in (Fraction(0), Fraction(1, 4)):
        t = e + q - 2 * e * q
        law = [math.comb(4, k) * t**k * (1 - t) ** (4 - k) / 2 for k in range(5)]
        expected = 1.2 * conditional_entropy(zip(law, law[::-1], strict=True)) / math.log(2) / 4
        leaks = BlockLabels(4, float(q), 1.1).leak([[error] * 3], 1.2)
        assert leaks == pytest.approx(np.full((1, 3), expected), rel=1e-12, abs=1e-280)
    expected = 1.2 * conditional_entropy([(e**3, (1 - e) ** 3)]) / math.log(2) / 3
    leak = DistillationLabels(3, 1.1).leak(error, 1.2)
    assert leak == pytest.approx(expected, rel=1e-12, abs=1e-280)
