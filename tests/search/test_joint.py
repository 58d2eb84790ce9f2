"""Newton's method, and the search over several noises that rests on it."""

import math

import numpy as np
import pytest

import qkdcore
from qkdcore._base.qubit_setting import Setting
from qkdcore._qubit.evaluate import margin
from qkdcore._qubit.spin_sectors import kept_sectors
from qkdcore._search.joint import climb
from qkdcore._search.newton import ascend
from qkdcore._search.noise import Options

OPTIONS = Options(0.3, 1e-5, 0, False, joint=1e-11, origin=-1e15)
START = {"q": 0.2, "correlation": 0.02}


def test_a_tilted_peak_takes_few_values():
    seen = []

    def height(at):
        seen.append(at)
        x, y, z = at - [0.3, -0.2, 0.1]
        return x - math.exp(x) - math.cosh(x + 2 * y) - (y - z) ** 2

    top = ascend(height, np.zeros(3), 0.4, lambda _: 1e-11)
    assert top.converged
    assert top.value == pytest.approx(-2, abs=1e-11)
    assert len(seen) < 50


def test_a_maximum_at_infinity_is_approached():
    top = ascend(lambda at: -math.exp(at[0]) - at[1] ** 2, np.ones(2), 0.4, lambda _: 1e-11)
    assert top.value > -1e-10


def distance(point):
    return math.hypot(math.log(point["q"] / 0.3), math.log(point["correlation"] / 0.05))


def test_a_peak_with_a_kink():
    top, _ = climb(lambda point: -distance(point), START, 0.4, OPTIONS)
    assert top > -1e-9


@pytest.mark.parametrize("width", [0.3, 1e-2, 1e-4])
def test_scores_without_a_key_lead_to_a_narrow_one(width):
    def score(point):
        margin = width**2 - distance(point) ** 2
        return math.log(margin) if margin > 0 else -1e15 * (1 - margin)

    top, _ = climb(score, START, 0.4, OPTIONS)
    assert top == pytest.approx(2 * math.log(width), abs=1e-9)


@pytest.mark.filterwarnings("ignore::qkdcore.LowerBoundWarning")
def test_a_last_survey_that_loses_leaves_the_best_noises():
    lengths = {"m": 20, "m2": 10**4}
    best = qkdcore.best_threshold("bb84", **lengths, correlation=None)
    noises = {"q": best.q, "q2": best.q2, "correlation": best.correlation}
    assert best.p == pytest.approx(0.13172088089, abs=1e-9)
    assert qkdcore.threshold("bb84", **lengths, **noises) == pytest.approx(best.p, abs=1e-11)


@pytest.mark.parametrize("keywords", [{"m2": 2, "q2": 0.1}, {"m2": math.inf, "q2": 0.3}, {}])
@pytest.mark.parametrize("py", [None, 0.15])
def test_frames_that_a_search_keeps_serve_other_noises(keywords, py):
    kept = kept_sectors()
    for q, correlation in [(0.3, 0.05), (1e-3, 0.2), (0.49, 0.01)]:
        setting = Setting("six-state", p=0.14, py=py, m=3, q=q, correlation=correlation, **keywords)
        assert margin(setting, kept=kept)[0] == pytest.approx(margin(setting)[0], abs=1e-11)
    assert kept.cache_info().hits >= 2
