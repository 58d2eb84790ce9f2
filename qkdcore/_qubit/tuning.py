"""What the searches for the best rate and the best threshold share: over noises, and lengths."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from .._base.qubit_setting import Setting
from .._search.joint import Vertex, climb
from .._search.lengths import best_length
from .._search.noise import Options, Peak, best_noise, best_noises
from .best_block import FINE_TOLERANCE, ROUGH_TOLERANCE, SHORT, likely_noise

# By whether the score may be rough. The value that is returned is evaluated again, in full.
TOLERANCES = {False: FINE_TOLERANCE, True: ROUGH_TOLERANCE}
_ONE_HUMP = 80  # longer blocks have a second, lower maximum in q, close to 1/2

# A search with correlation starts from the best of these multiples of 1 / (4√m + 2), its best value
# for two infinitely long rounds, and of these noises. The small ones lead in one round past m = 80.
_CORRELATIONS = (0.15, 0.6, 1.6)
_SMALL_NOISES = (0.1, 1e-3)
_LIKELY_SECOND_NOISE = 0.3
_FIRST_STEP, _NEXT_STEP = 0.4, 0.05  # in log-odds: from that grid, and from an earlier maximum
FADED = 1e-5  # a search that ends at such a correlation was on its way to 0
_WORTH_CORRELATION = 1e-10  # a smaller lead over independent noise may be a rounding

Score = Callable[[Setting, bool], float]  # of a setting, and whether it may be rough


class Choices(NamedTuple):
    """What a search may vary."""

    lengths: Mapping[str, Sequence[float]]  # the candidates, in rising order
    free: frozenset[str]  # the other settings that are to be optimised
    progress: Callable[[], object] | None

    def free_at(self, setting: Setting) -> list[str]:
        """Return those of the free settings that make a difference at these lengths."""
        idle = set()
        # At m = 1 the two noises add up, so one of them is enough.
        if setting.m2 == 1 or (setting.m == 1 and "q" in self.free):
            idle.add("q2")
        if setting.m == 1 or (setting.q == 0 and "q" not in self.free):
            idle.add("correlation")
        return sorted(self.free - idle)


def tune_noise(
    score: Score, setting: Setting, choices: Choices, options: Options, start: Peak | None
) -> Peak:
    """Maximise over whichever noises are free; uphill of `start`, if that is given."""
    free = choices.free_at(setting)
    if "correlation" not in free:
        return _at_one_correlation(score, setting, free, options, start)
    if start is not None and start.correlation:
        return _with_correlation(score, setting, free, options, start, _NEXT_STEP)

    @functools.cache
    def independent() -> Peak:
        return _at_one_correlation(score, setting._replace(correlation=0.0), free, options, start)

    # Over two noises and a long first round, that search costs ten times the one with correlation.
    dear = "q" in free and "q2" in free and setting.m > SHORT
    grid = _correlated_starts(setting, free, 0.0 if dear else independent().q)
    first = max(grid, key=lambda peak: score(setting._replace(**peak.noises), True))
    correlated = _with_correlation(score, setting, free, options, first, _FIRST_STEP)
    if dear and correlated.correlation > FADED:
        return correlated
    plain = independent()
    lead = correlated.score - plain.score
    return correlated if lead > _WORTH_CORRELATION * max(1, abs(plain.score)) else plain


def _at_one_correlation(
    score: Score, setting: Setting, free: Sequence[str], options: Options, start: Peak | None
) -> Peak:
    given = Peak(0.0, setting.q, setting.q2, setting.correlation)
    if "q" in free and "q2" in free:
        both = best_noises(
            lambda q, q2, rough: score(setting._replace(q=q, q2=q2), rough),
            options,
            start,
            humps=setting.m * setting.m2 > _ONE_HUMP,
        )
        return both._replace(correlation=setting.correlation)
    if "q" in free:
        peak = best_noise(
            lambda q, rough: score(setting._replace(q=q), rough), options, start and start.q
        )
        return given._replace(score=peak.score, q=peak.q)
    if "q2" in free:
        peak = best_noise(
            lambda q2, rough: score(setting._replace(q2=q2), rough), options, start and start.q2
        )
        return given._replace(score=peak.score, q2=peak.q)
    return given._replace(score=score(setting, False))


def _correlated_starts(setting: Setting, free: Sequence[str], plain_q: float) -> list[Peak]:
    starts = []
    for share in _CORRELATIONS:
        correlation = share / (4 * math.sqrt(setting.m) + 2)
        first = {
            plain_q or likely_noise(setting.m * setting.m2),
            (1 - correlation) / 2,
            *_SMALL_NOISES,
        } - {0.5}
        noises = itertools.product(
            sorted(first) if "q" in free else [setting.q],
            [_LIKELY_SECOND_NOISE, _SMALL_NOISES[0]] if "q2" in free else [setting.q2],
        )
        starts += [Peak(0.0, q, q2, correlation) for q, q2 in noises]
    return starts


def _with_correlation(
    score: Score, setting: Setting, free: Sequence[str], options: Options, start: Peak, step: float
) -> Peak:
    def at(point: Vertex) -> float:
        noises: dict[str, Any] = {**start.noises, **point}
        return score(setting._replace(**noises), False)

    first = {name: start.noises[name] for name in free}
    top, best = climb(at, first, step, options)
    return start._replace(score=top, **best)


def tune_lengths(
    tune: Callable[[Setting], Peak], base: Setting, choices: Choices, noise: float, workers: int = 1
) -> tuple[float, Setting]:
    """Return the best score, and the setting with its lengths and noises.

    Distillation does not go with blocks, so the best of each kind is found apart.
    """
    found: dict[Setting, Peak] = {}
    lengths = choices.lengths

    def score(setting: Setting) -> float:
        if setting not in found:
            found[setting] = tune(setting)
        return found[setting].score

    def with_best_m2(m: float) -> Setting:
        m2 = best_length(lambda m2: score(base._replace(m=m, m2=m2)), lengths["m2"], noise)
        return base._replace(m=m, m2=m2)

    best = []
    if lengths["distil"][0] == 1:
        m = best_length(lambda m: score(with_best_m2(m)), lengths["m"], noise, workers)
        best.append(with_best_m2(m))
    if lengths["distil"][-1] > 1 and lengths["m"][0] == lengths["m2"][0] == 1:
        distil = best_length(lambda b: score(base._replace(distil=b)), lengths["distil"], noise)
        best.append(base._replace(distil=distil))
    winner = best[-1] if score(best[-1]) > score(best[0]) + noise else best[0]
    return score(winner), winner._replace(**found[winner].noises)
