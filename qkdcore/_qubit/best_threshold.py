"""The preprocessing with the highest threshold."""

import math

from .._base.channel import feasible_range
from .._base.qubit_setting import Setting
from .._base.results import BestThreshold, ConvergenceError, best_settings
from .._search.noise import Options, Peak
from .best_block import SHORT, likely_noise
from .evaluate import TOLERANCE
from .limit import limit_margin
from .methods import Method, is_correlated_limit, refuse_search, route
from .threshold import Probe, find_threshold, root_in_p
from .tuning import TOLERANCES, Choices, tune_lengths, tune_noise

_MOST_TURNS = 60  # a guard; three or four are usual
_LONGEST_STEP = 0.008  # of a search for the next threshold, which may be under the last one
_SETTLED = 2e-9  # relative: a next gain under this is not worth a turn
_ROUNDING = 1e-12  # of a threshold
_SURVEY_PRECISION = 1e-7  # of the margin: a survey only picks the maximum that later turns refine
_PRUNED_STEP = 2e-4  # about what a pruned bound in full adds to the threshold of a search
_LONG_WAY = 3e-4  # relative: after p has moved this far, another maximum may lead
_LAST_GAIN = 1e-11  # of the margin, which falls some ten times as fast as p rises
_NO_RIVAL = 1e-9  # a margin further under 0 than this has a lower threshold
_FLAT = 1e-3  # under this m (1 - 2q)², the margin has no slope to follow


def _is_pruned(setting: Setting) -> bool:
    """Return whether a rate takes far longer in full than at a search's tolerance."""
    return route(setting).method is Method.PRUNED


def _slack(margin: float) -> float:
    """A turn that is far from the last needs little of its maximum: this keeps them quadratic."""
    return max(margin, 0) * min(0.02, 100 * margin)


def highest_threshold(probe: Probe, setting: Setting, choices: Choices) -> Peak:
    """Alternate between the noise with the largest margin at p, and the threshold of that noise.

    The threshold rises in each step, and converges quadratically.
    """
    length = setting.m * setting.m2
    options = Options(
        likely_noise(length), 1e-4, 1e-12, length > SHORT, gain=_LAST_GAIN, slack=_slack
    )
    if "q" in choices.free:
        setting = setting._replace(q=options.hint)
    lowest = feasible_range(setting.protocol, setting.px, setting.py)[0]
    p = find_threshold(probe, setting, tolerance=TOLERANCES[True])
    best, gain, survey, surveyed_at = None, math.inf, True, p
    for _ in range(_MOST_TURNS):
        peak = tune_noise(
            lambda trial, rough: probe.margin(trial, TOLERANCES[rough]),
            setting._replace(p=max(p, lowest)),
            choices,
            options._replace(joint=_SURVEY_PRECISION) if survey else options,
            None if survey else best,
        )
        higher = p
        if best is not None and peak.score < -_NO_RIVAL:
            peak = best
        if best is None or peak[1:] != best[1:]:
            trial = setting._replace(**peak.noises)
            step = min(max(abs(peak.score) / 4, 1e-9), _LONGEST_STEP)
            tolerance = TOLERANCES[False] if _is_pruned(trial._replace(p=p)) else TOLERANCE
            higher = find_threshold(probe, trial, p, step, tolerance)
        if higher == 0 and best is None:
            return Peak(
                0.0, 0.0 if "q" in choices.free else setting.q, setting.q2, setting.correlation
            )
        # The next gain will be about the square of this one over the last.
        settled = best is not None and (
            higher <= p + _ROUNDING or (higher - p) ** 2 <= _SETTLED * p * max(gain, higher - p)
        )
        surveyed_at = p if survey else surveyed_at
        if best is None or higher >= p - _ROUNDING:
            best, gain, p = peak._replace(score=higher), abs(higher - p), higher
        flat = (
            setting.m * min(setting.m2, 1e7) * (1 - 2 * best.q) ** 2 < _FLAT
            and not best.correlation
        )
        if settled and (survey or (p - surveyed_at < _LONG_WAY * p and not flat)):
            return best
        survey, options = settled or flat, options._replace(hint=best.q)
    raise ConvergenceError(f"the best threshold at m={setting.m}, m2={setting.m2} did not settle")


def tune_threshold(base: Setting, choices: Choices, workers: int) -> BestThreshold:
    refuse_search(base, choices.lengths, choices.free)
    probe = Probe(choices.progress)

    def tune(setting: Setting) -> Peak:
        if is_correlated_limit(setting, choices.free):
            return Peak(root_in_p(limit_margin, setting), 0.5, 0.5)
        if setting.distil == math.inf:  # a noise does not help, and under f > 1 it ends the key
            return Peak(find_threshold(probe, setting), setting.q, setting.q2)
        return highest_threshold(probe, setting, choices)

    p, best = tune_lengths(tune, base, choices, 1e-12, workers)
    if p > 0 and _is_pruned(best._replace(p=p)):
        p = find_threshold(probe, best, p, _PRUNED_STEP)
    return BestThreshold(p, exact=probe.exact, **best_settings(best))
