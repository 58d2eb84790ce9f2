"""The added noise that maximises a score.

The search runs in y = ln(2q / (1 - 2q)), since the best q may be 1e-9 or within 1e-5 of 1/2.
The two ends of y's range stand for q = 0 and q = 1/2.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .._base.results import ConvergenceError

_LOW, _HIGH = -36.0, 37.0
_GRID = (_LOW, -24, -15, -9, -5.5, -3, -1.7, -0.8, -0.1, 0.5, 1.1, 1.8, 2.6, 3.6, 5, 8, _HIGH)
_SECOND_GRID = (_LOW, -14, -9, -5, -2.5, -1.2, 0, 1.2, 2.5, 4.5, _HIGH)
_SECOND_PRECISION = 1e-3
# SciPy's tolerance is relative; seen from this far away it is an absolute one.
_OFFSET = 1000.0


class Peak(NamedTuple):
    score: float
    q: float
    q2: float = 0.0
    correlation: float = 0.0

    @property
    def noises(self) -> dict[str, Any]:
        return {"q": self.q, "q2": self.q2, "correlation": self.correlation}


class Options(NamedTuple):
    hint: float  # a likely q, added to the grid
    precision: float  # in y
    noise: float  # scores this close are equal; then an end of the range wins
    rough: bool  # whether the grid is worth scoring to fewer digits
    joint: float = 1e-11  # of the score, where a correlation is searched for with the noises
    faint: float = 0.5  # one more for each grid: a q so near 1/2 that it acts as the limit
    stay_at_half: bool = False  # whether to trust a start at 1/2 that beats its neighbours


def noise_at(y: float) -> float:
    return 0.0 if y <= _LOW else 0.5 if y >= _HIGH else 0.5 / (1 + math.exp(-y))


def position_of(q: float) -> float:
    if 0 < q < 0.5:
        return min(max(math.log(2 * q / (1 - 2 * q)), _LOW), _HIGH)
    return _HIGH if q else _LOW


def _refine(score: Callable[[float], float], triple: Sequence[float], options: Options) -> float:
    """Return the maximum's position, given three points of which the middle one is the best."""
    from scipy import optimize

    left, middle, right = triple
    drops = score(middle) - score(left), score(middle) - score(right)
    if min(drops) <= 0 or max(drops) <= options.noise:
        return middle
    known = {y + _OFFSET: y for y in triple}
    result = optimize.minimize_scalar(
        lambda x: -score(known.get(x, x - _OFFSET)),
        bracket=(left + _OFFSET, middle + _OFFSET, right + _OFFSET),
        method="brent",
        options={"xtol": options.precision / _OFFSET},
    )
    if not result.success:
        raise ConvergenceError(f"no best noise was found near q={noise_at(middle)}")
    return known.get(float(result.x), float(result.x) - _OFFSET)


def _survey(
    score: Callable[[float], float],
    rough: Callable[[float], float],
    grid: Sequence[float],
    options: Options,
) -> float:
    """Refine the local maxima of a grid that could be the highest, and return the best position."""
    last = len(grid) - 1
    values = [rough(y) for y in grid]
    top = max(values)
    found = []
    for i, value in enumerate(values):
        around = values[max(i - 1, 0) : i + 2]
        if value < max(around) or (value < top and 2 * value - min(around) < top):
            continue
        while True:  # the rough scores may have put it a step off
            near = max(i, max(i - 1, 0), min(i + 1, last), key=lambda j: score(grid[j]))
            if near == i:
                break
            i = near
        inside = 0 < i < last
        found.append(_refine(score, grid[i - 1 : i + 2], options) if inside else grid[i])
    best = max(found, key=score)
    for end in (0, last):
        tie = math.isclose(values[end], top, rel_tol=1e-3, abs_tol=1e-3)
        if tie and score(grid[end]) >= score(best) - options.noise:
            return grid[end]
    return best


def _climb(score: Callable[[float], float], start: float, options: Options) -> float | None:
    """Return the local maximum uphill of `start`, or None if that lies on a flat end."""
    step = 0.05
    triple = [start - step, start, start + step]
    while _GRID[3] < triple[1] < _GRID[-3]:
        step *= 3
        if score(triple[0]) > score(triple[1]):
            triple = [triple[0] - step, *triple[:2]]
        elif score(triple[2]) > score(triple[1]):
            triple = [*triple[1:], triple[2] + step]
        else:
            return _refine(score, triple, options)
    return None


def _maximise(
    score: Callable[[float, bool], float],
    grid: Sequence[float],
    start: float | None,
    options: Options,
) -> Peak:
    @functools.cache
    def at(y: float, rough: bool = False) -> float:
        value = score(noise_at(y), rough)
        if math.isnan(value):
            raise ConvergenceError(f"the search met NaN at q={noise_at(y)}")
        return value

    grid = sorted({*grid, position_of(options.faint)})
    best = None if start is None else _climb(at, position_of(start), options)
    if best is None and start == 0.5 and options.stay_at_half:
        best = _HIGH if at(_HIGH) >= max(map(at, grid[-3:-1])) else None
    if best is None:
        best = _survey(at, (lambda y: at(y, True)) if options.rough else at, grid, options)
    return Peak(at(best), noise_at(best))


def best_noise(
    score: Callable[[float, bool], float], options: Options, start: float | None
) -> Peak:
    """Maximise score(q, rough) over q: everywhere, or uphill of `start`."""
    return _maximise(score, (*_GRID, position_of(options.hint)), start, options)


def best_noises(
    score: Callable[[float, float, bool], float], options: Options, start: Peak | None, humps: bool
) -> Peak:
    """Maximise over q and q2, by following the ridge of the best q for each q2.

    With `humps`, the score may have several maxima in q, so each q2 of the grid gets a full search.
    """
    ridge: dict[float, Peak] = {}
    coarse = options._replace(precision=100 * options.precision, noise=1e-6, rough=False)

    def height(q2: float, on_grid: bool) -> float:
        below = max((other for other in ridge if other <= q2), default=None)
        above = min((other for other in ridge if other >= q2), default=None)
        near = max((ridge[other] for other in (below, above) if other is not None), default=start)
        if on_grid:  # the best of these are searched again, in full
            ridge[q2] = best_noise(lambda q, _: score(q, q2, True), coarse, None)
        else:
            ridge[q2] = best_noise(lambda q, rough: score(q, q2, rough), options, near and near.q)
        return ridge[q2].score

    second = options._replace(precision=_SECOND_PRECISION, rough=humps, stay_at_half=True)
    top = _maximise(height, _SECOND_GRID, None if start is None else start.q2, second)
    return Peak(top.score, ridge[top.q].q, top.q)
