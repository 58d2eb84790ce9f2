"""The settings that give the most expected key per pulse.

Where there is no key, the length is least negative for a run that does nothing. So a search first
raises the ratio of the bits earned to the bits spent, and turns to their difference once that
ratio passes 1.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from operator import itemgetter
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from .._base.arrays import Floats
from .._link.lengths import Lengths
from .._search.lengths import best_length
from .budget import Budget
from .coordinates import Coordinates, first_guesses
from .setting import LISTS, Nominal, Run

# Of the central differences, in coordinates of order 1: it balances truncation and rounding.
_STEP = 1e-5
# A search ends when a step gains less than this share; the weights are solved to about 1e-10.
_TOLERANCE = 1e-8
_MAX_EVALUATIONS = 150
# The ratio at which the key is safely positive.
_CLEAR_RATIO = 1.05
# Noise that helps is either slight, or strong and the only way to a key.
_FIRST_NOISES = (0.01, 0.2)
_BLOCK_NOISE = 0.25

Rank = tuple[bool, float]


def _climb(
    height: Callable[[Floats], Floats], space: Coordinates, start: Floats, enough: float = math.inf
) -> Floats:
    """Return a local maximum of a function of rows of settings, or a point where it is enough."""
    size = len(start)
    offsets = _STEP * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def depth(point: Floats) -> tuple[float, Floats]:
        values = -height(space.settings(point + offsets))
        return values[0], (values[1 : size + 1] - values[size + 1 :]) / (2 * _STEP)

    def stop_if_enough(intermediate_result: OptimizeResult) -> None:
        if -intermediate_result.fun >= enough:
            raise StopIteration

    found = minimize(
        depth,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=space.bounds,
        callback=stop_if_enough,
        options={"ftol": _TOLERANCE, "gtol": _TOLERANCE, "maxfun": _MAX_EVALUATIONS, "maxcor": 30},
    )
    return found.x


def _search(run: Run, link: Nominal, guess: Run) -> tuple[Rank, Run]:
    """Return a rank, (True, rate) or (False, ratio), and the best run near a guess."""
    space, budget = Coordinates(run, guess), Budget(guess, link)

    def budget_at(point: Floats) -> tuple[float, float]:
        earned, spent = budget(space.settings(point[None]))
        return float(earned[0]), float(spent[0])

    def ratio(settings: Floats) -> Floats:
        earned, spent = budget(settings)
        return np.arcsinh(earned / spent / unit)

    def rate(settings: Floats) -> Floats:
        earned, spent = budget(settings)
        return np.arcsinh((earned - spent) / unit)

    point = space.start
    earned, spent = budget_at(point)
    if point.size and earned < _CLEAR_RATIO * spent:
        unit = abs(earned) / spent + 1e-12
        point = _climb(ratio, space, point, math.asinh(_CLEAR_RATIO / unit))
        earned, spent = budget_at(point)
    if point.size and earned > spent:
        unit = earned - spent
        point = _climb(rate, space, point)
        earned, spent = budget_at(point)
    best = space.run(point)
    if best.key_intensities != guess.key_intensities:  # a decoy has outgrown the signal
        return (False, -math.inf), guess
    return (True, earned - spent) if earned > spent else (False, earned / spent), best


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
    if run.q is None and run.m > 1:
        guess = first_guesses(run._replace(q=0.0), link)[0]
        return _search(run, link, guess._replace(q=_BLOCK_NOISE))
    plain = run._replace(q=run.q or 0.0)
    guesses = first_guesses(plain, link)
    rank, best = max((_search(plain, link, guess) for guess in guesses), key=itemgetter(0))
    if run.q is not None or run.distil > 1:  # the proof for distillation has no noise
        return rank, best
    near = best if rank[0] else guesses[0]
    noisy = [_search(run, link, near._replace(q=q)) for q in _FIRST_NOISES]
    return max([(rank, best), *noisy], key=itemgetter(0))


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
