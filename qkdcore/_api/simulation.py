"""Made-up runs, for trying the whole chain from a plan to a key."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._finite.classes import by_class, by_count, holds_key
from .._postprocessing.bits import CHUNK
from .._postprocessing.messages import MAX_RAW_BITS
from .plans import Plan, described
from .protocol import generator


@dataclass(frozen=True, eq=False)
class SimulatedRun:
    """A made-up run. **It is no source of secrets:** its bits come from a predictable generator.

    Attributes
    ----------
    counts
        The keywords for `key_length`, but for the leak.
    alice, bob
        The two raw keys, as arrays of zeros and ones.
    p
        The chance that a bit differs between them, which is the plan's `error_rate`.
    """

    counts: dict[str, Any]
    alice: NDArray[np.uint8] = field(repr=False)
    bob: NDArray[np.uint8] = field(repr=False)
    p: float


def simulate_run(plan: Plan, *, rng: np.random.Generator | int | None = None) -> SimulatedRun:
    """Draw a run's counts and both raw keys, on the link that a plan expects.

    Pulses and errors are independent. The result is for trials, and **no source of secrets**.

    Parameters
    ----------
    plan
        One plan, whose raw key has at most 2^31 bits.
    rng
        A NumPy generator, or a seed that makes the run repeatable.
    """
    if not isinstance(plan, Plan):
        raise TypeError(f"plan must be a Plan, from plan_key or Plan.load(path), got {plan!r}")
    shape, points = described(plan)
    if shape:
        raise ValueError(f"plan must be one plan, got an array {shape}; pick one with plan.at")
    if plan.raw_bits > MAX_RAW_BITS:
        raise ValueError(
            f"a simulated run has at most 2^31 raw bits, and the plan expects {plan.raw_bits:.3g}"
        )
    run, draws = points[0][0], generator(rng)
    chances = by_class(run.classes, plan.expected_counts(whole=False)) / plan.signals
    is_key = np.outer([holds_key(each, run.states) for each in run.classes], run.key_intensities)
    stopped = {}
    if run.key_clicks:
        wanted, key = int(run.key_clicks), chances[is_key].sum()
        others = int(draws.negative_binomial(wanted, key))
        rows = _drawn(draws, others, np.where(is_key, 0, chances) / (1 - key))
        rows[is_key] = draws.multinomial(wanted, chances[is_key] / key)
        stopped["signals"] = wanted + others
    else:
        rows = _drawn(draws, int(plan.signals), chances)
    counts = {name: row.tolist() for name, row in by_count(run.classes, rows).items()}

    alice, bob = np.empty((2, rows[is_key].sum()), np.uint8)
    for start in range(0, len(alice), CHUNK):
        part = alice[start : start + CHUNK]
        part[:] = draws.integers(2, size=len(part), dtype=np.uint8)
        bob[start : start + CHUNK] = part ^ (draws.random(len(part)) < plan.error_rate)
    return SimulatedRun(counts | stopped, alice, bob, plan.error_rate)


def _drawn(draws: np.random.Generator, pulses: int, chances: NDArray[Any]) -> NDArray[np.int64]:
    """Return how many pulses fall in each class. The rest are not detected."""
    return draws.multinomial(pulses, [*chances.flat, 0.0])[:-1].reshape(chances.shape)
