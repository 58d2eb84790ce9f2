"""Worker processes on this machine.

Threads would take turns in the searches, which are Python. `ProcessPoolExecutor` does not fit
either: where it spawns, it reruns the user's script, and it cannot stop a task on Ctrl-C.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any, NamedTuple, NoReturn

_BOOT = (
    "import os, sys; sys.path[:] = sys.argv[1:]; replies = open(os.dup(1), 'wb'); os.dup2(2, 1); "
    f"from {__name__} import serve; serve(open(0, 'rb'), replies)"
)


class _Worker(NamedTuple):
    tasks: IO[bytes]
    replies: IO[bytes]
    kill: Callable[[], object]
    wait: Callable[[], object]


def serve(tasks: IO[bytes], replies: IO[bytes]) -> NoReturn:
    """Be a worker. It ends, even amid a task, as soon as its parent does."""
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(tasks))
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    threading.Thread(target=listen, daemon=True).start()
    reply: tuple[Any, Exception | None]
    while True:
        function, arguments, keywords = inbox.get()
        try:
            reply = function(*arguments, **keywords), None
        except Exception as error:
            reply = None, error
        try:
            pickle.dump(reply, replies)
            replies.flush()
        except BrokenPipeError:
            os._exit(0)


def _spawned() -> _Worker:
    process = subprocess.Popen(
        [sys.executable, "-c", _BOOT, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        # Out of reach of Ctrl-C while it starts: POSIX heeds the first, and Windows the second.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    pipes: Any = process.stdin, process.stdout
    return _Worker(pipes[0], pipes[1], process.kill, process.wait)


def _forked(siblings: list[_Worker]) -> _Worker:
    (task_out, task_in), (reply_out, reply_in) = os.pipe(), os.pipe()
    if (pid := os.fork()) == 0:
        try:
            # A pipe only ends when every copy of its writing end is closed.
            for descriptor in (task_in, reply_out, *(each.tasks.fileno() for each in siblings)):
                os.close(descriptor)
            serve(os.fdopen(task_out, "rb"), os.fdopen(reply_in, "wb"))
        finally:
            os._exit(1)
    os.close(task_out)
    os.close(reply_in)
    return _Worker(
        os.fdopen(task_in, "wb"),
        os.fdopen(reply_out, "rb"),
        lambda: os.kill(pid, signal.SIGKILL),
        lambda: os.waitpid(pid, 0),
    )


class Processes(Executor):
    """An executor of `count` processes, for importable functions. Shutting it down kills them."""

    def __init__(self, count: int) -> None:
        self._workers: list[_Worker] = []
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        self._couriers = ThreadPoolExecutor(count)
        # A fork is ready at once, but is safe only on Linux, and with no other thread running.
        fork = sys.platform == "linux" and threading.active_count() == 1
        try:
            for _ in range(count):
                self._workers.append(_forked(self._workers) if fork else _spawned())
                self._idle.put(self._workers[-1])
        except BaseException:
            self.shutdown()
            raise

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._couriers.submit(self._deliver, pickle.dumps((function, args, kwargs)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        workers, self._workers = self._workers, []
        for worker in workers:
            with suppress(ProcessLookupError):
                worker.kill()
        self._couriers.shutdown(cancel_futures=True)
        for worker in workers:
            for release in (worker.tasks.close, worker.replies.close, worker.wait):
                with suppress(OSError):
                    release()

    def _deliver(self, task: bytes) -> Any:
        worker = self._idle.get()
        try:
            worker.tasks.write(task)
            worker.tasks.flush()
            result, error = pickle.load(worker.replies)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise BrokenExecutor(
                "a worker process was killed, perhaps for lack of memory"
            ) from None
        finally:
            self._idle.put(worker)
        if error is not None:
            raise error
        return result
