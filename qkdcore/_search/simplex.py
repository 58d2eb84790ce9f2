"""The noises and the correlation that together maximise a score, uphill of a start.

Each is searched in the logarithm of its odds, as in noise.py, by Nelder and Mead's method. That
only ranks scores, so it crosses the step between those with a key and those without.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._base.arrays import Floats
from .._base.results import ConvergenceError
from .noise_peak import noise_at, position_of

_LEAST_CORRELATION, _MOST_CORRELATION = 1e-9, 0.9  # the caller tries 0 itself
_SMALL = 0.02  # a simplex this narrow whose scores agree has converged, in the log-odds
_FLAT = 6  # past this log-odds a noise may do as well at the end of its range
_MOST_SCORES = 400  # for each setting; a guard, since about forty are usual

Vertex = Mapping[str, float]


def _position(name: str, value: float) -> float:
    return math.log(value) if name == "correlation" else position_of(value)


def _value(name: str, position: float) -> float:
    if name == "correlation":
        return min(max(math.exp(min(position, 0)), _LEAST_CORRELATION), _MOST_CORRELATION)
    return noise_at(position)


def climb(
    score: Callable[[Vertex], float], start: Vertex, step: float, precision: float
) -> tuple[float, Vertex]:
    """Return the highest score, to the `precision`, and where it is."""
    from scipy import optimize

    def height(point: Vertex) -> float:
        value = score(point)
        if math.isnan(value):
            raise ConvergenceError(f"the search met NaN at {dict(point)}")
        return value

    def point_at(positions: Floats) -> dict[str, float]:
        return dict(zip(start, map(_value, start, positions.tolist()), strict=True))

    def depth(positions: Floats) -> float:
        return -math.asinh(height(point_at(positions)))  # makes the precision relative if large

    # A start on a flat end moves to where there is a slope to follow.
    places = [_position(name, value) for name, value in start.items()]
    first = [math.copysign(_FLAT / 2, y) if abs(y) > 5 * _FLAT else y for y in places]
    options: Any = {
        "initial_simplex": np.vstack([first, step * np.eye(len(first)) + first]),
        "xatol": _SMALL,
        "fatol": precision,
        "maxfev": _MOST_SCORES * len(first),
    }
    result = optimize.minimize(depth, np.array(first), method="Nelder-Mead", options=options)
    best = point_at(result.x)
    top = height(best)
    for name, position in zip(start, result.x.tolist(), strict=True):
        if name != "correlation" and abs(position) > _FLAT / 2:
            end = best | {name: 0.5 * (position > 0)}
            if (value := height(end)) >= top - precision:
                top, best = value, end
    return top, best
