"""What a run yields on the link that it was planned for, and the weights that suit that link."""

import math
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats
from .classes import BASIC, holds_key
from .frequencies import frequencies
from .label_search import first_shares, settled_shares
from .length import LengthTerms, Weighting, as_weights, log_factors, terms
from .preprocessing import built_in_leak, labels_of, least_leak
from .setting import BUILT_IN, Nominal, Run
from .weights import WeightSearch

# In bits per count. Weights that are this much lower keep M at 1 despite the bound's allowance for
# rounding, which a run of no fixed length would pay for at the top of its ladder.
_HEADROOM = 1e-9


class Expected(NamedTuple):
    signals: int
    counts: Floats
    gain: float  # the chance of any click
    error_rate: float  # of the raw key
    terms: LengthTerms
    spread: float


def usual_delta(clicked: float, log_odds_of_failure: float) -> float:
    """Return a rough α - 1, fitted to tuned plans: it balances fluctuations against hashing."""
    return min(0.3, 0.25 * math.sqrt(log_odds_of_failure / (1 + clicked)))


def proposed_weights(run: Run, link: Nominal) -> Weighting:
    """Return the best weights for the link. They depend on the arguments alone."""
    search, settings, channel = WeightSearch(run.options()), run.packed(), link.channel(run)
    tangents = None
    if labels := labels_of(run):
        shares = first_shares(run, channel, labels.count)
        tangents = labels.touching(settled_shares(search, settings, channel, labels, shares))
    search.solve(settings, channel, log_factors(run, tangents))
    weights = as_weights(run, search.log_weights())
    if run.open_ended:
        weights -= _HEADROOM * (weights != 0)
    return Weighting(weights, tangents or (None if is_basic(run) else search.tangents()))


def is_basic(run: Run) -> bool:
    """Whether Eve's options are so few that the bound finds its tangent at no cost."""
    exact = not (run.mismatch or run.dark_max or run.intensity_tolerance or run.intensity_offset)
    return exact and run.classes == BASIC


def expected(run: Run, link: Nominal, weighting: Weighting) -> Expected:
    """Return the mean counts, the length there, and its standard deviation from run to run."""
    found = frequencies(run.options(), run.packed(), link.channel(run))
    chances, key = found["chance"], found["key"]
    run = run._replace(signals=round(found["signals"]))
    error_rate = min(found["key_errors"] / key, 0.5) if key else 0.0
    if link.f == BUILT_IN:
        raw_bits = max(run.signals * key, 1.0)
        leak_per_bit = built_in_leak(run, raw_bits, error_rate, run.q) / raw_bits
    else:
        leak_per_bit = link.f * float(least_leak(run, error_rate, run.q))
    counts = run.signals * chances
    length = terms(run, weighting, counts, leak_per_bit * run.signals * key)

    is_key = np.outer([holds_key(each, run.states) for each in run.classes], run.key_intensities)
    net = weighting.weights - leak_per_bit * is_key
    mean = float(np.vdot(chances, net))
    if run.key_clicks and key:  # the raw key is fixed, and the number of pulses varies instead
        attack = length.attacks / length.charged_signals
        net, mean = net - is_key * (mean - attack) / key, attack
    variance = float(np.vdot(chances, (net - mean) ** 2) + max(1 - chances.sum(), 0) * mean**2)
    spread = math.sqrt(run.signals * variance)
    return Expected(run.signals, counts, found["gain"], error_rate, length, spread)
