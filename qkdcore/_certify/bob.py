"""Bounds on H(X|Y)."""

from fractions import Fraction
from functools import cache

from flint import arb, arb_poly

from .balls import Bounds, ball, finite_log, mixing, total, within
from .fourier import Term, Transform
from .work import Work

_MAX_SUM = 10**7  # the block length up to which the sum is quicker than the integral
# The sum stops at this accuracy, which tells an entropy from one bit even at the last q below 1/2.
_SUM_BITS = 140


def independent(t: Fraction, m: int, work: Work) -> Bounds:
    """Bound H(X|Y) for m bits that each reach Bob flipped with the probability t."""
    if t == 0:
        return Bounds(arb(0), arb(0))
    if 2 * t == 1:
        return Bounds(arb(1), arb(1))
    bounds = Bounds()
    one_bit = [ball(1 - t), ball(t)]
    bounds.enclose(_sum(t, m, work) if m <= _MAX_SUM else _integral(one_bit, m, work))
    return bounds


def any_law(p: Fraction, law: list[arb], m2: int, work: Work) -> arb:
    """Enclose H(X|Y) in nats, for m2 blocks that each have this law of flips."""
    # flint multiplies polynomials term by term where their coefficients differ too much in size.
    spread = min(1.0, -finite_log(ball(p)) / 30)
    work.spend(len(law) * (5e-5 + 1.5e-7 * spread * len(law)))
    chances = _disagreements(p, law)
    if m2 == 1:
        return total(map(mixing, chances, reversed(chances))) / 2
    return _integral(chances, m2, work)


def _sum(t: Fraction, m: int, work: Work) -> arb:
    """Sum over the syndrome's weight s. The terms fall as s moves away from m/2."""
    flip, keep = ball(t), ball(1 - t)
    entropy = arb(0)
    for s in range(m // 2, -1, -1):
        work.spend(2e-5)
        likely, unlikely = flip**s * keep ** (m - s), flip ** (m - s) * keep**s
        term = arb.bin_uiui(m, s) * mixing(likely, unlikely)
        entropy += term / 2 if 2 * s == m else term
        if s * term * 2**_SUM_BITS < entropy:
            return entropy + within(s * term)
    return entropy


def _disagreements(p: Fraction, law: list[arb]) -> list[arb]:
    """Return the probability that d of Bob's bits differ from the key bit, for each d.

    They are the coefficients of Σ C(m,w) law[w] (p + (1-p) y)^w (1-p + p y)^(m-w).
    """
    m, error, right = len(law) - 1, ball(p), ball(1 - p)

    @cache
    def power(flipped: bool, count: int) -> arb_poly:
        return arb_poly([error, right] if flipped else [right, error]) ** count

    def part(start: int, stop: int) -> arb_poly:
        """Sum over start <= w < stop, without the factors that these terms share."""
        if stop == start + 1:
            return arb_poly([arb.bin_uiui(m, start) * law[start]])
        middle = (start + stop) // 2
        few, many = part(start, middle), part(middle, stop)
        return few * power(False, stop - middle) + many * power(True, middle - start)

    whole = part(0, m + 1)
    return [whole[d] for d in range(m + 1)]


def _integral(chances: list[arb], n: int, work: Work) -> arb:
    m = len(chances) - 1
    terms = [
        Term((1 if 2 * d == m else 2) * (a * b).sqrt(), (a / b).log())
        for d, a, b in zip(range(m // 2 + 1), chances, reversed(chances), strict=False)
        if not (a * b).is_zero()
    ]
    # Close to one bit, it is the distance from one bit that needs the digits.
    distance = float(n * (1 - total(weight for weight, _ in terms)))
    return Transform(terms, n, work, tolerance=1e-14 * min(1, max(distance, 1e-32))).classical()
