"""The work of a scan: from a batch of points to its results. Runs in the workers."""

import time
import warnings
from typing import Any, NamedTuple

import numpy as np

import qkdcore

from .._base.results import ConvergenceError, LowerBoundWarning
from . import csv_format
from .plan import Batch, Task


class Job(NamedTuple):
    """What all the batches of a scan share."""

    task: Task
    scan_id: str | None  # given where the rows are wanted as CSV
    version: str


class Done(NamedTuple):
    """The first `rows` rows of a batch. If that is none, `error` says why."""

    rows: int
    inexact: int
    seconds: float
    results: Any  # CSV bytes, or an array of the results of the rows that are not skipped
    error: Exception | None


def _silence_lower_bounds(caller: str) -> None:
    """Ignore the engine's warning for calls from a task's module; the scan gives one of its own.

    The filter stays in place, because `catch_warnings` is not safe in an executor's threads.
    """
    action, _, category, module, _ = warnings.filters[0] if warnings.filters else (None,) * 5
    ours = (action, category, getattr(module, "pattern", None))
    if ours != ("ignore", LowerBoundWarning, caller):
        warnings.filterwarnings("ignore", category=LowerBoundWarning, module=caller)


def evaluate(batch: Batch, job: Job, seconds: float) -> Done:
    """Compute the points in order, until they end, `seconds` have passed or one fails."""
    if job.version != qkdcore.__version__:
        raise ValueError(
            f"a worker has qkdcore {qkdcore.__version__} and the scan {job.version}; "
            "install one version everywhere"
        )
    began = time.perf_counter()
    task, points = job.task, batch.valid
    _silence_lower_bounds(type(task).__module__)
    results = np.empty(len(points), task.results)
    spent = np.concatenate([[0], np.cumsum(task.costs(points))])
    count, allowance, failure = 0, 1, None
    while count < len(points) and (count == 0 or time.perf_counter() - began < seconds):
        stop = max(count + 1, int(spent.searchsorted(spent[count] + allowance, "right")) - 1)
        try:
            results[count:stop] = task.compute(points[count:stop], batch.searches)
        except (ValueError, ConvergenceError) as error:
            if stop - count > 1:
                allowance = 0  # go on one by one, to find the point that fails
                continue
            failure = error
            break
        count = stop
    rows = len(batch.points) if count == len(points) else np.flatnonzero(~batch.skipped)[count]
    if rows == 0:
        return Done(0, 0, 0.0, None, failure)
    batch, results = batch.first(rows), results[:count]
    inexact = count - int(results["exact"].sum()) if task.warns_of_bounds else 0
    written = csv_format.rows(batch, task, results, job.scan_id) if job.scan_id else results
    return Done(int(rows), inexact, time.perf_counter() - began, written, None)
