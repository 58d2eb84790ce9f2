"""The added noises that maximise a score in Python. noise_peak.pyx does each search."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from .noise_peak import maximise

_SECOND_PRECISION = 1e-3


class Peak(NamedTuple):
    score: float
    q: float
    q2: float = 0.0
    correlation: float = 0.0

    @property
    def noises(self) -> dict[str, Any]:
        return {"q": self.q, "q2": self.q2, "correlation": self.correlation}


class Options(NamedTuple):
    hint: float  # a likely q, added to the grid
    precision: float  # in ln(2q / (1 - 2q))
    noise: float  # scores this close are equal; then an end of the range wins
    rough: bool  # whether the grid is worth scoring to fewer digits
    joint: float = 1e-11  # of the score, where a correlation is searched for with the noises
    faint: float = 0.5  # one more for each grid: a q so near 1/2 that it acts as the limit
    stay_at_half: bool = False  # whether to trust a start at 1/2 that beats its neighbours
    gain: float = 0.0  # a search also ends once its score can rise by no more than this
    origin: float = -math.inf  # under this score, that gain is relative to the distance from it
    slack: Callable[[float], float] = lambda score: 0.0  # what `joint` grows by at a score


def best_noise(
    score: Callable[[float, bool], float], options: Options, start: float | None
) -> Peak:
    """Maximise score(q, rough) over q: everywhere, or uphill of `start`."""
    return Peak(*maximise(score, options, start, False))


def best_noises(
    score: Callable[[float, float, bool], float], options: Options, start: Peak | None, humps: bool
) -> Peak:
    """Maximise over q and q2, by following the ridge of the best q for each q2.

    With `humps`, the score may have several maxima in q, so each q2 of the grid gets a full search.
    """
    ridge: dict[float, Peak] = {}
    coarse = options._replace(precision=100 * options.precision, noise=1e-6, rough=False)

    def height(q2: float, on_grid: bool) -> float:
        below = max((other for other in ridge if other <= q2), default=None)
        above = min((other for other in ridge if other >= q2), default=None)
        near = max((ridge[other] for other in (below, above) if other is not None), default=start)
        if on_grid:  # the best of these are searched again, in full
            ridge[q2] = best_noise(lambda q, _: score(q, q2, True), coarse, None)
        else:
            ridge[q2] = best_noise(lambda q, rough: score(q, q2, rough), options, near and near.q)
        return ridge[q2].score

    second = options._replace(precision=_SECOND_PRECISION, rough=humps, stay_at_half=True)
    top = Peak(*maximise(height, second, None if start is None else start.q2, True))
    return Peak(top.score, ridge[top.q].q, top.q)
