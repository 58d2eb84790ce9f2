"""The plain sum over short blocks, and the compiled search over their lengths and noises."""

import math

import numpy as np
import oracles
import pytest

import qkdcore
from qkdcore._kernels.blocks.matrix_batch import entropy_rule
from qkdcore._qubit import single_round

POINTS = [
    ("bb84", 0.125, 40, 0.31, 0.125, 0.125),
    ("bb84", 0.3, 25, 0.4, 0.3, 0.3),
    ("bb84", 0.13, 150, 0.45, 0.13, 0.13),
    ("bb84", 0.01, 30, 1e-9, 0.01, 0.01),
    ("six-state", 0.14, 45, 0.3, 0.14, 0.14),
    ("six-state", 0.05, 9, 0.0, 0.05, 0.05),
    ("six-state", 0.1, 20, 0.3, 0.15, 0.05),  # the second kind of qubit is a blank
    ("six-state", 0.14, 18, 0.3, 0.15, 0.13),
    ("six-state", 0.2, 12, 0.2, 0.1, 0.25),
]


@pytest.mark.parametrize("count", range(4, 41, 4))
def test_each_rule_keeps_to_its_error(count):
    t, w, error = entropy_rule(count)
    x = np.concatenate((np.geomspace(1e-20, 1, 2000), np.linspace(0.001, 1, 500)))[:, None]
    terms = w * x * (1 - x) / ((x + t) * (1 + t))
    assert error / 5 < np.abs(terms.sum(axis=1) + x[:, 0] * np.log(x[:, 0])).max() < error + 2e-16


@pytest.mark.parametrize("point", POINTS)
@pytest.mark.parametrize("tolerance", [1e-12, 1e-9, 1e-6, 1e-3])
def test_against_the_integral(point, tolerance):
    """A tolerance under the roundings of the plain sum leads to the integral instead."""
    plain, integral = (single_round.point_sides(*point, False, t)[0] for t in (tolerance, 4e-15))
    assert plain.entropy == pytest.approx(integral.entropy, rel=2 * tolerance, abs=0)
    assert plain.information == pytest.approx(integral.information, rel=5 * tolerance, abs=0)


@pytest.mark.parametrize(
    ("protocol", "p", "m", "q"), [("bb84", 0.12, 21, 0.3), ("six-state", 0.14, 9, 0.3)]
)
def test_against_high_precision(protocol, p, m, q):
    log_eve, i_ae = oracles.precise_eve(protocol, p, m, q, bits=120)
    result = qkdcore.entropies(protocol, p, m=m, q=q)
    assert result.log_eve == pytest.approx(log_eve, abs=1e-12)
    assert result.i_ae == pytest.approx(i_ae, rel=5e-12, abs=0)


@pytest.mark.parametrize("protocol", ["bb84", "six-state"])
def test_a_best_rate_depends_on_its_point_alone(protocol):
    p, m = np.linspace(0.11, 0.15, 24), range(1, 31)
    order = np.random.default_rng(1).permutation(len(p))
    together = qkdcore.best_key_rate(protocol, p, m=m)
    shuffled = qkdcore.best_key_rate(protocol, p[order], m=m, workers=2, progress=lambda: None)
    alone = qkdcore.best_key_rate(protocol, p[9], m=m)
    assert 0 < together.has_key.sum() < len(p)
    for name in ("rate", "m", "q"):
        assert np.array_equal(getattr(together, name)[order], getattr(shuffled, name))
        assert getattr(together, name)[9] == getattr(alone, name)


@pytest.mark.parametrize(
    ("protocol", "low", "high", "longest", "keywords"),
    [
        ("bb84", 0.1205, 0.1272, 50, {}),
        ("bb84", 0.09, 0.122, 30, {"f": 1.02}),
        ("six-state", 0.137, 0.1432, 24, {}),
        ("six-state", 0.135, 0.145, 14, {"px": 0.15, "py": 0.13}),
    ],
)
def test_the_ranking_of_lengths_against_a_full_search_of_each(
    protocol, low, high, longest, keywords
):
    p, lengths = np.linspace(low, high, 12), range(1, longest + 1)
    best = qkdcore.best_key_rate(protocol, p, m=lengths, **keywords)
    each = np.array([qkdcore.best_key_rate(protocol, p, m=m, **keywords).rate for m in lengths])
    assert best.m.max() > 1
    assert np.array_equal(best.m, 1 + each.argmax(axis=0))
    assert best.rate == pytest.approx(each.max(axis=0), rel=1e-8, abs=0)


def test_lengths_that_nearly_tie_are_told_apart():
    def lead(p):
        rates = [qkdcore.best_key_rate("bb84", p, m=m).log_rate for m in (29, 31)]
        return rates[0] - rates[1]

    low, high = 0.125, 0.1256
    while high - low > 1e-10:
        middle = (low + high) / 2
        low, high = (middle, high) if lead(middle) > 0 else (low, middle)
    best = qkdcore.best_key_rate("bb84", [low - 1e-9, high + 1e-9], m=[27, 29, 31, 33])
    assert best.m.tolist() == [29, 31]


def test_a_search_past_the_exact_limits_is_flagged():
    keywords = {"px": 0.02, "py": 0.03, "m": 301, "q": 0.3}
    with pytest.warns(qkdcore.LowerBoundWarning):
        best = qkdcore.best_key_rate("six-state", 0.02, **keywords)
    assert (best.exact, best.has_key, best.m) == (False, True, 301)
    assert math.isfinite(best.log_rate)
