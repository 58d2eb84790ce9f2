"""Cutting a scan into batches, and putting their results back in order.

Points differ in cost a millionfold, so batches are sized by the clock: each holds as many points
as the last one finished in the time allowed. One that runs late hands back what it has, and its
remainder is cut up again.
"""

import heapq
from collections.abc import Generator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait

from .cluster import Watch, left_with_its_worker
from .evaluate import Done, Job, evaluate
from .plan import PointSource

_MAX_BATCH = 8192
_LOCAL_SECONDS = 0.1
_REMOTE_SECONDS = 0.25  # long beside a scheduler's delay of some milliseconds
_WAKE_SECONDS = 0.2  # on Windows, Ctrl-C does not interrupt a wait


def _next_size(done: Done, seconds: float) -> int:
    fitting = int(done.rows * seconds / max(done.seconds, 1e-6))
    return max(1, min(fitting, 64 * done.rows, _MAX_BATCH))


def _checked(done: Done, plan: PointSource, start: int) -> Done:
    if done.error is not None:
        raise type(done.error)(f"{plan.place(start)}: {done.error}") from done.error
    return done


def in_this_thread(plan: PointSource, job: Job, start: int) -> Generator[Done, None, None]:
    """Yield the results from point `start` on."""
    size = 1
    while start < plan.total:
        done = evaluate(plan.batch(start, min(start + size, plan.total)), job, _LOCAL_SECONDS)
        yield _checked(done, plan, start)
        start += done.rows
        size = _next_size(done, _LOCAL_SECONDS)


def on_executor(
    plan: PointSource, job: Job, start: int, executor: Executor, slots: int, watch: Watch
) -> Generator[Done, None, None]:
    """Yield the results from point `start` on, from an executor that runs `slots` at a time."""
    unsent = [(start, plan.total)] if start < plan.total else []  # a heap of ranges
    running: dict[Future[Done], tuple[int, int]] = {}
    finished: dict[int, Done] = {}
    size = 1
    try:
        while start < plan.total:
            # Results wait in memory behind a slow point, so the others may only run so far ahead.
            horizon = start + 4 * slots * _MAX_BATCH
            depth = 2 if size > 1 else 1  # batches of one are dear, or only there to be timed
            while unsent and len(running) < depth * slots and unsent[0][0] < horizon:
                first, end = heapq.heappop(unsent)
                # Batches shrink towards the end, so that the workers finish together.
                share = max((plan.total - first) // (2 * slots), size // 64) + 1
                stop = min(first + min(size, share), end)
                if stop < end:
                    heapq.heappush(unsent, (stop, end))
                batch = plan.batch(first, stop)
                running[executor.submit(evaluate, batch, job, 2 * _REMOTE_SECONDS)] = first, stop
            ready = wait(running, _WAKE_SECONDS, FIRST_COMPLETED).done
            watch(bool(ready))
            for future in ready:
                first, stop = running.pop(future)
                if left_with_its_worker(future.exception()):
                    heapq.heappush(unsent, (first, stop))
                    continue
                done = finished[first] = future.result()
                if done.error is None:
                    if first + done.rows < stop:
                        heapq.heappush(unsent, (first + done.rows, stop))
                    size = _next_size(done, _REMOTE_SECONDS)
            while start in finished:
                done = _checked(finished.pop(start), plan, start)
                yield done
                start += done.rows
    finally:
        for future in running:
            future.cancel()
