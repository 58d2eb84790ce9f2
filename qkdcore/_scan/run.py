"""Running a plan, into columns, a stream or a file."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from typing import IO, Any, NamedTuple

import numpy as np

import qkdcore

from .._base.parallel import thread_pool
from . import cluster, csv_format, dispatch, output
from .columns import RESULT, RESULT_NAMES, request_columns
from .evaluate import Job
from .grid import Grid
from .points import Plan, searched
from .processes import Processes
from .sources import read_source
from .table import Table

MAX_ROWS_IN_MEMORY = 10**7
MAX_WORKERS = 256

_MAX_ROWS_FOR_THREADS = 10**4  # writing rows is Python, where threads take turns
_NOT_CSV = (".xlsx", ".xlsm", ".xls", ".ods", ".json", ".parquet", ".gz", ".png", ".svg", ".pdf")


def make_plan(
    source: Any,
    options: Mapping[str, Any],
    method: str,
    each_m: bool,
    encoding: str | None,
    sheet: str | None,
) -> Plan:
    """Read and check all that a scan is asked for."""
    if source is None:
        for name, value in (("encoding", encoding), ("sheet", sheet)):
            if value is not None:
                raise ValueError(f"{name} is for an input file, and there is none; got {value!r}")
        return Grid(options, method, each_m)
    if each_m:
        raise ValueError("with an input, each row is one point: a row for each m is for grids")
    return Table(read_source(source, encoding, sheet), options, method)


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


def _suits_threads(plan: Plan) -> bool:
    """Whether nearly all the time goes to the kernels. Threads then start sooner."""
    if plan.total > _MAX_ROWS_FOR_THREADS:
        return False
    points = plan.batch(0, plan.total).points
    return not np.any([points["q2"] > 0, *searched(points).values()])


class Run(NamedTuple):
    """A plan, and how to compute it."""

    plan: Plan
    method: str
    workers: int
    executor: Executor | None
    progress: Callable[[int], object] | None

    def to_columns(self) -> dict[str, Any]:
        plan = self.plan
        if plan.total > MAX_ROWS_IN_MEMORY:
            raise ValueError(
                f"a scan in memory may have {MAX_ROWS_IN_MEMORY} rows, and this has {plan.total}; "
                "write it to a file with output="
            )
        parts: list[Any] = []
        with self._started() as run:
            run._compute(None, output.Kept(), parts.append)
        results = np.concatenate(parts, dtype=RESULT)
        batch = plan.batch(0, plan.total)
        ours = request_columns(batch.points) | {name: results[name] for name in RESULT_NAMES}
        passed = dict(zip(plan.passed_names, batch.passed, strict=True))
        return passed | {name: np.ascontiguousarray(values) for name, values in ours.items()}

    def to_file(self, path: str, overwrite: bool) -> None:
        name = csv_format.scan_id(self.plan, self.method)
        # Workers start first: forked later, they would share the file's lock and outlast a kill.
        with self._started() as run, output.resumed(path, self.plan, name, overwrite) as opened:
            run._write(name, opened[1], opened[0])

    def to_streams(self, *streams: IO[bytes]) -> None:
        with self._started() as run:
            run._write(csv_format.scan_id(self.plan, self.method), output.Kept(), *streams)

    @contextmanager
    def _started(self) -> Iterator["Run"]:
        count = min(self.workers, self.plan.total, MAX_WORKERS)
        if self.executor is not None:
            yield self._replace(workers=count if count > 1 else cluster.slots_of(self.executor))
        elif count > 1:
            with (thread_pool if _suits_threads(self.plan) else Processes)(count) as executor:
                yield self._replace(workers=count, executor=executor)
        else:
            yield self

    def _write(self, name: str, kept: output.Kept, *streams: IO[bytes]) -> None:
        header = b"" if kept.size else csv_format.header_line(self.plan)

        def write(rows: bytes) -> None:
            nonlocal header
            for stream in streams:
                stream.write(header + rows)
                stream.flush()
            header = b""

        self._compute(name, kept, write)

    def _compute(self, name: str | None, kept: output.Kept, take: Callable[[Any], object]) -> None:
        plan, job = self.plan, Job(self.method, name, qkdcore.__version__)
        advance = self.progress or (lambda _: None)
        if kept.rows:
            advance(kept.rows)
        inexact = kept.inexact
        with closing(
            dispatch.in_this_thread(plan, job, kept.rows)
            if self.executor is None
            else dispatch.on_executor(plan, job, kept.rows, self.executor, self.workers)
        ) as batches:
            for done in batches:
                take(done.results)
                inexact += done.inexact
                advance(done.rows)
        if inexact and self.method == "auto":
            warnings.warn(
                f"{inexact} of {plan.total} rows are past the exact limits, so their rates are "
                "lower bounds; they have False in the column exact",
                qkdcore.LowerBoundWarning,
                stacklevel=4 if name is None else 5,
            )
