"""Bounds on H(X|Y). Each bit reaches Bob flipped with probability t."""

from fractions import Fraction

from flint import arb

from .balls import Bounds, ball, mixing, total, within
from .fourier import Term, Transform

_MAX_SUM = 10**7  # the block length up to which the sum is quicker than the integral


def one_round(t: Fraction, m: int) -> Bounds:
    if t == 0:
        return Bounds(arb(0), arb(0))
    if 2 * t == 1:
        return Bounds(arb(1), arb(1))
    bounds = Bounds()
    bounds.enclose(_sum(t, m) if m <= _MAX_SUM else _integral(t, 1, Fraction(0), m))
    return bounds


def two_rounds(t: Fraction, m: int, q2: Fraction, m2: int) -> Bounds:
    if 2 * t == 1 or 2 * q2 == 1:
        return Bounds(arb(1), arb(1))
    if t == 0:
        return one_round(q2, m2)
    bounds = Bounds(lower=one_round(q2, m2).lower)
    bounds.enclose(_integral(t, m, q2, m2))
    return bounds


def _sum(t: Fraction, m: int) -> arb:
    """Sum over the syndrome's weight s. The terms fall as s moves away from m/2."""
    flip, keep = ball(t), ball(1 - t)
    entropy = arb(0)
    for s in range(m // 2, -1, -1):
        likely, unlikely = flip**s * keep ** (m - s), flip ** (m - s) * keep**s
        term = arb.bin_uiui(m, s) * mixing(likely, unlikely)
        entropy += term / 2 if 2 * s == m else term
        if s * term * 2**140 < entropy:
            return entropy + within(s * term)
    return entropy


def _integral(t: Fraction, m: int, q2: Fraction, m2: int) -> arb:
    flip, keep, noise, quiet = ball(t), ball(1 - t), ball(q2), ball(1 - q2)
    first = [arb.bin_uiui(m, s) * flip**s * keep ** (m - s) for s in range(m + 1)]
    second = [quiet * first[s] + noise * first[m - s] for s in range(m + 1)]
    terms = [
        Term((1 if 2 * s == m else 2) * (a * b).sqrt(), (a / b).log())
        for s, a, b in zip(range(m // 2 + 1), second, reversed(second), strict=False)
    ]
    # Close to one bit, it is the distance from one bit that needs the digits.
    distance = float(m2 * (1 - total(weight for weight, _ in terms)))
    return Transform(terms, m2, tolerance=1e-14 * min(1, max(distance, 1e-32))).classical()
