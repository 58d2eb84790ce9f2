"""The maximum of a dear, smooth function of a few numbers, by Newton's method on differences.

The function is taken to change on a scale of about 1 in each of them, or less where its
curvature says so.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats

# Differences are taken this share of the last step apart. Under the least spacing, in units of
# the peak's width, roundings would spoil the curvature.
_SPACING_PER_STEP = 0.1
_LEAST_SPACING, _MOST_SPACING = 1e-3, 0.05
_LONGEST_STEP = 1.0  # along each axis of the curvature
_SAME_CURVATURE = 0.05  # within this distance the mixed derivatives are not taken again
_FLATTER = 1.15  # a step that gains this many times its forecast is doubled; on exp(-x) it is 1.26
_SHORTER_STEPS = 3  # each a third of the last, before the function counts as not smooth
_MOST_STEPS = 25  # a guard; three or four are usual


class Ascent(NamedTuple):
    position: Floats
    value: float
    converged: bool


def ascend(
    function: Callable[[Floats], float], start: Floats, step: float, gain: Callable[[float], float]
) -> Ascent:
    """Go uphill until under gain(value) is left. `step` is about how far the maximum may be.

    The function may return -inf outside its domain, and inf to end the search where it is.
    """
    here, value, n = start, function(start), len(start)
    curvature, stale, width = np.zeros((n, n)), math.inf, 1.0
    for _ in range(_MOST_STEPS):
        least = _LEAST_SPACING * width
        spacing = min(max(_SPACING_PER_STEP * step, least), _MOST_SPACING)
        axes = spacing * np.eye(n)
        pairs = list(itertools.combinations(range(n), 2)) if stale > _SAME_CURVATURE else []
        around = [*(here + axes), *(here - axes), *(here + axes[i] + axes[j] for i, j in pairs)]
        rises = np.array([function(each) for each in around]) - value
        if rises.max() == math.inf:
            return Ascent(around[rises.argmax()], math.inf, False)
        if rises.min() == -math.inf:
            step, width = spacing, min(width, spacing)
            continue
        ahead, behind = rises[:n], rises[n : 2 * n]
        np.fill_diagonal(curvature, (ahead + behind) / spacing**2)
        for (i, j), rise in zip(pairs, rises[2 * n :], strict=True):
            curvature[i, j] = curvature[j, i] = (rise - ahead[i] - ahead[j]) / spacing**2
            stale = spacing
        bends, directions = np.linalg.eigh(-curvature)
        slopes = (ahead - behind) / (2 * spacing) @ directions
        sizes = slopes / np.maximum(np.maximum(bends, np.abs(slopes) / _LONGEST_STEP), 1e-300)
        forecast = float(sizes @ (slopes - bends * sizes / 2))
        width = min(width, 2 / math.sqrt(max(bends[-1], 4)))
        bias = max(bends[-1], 0) * (spacing**2 / width) ** 2 / 8  # from cubic terms in the slopes
        if forecast + bias < gain(value):
            return Ascent(here, value, True)
        if forecast < bias or not forecast:
            if spacing == least and least == _LEAST_SPACING * width:
                return Ascent(here, value, True)
            step = spacing
            continue
        move, higher = _along(function, here, value, directions @ sizes, forecast)
        step = float(np.abs(move).max())
        if higher == math.inf:
            return Ascent(here + move, higher, False)
        if not step:
            break
        # The next step is this one times the relative error of the model, at most.
        stale += step
        error = max(2 * stale, 2 * abs((higher - value) / forecast - 1))
        here, value = here + move, higher
        if bends[0] > 0 and forecast * error**2 + bias < gain(value):
            return Ascent(here, value, True)
    return Ascent(here, value, False)


def _along(
    function: Callable[[Floats], float], here: Floats, value: float, move: Floats, forecast: float
) -> tuple[Floats, float]:
    """Return a multiple of the move that goes uphill, and the value there; or no move."""
    higher = function(here + move)
    if higher - value > _FLATTER * forecast:
        while (further := function(here + 2 * move)) > higher:
            move, higher = 2 * move, further
    for _ in range(_SHORTER_STEPS):
        if higher > value:
            break
        move = move / 3
        higher = function(here + move)
    return (move, higher) if higher > value else (0 * move, value)
