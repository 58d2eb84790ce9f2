"""Lines under the entropy H(e) of a block of m. docs/finite-blocks-theory.md has the proofs.

A line is given by its heights at e = 0 and e = 1, in bits per block. H is not known to be convex,
so a tangent is only a proposal, and `lowering` says how far it must come down to be safe.
"""

import math

import numpy as np

from .._base.arrays import Floats
from .._kernels.spins.renyi import petz_entropies

# The allowance for rounding was measured up to here, where it is 0.5% of H near the threshold.
MAX_BLOCK = 500
# A tangent is a secant over this much of ln(e/(1-e)) to each side. Near e = 0 the step is longer,
# so that H changes by far more than its roundings.
_SECANT_STEP, _SHORTEST_STEP = 2e-4, 2e-10
NEAREST_EDGE = 1e-9
# The search ends once its bound is within this share of H of the truth. A key may be 1% of H.
_TOLERANCE = 1e-7
# It also ends at so many points, or so many over m, and the line then comes down further.
_MOST_POINTS, _POINTS_TIMES_M, _FEWEST_POINTS = 4000, 60_000, 700
# The line comes down by this many times what the search left open, so that a proof in ball
# arithmetic needs fewer points.
_ROOM = 2.0
# Of the line's heights, and of the bound within an interval: each has under 30 roundings.
_ROUNDING = 2.0**-45


def entropy_allowance(m: int) -> float:
    """Return at least the rounding error of `petz_entropies`, in bits."""
    return 2.0**-45 * (m + 16)


def tangent(m: int, q: float, alpha: float, e: float) -> tuple[float, float]:
    """Return nearly the tangent of H at an e that is `NEAREST_EDGE` or more from both ends."""
    small = min(e, 1 - e)
    step = _SECANT_STEP * small * (1 - small) + _SHORTEST_STEP
    before, after = petz_entropies(m, np.array([small - step, small + step]), q, alpha).tolist()
    slope = (after - before) / (2 * step)
    start = (before + after) / 2 - slope * small
    return (start, start + slope) if e <= 0.5 else (start + slope, start)


def floors_between(
    m: int, q: float, alpha: float, errors: Floats, entropies: Floats
) -> tuple[Floats, Floats]:
    """Return both ends of a line under H, for each interval between rising `errors` in (0, ½].

    `entropies` must not exceed H. With s = ½ ln(e/(1-e)) and G = 1 - 2^(-γH), the function
    ln G - k²s²/2 is concave for k² = m²(1-q)/q. So ln G is above its chord less k²Δs²/8. The H that
    this gives is convex in e, and the line is its tangent at the middle of the interval in s.
    """
    scale = (alpha - 1) / alpha * math.log(2)
    low, high = errors[:-1], errors[1:]
    deficits = -np.expm1(-scale * entropies)
    late = deficits[1:]
    early = np.maximum(deficits[:-1], late)  # H falls
    width = 0.5 * np.log1p((high - low) / (low * (1 - high)))
    root = np.sqrt(low * high)
    middle = root / (root + np.sqrt((1 - low) * (1 - high)))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        sag = (m * width) ** 2 * (1 - q) / (8 * np.float64(q))
        deficit = np.sqrt(early * late) * np.exp(-sag)
        fall = np.log1p((early - late) / late) / (2 * width * middle * (1 - middle))
    slope = np.where(late > 0, fall, 0) * deficit / ((1 - deficit) * scale)
    height = -np.log1p(-deficit) / scale
    height -= _ROUNDING * (height + slope * high)
    return height + slope * (middle - low), height - slope * (high - middle)


def _excesses(
    m: int, q: float, alpha: float, errors: Floats, entropies: Floats, line: Floats
) -> Floats:
    """Return at least how far a falling line passes H in each interval. The first starts at 0."""
    excess = line[:-1] - entropies[1:]
    left, right = floors_between(m, q, alpha, errors[1:], entropies[1:])
    excess[1:] = np.fmin(excess[1:], np.maximum(line[1:-1] - left, line[2:] - right))
    return excess


def lowering(m: int, q: float, alpha: float, line: tuple[float, float]) -> float:
    """Return how far a line must come down to be under H on all of 0 <= e <= 1, or a little more.

    H is symmetric about ½, so it is enough to take the line falling and e <= ½. The intervals where
    the line may pass H furthest are halved, until that is nearly where it is seen to.
    """
    start, end = max(line), min(line)
    allowance = entropy_allowance(m)

    def at_most_entropies(points: Floats) -> Floats:
        return np.maximum(petz_entropies(m, points, q, alpha) - allowance, 0)

    errors = np.array([0, 1 / 64, 1 / 16, 1 / 8, 1 / 4, 1 / 2])
    entropies = at_most_entropies(errors)
    budget = min(max(_POINTS_TIMES_M // m, _FEWEST_POINTS), _MOST_POINTS)
    # As q nears ½ a key is a difference of two informations of about this size.
    information = min(m * (1 - 2 * q) ** 2, 1)
    while True:
        heights = start + (end - start) * errors
        excesses = _excesses(m, q, alpha, errors, entropies, heights)
        closest = np.argmax(heights - entropies)
        seen = float(heights[closest] - entropies[closest])
        worst = max(float(excesses.max()), seen)
        rounding = _ROUNDING * (abs(start) + (start - end) * errors[closest])
        tolerance = max(_TOLERANCE * information * entropies[closest], allowance + rounding)
        # Only the worst are halved, so that the points are well spent if they run out.
        wide = np.flatnonzero(excesses > seen + max(tolerance, (worst - seen) / 4))
        if not len(wide) or len(errors) + len(wide) > budget:
            break
        middles = (errors[wide] + errors[wide + 1]) / 2
        errors = np.insert(errors, wide + 1, middles)
        entropies = np.insert(entropies, wide + 1, at_most_entropies(middles))
    return worst + _ROOM * max(worst - seen, float(tolerance))
