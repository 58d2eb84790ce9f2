"""Running a plan, into columns, a stream or a file."""

import math
import os
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import qkdcore

from .._base import checks
from .._base.parallel import thread_pool
from . import cluster, csv_format, dispatch, output
from .evaluate import Job
from .plan import PointSource, Task, output_names
from .processes import Processes

MAX_ROWS_IN_MEMORY = 10**7
MAX_WORKERS = 256

_MAX_ROWS_FOR_THREADS = 10**4  # writing rows is Python, where threads take turns
_NOT_CSV = (".xlsx", ".xlsm", ".xls", ".ods", ".json", ".parquet", ".gz", ".png", ".svg", ".pdf")


def check_workers(workers: Any) -> int:
    """Return a number of local workers; -1 stands for all cores."""
    count = checks.workers(workers)
    if count > MAX_WORKERS and count != checks.workers(-1):
        raise ValueError(f"workers may be at most {MAX_WORKERS} on one machine, got {workers}")
    return min(count, MAX_WORKERS)


def same_file(first: Any, second: Any) -> bool:
    """Whether two paths or open files are one, under whatever names."""
    try:
        ends = [each.fileno() if hasattr(each, "fileno") else each for each in (first, second)]
        return os.path.samestat(os.stat(ends[0]), os.stat(ends[1]))
    except FileNotFoundError:
        paths = all(isinstance(each, str | os.PathLike) for each in (first, second))
        return paths and os.path.realpath(first) == os.path.realpath(second)
    except (OSError, TypeError, ValueError):
        return False


def check_output(path: Any, source: Any) -> str:
    """Return the output's path, if writing a scan there can harm nothing."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"output must be a path, got {path!r}")
    name = os.fsdecode(path)
    if not name:
        raise ValueError("output must be a path, got ''")
    if name.lower().endswith(_NOT_CSV):
        raise ValueError(f"output is written as CSV, so its name should end in .csv, got {name!r}")
    if same_file(name, source) and not output.is_stream(name):
        raise ValueError(f"output must not be the input file, got {name!r}")
    return name


def _with_gaps(values: NDArray[Any], skipped: NDArray[np.bool_]) -> NDArray[Any]:
    """Spread the values of the valid rows over all rows."""
    blank = {"f": np.nan, "O": ""}.get(values.dtype.kind, 0)
    column = np.full(len(skipped), blank, values.dtype)
    column[~skipped] = values
    return column


class Run(NamedTuple):
    """A plan, and how to compute it."""

    plan: PointSource
    task: Task
    workers: int = 1
    executor: Executor | None = None
    progress: Callable[[int], object] | None = None
    patience: float = math.inf  # seconds to wait for a cluster that has lost its workers

    def to_columns(self) -> dict[str, Any]:
        plan, task = self.plan, self.task
        if plan.total > MAX_ROWS_IN_MEMORY:
            raise ValueError(
                f"a scan in memory may have {MAX_ROWS_IN_MEMORY} rows, and this has {plan.total}; "
                "write it to a file with output="
            )
        parts: list[Any] = []
        with self._started() as run:
            run._compute(None, output.Kept(), parts.append)
        results = np.concatenate(parts, dtype=task.results)
        batch = plan.batch(0, plan.total)
        request = task.request(batch.valid)
        ours = [request[name] for name in task.request_names]
        ours += [results[name] for name in task.result_names]
        columns = [*batch.passed, *(_with_gaps(values, batch.skipped) for values in ours)]
        return dict(zip(output_names(plan, task)[:-1], columns, strict=True))

    def to_file(self, path: str, overwrite: bool) -> None:
        # Workers start first: forked later, they would share the file's lock and outlast a kill.
        with (
            self._started() as run,
            output.resumed(path, self.plan, self.task, overwrite) as (file, kept),
        ):
            run._write(kept, file)

    def to_streams(self, *streams: IO[bytes]) -> None:
        with self._started() as run:
            run._write(output.Kept(), *streams)

    def _suits_threads(self) -> bool:
        """Threads start sooner than processes, but take turns in Python."""
        total = self.plan.total
        return total <= _MAX_ROWS_FOR_THREADS and self.task.suits_threads(
            self.plan.batch(0, total).valid
        )

    @contextmanager
    def _started(self) -> Iterator["Run"]:
        count = min(self.workers, self.plan.total, MAX_WORKERS)
        if self.executor is not None:
            yield self._replace(workers=count if count > 1 else cluster.slots_of(self.executor))
        elif count > 1:
            with (thread_pool if self._suits_threads() else Processes)(count) as executor:
                yield self._replace(workers=count, executor=executor)
        else:
            yield self

    def _write(self, kept: output.Kept, *streams: IO[bytes]) -> None:
        header = b"" if kept.size else csv_format.header_line(self.plan, self.task)

        def write(rows: bytes) -> None:
            nonlocal header
            for stream in streams:
                stream.write(header + rows)
                stream.flush()
            header = b""

        self._compute(csv_format.scan_id(self.plan, self.task), kept, write)

    def _compute(self, name: str | None, kept: output.Kept, take: Callable[[Any], object]) -> None:
        plan, job = self.plan, Job(self.task, name, qkdcore.__version__)
        advance = self.progress or (lambda _: None)
        if kept.rows:
            advance(kept.rows)
        inexact = kept.inexact
        if self.executor is None:
            batches = dispatch.in_this_thread(plan, job, kept.rows)
        else:
            watch = cluster.Watch(self.executor, self.patience)
            batches = dispatch.on_executor(plan, job, kept.rows, self.executor, self.workers, watch)
        with closing(batches):
            for done in batches:
                take(done.results)
                inexact += done.inexact
                advance(done.rows)
        if inexact:
            warnings.warn(
                f"{inexact} of {plan.total} rows are past the exact limits, so their rates are "
                "lower bounds; they have False in the column exact",
                qkdcore.LowerBoundWarning,
                stacklevel=4 if name is None else 5,
            )
