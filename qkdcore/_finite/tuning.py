"""The settings that give the most expected key per pulse.

Where there is no key, the length is least negative for a run that does nothing. So a search first
raises the ratio of the bits earned to the bits spent, and turns to their difference once that
ratio passes 1.
"""

import math
from collections.abc import Iterable
from functools import cache, partial
from operator import attrgetter, itemgetter
from typing import Any

import numpy as np

from .._base.arrays import Floats
from .._link.lengths import Lengths
from .._search.ascent import Ascent
from .._search.lengths import best_length
from .budget import Budget
from .coordinates import NUDGE, Coordinates
from .first_guesses import first_guesses
from .setting import LISTS, Nominal, Run

# A climb ends when a step gains less than a share. Every start gets the rough one, those near the
# best get the middle one, and the winner the fine one.
_ROUGH, _MIDDLE, _FINE = 3e-4, 1e-5, 1e-7
_NEAR = 0.02
_MAX_EVALUATIONS = 200
# The ratio at which the key is safely positive.
_CLEAR_RATIO = 1.05
# Noise that helps is either slight, or strong and the only way to a key.
_FIRST_NOISES = (0.01, 0.2)
_BLOCK_NOISE = 0.25

Rank = tuple[bool, float]  # (True, the key per pulse) or (False, the ratio)


class _Search:
    """The climb from one guess."""

    def __init__(self, run: Run, link: Nominal, guess: Run) -> None:
        self._guess, self._space, self._budget = guess, Coordinates(run, guess), Budget(guess, link)
        self._begin(self._space.start, _CLEAR_RATIO)

    def _begin(self, point: list[float], clear: float) -> None:
        first = [self._budget(self._space.settings(point))]
        earned, spent = (float(each[0]) for each in first[0])
        self._keyed = keyed = earned > clear * spent
        self._unit = unit = earned - spent if keyed else abs(earned) / spent + 1e-12
        budget, settings = self._budget, self._space.settings

        def heights(point: list[float]) -> Floats:
            earned, spent = first.pop() if first else budget(settings(point))
            return np.arcsinh((earned - spent if keyed else earned / spent) / unit)

        self._ascent = Ascent(heights, point, self._space.bounds, self._space.curvature, NUDGE)

    def climb(self, tolerance: float) -> None:
        if not self._keyed:
            # Near the reach a slight gain in the ratio is all of the key.
            enough = math.asinh(_CLEAR_RATIO / self._unit)
            self._ascent.climb(min(tolerance, _MIDDLE), enough, _MAX_EVALUATIONS)
            if self.rank[1] > 1:
                self._begin(self._ascent.point, 1.0)
        if self._keyed:
            self._ascent.climb(tolerance, math.inf, _MAX_EVALUATIONS)

    @property
    def rank(self) -> Rank:
        value = self._unit * math.sinh(self._ascent.height)
        return self._keyed, -math.inf if math.isnan(value) else value

    def result(self) -> tuple[Rank, Run]:
        best = self._space.run(self._ascent.point)
        if best.key_intensities != self._guess.key_intensities:  # a decoy outgrew the signal
            return (False, -math.inf), self._guess
        return self.rank, best


def _best_from(run: Run, link: Nominal, guesses: Iterable[Run]) -> tuple[Rank, Run]:
    searches = [_Search(run, link, guess) for guess in guesses]
    for search in searches:
        search.climb(_ROUGH)
    keyed, value = max(search.rank for search in searches)
    for search in searches:
        if search.rank >= (keyed, value - _NEAR * abs(value)):
            search.climb(_MIDDLE)
    for search in sorted(searches, key=attrgetter("rank"), reverse=True):
        search.climb(_FINE)
        if (found := search.result())[0][1] > -math.inf:
            break
    return found


def _brightest_first(asked: Run, best: Run) -> Run:
    """Sort the intensities, unless some list gives their order a meaning."""
    given = (getattr(asked, name) for name in LISTS)
    if set(asked.intensities) != {None} or any(
        isinstance(each, tuple) and len(set(each)) > 1 for each in given
    ):
        return best
    order = sorted(range(len(best.intensities)), key=best.intensities.__getitem__, reverse=True)
    lists = {name: each for name in LISTS if isinstance(each := getattr(best, name), tuple)}
    ordered: dict[str, Any] = {name: tuple(each[i] for i in order) for name, each in lists.items()}
    return best._replace(**ordered)


def _best_at_lengths(run: Run, link: Nominal) -> tuple[Rank, Run]:
    plain = run._replace(q=run.q or 0.0)
    guesses = first_guesses(plain, link)
    if run.q is None and run.m > 1:
        return _best_from(run, link, [guesses[0]._replace(q=_BLOCK_NOISE)])
    rank, best = _best_from(plain, link, guesses)
    if run.q is not None or run.distil > 1:  # the proof for distillation has no noise
        return rank, best
    near = best if rank[0] else guesses[0]
    noisy = _best_from(run, link, (near._replace(q=q) for q in _FIRST_NOISES))
    return max([(rank, best), noisy], key=itemgetter(0))


def tuned(run: Run, link: Nominal, lengths: Lengths) -> Run:
    """Return the run with every open setting chosen. With no key, it is the nearest to one."""

    @cache
    def found(name: str, length: float) -> tuple[Rank, Run]:
        m, distil = (int(length), 1) if name == "m" else (1, int(length))
        return _best_at_lengths(run._replace(m=m, distil=distil), link)

    def score(name: str, length: float) -> float:
        has_key, value = found(name, length)[0]
        return value if has_key else max(value, -1e300) - 1

    winners = [
        found(name, best_length(partial(score, name), each, 0.0))
        for name, each in lengths.families()
    ]
    return _brightest_first(run, max(winners, key=itemgetter(0))[1])
