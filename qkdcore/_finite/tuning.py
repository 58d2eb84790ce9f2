"""The settings that give the longest expected key.

Where there is no key, the length is least negative for a run that does nothing. So a search first
raises the ratio of the bits earned to the bits spent, and turns to their difference once that
ratio passes 1. Derivatives come from one solution for the weights, by the envelope theorem.
"""

import math
from collections.abc import Callable
from operator import itemgetter

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from .._base.arrays import Floats
from .coordinates import Coordinates, first_guesses
from .expected import binary_entropy, frequencies, padded_frequencies, shannon_leak
from .length import verification_bits
from .setting import Nominal, Run
from .weights import best_weights, scores

# Of the central differences, in coordinates of order 1: it balances truncation and rounding.
_STEP = 1e-5
# A search ends when a step gains less than this share; the weights are solved to about 1e-10.
_TOLERANCE = 1e-8
_MAX_EVALUATIONS = 150
# The ratio at which the key is safely positive.
_CLEAR_RATIO = 1.05
# Noise that helps is either slight, or strong and the only way to a key.
_FIRST_NOISES = (0.01, 0.2)


def _budget(run: Run, link: Nominal, settings: Floats) -> tuple[Floats, Floats]:
    """Return the bits earned and the bits spent, for rows of settings close to the first.

    Both leave out the entropy of the noise, which would take their ratio to 1 as q nears 1/2.
    """
    padded = padded_frequencies(settings, link, run.signals)
    log_weights, attack = best_weights(settings[0], padded[0])
    delta, q = settings[:, 0], settings[:, 2]
    scale = math.log(2) * delta / (1 + delta)
    earned = run.signals * scores(settings, padded, log_weights, attack) / scale
    chances = frequencies(settings, link)
    key = run.signals * chances[:, : len(run.intensities)].sum(axis=1)
    spent = key * link.f * shannon_leak(chances, q) - math.log(run.eps_sec) / scale
    noise = key * binary_entropy(q)
    return earned - noise, spent + verification_bits(run.eps_cor) - 1 - noise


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


def _search(run: Run, link: Nominal, guess: Run) -> tuple[tuple[bool, float], Run]:
    """Return a rank, (True, length) or (False, ratio), and the best run near a guess."""
    space = Coordinates(run, guess)

    def budget_at(point: Floats) -> tuple[float, float]:
        earned, spent = _budget(run, link, space.settings(point[None]))
        return float(earned[0]), float(spent[0])

    def ratio(settings: Floats) -> Floats:
        earned, spent = _budget(run, link, settings)
        return np.arcsinh(earned / (spent + 1) / unit)

    def length(settings: Floats) -> Floats:
        earned, spent = _budget(run, link, settings)
        return np.arcsinh((earned - spent) / unit)

    point = space.start
    earned, spent = budget_at(point)
    if point.size and earned < _CLEAR_RATIO * spent:
        unit = abs(earned) / (spent + 1) + 1e-12
        point = _climb(ratio, space, point, math.asinh(_CLEAR_RATIO / unit))
        earned, spent = budget_at(point)
    if point.size and earned > spent:
        unit = earned - spent
        point = _climb(length, space, point)
        earned, spent = budget_at(point)
    rank = (True, earned - spent) if earned > spent else (False, earned / (spent + 1))
    return rank, space.run(point)


def tuned(run: Run, link: Nominal) -> Run:
    """Return the run with every open setting chosen. With no key, it is the nearest to one."""
    plain = run._replace(q=run.q or 0.0)
    guesses = first_guesses(plain, link)
    rank, best = max((_search(plain, link, guess) for guess in guesses), key=itemgetter(0))
    if run.q is None:
        near = best if rank[0] else guesses[0]
        noisy = [_search(run, link, near._replace(q=q)) for q in _FIRST_NOISES]
        best = max([(rank, best), *noisy], key=itemgetter(0))[1]
    if set(run.intensities + run.probabilities) != {None}:
        return best
    pairs = sorted(zip(best.intensities, best.probabilities, strict=True), reverse=True)
    intensities, probabilities = zip(*pairs, strict=True)
    return best._replace(intensities=intensities, probabilities=probabilities)
