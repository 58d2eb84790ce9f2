"""Searches over q, q2, m and m2 for the best rate or threshold of one channel."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from .._base.channel import feasible_range
from .._base.results import BestRate, BestThreshold, ConvergenceError
from .._base.setting import Setting
from .._search.lengths import best_length
from .._search.noise import Options, Peak, best_noise, best_noises
from . import limits, states
from .threshold import Probe, find_threshold

# By whether the score may be rough. The value that is returned is evaluated again, in full.
_TOLERANCES = {False: 2e-11, True: 1e-6}
_NO_KEY = -1e15  # under the logarithm of any rate
_SHORT = 16  # up to this m, the best noise for one length says little about the next
_ONE_HUMP = 80  # longer blocks have a second, lower maximum in q, close to 1/2
_NARROW = 10**4  # from this m2 on, the noises that give a key can slip through the grids


class Choices(NamedTuple):
    """What a search may vary."""

    lengths: Mapping[str, Sequence[float]]  # the candidates, in rising order
    free: frozenset[str]  # the other settings that are to be optimised
    progress: Callable[[], object] | None


def _likely_noise(setting: Setting) -> float:
    """Near the threshold the best total bias falls as the fourth root of the length."""
    return (1 - min(0.44, 1.75 * math.pow(min(setting.m * setting.m2, 1e12), -0.25))) / 2


def _tune_noise(
    score: Callable[[Setting, bool], float],
    setting: Setting,
    choices: Choices,
    options: Options,
    start: Peak | None,
) -> Peak:
    """Maximise over whichever noises are free; uphill of `start`, if that is given."""
    # At m = 1 the two noises add up, so one of them is enough.
    free_q2 = "q2" in choices.free and setting.m2 > 1 and (setting.m > 1 or "q" not in choices.free)
    if "q" in choices.free and free_q2:
        return best_noises(
            lambda q, q2, rough: score(setting._replace(q=q, q2=q2), rough),
            options,
            start,
            humps=setting.m * setting.m2 > _ONE_HUMP,
        )
    if "q" in choices.free:
        peak = best_noise(
            lambda q, rough: score(setting._replace(q=q), rough), options, start and start.q
        )
        return Peak(peak.score, peak.q, setting.q2)
    if free_q2:
        peak = best_noise(
            lambda q2, rough: score(setting._replace(q2=q2), rough), options, start and start.q2
        )
        return Peak(peak.score, setting.q, peak.q)
    return Peak(score(setting, False), setting.q, setting.q2)


def _tune_lengths(
    tune: Callable[[Setting], Peak], base: Setting, choices: Choices, noise: float, workers: int = 1
) -> Setting:
    """Return the setting with the best lengths and their noises, and the best score as p."""
    found: dict[tuple[float, float], Peak] = {}

    def score(m: float, m2: float) -> float:
        if (m, m2) not in found:
            found[m, m2] = tune(base._replace(m=m, m2=m2))
        return found[m, m2].score

    def best_m2(m: float) -> float:
        return best_length(lambda m2: score(m, m2), choices.lengths["m2"], noise)

    m = best_length(lambda m: score(m, best_m2(m)), choices.lengths["m"], noise, workers)
    m2 = best_m2(m)
    return base._replace(p=found[m, m2].score, m=m, m2=m2, q=found[m, m2].q, q2=found[m, m2].q2)


def _refuse_past_limits(setting: Setting, choices: Choices) -> None:
    """Raise now what the largest candidate would raise later."""
    finite_m2 = [m2 for m2 in choices.lengths["m2"][-2:] if m2 < math.inf] or [math.inf]
    largest = setting._replace(m=choices.lengths["m"][-1], m2=finite_m2[-1])
    if largest.m > 1 and (
        setting.q2 > 0 or ("q2" in choices.free and choices.lengths["m2"][-1] > 1)
    ):
        limits.two_rounds_are_exact(largest)


def _forbids_key(setting: Setting) -> bool:
    """Return whether Eve could hold a copy of Bob's share, which rules out any one-way key.

    This is the test for a symmetric extension of Myhr et al., Phys. Rev. A 79, 042329 (2009).
    """
    branches = states.branches(setting.protocol, *setting.rates)
    if len(branches) == 1:
        branches = [(weight, *branches[0][1:]) for weight in (1 - setting.p, setting.p)]
    paulis = [weight * share for weight, error, _ in branches for share in (error, 1 - error)]
    return sum(x * x for x in paulis) - 4 * math.sqrt(math.prod(paulis)) < 0.5 - 1e-12


def tune_rate(base: Setting, choices: Choices) -> BestRate[Any, Any]:
    _refuse_past_limits(base, choices)
    probe = Probe(choices.progress)
    keyed: dict[tuple[float, float], Peak] = {}

    def score(setting: Setting, rough: bool) -> float:
        """Rank by rate; without a key, by how nearly there is one, which leads towards it."""
        if setting.q == 0.5 or setting.q2 == 0.5:
            return _NO_KEY * (1 + max(-probe.margin(setting, _TOLERANCES[rough]), 0))
        terms = probe.terms(setting, _TOLERANCES[rough])
        return terms.log_rate if terms.log_rate > _NO_KEY else _NO_KEY * (1 - terms.margin)

    def tune(setting: Setting) -> Peak:
        length = setting.m * setting.m2
        if any(peak.score > -math.log(length) for peak in keyed.values()):
            return Peak(-math.log(length), 0.0)  # a block holds one bit at most
        options = Options(
            hint=_likely_noise(setting),
            precision=1e-5 / max(1, length / 1000),  # the best q nears where the key ends
            noise=1e-15,
            rough=length > _SHORT,
            faint=0.5 - 1e-7 / math.sqrt(length),  # just under the limit's threshold, the only key
        )
        similar = [
            (abs(math.log(m / setting.m)), peak)
            for (m, m2), peak in keyed.items()
            if m2 == setting.m2 and min(m, setting.m) > _SHORT
        ]
        peak = _tune_noise(score, setting, choices, options, min(similar)[1] if similar else None)
        if similar and peak.score <= _NO_KEY:
            peak = _tune_noise(score, setting, choices, options, None)
        if (
            peak.score <= _NO_KEY
            and setting.m2 >= _NARROW
            and "q" in choices.free
            and "q2" in choices.free
        ):
            top = _highest_threshold(probe, setting, choices)
            if top.score > setting.p:
                peak = _tune_noise(score, setting, choices, options, top)
        if peak.score > _NO_KEY:
            keyed[setting.m, setting.m2] = peak
        return peak

    if not _forbids_key(base):
        best = _tune_lengths(tune, base, choices, noise=1e-13)._replace(p=base.p)
        terms = probe.terms(best)
        if terms.log_rate > -math.inf:
            rate, log_rate = terms.rate, terms.log_rate
            return BestRate(rate, log_rate, best.m, best.q, best.m2, best.q2, True, probe.exact)
    exact = probe.exact and base.method != "bound"
    return BestRate(
        0.0,
        -math.inf,
        choices.lengths["m"][0],
        base.q,
        choices.lengths["m2"][0],
        base.q2,
        False,
        exact,
    )


def _highest_threshold(probe: Probe, setting: Setting, choices: Choices) -> Peak:
    """Alternate between the noise with the largest margin at p, and the threshold of that noise.

    The threshold rises in each step, and converges quadratically.
    """
    options = Options(_likely_noise(setting), 1e-4, 1e-12, setting.m * setting.m2 > _SHORT)
    if "q" in choices.free:
        setting = setting._replace(q=options.hint)
    lowest = feasible_range(setting.protocol, setting.px, setting.py)[0]
    p = find_threshold(probe, setting, tolerance=_TOLERANCES[True])
    best, gain, survey, surveyed_at = None, math.inf, True, p
    for _ in range(60):
        peak = _tune_noise(
            lambda trial, rough: probe.margin(trial, _TOLERANCES[rough]),
            setting._replace(p=max(p, lowest)),
            choices,
            options,
            None if survey else best,
        )
        higher = p
        if best is None or peak[1:] != best[1:]:
            trial = setting._replace(q=peak.q, q2=peak.q2)
            higher = find_threshold(probe, trial, p, min(max(abs(peak.score) / 4, 1e-9), 0.008))
        if higher == 0 and best is None:
            return Peak(0.0, 0.0 if "q" in choices.free else setting.q, setting.q2)
        # The next gain will be about the square of this one over the last.
        settled = best is not None and (
            higher <= p or (higher - p) ** 2 <= 2e-9 * p * max(gain, higher - p)
        )
        surveyed_at = p if survey else surveyed_at
        if best is None or higher >= p - 1e-12:
            best, gain, p = Peak(higher, peak.q, peak.q2), abs(higher - p), higher
        # Another maximum may lead after a long way, and near q = 1/2 there is no slope to follow.
        flat = setting.m * min(setting.m2, 1e7) * (1 - 2 * best.q) ** 2 < 1e-3
        if settled and (survey or (p - surveyed_at < 3e-4 * p and not flat)):
            return best
        survey, options = settled or flat, options._replace(hint=best.q)
    raise ConvergenceError(f"the best threshold at m={setting.m}, m2={setting.m2} did not settle")


def tune_threshold(base: Setting, choices: Choices, workers: int) -> BestThreshold:
    _refuse_past_limits(base, choices)
    probe = Probe(choices.progress)
    best = _tune_lengths(
        lambda setting: _highest_threshold(probe, setting, choices), base, choices, 1e-12, workers
    )
    return BestThreshold(best.p, best.m, best.q, best.m2, best.q2, probe.exact)
