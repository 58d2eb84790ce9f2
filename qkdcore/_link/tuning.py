"""The best settings of many links at once."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats, row_of
from .._search.lengths import best_length
from . import optimum
from .lengths import Lengths
from .record import Rows
from .setting import CHOSEN, PARAMETERS, Link

# So many lengths of each kind are all tried; among the rest there is a search. Short blocks have
# rates that rise and fall irregularly, and cost little.
_TRY_ALL = 24
_SAME_RATE = 1e-13  # as a logarithm; then the shorter block wins
_NO_KEY = -1e15  # under the logarithm of any rate
# Up to this length, the best settings of one length say little about those of the next.
_SHORT = 16


class Tuned(NamedTuple):
    log_rate: float
    margin: float
    link: Link
    exact: bool


def placeholders(mu: Any, q: Any, lengths: Lengths) -> dict[str, Any]:
    """Return the CHOSEN that are reported where no choice gives a key."""
    mu, q = np.where(np.isnan(mu), optimum.USUAL_MU, mu), np.where(np.isnan(q), 0.0, q)
    return {"mu": mu, "m": lengths.m[0], "q": q, "distil": lengths.distil[0]}


def tune(link: Link, bound: bool, by_margin: bool, near: Link | None = None) -> Tuned:
    """Choose whichever of mu and q is NaN; uphill of those of `near`, if that is given."""
    log_rate, margin, mu, q, exact = optimum.tune(link, bound, by_margin, near)
    return Tuned(log_rate, margin, link._replace(mu=mu, q=q), exact)


def tune_length(
    link: Link, name: str, lengths: Sequence[int], bound: bool, by_margin: bool
) -> Tuned:
    """Choose one of the lengths too, without trying all of a long list."""
    found: dict[int, Tuned] = {}

    def score(candidate: float) -> float:
        length = int(candidate)
        keyed = sorted(n for n in found if n > _SHORT and found[n].log_rate > -math.inf)
        shorter = [found[n].log_rate for n in keyed if n < length and n % 2 == length % 2]
        if not by_margin and len(shorter) > 1 and shorter[-1] < shorter[-2]:
            return _NO_KEY * (2 + length)  # past the peak, the rate only falls
        nearest = min(keyed, key=lambda n: abs(math.log(n / length)), default=None)
        trial = link._replace(**{name: length})  # type: ignore[arg-type]
        tuned = None
        if nearest is not None and length > _SHORT:
            tuned = tune(trial, bound, by_margin, found[nearest].link)
        if tuned is None or tuned.log_rate == -math.inf:
            tuned = tune(trial, bound, by_margin)
        found[length] = tuned
        if by_margin:
            return tuned.margin
        return tuned.log_rate if tuned.log_rate > _NO_KEY else _NO_KEY * (1 - tuned.margin)

    return found[int(best_length(score, lengths, _SAME_RATE))]


def _improve_by_search(
    source: str,
    columns: Mapping[str, Floats],
    capped: NDArray[np.int8],
    family: tuple[str, Sequence[int]],
    bound: bool,
    best: Floats,
    exact: NDArray[np.int8],
) -> None:
    """As `optimum.improve`, for the best of a long list of lengths."""
    tuned = None
    for index in range(len(exact)):
        if tuned is None or not capped[index] or tuned.log_rate > best[0, index]:
            link = Link(source, **row_of(columns, PARAMETERS, index))
            tuned = tune_length(link, *family, bound, by_margin=False)
            if tuned.log_rate > best[0, index] + _SAME_RATE:
                best[:, index] = tuned.log_rate, *(getattr(tuned.link, name) for name in CHOSEN)
        exact[index] &= tuned.exact


def into_curves(columns: Mapping[str, Floats]) -> tuple[NDArray[np.intp], NDArray[np.int8]]:
    """Return the order that sorts links into curves of rising loss, and where in that order a
    link's best rate is at most that of the one before it.

    That takes two links that differ in nothing but the loss, and detectors with no memory. Loss
    relieves those that saturate or afterpulse, so their rate is not known to fall with it.
    """
    if len(columns["loss_db"]) == 1:
        return np.zeros(1, np.intp), np.zeros(1, np.int8)
    others = [x for name, x in columns.items() if name != "loss_db" and x.strides[0]]
    order = np.lexsort([columns["loss_db"], *others])
    capped = (columns["dead_time"] + columns["afterpulse"] == 0)[order]
    capped[:1] = False
    for column in others:
        before, after = column[order[:-1]], column[order[1:]]
        capped[1:] &= (before == after) | (np.isnan(before) & np.isnan(after))
    return order, capped.view(np.int8)


def tune_links(
    source: str, columns: Mapping[str, Floats], lengths: Lengths, bound: bool
) -> tuple[Floats, NDArray[np.bool_]]:
    """Return a row for each of CHOSEN, and where no candidate's rate was a lower bound."""
    order, capped = into_curves(columns)
    columns = {name: x[order] if x.strides[0] else x for name, x in columns.items()}
    best, exact = np.empty((1 + len(CHOSEN), len(order))), np.ones(len(order), np.int8)
    best[0], unchosen = -math.inf, placeholders(columns["mu"], columns["q"], lengths)
    for row, name in enumerate(CHOSEN, start=1):
        best[row] = unchosen[name]
    for name, candidates in lengths.families():
        for length in candidates[:_TRY_ALL]:
            rows = Rows(source, {**columns, "m": 1, "distil": 1, name: length})
            optimum.improve(rows, capped, bound, best, exact)
        if rest := candidates[_TRY_ALL:]:
            _improve_by_search(source, columns, capped, (name, rest), bound, best, exact)
    places = np.argsort(order)
    return best[1:, places], exact[places] != 0
