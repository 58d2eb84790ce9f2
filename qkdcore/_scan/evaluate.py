"""The work of a scan: from a batch of points to its results. Runs in the workers."""

import time
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import qkdcore

from .._api.optima import best_key_rate
from .._api.rates import entropies, key_rate
from .._base.results import ConvergenceError, LowerBoundWarning
from . import csv_format
from .columns import RESULT
from .points import DEFAULTS, PROTOCOLS, Batch, Points, restored, searched

_Results = NDArray[np.void]

_CHANNEL = ("p", "px", "py", "f", "beta")
_PREPROCESSING = ("m", "q", "m2", "q2")
_OUTCOME = ("rate", "log_rate", "has_key", "exact")

# The clock is read between chunks. A chunk holds this many points at m = 1, or fewer dearer ones.
_CHUNK_COST = 8192


class Job(NamedTuple):
    """What all the batches of a scan share."""

    method: str
    scan_id: str | None  # given where the rows are wanted as CSV
    version: str


class Done(NamedTuple):
    """The first `rows` results of a batch. If that is none, `error` says why."""

    rows: int
    inexact: int
    seconds: float
    results: Any  # CSV bytes, or an array of RESULT
    error: Exception | None


def _silence_lower_bounds() -> None:
    """Ignore the engine's warning for calls from this module; the scan gives one of its own.

    The filter stays in place, because `catch_warnings` is not safe in an executor's threads.
    """
    action, _, category, module, _ = warnings.filters[0] if warnings.filters else (None,) * 5
    ours = (action, category, getattr(module, "pattern", None))
    if ours != ("ignore", LowerBoundWarning, __name__):
        warnings.filterwarnings("ignore", category=LowerBoundWarning, module=__name__)


def _costs(points: Points, searches: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Rank points roughly by their time."""
    lengths = points["m"] * points["m2"]
    alone = searches | (points["q2"] > 0)
    return np.where(alone, _CHUNK_COST, np.where(lengths == 1, 1, np.minimum(8 * lengths, 256)))


def _calls(points: Points, names: tuple[str, ...]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Split points into calls of the engine: which points each takes, and its arguments."""
    kinds = 4 * points["protocol"] + 2 * np.isnan(points["px"]) + np.isnan(points["py"])
    distinct = np.unique(kinds)
    for kind in distinct:
        where = kinds == kind if len(distinct) > 1 else slice(None)
        alike = points[where]
        arguments = {name: alike[name] for name in names if not np.isnan(alike[name][0])}
        yield where, arguments | {"protocol": PROTOCOLS[alike["protocol"][0]]}


def _fill_fixed(points: Points, method: str, results: _Results) -> None:
    for name in _PREPROCESSING:
        results[name] = points[name]
    for where, arguments in _calls(points, _CHANNEL + _PREPROCESSING):
        found = entropies(**arguments, method=method)
        for name in _OUTCOME:
            results[name][where] = getattr(found, name)


def _fill_best(point: np.void, batch: Batch, method: str, results: _Results) -> None:
    arguments = {
        name: restored(name, value, batch.searches)
        for name, value in zip(DEFAULTS, point.item(), strict=True)
    }
    found = best_key_rate(**arguments, method=method)
    for name in _PREPROCESSING + _OUTCOME:
        results[name] = getattr(found, name)


def evaluate(batch: Batch, job: Job, seconds: float) -> Done:
    """Compute the points in order, until they end, `seconds` have passed or one fails."""
    if job.version != qkdcore.__version__:
        raise ValueError(
            f"a worker has qkdcore {qkdcore.__version__} and the scan {job.version}; "
            "install one version everywhere"
        )
    began = time.perf_counter()
    _silence_lower_bounds()
    points = batch.points
    results = np.empty(len(points), RESULT)
    searches = np.any(list(searched(points).values()), axis=0)
    spent = np.concatenate([[0], np.cumsum(_costs(points, searches))])
    count, chunk_cost = 0, _CHUNK_COST
    while count < len(points) and (count == 0 or time.perf_counter() - began < seconds):
        stop = max(count + 1, int(spent.searchsorted(spent[count] + chunk_cost, "right")) - 1)
        try:
            if searches[count]:
                _fill_best(points[count], batch, job.method, results[count:stop])
            else:
                _fill_fixed(points[count:stop], job.method, results[count:stop])
        except (ValueError, ConvergenceError) as error:
            if stop - count > 1:
                chunk_cost = 0  # go on one by one, to find the point that fails
                continue
            if count == 0:
                return Done(0, 0, 0.0, None, error)
            break
        count = stop
    batch, results = batch.first(count), results[:count]
    for where, channel in _calls(batch.points, _CHANNEL):
        results["rate_without_preprocessing"][where] = key_rate(**channel)
    inexact = count - int(results["exact"].sum())
    rows = csv_format.rows(batch, results, job.scan_id) if job.scan_id else results
    return Done(count, inexact, time.perf_counter() - began, rows, None)
