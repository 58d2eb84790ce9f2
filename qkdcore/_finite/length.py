"""The length formula, rounded down at every step.

A weight is held in bits per count, log2(w)/γ. Arrays over the classes are flat: the key clicks,
the right tests and the wrong tests, each for every intensity.
"""

import math
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats
from .bound import ROUNDING, excess_bound
from .setting import Run

# Of |ln w|. The bound on M allows for underflow up to this, and no useful weight is near it.
MAX_LOG_WEIGHT = 100.0


class LengthTerms(NamedTuple):
    """In bits. The first is earned, and the others are spent."""

    score: float
    attacks: float
    leak: float
    verification: int
    amplification: float
    union_bound: float
    balance: float  # before it is rounded down to a whole number, or up to 0

    @property
    def length(self) -> int:
        return math.floor(self.balance) if self.balance > 0 else 0


def nats_per_bit(run: Run) -> float:
    """Return the factor from a weight in bits per count to ln w."""
    return run.gamma * math.log(2)


def verification_bits(eps_cor: float) -> int:
    """Return ⌈log2(1/eps_cor)⌉, exactly."""
    return 1 - math.frexp(eps_cor)[1]


def terms(run: Run, weights: Floats, counts: Floats, leak: float, plans: int = 1) -> LengthTerms:
    """Return the length's terms, where the weights were the best of so many `plans`."""
    scale = nats_per_bit(run)
    products = (counts * weights).tolist()
    score = math.fsum(products)
    costs = (
        run.signals * math.log1p(excess_bound(run.packed(), weights * scale)) / scale,
        leak,
        verification_bits(run.eps_cor),
        -math.log(run.eps_sec) / scale,
        math.log(plans) / scale,
    )
    rounding = ROUNDING * (sum(map(abs, products)) + sum(costs))
    return LengthTerms(score, *costs, score - sum(costs) + 1 - rounding)


def as_weights(run: Run, log_weights: Floats) -> Floats:
    """Return a proposal for ln w in bits per count, well inside the range allowed."""
    return np.clip(log_weights, -MAX_LOG_WEIGHT / 2, MAX_LOG_WEIGHT / 2) / nats_per_bit(run)
