"""Small tools for ball arithmetic."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction

from flint import arb, ctx, fmpq


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Set flint's working precision, which is global, and put it back afterwards."""
    before = ctx.prec
    ctx.prec = bits
    try:
        yield
    finally:
        ctx.prec = before


def ball(number: Fraction) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


def total(numbers: Iterable[arb]) -> arb:
    return sum(numbers, arb(0))


def within(radius: arb) -> arb:
    """Return a ball that holds every number of modulus at most `radius`."""
    return radius.abs_upper() * arb(0, 1)


def rough_log(number: arb) -> float:
    """Return about ln(number), for choices that no proof rests on."""
    middle = number.mid()
    return float(middle.log()) if middle > 0 else -math.inf


def finite_log(number: arb) -> float:
    """Return `rough_log`, with a number far below any double's logarithm in place of -inf."""
    return max(-1e7, rough_log(number))


def mixing(a: arb, b: arb) -> arb:
    """Return (a+b) ln(a+b) - a ln a - b ln b, for numbers that are positive or exactly 0."""
    if a.is_zero() or b.is_zero():
        return arb(0)
    return a * (b / a).log1p() + b * (a / b).log1p()


def continuity(trace: arb, change: arb) -> arb:
    """Bound the rise of H(A, B) when each of A and B gains a trace of at most `change`.

    `trace` is at least that of A + B afterwards.
    """
    return 2 * mixing(trace.upper(), change.abs_upper())


@dataclass
class Bounds:
    """What is known about an entropy in bits. Both ends are exact numbers.

    Only a finite number moves an end. A comparison of balls is True only if it is certain.
    """

    lower: arb = field(default_factory=lambda: arb(0))
    upper: arb = field(default_factory=lambda: arb(1))

    def at_least(self, nats: arb) -> None:
        bits = (nats / arb.const_log2()).lower()
        if bits.is_finite() and bits > self.lower:
            self.lower = bits

    def at_most(self, nats: arb) -> None:
        bits = (nats / arb.const_log2()).upper()
        if bits.is_finite() and bits < self.upper:
            self.upper = bits

    def enclose(self, nats: arb) -> None:
        self.at_least(nats)
        self.at_most(nats)

    def is_tight(self) -> bool:
        """Whether both the entropy and its distance from one bit are known to ten digits."""
        return (self.upper - self.lower) * 10**10 <= self.lower.min(1 - self.upper)
