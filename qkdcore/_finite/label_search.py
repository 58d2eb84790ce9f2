"""The best weights with blocks or distillation, whose factors depend on Eve's labels.

The bound on the factors should touch at the shares of the labels in her best attack, and that
attack depends on the factors. The search alternates between the two. It only proposes.
"""

import math

import numpy as np

from .._base.arrays import Floats
from .._link.setting import LASER
from .frequencies import Channel, frequencies
from .labels import Labels
from .length import MAX_LOG_WEIGHT
from .setting import Run
from .weights import WeightSearch

# The key lost is quadratic in the shares' error.
_SETTLED = 1e-6
_MAX_TURNS = 30  # three are usual
_LEAST_DAMPING = 0.02
_FURTHEST_ODDS = 40.0


def first_shares(run: Run, channel: Channel, count: int) -> Floats:
    """Return about the shares on the honest link."""
    found = frequencies(run.options(), run.packed(), channel)
    error = min(max(found["key_errors"] / max(found["key"], 1e-300), 1e-6), 0.5)
    rates = np.array([1 - error, error])
    if count == len(rates):
        return rates
    single = math.exp(-max(run.intensities)) if run.source == LASER else 1.0
    return np.append(single * np.outer(rates, rates), 1 - single)


def _worst_joint_law(labels: Labels, shares: Floats) -> Floats:
    """No count shows how bit and phase errors go together, so Eve picks what suits her best.

    At fixed factors she would jump between the extremes. Here she is indifferent instead.
    """
    from scipy.optimize import brentq

    neither, phase, bit, both, other = shares.tolist()
    low, high = max(both - neither, 0.0), both + min(phase, bit)

    def joint(log_odds: float) -> list[float]:
        extra = low + (high - low) / (1 + math.exp(-log_odds)) - both
        moved = (neither + extra, phase - extra, bit - extra, both + extra, other)
        return [max(share, 0.0) for share in moved]

    def incentive(log_odds: float) -> float:
        a, b, c, d, _ = np.expm1(labels.proposed(labels.touching(joint(log_odds)))).tolist()
        return float((d - c) - (b - a))

    for end in (-_FURTHEST_ODDS, _FURTHEST_ODDS):
        if incentive(end) * end >= 0:
            return np.array(joint(end))
    return np.array(joint(brentq(incentive, -_FURTHEST_ODDS, _FURTHEST_ODDS, xtol=1e-8)))


def proposed_factors(labels: Labels, shares: Floats) -> Floats:
    factors = labels.proposed(labels.touching(shares))
    return np.clip(factors, -MAX_LOG_WEIGHT / 2, MAX_LOG_WEIGHT / 2)


def settled_shares(
    search: WeightSearch, settings: Floats, channel: Channel, labels: Labels, shares: Floats
) -> Floats:
    """Return the shares at which to touch, and leave the search at the weights for those."""
    damping, before = 1.0, None
    for turn in range(_MAX_TURNS):
        if labels.count > 2:
            shares = _worst_joint_law(labels, shares)
        search.solve(settings, channel, proposed_factors(labels, shares))
        step = search.label_shares(labels.count) - shares
        if labels.count > 2:  # only the rates of bit errors and of phase errors are hers to say
            step -= step[3] * np.array([1, -1, -1, 1, 0])
        if turn == _MAX_TURNS - 1 or not np.abs(step).max() > _SETTLED:
            break
        if before is not None and (change := before - step).any():  # Aitken's rule
            damping *= float((before @ change) / (change @ change))
            damping = min(max(damping, _LEAST_DAMPING), 1.0)
        shares, before = shares + damping * step, step
    return shares
