"""The terms of the key rate for arrays of points, in compiled loops where there is one."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats, Points, distinct
from .._base.parallel import parallel_map, slices
from .._base.qubit_setting import Setting
from . import distillation, single_round
from .evaluate import TOLERANCE, RateTerms, evaluate
from .methods import near_limits, route
from .one_bit_noise import fill_best_noise

Flags = NDArray[np.bool_]

ALL_FIELDS = RateTerms._fields[:-1]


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


def best_single_bits(points: Points, workers: int) -> dict[str, Floats]:
    """Return the best q, and its rate and log_rate, for points with m = 1 and nothing else."""
    q = np.empty(points.size)

    def fill(inputs: list[Floats], part: slice) -> None:
        fill_best_noise(points.protocol, inputs, q[part])

    _in_parts(points, points.columns["m"], fill, workers)
    rows = array_terms(points._replace(columns=points.columns | {"q": q}), workers, ALL_FIELDS)[0]
    rate, log_rate = (rows[ALL_FIELDS.index(name)] for name in ("rate", "log_rate"))
    no_key = log_rate == -np.inf
    q[no_key] = rate[no_key] = 0.0
    return {"q": q, "rate": rate.copy(), "log_rate": log_rate.copy()}


def best_single_bit(setting: Setting) -> float:
    """Return the q of `best_single_bits` for one point."""
    p, px, py = setting.rates
    inputs, q = np.array([p, 1, 0, px, py, setting.f, setting.beta], float)[:, None], np.empty(1)
    fill_best_noise(setting.protocol, list(inputs), q)
    return float(q[0])


def _in_parts(
    points: Points, length: Floats, fill: Callable[[list[Floats], slice], None], workers: int
) -> None:
    columns = points.columns
    p = columns["p"]
    px, py = columns.get("px", p), columns.get("py", p)
    inputs = p, length, columns["q"], px, py, columns["f"], columns["beta"]
    parts = slices(points.size, workers)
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
