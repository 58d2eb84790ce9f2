"""Counts that the stated settings can hardly have produced.

The theorem allows for any counts, since absurd ones are too rare to matter. But a missing column
typed as zeros, or intensities in the wrong order, make absurd counts that can score well. These
get no key. To withhold a key for a public reason is always secure.
"""

import math
from itertools import permutations

import numpy as np

from .._base.arrays import Floats
from .expected import binary_entropy, shannon_leak
from .length import LengthTerms
from .setting import Run
from .weights import best_weights

# An excess is doubted where chance explains it less often than e^-30, about 1e-13,
_SURPRISE = 30.0
# even with the odds raised by this factor, which spares a large run that is a little off.
_LEEWAY = 1.1
# The nearest attack is found to within so many nats, far below that surprise, and with so many
# counts added to each class, since the solver needs them positive.
_NEAREST, _PADDING = 1.0, 0.01
# With this many flips expected, half of their entropy is a surprise of that size.
_MANY_FLIPS = 200
# A leak below the first, where the tests call for more than the second, is f or a rate per bit.
_NO_TOTAL, _SIZEABLE_LEAK = 3.0, 100.0


def _too_many(some: float, others: float, odds: float) -> bool:
    """Return whether `some` of the events are too many, if the odds on each are at most `odds`."""
    odds *= _LEEWAY
    if some <= odds * others:
        return False
    total = some + others
    surprise = some * math.log(some / total * (1 + 1 / odds))  # Chernoff's bound
    if others:
        surprise += others * math.log(others / total * (1 + odds))
    return surprise > _SURPRISE


def _unfit_clicks(run: Run, counts: Floats) -> str:
    key, right, wrong = counts.reshape(3, -1).tolist()
    test = [a + b for a, b in zip(right, wrong, strict=True)]
    both_z, both_x = run.pz**2, (1 - run.pz) ** 2
    clicked = [a + b for a, b in zip(key, test, strict=True)]
    for i, mu in enumerate(run.intensities):
        where = f" at the intensity {mu:g}" if len(key) > 1 else ""
        share = run.probabilities[i] * (both_z + both_x)
        if _too_many(clicked[i], run.signals - clicked[i], share / max(1 - share, 1e-300)):
            return (
                f"{clicked[i]:.0f} clicks{where} are more than its {run.signals * share:.0f} or so "
                "pulses with matching bases; check signals and the probabilities"
            )
        odds = both_z / both_x
        if _too_many(key[i], test[i], odds) or _too_many(test[i], key[i], 1 / odds):
            return (
                f"{key[i]:.0f} key clicks and {test[i]:.0f} test clicks{where} do not fit "
                f"pz = {run.pz:g}, which gives {odds:.4g} key clicks to a test"
            )
    # Whatever the channel, the gain times exp(μ) rises with μ.
    empty = [p * math.exp(-mu) for p, mu in zip(run.probabilities, run.intensities, strict=True)]
    for weak, strong in permutations(range(len(key)), 2):
        low, high = run.intensities[weak], run.intensities[strong]
        if low <= high and _too_many(clicked[weak], clicked[strong], empty[weak] / empty[strong]):
            return (
                f"no channel gives {clicked[weak]:.0f} clicks at the intensity {low:g} and "
                f"{clicked[strong]:.0f} at {high:g}; check their order and the probabilities"
            )
    return ""


def _unreachable(run: Run, counts: Floats) -> str:
    """Compare the counts with those of the attack that comes nearest to them, which α = 1 gives."""
    settings, padded = run._replace(alpha=1.0).packed(), counts + _PADDING
    log_ratios, _ = best_weights(settings, padded / (run.signals + 1), _NEAREST / run.signals)
    beyond = log_ratios - np.clip(log_ratios, -math.log(_LEEWAY), math.log(_LEEWAY))
    surprises = padded * (beyond + np.expm1(-beyond))  # Chernoff's bound for a Poisson count
    if surprises.max() <= _SURPRISE:
        return ""
    return "no channel gives these counts at these intensities and probabilities; check all three"


def _unfit_leak(run: Run, counts: Floats, key: float, leak: float) -> str:
    if key * run.q > _MANY_FLIPS and leak < key * binary_entropy(run.q) / 2:
        return (
            f"a leak of {leak:g} bits cannot correct the noise q = {run.q:g} on {key:.0f} key "
            "clicks; check both"
        )
    if leak % 1 and leak < _NO_TOTAL and key * shannon_leak(counts, run.q) > _SIZEABLE_LEAK:
        return f"leak = {leak:g} looks like f or a rate; give the run's total in bits"
    return ""


def doubt(run: Run, counts: Floats, found: LengthTerms) -> str:
    """Return why these counts get no key whatever their score, or nothing."""
    key = sum(counts[: len(run.intensities)].tolist())
    reason = _unfit_clicks(run, counts) or _unfit_leak(run, counts, key, found.leak)
    if reason or not found.length:
        return reason
    if found.length + found.leak > key:
        return (
            f"the counts score more secret bits than the {key:.0f} key clicks hold; "
            "check the intensities and their probabilities"
        )
    return _unreachable(run, counts)
