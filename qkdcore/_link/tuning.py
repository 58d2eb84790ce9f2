"""The best settings of many links at once."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats
from .._search.lengths import best_length
from . import optimum
from .lengths import Lengths
from .setting import LASER, Link

CHOSEN = ("mu", "m", "q", "distil")
_GIVEN = ("loss_db", "dark", "misalignment", "f", "mu", "q")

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
    start = None if near is None else (near.mu, near.q)
    log_rate, margin, mu, q, exact = optimum.tune(
        link.source == LASER, *link[1:], bound, by_margin, start
    )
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
    inputs: list[Floats],
    family: tuple[str, Sequence[int]],
    bound: bool,
    best: Floats,
    exact: NDArray[np.int8],
) -> None:
    """As `optimum.improve`, for the best of a long list of lengths."""
    last = None
    for index, row in enumerate(np.transpose(inputs).tolist()):
        if last is None or not np.array_equal(row[1:], last[1:], equal_nan=True):
            tuned = None
        if tuned is None or tuned.log_rate > best[0, index]:
            link = Link(source, **dict(zip(_GIVEN, row, strict=True)))
            tuned = tune_length(link, *family, bound, by_margin=False)
            if tuned.log_rate > best[0, index] + _SAME_RATE:
                best[:, index] = tuned.log_rate, *(getattr(tuned.link, name) for name in CHOSEN)
        exact[index] &= tuned.exact
        last = row


def tune_links(
    source: str, columns: Mapping[str, Floats], lengths: Lengths, bound: bool
) -> tuple[Floats, NDArray[np.bool_]]:
    """Return a row for each of CHOSEN, and where no candidate's rate was a lower bound."""
    order = np.lexsort([columns[name] for name in _GIVEN])  # into curves of rising loss
    inputs = [columns[name][order] for name in _GIVEN]
    best, exact = np.empty((1 + len(CHOSEN), len(order))), np.ones(len(order), np.int8)
    best[0] = -math.inf
    for row, value in enumerate(placeholders(inputs[-2], inputs[-1], lengths).values(), start=1):
        best[row] = value
    for name, candidates in lengths.families():
        for length in candidates[:_TRY_ALL]:
            m, distil = (length, 1) if name == "m" else (1, length)
            optimum.improve(source == LASER, inputs, m, distil, bound, best, exact)
        if rest := candidates[_TRY_ALL:]:
            _improve_by_search(source, inputs, (name, rest), bound, best, exact)
    places = np.argsort(order)
    return best[1:, places], exact[places] != 0
