"""The terms of the key rate at one valid point, by the method that `methods.route` names."""

import math
from typing import NamedTuple

from .._base.qubit_setting import NEARLY_HALF, Setting
from . import distillation, single_round, two_rounds
from .bob import bob_overlap, bob_uncertainty
from .branches import branches_of
from .first_round import FirstRound
from .methods import Method, Route, is_plain, refuse_given_up, route
from .spin_sectors import KeptSectors
from .uncertainty import Side, from_information

TOLERANCE = 1e-12  # relative, on the entropies
_DEEPEST_LOG = 1e12  # past -ln of any entropy but 0


class RateTerms(NamedTuple):
    eve: float
    bob: float
    log_eve: float
    log_bob: float
    i_ab: float
    i_ae: float
    rate: float
    log_rate: float
    margin: float
    pass_probability: float
    exact: bool


def evaluate(
    setting: Setting, tolerance: float = TOLERANCE, kept: KeptSectors | None = None
) -> RateTerms:
    """Return the terms for finite blocks."""
    if is_plain(setting) and (numbers := single_round.exact_terms(setting, tolerance)):
        return tuple.__new__(RateTerms, numbers)
    way = route(setting)
    if way.method is Method.DISTILLATION:
        return RateTerms._make((*distillation.point_terms(*_distilled(way.setting)), True))
    eve, bob, exact = _sides(way, tolerance, kept)
    length = setting.m * setting.m2
    return RateTerms._make(single_round.combine(eve, bob, length, setting.f, setting.beta, exact))


def short_of_half(setting: Setting) -> Setting:
    """Return the setting whose margin is the limit as a noise goes to 1/2."""
    if setting.q == 0.5 or setting.q2 == 0.5:
        return setting._replace(q=min(setting.q, NEARLY_HALF), q2=min(setting.q2, NEARLY_HALF))
    return setting


def margin(
    setting: Setting, tolerance: float = TOLERANCE, kept: KeptSectors | None = None
) -> tuple[float, bool]:
    """Return a smooth number with the rate's sign, and whether it is exact. Takes every limit."""
    if setting.distil > 1:
        return distillation.margin(*_distilled(route(setting).setting)), True
    setting = short_of_half(setting)
    if setting.m * setting.m2 < math.inf:
        terms = evaluate(setting, tolerance, kept)
        # Long blocks would magnify it, as they do the logarithms of both entropies.
        size = max(-terms.log_eve, terms.i_ae) + terms.i_ab
        scale = (terms.i_ae + terms.i_ab) / min(size, _DEEPEST_LOG) if size else 1
        return terms.margin * scale, terms.exact
    way = route(setting)
    if setting.beta < 1:  # the leak stays above 1 - beta, while Eve's uncertainty vanishes
        return -1.0, True
    eve, bob, exact = _log_peaks(way, tolerance, kept)
    if eve == bob:
        return 0.0, exact
    ratio = min(eve / bob if bob else math.inf, 1e300)
    return (1 - ratio) / (1 + ratio), exact


def _distilled(setting: Setting) -> tuple[str, float, float, float, float, float, float, float]:
    p, px, py = setting.rates
    return setting.protocol, p, setting.distil, setting.q, px, py, setting.f, setting.beta


def _sides(way: Route, tolerance: float, kept: KeptSectors | None) -> tuple[Side, Side, bool]:
    """Return what Eve and Bob know, and whether that is exact."""
    setting = way.setting
    if way.method is Method.INDEPENDENT:
        return _independent(way, tolerance)
    if way.method is Method.LINEAR:
        *twins, exact = _sides(route(setting), tolerance, kept)
        eve, bob = (from_information(way.scale * side.information) for side in twins)
        return eve, bob, exact
    if way.method in (Method.FIRST_ORDER, Method.PRUNED):
        bound = two_rounds.eve_pruned if way.method is Method.PRUNED else two_rounds.eve_bound
        eve = bound(_first_round(way, kept), int(setting.m2), tolerance)
        return eve, bob_uncertainty(setting), False
    eve, exact = two_rounds.eve_exact(_first_round(way, kept), int(setting.m2), tolerance)
    if not exact:
        refuse_given_up(way)
    return eve, bob_uncertainty(setting), exact and not way.copies


def _first_round(way: Route, kept: KeptSectors | None) -> FirstRound:
    branches = branches_of(way.setting)
    if way.copies:
        branches[1] = branches[1].as_copy()
    return FirstRound(way.setting, branches, kept)


def _independent(way: Route, tolerance: float) -> tuple[Side, Side, bool]:
    setting = way.setting
    p, px, py = setting.rates
    bound = setting.method == "bound"
    eve, bob, exact = single_round.point_sides(
        setting.protocol, p, setting.m, setting.q, px, py, bound, tolerance
    )
    if not exact:
        refuse_given_up(way)
    if way.copies and not exact:
        copied = single_round.eve_with_copies(p, setting.m, setting.q, px, py, tolerance)
        eve = max(eve, copied, key=lambda side: side.log_entropy)
    return eve, bob, exact


def _log_peaks(way: Route, tolerance: float, kept: KeptSectors | None) -> tuple[float, float, bool]:
    """Return ln M(0) for Eve and for Bob, which decide where the last round is infinitely long."""
    setting = way.setting
    if way.method is Method.INDEPENDENT:
        p, px, py = setting.rates
        return *single_round.log_overlaps(setting.protocol, p, setting.q, px, py), True
    eve, exact = two_rounds.eve_log_peak(_first_round(way, kept), tolerance)
    if not exact:
        refuse_given_up(way)
    return eve, bob_overlap(setting).log_peak, exact and not way.copies
