"""A progress bar on standard error, shown only where that is a terminal."""

import itertools
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import click

_REDRAW_SECONDS = 0.1
_QUIET_SECONDS = 0.5  # a search that ends sooner shows no bar


class Progress:
    """Call it with the number of steps just finished (1 if left out), from any thread."""

    def __init__(self, label: str, total: int | None, cleanup: ExitStack) -> None:
        self._label, self._total, self._cleanup = label, total, cleanup
        self._visible = sys.stderr.isatty()
        self._lock = threading.Lock()
        self._bar: Any = None
        self._undrawn = 0
        self._next_draw = time.monotonic() + (_QUIET_SECONDS if total is None else 0.0)

    def __call__(self, steps: int = 1) -> None:
        if self._visible:
            with self._lock:
                self._undrawn += steps
                if time.monotonic() >= self._next_draw:
                    self._draw()

    def finish(self) -> None:
        """Draw the steps that came since the last redraw."""
        if self._bar is not None:
            self._draw()

    def _draw(self) -> None:
        if self._bar is None:
            bar = click.progressbar(
                itertools.count(),  # has no length, so without a total the bar sweeps to and fro
                length=self._total,
                label=self._label,
                show_pos=True,
                width=30,
                file=sys.stderr,
            )
            self._bar = self._cleanup.enter_context(bar)
        self._bar.update(self._undrawn)
        self._undrawn = 0
        self._next_draw = time.monotonic() + _REDRAW_SECONDS


@contextmanager
def progress(label: str, total: int | None = None) -> Iterator[Progress]:
    """Show a bar while the block runs. `total=None` is for a search of unknown length.

    with progress("Scanning", total=len(points)) as advance:
        advance(len(batch))
    """
    with ExitStack() as cleanup:
        advance = Progress(label, total, cleanup)
        advance(0)
        yield advance
        advance.finish()
