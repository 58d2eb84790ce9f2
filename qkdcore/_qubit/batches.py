"""The terms of the key rate for arrays of points, in compiled loops where there is one."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats, Points, distinct
from .._base.parallel import parallel_map, slices
from .._base.qubit_setting import Setting
from .._search.length_peak import Candidates
from . import distillation, single_round
from .best_block import fill_best_blocks
from .evaluate import TOLERANCE, RateTerms, evaluate
from .methods import near_limits, route

Flags = NDArray[np.bool_]

ALL_FIELDS = RateTerms._fields[:-1]
_SEARCHES_PER_REPORT = 8


def array_terms(points: Points, workers: int, fields: Sequence[str]) -> tuple[Floats, Flags]:
    """Return a row for the rate alone or for each of ALL_FIELDS, and where they are exact."""
    rows, exact = np.empty((len(fields), points.size)), np.ones(points.size, bool)
    if not points.size:
        return rows, exact
    for setting in near_limits(points):
        route(setting)
    column = {name: distinct(values) for name, values in points.columns.items()}
    plain = (column["q2"] == 0) & ((column["correlation"] == 0) | (column["m"] == 1))
    distilled = column["distil"] > 1
    pending = np.broadcast_to(~plain, points.size)
    for kernel, where in ((_one_round, plain & ~distilled), (_distilled, plain & distilled)):
        if where.all():
            kernel(points, rows, exact, workers)
        elif where.any():
            part = points.subset(where)
            found = np.empty((len(fields), part.size)), np.ones(part.size, bool)
            kernel(part, *found, workers)
            rows[:, where], exact[where] = found

    def fill_one(index: int) -> None:
        terms = evaluate(points.setting(index))
        rows[:, index] = [getattr(terms, field) for field in fields]
        exact[index] = terms.exact

    # Where a loop gave only a bound, `evaluate` may do better, or refuse.
    if points.method != "bound" and not exact.all():
        pending = pending | ~exact
    parallel_map(fill_one, np.flatnonzero(pending).tolist() if pending.any() else [], workers)
    return rows, exact


def best_blocks(
    points: Points,
    lengths: Sequence[float],
    free_noise: bool,
    workers: int,
    progress: Callable[[], object] | None = None,
) -> dict[str, NDArray[Any]]:
    """Return the best m and q for one round of independent noise, with the rate and log_rate.

    Where "exact" is False, the search met a limit and found nothing.
    """
    candidates = Candidates(lengths)
    best, exact = np.empty((2, points.size)), np.empty(points.size, bool)

    def fill(inputs: list[Floats], part: slice) -> None:
        flags = exact.view(np.uint8)[part]
        fill_best_blocks(points.protocol, inputs, candidates, free_noise, best[:, part], flags)
        if progress is not None:
            progress()

    step = _SEARCHES_PER_REPORT if progress is not None and lengths[-1] > 1 else None
    _in_parts(points, points.columns["m"], fill, workers, step)
    m, q = best
    chosen = points._replace(columns=points.columns | {"m": m, "q": q})
    rows, exact_at_best = array_terms(chosen, workers, ALL_FIELDS)
    rate, log_rate = (rows[ALL_FIELDS.index(name)].copy() for name in ("rate", "log_rate"))
    no_key = log_rate == -np.inf
    m[no_key], q[no_key], rate[no_key] = lengths[0], points.columns["q"][no_key], 0.0
    return {"m": m, "q": q, "rate": rate, "log_rate": log_rate, "exact": exact & exact_at_best}


def best_single_bit(setting: Setting) -> float:
    """Return the q of `best_blocks` for one point at m = 1."""
    p, px, py = setting.rates
    inputs = np.array([p, 1, 0, px, py, setting.f, setting.beta], float)[:, None]
    best, exact = np.empty((2, 1)), np.empty(1, np.uint8)
    fill_best_blocks(setting.protocol, list(inputs), Candidates(range(1, 2)), True, best, exact)
    return float(best[1, 0])


def _in_parts(
    points: Points,
    length: Floats,
    fill: Callable[[list[Floats], slice], None],
    workers: int,
    step: int | None = None,
) -> None:
    columns = points.columns
    p = columns["p"]
    px, py = columns.get("px", p), columns.get("py", p)
    inputs = p, length, columns["q"], px, py, columns["f"], columns["beta"]
    parts = slices(points.size, workers, step)
    parallel_map(lambda part: fill([values[part] for values in inputs], part), parts, workers)


def _one_round(points: Points, rows: Floats, exact: Flags, workers: int) -> None:
    m, m2 = points.columns["m"], points.columns["m2"]
    bound, flags = points.method == "bound", exact.view(np.uint8)

    def fill(inputs: list[Floats], part: slice) -> None:
        single_round.array_terms(
            points.protocol, inputs, bound, TOLERANCE, rows[:, part], flags[part]
        )

    _in_parts(points, m * m2 if distinct(m2).max() > 1 else m, fill, workers)


def _distilled(points: Points, rows: Floats, exact: Flags, workers: int) -> None:
    def fill(inputs: list[Floats], part: slice) -> None:
        distillation.array_terms(points.protocol, inputs, rows[:, part])

    _in_parts(points, points.columns["distil"], fill, workers)
