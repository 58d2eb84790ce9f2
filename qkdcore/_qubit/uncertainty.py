"""What one side, Eve or Bob, knows of a key bit."""

import math
from typing import NamedTuple

from .._base.arrays import Floats
from .._kernels.scalar.overlap import entropy_bounds

LN2 = math.log(2)
# Under this the information is computed itself: the entropy would keep too few digits of it.
SMALL_INFORMATION = 0.02
TINY_INFORMATION = 1e-250  # counts as 0, since its blocks' tolerances would underflow


class Side(NamedTuple):
    """In bits. Each field has full relative accuracy."""

    entropy: float
    information: float  # 1 - entropy
    log_entropy: float


def from_information(information: float) -> Side:
    return Side(1 - information, information, math.log1p(-information))


def from_log(log_entropy: float) -> Side:
    log_entropy = min(log_entropy, 0.0)
    return Side(math.exp(log_entropy), -math.expm1(log_entropy), log_entropy)


class Overlap(NamedTuple):
    """M(τ) = constant + Σ amplitude cos(frequency τ) for one block, and deficit = 1 - M(0)."""

    constant: float
    deficit: float
    amplitude: Floats
    frequency: Floats
    error: float  # a bound on the roundings and on what was left out, relative to M(0)

    @property
    def log_peak(self) -> float:
        if self.deficit < 0.5:
            return math.log1p(-self.deficit)
        peak = self.constant + self.amplitude.sum()
        return math.log(peak) if peak else -math.inf

    def log_bounds(self, power: float, *, classical: bool) -> tuple[float, float]:
        """Enclose ln of the first-order bound for many copies; if classical, of the entropy."""
        terms = self.constant, self.deficit, self.amplitude, self.frequency
        return entropy_bounds(*terms, power, classical, self.error)


def rounding_of_overlap(m: float, deficit: float) -> float:
    """Allow for the roundings in M(0) for a block of m.

    That is a hundred of each amplitude, and more as the recurrences and the sums of logarithms get
    longer: an estimate, which the tests check against high precision.
    """
    return (2e-14 + 2e-16 * m) * math.sqrt(deficit) + 2e-15 * m * deficit
