"""Proofs that factors c_l satisfy (1/b) ln f(τ) <= Σ τ_l ln c_l for all shares τ of the labels.

docs/finite-blocks-theory.md has the formulas, and proves the properties of f that are used here.
"""

import collections
import functools
import math
from collections.abc import Sequence

from flint import arb

from .balls import precision
from .certificate import _FLINT
from .petz import least_deficit

MAX_BLOCK = 100  # the work grows about as m², and is some ten seconds at m = 60
MAX_DISTIL = 20
# γ may be 2^-52, and an error rate 2^-90.
_BLOCK_BITS = 256
# A credit is a difference of numbers near 1, and must be known beside the smallest double.
_DISTILLATION_BITS = 1400
# The engine leaves a line enough room for under 4000.
_MAX_POINTS = 10_000
_NEAREST_EDGE = 2.0**-52


def log_factor_ends(
    m: int, q: float, low: float, high: float, early: arb, late: arb
) -> tuple[arb, arb]:
    """Return both ends of a line over ln f = ln(1 - G) on [low, high], with 0 < low < high <= ½.

    G is at least `early` and `late` at the ends, with early >= late > 0. It needs q > 0.
    """
    first, last = ((arb(e) / (1 - arb(e))).log() / 2 for e in (low, high))
    width, middle = last - first, 1 / (1 + (-first - last).exp())
    sag = (m * width) ** 2 * (1 - arb(q)) / (8 * arb(q))
    deficit = (early * late).sqrt() * (-sag).exp()
    slope = deficit / (1 - deficit) * (early / late).log() / (2 * width * middle * (1 - middle))
    height = (-deficit).log1p()
    return height + slope * (low - middle), height + slope * (high - middle)


def _proves_line(m: int, q: float, alpha: float, log_factors: Sequence[float]) -> bool:
    """f is symmetric about e = ½ and rises up to there, so a rising line on [0, ½] decides."""
    start, end = map(arb, sorted(log_factors))
    deficit = functools.cache(lambda e: least_deficit(m, e, q, alpha))

    def allowed(e: float) -> arb:
        return m * (start + (end - start) * e)

    # Wide intervals go first, so that a line which fails is soon seen to.
    pending = collections.deque([(0.0, 0.5)])
    while pending and deficit.cache_info().currsize < _MAX_POINTS:
        low, high = pending.popleft()
        late = deficit(high)
        highest = (-late).log1p()
        if highest <= allowed(low):
            continue
        if low > 0 and q > 0 and late > 0:
            left, right = log_factor_ends(m, q, low, high, max(deficit(low), late), late)
            if left <= allowed(low) and right <= allowed(high):
                continue
        middle = (low + high) / 2
        if not (highest < allowed(high) and low < middle < high):
            return False
        pending += [(low, middle), (middle, high)]
    return not pending


def _proves_plane(
    b: int, alpha: float, tangents: Sequence[float], log_factors: Sequence[float]
) -> bool:
    """Ψ is convex, so its tangent planes at any two points inside its domain give safe factors."""
    order = arb(alpha)
    beta = order / (2 * order - 1)
    chord = (1 - arb(2) ** (1 / order - 1)) / (1 - arb(2) ** (beta - 1))
    other, slopes = arb(0), []
    for share, e in (tangents[:2], tangents[2:]):
        x = arb(min(max(share, 0.0), 1.0))
        z = 1 - 2 * arb(min(max(e, _NEAREST_EDGE), 1 - _NEAREST_EDGE))
        y = z**b
        value = 1 - ((1 + y) ** beta + (1 - y) ** beta) / 2
        derivative = beta / 2 * ((1 - y) ** (beta - 1) - (1 + y) ** (beta - 1))
        by_x = b * chord * x ** (b - 1) * (value - y * derivative)
        by_d = b * chord * (x * z) ** (b - 1) * derivative
        other += (b - 1) * chord * x**b * value
        slopes += [by_x + by_d, by_x - by_d]
    needed = [other - slope for slope in slopes] + [other]
    return all(b * arb(log) >= least for log, least in zip(log_factors, needed, strict=True))


def proves_factors(
    m: int,
    distil: int,
    q: float,
    alpha: float,
    tangents: Sequence[float],
    log_factors: Sequence[float],
) -> bool:
    """Return whether these doubles ln c_l are proved safe. False means "not proved".

    They are those of distillation if `distil` is over 1, and else those of blocks of m.
    """
    if m > MAX_BLOCK or distil > MAX_DISTIL:
        raise ValueError(
            f"certify proves finite keys up to m={MAX_BLOCK} and distil={MAX_DISTIL}, "
            f"got m={m} and distil={distil}"
        )
    tangents, log_factors = list(map(float, tangents)), list(map(float, log_factors))
    covered = m >= 1 and distil >= 1 and 0 <= q <= 0.5 and 1 < alpha < 2
    if not (covered and all(map(math.isfinite, tangents + log_factors))):
        return False
    if distil == 1:
        with _FLINT, precision(_BLOCK_BITS):
            return len(log_factors) == 2 and _proves_line(m, q, alpha, log_factors)
    if (m, q, len(tangents), len(log_factors)) != (1, 0, 4, 5):
        return False
    with _FLINT, precision(_DISTILLATION_BITS):
        return _proves_plane(distil, alpha, tangents, log_factors)
