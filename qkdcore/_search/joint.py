"""The noises and the correlation that together maximise a score, uphill of a start.

Each is searched in the logarithm of its odds, as in noise_peak.pyx, by Newton's method. Where the
score is not smooth enough for that, Nelder and Mead's method takes over, which only ranks scores.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._base.arrays import Floats
from .._base.results import ConvergenceError
from .newton import ascend
from .noise import Options
from .noise_peak import noise_at, position_of

_LEAST_CORRELATION, _MOST_CORRELATION = 1e-9, 0.9  # the caller tries 0 itself
_SMALL = 0.02  # a simplex this narrow whose scores agree has converged, in the log-odds
_FLAT = 6  # past this log-odds a noise may do as well at the end of its range
_MOST_SCORES = 400  # for each setting; a guard, since about forty are usual
_ROUNDING = 1e-13  # of a large score, relative to it
_LEADING = 1e-4  # the relative precision of scores under the origin

Vertex = Mapping[str, float]


def _position(name: str, value: float) -> float:
    return math.log(value) if name == "correlation" else position_of(value)


def _value(name: str, position: float) -> float:
    if name == "correlation":
        return min(max(math.exp(min(position, 0)), _LEAST_CORRELATION), _MOST_CORRELATION)
    return noise_at(position)


def climb(
    score: Callable[[Vertex], float], start: Vertex, step: float, options: Options
) -> tuple[float, Vertex]:
    """Return the highest score, to `options.joint`, and where it is.

    Scores under `options.origin` only lead towards those above it, by their distance from it.
    """
    known: dict[tuple[float, ...], float] = {}

    def height(point: Vertex) -> float:
        if (key := tuple(point.values())) not in known:
            known[key] = score(point)
        if math.isnan(known[key]):
            raise ConvergenceError(f"the search met NaN at {dict(point)}")
        return known[key]

    def point_at(positions: Floats) -> dict[str, float]:
        return dict(zip(start, map(_value, start, positions.tolist()), strict=True))

    # A start on a flat end moves to where there is a slope to follow.
    places = [_position(name, value) for name, value in start.items()]
    first = np.array([math.copysign(_FLAT / 2, y) if abs(y) > 5 * _FLAT else y for y in places])
    positions = _summit(lambda at: height(point_at(at)), first, step, options)
    best = point_at(positions)
    top = height(best)
    for name, position in zip(start, positions.tolist(), strict=True):
        if name != "correlation" and abs(position) > _FLAT / 2:
            end = best | {name: 0.5 * (position > 0)}
            if (value := height(end)) >= top - options.joint:
                top, best = value, end
    return top, best


def _summit(
    height: Callable[[Floats], float], start: Floats, step: float, options: Options
) -> Floats:
    origin = options.origin

    def nearness(at: Floats) -> float:
        return math.inf if height(at) > origin else 1 - height(at) / origin

    def above(at: Floats) -> float:
        return height(at) if height(at) > origin else -math.inf

    converged = False
    if height(start) <= origin:
        start, _, converged = ascend(nearness, start, step, lambda top: -_LEADING * top)
    if height(start) > origin:
        gain = max(options.joint, _ROUNDING * abs(height(start)))
        start, _, converged = ascend(above, start, step, lambda top: gain + options.slack(top))
    return start if converged else _by_simplex(height, start, step, options.joint)


def _by_simplex(
    height: Callable[[Floats], float], start: Floats, step: float, precision: float
) -> Floats:
    from scipy import optimize

    def depth(at: Floats) -> float:
        return -math.asinh(height(at))  # makes the precision relative if large

    options: Any = {
        "initial_simplex": np.vstack([start, step * np.eye(len(start)) + start]),
        "xatol": _SMALL,
        "fatol": precision,
        "maxfev": _MOST_SCORES * len(start),
    }
    return np.asarray(optimize.minimize(depth, start, method="Nelder-Mead", options=options).x)
