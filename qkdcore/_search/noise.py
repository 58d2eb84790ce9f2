"""The added noise that maximises a score.

The search runs in y = ln(2q / (1 - 2q)), since the best q may be 1e-9 or within 1e-5 of 1/2.
The two ends of y's range stand for q = 0 and q = 1/2.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .._results import ConvergenceError

_LOW, _HIGH = -36.0, 16.0
_GRID = (_LOW, -24, -15, -9, -5.5, -3, -1.7, -0.8, -0.1, 0.5, 1.1, 1.8, 2.6, 3.6, 5, 8, _HIGH)
_SECOND_GRID = (_LOW, -5, -2.5, -1.2, 0, 1.2, 2.5, 4.5, _HIGH)
_SECOND_PRECISION = 1e-3
# SciPy's tolerance is relative; seen from this far away it is an absolute one.
_OFFSET = 1000.0


class Peak(NamedTuple):
    score: float
    q: float
    q2: float = 0.0


class Options(NamedTuple):
    hint: float  # a likely q, added to the grid
    precision: float  # in y
    noise: float  # scores this close are equal; then an end of the range wins


def _noise_at(y: float) -> float:
    return 0.0 if y <= _LOW else 0.5 if y >= _HIGH else 0.5 / (1 + math.exp(-y))


def _position_of(q: float) -> float:
    if 0 < q < 0.5:
        return min(max(math.log(2 * q / (1 - 2 * q)), _LOW), _HIGH)
    return _HIGH if q else _LOW


def _refine(
    score: Callable[[float], float], triple: Sequence[float], precision: float, noise: float
) -> float:
    """Return the maximum's position, given three points of which the middle one is the best."""
    from scipy import optimize

    left, middle, right = triple
    drops = score(middle) - score(left), score(middle) - score(right)
    if min(drops) <= 0 or max(drops) <= noise:
        return middle
    known = {y + _OFFSET: y for y in triple}
    result = optimize.minimize_scalar(
        lambda x: -score(known.get(x, x - _OFFSET)),
        bracket=(left + _OFFSET, middle + _OFFSET, right + _OFFSET),
        method="brent",
        options={"xtol": precision / _OFFSET},
    )
    if not result.success:
        raise ConvergenceError(f"no best noise was found near q={_noise_at(middle)}")
    return known.get(float(result.x), float(result.x) - _OFFSET)


def _survey(score: Callable[[float], float], grid: Sequence[float], options: Options) -> float:
    """Refine the two highest local maxima on a grid, and return the best position."""
    values = [score(y) for y in grid]
    peaks = [i for i in range(1, len(grid) - 1) if values[i - 1] < values[i] >= values[i + 1]]
    peaks.sort(key=values.__getitem__, reverse=True)
    found = [_refine(score, grid[i - 1 : i + 2], *options[1:]) for i in peaks[:2]]
    best = max([*found, *grid], key=score)
    return next(y for y in (_LOW, _HIGH, best) if score(y) >= score(best) - options.noise)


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
            return _refine(score, triple, *options[1:])
    return None


def _maximise(
    score: Callable[[float], float], grid: Sequence[float], start: float | None, options: Options
) -> Peak:
    @functools.cache
    def at(y: float) -> float:
        value = score(_noise_at(y))
        if math.isnan(value):
            raise ConvergenceError(f"the search met NaN at q={_noise_at(y)}")
        return value

    best = None if start is None else _climb(at, _position_of(start), options)
    if best is None:
        best = _survey(at, grid, options)
    return Peak(at(best), _noise_at(best))


def best_noise(score: Callable[[float], float], options: Options, start: float | None) -> Peak:
    """Maximise over q: everywhere, or uphill of `start`."""
    return _maximise(score, sorted({*_GRID, _position_of(options.hint)}), start, options)


def best_noises(
    score: Callable[[float, float], float], options: Options, start: Peak | None
) -> Peak:
    """Maximise over q and q2, by following the ridge of the best q for each q2."""
    ridge: dict[float, float] = {} if start is None else {start.q2: start.q}

    def height(q2: float) -> float:
        position = _position_of(q2)
        nearest = min(ridge, key=lambda other: abs(_position_of(other) - position), default=None)
        peak = best_noise(
            lambda q: score(q, q2), options, None if nearest is None else ridge[nearest]
        )
        ridge[q2] = peak.q
        return peak.score

    second = options._replace(precision=_SECOND_PRECISION)
    top = _maximise(height, _SECOND_GRID, None if start is None else start.q2, second)
    return Peak(top.score, ridge[top.q], top.q)
