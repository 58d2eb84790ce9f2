"""Arrays of valid links, shared among threads."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats, distinct
from .._base.parallel import parallel_map
from . import rate
from .lengths import Lengths
from .record import Rows
from .setting import CHOSEN, PARAMETERS, TOLERANCE
from .tuning import tune_links

# Blocks cost far more near the reach, so threads take turns. Searches take fewer and longer
# parts, since each part searches every length at its first point.
_RATE_PARTS, _SEARCH_PARTS = 32, 2


def _parts(size: int, workers: int, each: int) -> list[slice]:
    step = max(1, size if workers == 1 else -(-size // (each * workers)))
    return [slice(start, start + step) for start in range(0, size, step)]


def _part_of(columns: Mapping[str, Floats], part: slice) -> Mapping[str, Floats]:
    is_whole = part.stop - part.start == len(columns["loss_db"])
    return columns if is_whole else {name: column[part] for name, column in columns.items()}


def _owned(column: Floats, convert: Callable[[Floats], NDArray[Any]]) -> NDArray[Any]:
    """Convert a column, which may be the caller's. One repeated value stays one, read-only."""
    values = convert(distinct(column))
    return values if len(values) == len(column) else np.broadcast_to(values, len(column))


def fields_at(
    source: str, columns: Mapping[str, Floats], bound: bool, workers: int
) -> dict[str, NDArray[Any]]:
    """Return the fields of a `LinkRate` at fixed settings."""
    size = len(columns["loss_db"])
    rows, exact = np.empty((4, size)), np.empty(size, np.int8)

    def fill(part: slice) -> None:
        rate.array_rates(
            Rows(source, _part_of(columns, part)), bound, TOLERANCE, rows[:, part], exact[part]
        )

    parallel_map(fill, _parts(size, workers, _RATE_PARTS), workers)
    fields = dict(zip(("rate", "log_rate", "gain", "qber"), rows, strict=True))
    for name in ("loss_db", *CHOSEN):
        kind = np.int64 if PARAMETERS[name].kind.whole else float
        fields[name] = _owned(columns[name], partial(np.array, dtype=kind))
    flags = {"has_key": rows[1] > -np.inf, "exact": exact.view(bool)}
    return fields | flags | {"two_way": _owned(columns["distil"], lambda b: b > 1)}


def best_settings(
    source: str, columns: Mapping[str, Floats], lengths: Lengths, bound: bool, workers: int
) -> tuple[Floats, NDArray[np.bool_]]:
    """As `tune_links`."""
    size = len(columns["loss_db"])
    chosen, exact = np.empty((len(CHOSEN), size)), np.empty(size, bool)

    def fill(part: slice) -> None:
        chosen[:, part], exact[part] = tune_links(source, _part_of(columns, part), lengths, bound)

    parallel_map(fill, _parts(size, workers, _SEARCH_PARTS), workers)
    return chosen, exact
