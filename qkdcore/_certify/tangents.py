"""A proof that a line lies above Q(e), Eve's factor for one qubit.

The fast code relies on Q's concavity. This proof does not: with σ held fixed her factor is convex
in e, so an interval's ends bound it.
"""

import math
from fractions import Fraction

from flint import arb

from .balls import ball

# A proof takes some 100 intervals, and ten times as many at q = 0.45. This ends one in seconds.
_MAX_INTERVALS = 100_000
_NARROWEST = Fraction(1, 2**400)
# The iteration for σ gains at least a bit a step.
_SIGMA_STEPS = 53

Line = tuple[arb, arb]  # its heights at e = 0 and e = 1


def _spectrum(x: arb, y: arb, q: arb) -> tuple[arb, arb]:
    """Return the eigenvalues of x |u><u| + y |v><v|, where <u|v> = 1 - 2q."""
    bias = 1 - 2 * q
    gap = ((x - y) * (x - y) + 4 * x * y * bias * bias).nonnegative_part().sqrt()
    major = (x + y + gap) / 2
    return major, 4 * x * y * q * (1 - q) / major


def _power(base: arb, exponent: arb) -> arb:
    return base if base.is_zero() else base**exponent


def _factor(e: arb, sigma: arb, alpha: arb, q: arb) -> arb:
    """Return at least Q(e)."""
    gamma = (alpha - 1) / alpha
    major, minor = _spectrum((1 - e) * (1 - sigma) ** -gamma, e * sigma**-gamma, q)
    return arb(2) ** -gamma * (major**alpha + _power(minor, alpha)) ** (1 / alpha)


def proposed_line(position: float, alpha: float, q: float) -> Line:
    """Return about the tangent at a position ln(y/x). Nothing relies on this formula."""
    order, delta, noise = arb(alpha), arb(alpha) - 1, arb(q)
    y = 1 / (1 + arb(-position).exp())
    major, minor = _spectrum(1 - y, y, noise)
    ends = []
    for own, other in ((1 - y, y), (y, 1 - y)):
        mean = own + other * (1 - 2 * noise) * (1 - 2 * noise)  # <u|T|u>
        on_major = (mean - minor) / (major - minor) if major > minor else arb(1)
        mixed = on_major * major**delta + (1 - on_major) * _power(minor, delta)
        ends.append((arb(2) ** (-delta) * mixed / own**delta) ** (1 / order))
    return ends[0].mid(), ends[1].mid()


def _good_sigma(e: Fraction, alpha: float, q: float) -> arb:
    """Return nearly the best σ, where σ is y's share of the norm. Any σ in (0, 1) is safe."""
    gamma, small = (alpha - 1) / alpha, float(min(e, 1 - e))
    sigma = small
    for _ in range(_SIGMA_STEPS):
        x, y = (1 - small) * (1 - sigma) ** -gamma, small * sigma**-gamma
        gap = math.sqrt((x - y) ** 2 + 4 * x * y * (1 - 2 * q) ** 2)
        if gap == 0:
            break
        major = (x + y + gap) / 2
        minor = 4 * x * y * q * (1 - q) / major
        share = (major**alpha * (y - minor) + minor**alpha * (major - y)) / gap
        before, sigma = sigma, min(max(share / (major**alpha + minor**alpha), small**2), 0.5)
        if sigma == before:
            break
    return arb(sigma) if 2 * e <= 1 else 1 - arb(sigma)


def lies_above(line: Line, alpha: float, q: float) -> bool:
    """Return whether Q(e) <= (1 - e) line[0] + e line[1] is proved for every e."""

    def holds(end: Fraction, sigma: arb) -> bool:
        e = ball(end)
        return bool(_factor(e, sigma, arb(alpha), arb(q)) <= (1 - e) * line[0] + e * line[1])

    pending = [(Fraction(0), Fraction(1))]
    for _ in range(_MAX_INTERVALS):
        if not pending:
            return True
        low, high = pending.pop()
        middle = (low + high) / 2
        sigma = _good_sigma(middle, alpha, q)
        if holds(low, sigma) and holds(high, sigma):
            continue
        if not holds(middle, sigma) or high - low < _NARROWEST:
            return False
        pending += [(low, middle), (middle, high)]
    return False
