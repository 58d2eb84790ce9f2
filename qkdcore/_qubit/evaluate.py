"""The terms of the key rate at one valid point: which engine serves which setting."""

import math
import warnings
from typing import NamedTuple

from .._base.results import LowerBoundWarning
from .._base.setting import NEARLY_HALF, Setting
from . import limits, single_round, two_rounds
from .bob import bob_overlap, bob_uncertainty
from .two_rounds import Side, from_information

TOLERANCE = 1e-12  # relative, on the entropies

# An added noise with this bias acts linearly to 11 digits, and still shows to 11 digits.
_LINEAR_BIAS = 4e-6


class Terms(NamedTuple):
    eve: float
    bob: float
    log_eve: float
    log_bob: float
    i_ab: float
    i_ae: float
    rate: float
    log_rate: float
    margin: float
    exact: bool


def evaluate(setting: Setting, tolerance: float = TOLERANCE) -> Terms:
    """Return the terms for finite blocks."""
    if setting.q2 == 0:
        return _one_round(setting, setting.m * setting.m2, setting.q, tolerance)
    if setting.q == 0.5 or setting.q2 == 0.5:
        return _one_round(setting, setting.m * setting.m2, 0.5, tolerance)

    linear = _linear_twin(setting, math.sqrt(setting.m2))
    if linear is not None and setting.method != "bound":
        terms = evaluate(linear._replace(m2=1), tolerance)
        scale = setting.m2 * ((1 - 2 * setting.q2) / (1 - 2 * linear.q2)) ** 2
        eve, bob = from_information(scale * terms.i_ae), from_information(scale * terms.i_ab)
        return _combine(setting, eve, bob, terms.exact)
    if setting.m == 1:
        return _one_round(setting, setting.m2, _total_noise(setting), tolerance)
    exact = limits.two_rounds_are_exact(setting) and setting.method != "bound"
    eve = (two_rounds.eve_exact if exact else two_rounds.eve_bound)(setting, tolerance)
    return _combine(setting, eve, bob_uncertainty(setting), exact)


def margin(setting: Setting, tolerance: float = TOLERANCE) -> tuple[float, bool]:
    """Return a smooth number with the rate's sign, and whether it is exact. Takes every limit."""
    if setting.q == 0.5 or setting.q2 == 0.5:
        setting = setting._replace(q=min(setting.q, NEARLY_HALF), q2=min(setting.q2, NEARLY_HALF))
    if setting.m * setting.m2 < math.inf:
        terms = evaluate(setting, tolerance)
        return terms.margin, terms.exact
    if setting.beta < 1:  # the leak stays above 1 - beta, while Eve's uncertainty vanishes
        return -1.0, True
    if setting.q2 > 0 and setting.m > 1:
        limits.two_rounds_are_exact(setting)
        setting = _linear_twin(setting, 1) or setting
    if setting.q2 == 0 or setting.m == 1:
        p, px, py = setting.rates
        eve, bob = single_round.log_overlaps(setting.protocol, p, _total_noise(setting), px, py)
    else:
        eve, bob = (
            two_rounds.eve_overlap(setting, tolerance).log_peak,
            bob_overlap(setting).log_peak,
        )
    if eve == bob:
        return 0.0, True
    ratio = min(eve / bob if bob else math.inf, 1e300)
    return (1 - ratio) / (1 + ratio), True


def warn_of_bound(method: str, stacklevel: int) -> None:
    if method == "auto":
        warnings.warn(
            "the size is past the exact limits, so the result is a rigorous lower bound; "
            "method='bound' accepts that without this warning",
            LowerBoundWarning,
            stacklevel=stacklevel + 1,
        )


def _total_noise(setting: Setting) -> float:
    return min(setting.q + setting.q2 * (1 - 2 * setting.q), NEARLY_HALF)


def _linear_twin(setting: Setting, gain: float) -> Setting | None:
    """Return the setting with less second noise, where both informations go as (1 - 2 q2)²."""
    first = min(1.0, math.sqrt(setting.m) * (1 - 2 * setting.q))
    if gain * first * (1 - 2 * setting.q2) >= 0.99 * _LINEAR_BIAS:
        return None
    return setting._replace(q2=(1 - min(1.0, _LINEAR_BIAS / first)) / 2)


def _combine(setting: Setting, eve: Side, bob: Side, exact: bool) -> Terms:
    numbers = single_round.combine(eve, bob, setting.m * setting.m2, setting.f, setting.beta)
    return Terms._make((*numbers, exact))


def _one_round(setting: Setting, m: float, q: float, tolerance: float) -> Terms:
    p, px, py = setting.rates
    bound = setting.method == "bound"
    numbers, outcome = single_round.point_terms(
        setting.protocol, p, m, q, px, py, setting.f, setting.beta, bound, tolerance
    )
    terms = Terms._make((*numbers, outcome == single_round.OUTCOME_EXACT))
    if terms.exact or bound:
        return terms
    if outcome == single_round.OUTCOME_TWO_SPINS:
        if m <= limits.MAX_M_TWO_SPINS:
            eve = two_rounds.eve_exact(setting._replace(m=m, q=q, m2=1, q2=0.0), tolerance)
            if eve[2] < terms.log_eve:  # by a rounding, where the bound is tight
                return terms._replace(exact=True)
            return _combine(setting, eve, (terms.bob, terms.i_ab, terms.log_bob), True)
        limit = f"six-state with px != py is exact up to m={limits.MAX_M_TWO_SPINS}, got m={m}"
    else:
        limit = (
            f"p={p}, q={q}, m={m} is past the exact limit: with a phase error rate this near 0.5 "
            "only m up to 300 is sure to be exact"
        )
    if setting.method == "exact":
        raise limits.past_limit(limit)
    return terms
