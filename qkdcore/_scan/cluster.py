"""Executors that a scan does not own: the caller's, or a Dask cluster's."""

import logging
import math
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from contextlib import contextmanager
from traceback import walk_tb
from typing import Any

from .._base import checks

_CONNECT_SECONDS = 10
_ASSUMED_SLOTS = 16
_SILENT_SECONDS = 3.0  # with no result, before the workers are counted; Dask restarts one sooner


def slots_of(executor: Executor) -> int:
    """Estimate how many tasks an executor runs at once. Its interface has no way to ask."""
    if isinstance(count := getattr(executor, "_max_workers", None), int):
        return count
    nthreads = getattr(getattr(executor, "_client", None), "nthreads", None)  # Dask's
    return (sum(nthreads().values()) if nthreads else 0) or _ASSUMED_SLOTS


class Watch:
    """Tells when a Dask cluster has no workers, since its tasks then just wait.

    Once it has had some, it may be without any for `patience` seconds.
    """

    def __init__(self, executor: Executor, patience: float) -> None:
        self._count = getattr(getattr(executor, "_client", None), "nthreads", None)
        self._patience = patience
        self._next = time.monotonic() + _SILENT_SECONDS
        self._deadline: float | None = None if self._count and self._count() else math.inf

    def __call__(self, progressed: bool) -> None:
        now = time.monotonic()
        if self._count is None or not (progressed or now >= self._next):
            return
        self._next = now + _SILENT_SECONDS
        if progressed or self._count():
            self._deadline = None
        elif self._deadline is None:
            self._deadline = now + self._patience
            wait = f" for up to {self._patience:g} s" if self._patience < math.inf else ""
            warnings.warn(f"the cluster has lost all its workers; waiting{wait}", stacklevel=2)
        elif now >= self._deadline:
            raise BrokenExecutor("the cluster has lost all its workers, and none came back")


def left_with_its_worker(error: BaseException | None) -> bool:
    """Return whether Dask dropped a good result, as it does if the worker leaves as it arrives.

    Its executor then tries to unpack the result as an exception.
    """
    if not isinstance(error, ValueError) or "values to unpack" not in str(error):
        return False
    modules = [frame.f_globals.get("__name__") for frame, _ in walk_tb(error.__traceback__)]
    return modules == ["distributed.cfexecutor"]


def dask_module() -> Any:
    return checks.optional_module("distributed", "dask", "--scheduler")


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """Connect to a running Dask scheduler. The cluster outlives the connection."""
    distributed = dask_module()
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"no Dask scheduler answers at {address!r}: {error}") from error
    # Dask logs a traceback for a lost scheduler, and for each task that is cancelled as it ends.
    logging.disable(logging.CRITICAL)
    try:
        if not client.nthreads():
            warnings.warn(f"the cluster at {address} has no workers yet; waiting", stacklevel=3)
        yield client.get_executor(pure=False)
    except Exception as error:
        # A lost scheduler shows as any of several errors, by the moment at which it is noticed.
        if client.status != "running" or isinstance(error, distributed.comm.CommClosedError):
            raise BrokenExecutor(f"the scheduler at {address} was lost") from error
        if isinstance(error, distributed.KilledWorker | CancelledError):
            raise BrokenExecutor(f"the cluster at {address} gave up a batch: {error!r}") from error
        raise
    finally:
        try:
            client.close()
        finally:
            logging.disable(logging.NOTSET)
