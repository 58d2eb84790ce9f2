"""Executors that a scan does not own: the caller's, or a Dask cluster's."""

import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from contextlib import contextmanager
from typing import Any

from .._base import checks

_CONNECT_SECONDS = 10
_ASSUMED_SLOTS = 16


def slots_of(executor: Executor) -> int:
    """Estimate how many tasks an executor runs at once. Its interface has no way to ask."""
    if isinstance(count := getattr(executor, "_max_workers", None), int):
        return count
    nthreads = getattr(getattr(executor, "_client", None), "nthreads", None)  # Dask's
    return (sum(nthreads().values()) if nthreads else 0) or _ASSUMED_SLOTS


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
    try:
        if not client.nthreads():
            warnings.warn(f"the cluster at {address} has no workers yet; waiting", stacklevel=3)
        yield client.get_executor(pure=False)
    except (distributed.KilledWorker, CancelledError) as error:
        raise BrokenExecutor(f"the cluster at {address} gave up a batch: {error!r}") from error
    finally:
        # Dask logs a traceback for each task that is cancelled as it finishes.
        logging.disable(logging.CRITICAL)
        try:
            client.close()
        finally:
            logging.disable(logging.NOTSET)
