"""A thread pool for one call, which Ctrl-C or an error ends promptly."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from ._workspace import this_thread

Item = TypeVar("Item")
Result = TypeVar("Result")


def parallel_map(
    function: Callable[[Item], Result], items: Sequence[Item], workers: int
) -> list[Result]:
    """Return the results in order."""
    if workers == 1 or len(items) < 2:
        return [function(item) for item in items]
    stop = threading.Event()
    size = -(-len(items) // (32 * workers))

    def run(start: int) -> list[Result]:
        this_thread.stop = stop
        return [function(item) for item in items[start : start + size] if not stop.is_set()]

    with ThreadPoolExecutor(min(workers, len(items))) as pool:
        try:
            results: list[Result] = []
            for future in [pool.submit(run, start) for start in range(0, len(items), size)]:
                while not wait([future], timeout=0.2).done:  # Windows cannot interrupt a wait
                    pass
                results += future.result()
            return results
        finally:
            stop.set()
