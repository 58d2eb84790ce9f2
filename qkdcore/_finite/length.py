"""The length formula, rounded down at every step.

A weight is held in bits per count, log2(w)/γ. Weights and counts have a row for each counted class
and a column for each intensity.
"""

import math
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats
from .bound import ROUNDING, excess_bound
from .preprocessing import labels_of
from .setting import MAX_SIGNALS, MIN_SIGNALS, Run

# Of |ln w|. The bound on M allows for underflow up to this, and no useful weight is near it.
MAX_LOG_WEIGHT = 100.0

# A run of no fixed length is charged for the first rung of a ladder that it does not pass. Each
# ladder here has so many rungs up to MAX_SIGNALS, and one part in so many of eps_sec. The first
# suits M = 1, and the last has steps of 0.7%.
LADDERS = ((1, 2), (32, 4), (4096, 4))


class Weighting(NamedTuple):
    weights: Floats
    tangents: tuple[float, ...] | None = None  # None leaves them to a search in the bound


class LengthTerms(NamedTuple):
    """In bits. The first is earned, and the next six are spent."""

    score: float
    attacks: float
    leak: float
    verification: int
    amplification: float
    union_bound: float
    permutation: float
    balance: float  # before it is rounded down to a whole number, or up to 0
    plans: int  # the divisor of eps_sec in the union bound
    charged_signals: int  # the formula's N

    @property
    def length(self) -> int:
        return math.floor(self.balance) if self.balance > 0 else 0


def nats_per_bit(run: Run) -> float:
    """Return the factor from a weight in bits per count to ln w."""
    return run.gamma * math.log(2)


def verification_bits(eps_cor: float) -> int:
    """Return ⌈log2(1/eps_cor)⌉, exactly."""
    return 1 - math.frexp(eps_cor)[1]


def rung_above(signals: float, rungs: int) -> int:
    """Return the first of so many geometric steps up to MAX_SIGNALS that is at least `signals`."""
    span = MAX_SIGNALS / MIN_SIGNALS
    step = max(1, math.floor(rungs * math.log(signals / MIN_SIGNALS, span)))
    while (rung := math.ceil(MIN_SIGNALS * span ** (step / rungs))) < signals:
        step += 1
    return int(rung)


def log_factors(run: Run, tangents: tuple[float, ...] | None) -> Floats | None:
    """Return ln of the labels' verified factors, or None for single bits."""
    if (labels := labels_of(run)) is None:
        return None
    if tangents is None:
        raise ValueError("a plan with blocks or distillation needs its tangents; make a new plan")
    factors = labels.verified(tangents)
    if not factors.max() <= MAX_LOG_WEIGHT:
        raise ValueError(f"the tangents {tangents} are far from any that give a key")
    return np.maximum(factors, -MAX_LOG_WEIGHT)  # a higher factor is safe


def bound_on_m(run: Run, weighting: Weighting) -> tuple[float, tuple[float, ...]]:
    """Return at least M - 1, and the tangents that show it."""
    weights, tangents = weighting
    given = (run.options(), run.packed(), weights.ravel() * nats_per_bit(run))
    if (factors := log_factors(run, tangents)) is not None:
        return excess_bound(*given, labels=factors)[0], tangents or ()
    return excess_bound(*given, tangents)


def terms(
    run: Run, weighting: Weighting, counts: Floats, leak: float, plans: int = 1
) -> LengthTerms:
    """Return the length's terms, where the weights were the best of so many `plans`."""
    scale, log_m = nats_per_bit(run), math.log1p(bound_on_m(run, weighting)[0])
    signals = round(run.signals)
    if run.open_ended:
        charges = ((rung_above(signals, rungs), plans * rungs * parts) for rungs, parts in LADDERS)
        signals, plans = min(charges, key=lambda each: each[0] * log_m + math.log(each[1]))
    products = (counts * weighting.weights).ravel().tolist()
    score, labels = math.fsum(products), labels_of(run)
    costs = (
        signals * log_m / scale,
        leak,
        verification_bits(run.eps_cor),
        -math.log(run.eps_sec) / scale,
        math.log(plans) / scale,
        labels.cost(run.raw_bits(counts)) if labels else 0.0,
    )
    rounding = ROUNDING * (sum(map(abs, products)) + sum(costs))
    return LengthTerms(score, *costs, score - sum(costs) + 1 - rounding, plans, signals)


def as_weights(run: Run, log_weights: Floats) -> Floats:
    """Return a proposal for ln w in bits per count, well inside the range allowed."""
    clipped = np.clip(log_weights, -MAX_LOG_WEIGHT / 2, MAX_LOG_WEIGHT / 2)
    return clipped.reshape(-1, len(run.intensities)) / nats_per_bit(run)
