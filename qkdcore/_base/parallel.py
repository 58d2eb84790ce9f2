"""A thread pool for one call, which Ctrl-C or an error ends promptly."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from .workspace import check_stop, this_thread

Item = TypeVar("Item")
Result = TypeVar("Result")

_PARTS_EACH = 32  # for a worker, so that the last part is 3% of its time


@contextmanager
def thread_pool(workers: int) -> Iterator[ThreadPoolExecutor]:
    """Yield a pool whose unfinished tasks are stopped, even inside a kernel, on leaving."""
    stop = threading.Event()
    pool = ThreadPoolExecutor(workers, initializer=setattr, initargs=(this_thread, "stop", stop))
    try:
        yield pool
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def parallel_map(
    function: Callable[[Item], Result], items: Sequence[Item], workers: int
) -> list[Result]:
    """Return the results in order."""
    if workers == 1 or len(items) < 2:
        return [function(item) for item in items]
    size = -(-len(items) // (_PARTS_EACH * workers))

    def run(start: int) -> list[Result]:
        results = []
        for item in items[start : start + size]:
            check_stop()
            results.append(function(item))
        return results

    with thread_pool(workers) as pool:
        results: list[Result] = []
        for future in [pool.submit(run, start) for start in range(0, len(items), size)]:
            while not wait([future], timeout=0.2).done:  # Windows cannot interrupt a wait
                pass
            results += future.result()
        return results


def slices(size: int, workers: int, most: int | None = None) -> list[slice]:
    """Cut an array into enough parts that the workers finish together, none over `most`."""
    step = max(1, size if workers == 1 else size // (_PARTS_EACH * workers))
    step = min(step, most or step)
    return [slice(start, start + step) for start in range(0, size, step)]
