"""Thresholds and optima."""

import math

import numpy as np
import pytest

import qkdcore
from qkdcore._qubit.best_block import forbids_key
from qkdcore._search.lengths import best_length
from qkdcore._search.noise import Options, best_noise
from qkdcore._search.root import first_root

NOISES = np.concatenate([[0], np.geomspace(1e-9, 0.01, 30), np.linspace(0.015, 0.4995, 120)])


@pytest.mark.parametrize(
    ("protocol", "p", "longest", "keywords"),
    [
        ("bb84", 0.05, 40, {}),
        ("bb84", 0.1215, 60, {}),
        ("bb84", 0.1222, 60, {}),
        ("bb84", 0.1265, 140, {}),
        ("bb84", 0.105, 60, {"f": 1.16}),
        ("bb84", 0.118, 60, {"beta": 0.97}),
        ("bb84", 0.05, 60, {"px": 0.23}),
        ("six-state", 0.1405, 36, {}),
    ],
)
def test_best_rate_against_an_exhaustive_search(protocol, p, longest, keywords):
    lengths = range(1, longest + 1)
    best = qkdcore.best_key_rate(protocol, p, m=lengths, **keywords)
    each = [qkdcore.best_key_rate(protocol, p, m=m, **keywords).rate for m in lengths]
    assert best.m == 1 + np.argmax(each)
    assert best.rate == pytest.approx(max(each), rel=1e-8, abs=0)
    near = np.unique(np.clip([1, 2, best.m - 1, best.m, best.m + 2], 1, longest))
    grid = qkdcore.key_rate(protocol, p, m=near[:, None], q=NOISES, **keywords)
    assert 0 < grid.max() <= best.rate + 1e-14
    assert best.rate == qkdcore.key_rate(protocol, p, m=best.m, q=best.q, **keywords)


def test_the_best_noise_can_be_tiny():
    assert qkdcore.best_key_rate("bb84", 0.05).q == pytest.approx(4.6e-6, rel=0.02, abs=0)
    assert qkdcore.best_key_rate("bb84", 0.0).rate == 1.0


@pytest.mark.parametrize(
    ("protocol", "m"), [("bb84", 1), ("bb84", 7), ("bb84", 3000), ("bb84", 10**6), ("6state", 30)]
)
def test_a_key_is_found_right_up_to_the_best_threshold(protocol, m):
    p = qkdcore.best_threshold(protocol, m=m).p
    result = qkdcore.best_key_rate(protocol, [p - 1e-8, p + 1e-8], m=m)
    assert result.has_key.tolist() == [True, False]
    assert (result.rate[1], result.log_rate[1]) == (0.0, -math.inf)


def test_a_best_rate_too_small_for_a_double():
    best = qkdcore.best_key_rate("bb84", 0.13113, m=10**7)
    assert (best.rate, best.has_key) == (0.0, True)
    around = qkdcore.entropies("bb84", 0.13113, m=10**7, q=best.q + np.array([-1e-6, 1e-6]))
    assert np.all(around.log_rate < best.log_rate)


def test_no_one_way_key_past_the_known_upper_bounds():
    for protocol, bound in [("bb84", (1 - math.sqrt(0.5)) / 2), ("six-state", 1 / 6)]:
        for p in (bound - 1e-6, bound + 1e-6):
            assert forbids_key(protocol, p, p, p) == (p > bound)


@pytest.mark.parametrize("keywords", [{}, {"f": 1.05}, {"beta": 0.95}, {"px": 0.2}])
@pytest.mark.parametrize("m", [1, 4, 5, 60])
def test_best_threshold_against_a_grid(m, keywords):
    best = qkdcore.best_threshold("bb84", m=m, **keywords)
    grid = qkdcore.threshold("bb84", m=m, q=NOISES[::3], **keywords)
    assert grid.max() - 1e-11 <= best.p < grid.max() + 1e-3
    assert best.p == pytest.approx(qkdcore.threshold("bb84", m=m, q=best.q, **keywords), abs=1e-11)


def test_best_threshold_over_lengths():
    assert qkdcore.best_threshold("bb84", m=[3, 1, 2]).m == 1  # a tie goes to the shortest
    assert qkdcore.best_threshold("bb84", m=range(1, 101)).m == 100
    assert qkdcore.best_threshold("six-state", m=range(1, 200), q=0).m == 5
    assert qkdcore.best_threshold("bb84", m=[5, math.inf]).m == math.inf


@pytest.mark.parametrize("p", [0.11, 0.122, 0.1245])
def test_both_noises_against_a_grid(p):
    best = qkdcore.best_key_rate("bb84", p, m=2, m2=3)
    grid = qkdcore.key_rate("bb84", p, m=2, m2=3, q=NOISES[::4, None], q2=NOISES[::4])
    assert best.rate >= grid.max() - 1e-13


@pytest.mark.parametrize(
    ("keywords", "q", "q2"),
    [({"m2": 2, "px": 0.3187}, 0.45, 0.5), ({"m2": 3, "f": 1.05}, 0.16, 0.0008)],
)
def test_maxima_that_hide_beside_the_edges(keywords, q, q2):
    best = qkdcore.best_threshold("bb84", m=3, **keywords)
    assert best.p >= qkdcore.threshold("bb84", m=3, q=q, q2=q2, **keywords)


def test_the_ridge_of_a_long_second_round():
    """Along it, the best q jumps between two maxima."""
    keywords = {"m": 9, "m2": 10**5, "method": "bound"}
    known = qkdcore.threshold("bb84", q=0.408, q2=0.322, **keywords)
    assert qkdcore.best_threshold("bb84", **keywords).p >= known
    assert qkdcore.best_key_rate("bb84", known - 1e-7, **keywords).has_key


def test_a_key_in_a_narrow_range_of_both_noises():
    assert qkdcore.best_key_rate("bb84", 0.13128298, m=5, m2=2063699, method="bound").has_key


def test_a_key_that_needs_nearly_full_noise():
    p = qkdcore.threshold("bb84", q=0.5, beta=0.3) * (1 - 1e-6)
    assert qkdcore.best_key_rate("bb84", p, m=10**6, beta=0.3).has_key


def test_a_noise_that_is_given_stays():
    best = qkdcore.best_key_rate("bb84", 0.12, m=3, m2=[1, 2], q=0.1)
    assert best.q == 0.1
    assert qkdcore.best_key_rate("bb84", 0.12, m=3, m2=2, q2=0.05).q2 == 0.05


@pytest.mark.parametrize("m", [1, 2, 100, 10**7])
def test_the_limit_of_full_noise_is_one_for_all_lengths(m):
    assert qkdcore.threshold("bb84", m=m, q=0.5) == pytest.approx(0.124120248200, abs=1e-11)
    nearly = 0.5 - 1e-6 / math.sqrt(m)
    assert qkdcore.threshold("six-state", m=m, q=nearly) == pytest.approx(0.141118753962, abs=1e-10)


def test_a_search_that_fails_raises():
    with pytest.raises(qkdcore.ConvergenceError):
        first_root(lambda p: 1.0 if p < 0.2 else math.nan, 0, 0.5, 0.1, 0.01, 1e-12)
    with pytest.raises(qkdcore.ConvergenceError):
        best_noise(lambda q, rough: math.nan, Options(0.3, 1e-4, 0, False), None)


@pytest.mark.parametrize("peak", [1, 2, 37, 500, 99_998, 100_000])
def test_a_long_list_is_searched_not_tried(peak):
    tried = []

    def score(m):
        tried.append(m)
        return -abs(math.log(m / peak))

    assert best_length(score, range(1, 100_001), 0) == peak
    assert len(tried) < 120
