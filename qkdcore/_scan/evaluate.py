"""The work of a scan: from a batch of points to its results. Runs in the workers."""

import time
import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import qkdcore

from . import csv_format
from .columns import RESULT
from .points import PROTOCOLS, Batch, Candidates, Points, searched

_Results = NDArray[np.void]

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
    if ours != ("ignore", qkdcore.LowerBoundWarning, __name__):
        warnings.filterwarnings("ignore", category=qkdcore.LowerBoundWarning, module=__name__)


def _costs(points: Points) -> NDArray[np.int64]:
    """Rank points roughly by their time."""
    lengths = points["m"] * points["m2"]
    slow = np.any([*searched(points).values(), points["q2"] > 0], axis=0)
    return np.where(slow, _CHUNK_COST, np.where(lengths == 1, 1, np.minimum(16 * lengths, 1024)))


def _channel(points: Points) -> dict[str, Any]:
    """Return the channel of points that agree in their protocol, and in which rates they give."""
    channel: dict[str, Any] = {name: points[name] for name in ("p", "f", "beta")}
    channel |= {name: points[name] for name in ("px", "py") if not np.isnan(points[name][0])}
    return channel | {"protocol": PROTOCOLS[points["protocol"][0]]}


def _compact(arguments: dict[str, Any]) -> dict[str, Any]:
    """Replace constant arrays other than p by scalars, which the engine checks just once."""
    return {
        name: values[0].item()
        if name != "p" and isinstance(values, np.ndarray) and (values == values[0]).all()
        else values
        for name, values in arguments.items()
    }


def _alike(points: Points, searches: tuple[Candidates, ...], method: str) -> _Results:
    """Evaluate one search, or fixed points that one call of the engine can take."""
    results = np.empty(len(points), RESULT)
    channel = _compact(_channel(points))
    settings = _compact({name: points[name] for name in ("m", "q", "m2", "q2")})
    found: Any
    if any(where[0] for where in searched(points).values()):
        for name, value in {name: points[name][0].item() for name in settings}.items():
            settings[name] = searches[~value] if value < 0 else None if np.isnan(value) else value
        found = qkdcore.best_key_rate(**channel, **settings, method=method)
        settings = {name: getattr(found, name) for name in settings}
    else:
        found = qkdcore.entropies(**channel, **settings, method=method)
    for name, values in settings.items():
        results[name] = values
    for name in ("rate", "log_rate", "has_key", "exact"):
        results[name] = getattr(found, name)
    results["rate_without_preprocessing"] = qkdcore.key_rate(**channel)
    return results


def _chunk(points: Points, searches: tuple[Candidates, ...], method: str) -> _Results:
    _silence_lower_bounds()
    results = np.empty(len(points), RESULT)
    kinds = 4 * points["protocol"] + 2 * np.isnan(points["px"]) + np.isnan(points["py"])
    for kind in set(kinds.tolist()):
        results[kinds == kind] = _alike(points[kinds == kind], searches, method)
    return results


def evaluate(batch: Batch, job: Job, seconds: float) -> Done:
    """Compute the points in order, until they end, `seconds` have passed or one fails."""
    if job.version != qkdcore.__version__:
        raise ValueError(
            f"a worker has qkdcore {qkdcore.__version__} and the scan {job.version}; "
            "install one version everywhere"
        )
    began = time.perf_counter()
    results = np.empty(len(batch.points), RESULT)
    spent = np.concatenate([[0], np.cumsum(_costs(batch.points))])
    count, chunk_cost = 0, _CHUNK_COST
    while count < len(results) and (count == 0 or time.perf_counter() - began < seconds):
        stop = max(count + 1, int(np.searchsorted(spent, spent[count] + chunk_cost, "right")) - 1)
        try:
            results[count:stop] = _chunk(batch.points[count:stop], batch.searches, job.method)
        except (ValueError, qkdcore.ConvergenceError) as error:
            if stop - count > 1:
                chunk_cost = 0  # go on one by one, to find the point that fails
                continue
            if count == 0:
                return Done(0, 0, 0.0, None, error)
            break
        count = stop
    results = results[:count]
    inexact = count - int(results["exact"].sum())
    rows = csv_format.rows(batch.first(count), results, job.scan_id) if job.scan_id else results
    return Done(count, inexact, time.perf_counter() - began, rows, None)
