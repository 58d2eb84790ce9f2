"""The output file, and how a scan resumes in it.

The file is all the state there is, and it only ever grows at its end. So whenever a scan is
killed, what it leaves is the beginning of the whole file, and the next run checks just that.
"""

import errno
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

from . import csv_format
from .columns import RESULT_NAMES
from .points import Plan, searched

_STRIDE = 4096
_LONGEST_RESULTS = 400  # bytes
_EXACT = RESULT_NAMES.index("exact")


class Kept(NamedTuple):
    """The whole rows that a file holds already."""

    rows: int = 0
    inexact: int = 0
    size: int = 0  # in bytes, with the header


class _ForeignError(Exception):
    """The file holds something that this scan would not have written."""


def _expected_rows(plan: Plan) -> Iterator[tuple[bytes, tuple[bytes | None, ...]]]:
    """Yield the start of each row, and its m, q, m2 and q2 where those are not searched for."""
    for start in range(0, plan.total, _STRIDE):
        batch = plan.batch(start, min(start + _STRIDE, plan.total))
        fixed = [
            [
                None if free else text.encode()
                for text, free in zip(csv_format.texts(batch.points[name]), where, strict=True)
            ]
            for name, where in searched(batch.points).items()
        ]
        yield from zip(csv_format.row_starts(batch), zip(*fixed, strict=True), strict=True)


def _read_expected(file: IO[bytes], expected: bytes, problem: str) -> bool:
    """Read past `expected`. Return False where the file ends in the middle of it."""
    found = file.read(len(expected))
    if not expected.startswith(found):
        raise _ForeignError(problem)
    return len(found) == len(expected)


def _verify(file: IO[bytes], plan: Plan, name: str) -> Kept:
    if not _read_expected(file, csv_format.header_line(plan), "it has another header"):
        return Kept()
    rows, inexact, size = 0, 0, file.tell()
    ending = f"{name}\n".encode()
    for start, fixed in _expected_rows(plan):
        problem = f"its row {rows + 1} is from other settings or input, or is outdated or edited"
        if not _read_expected(file, start, problem):
            break
        rest = file.readline(_LONGEST_RESULTS)
        *results, last = rest.split(b",")
        torn = not rest.endswith(b"\n") and len(rest) < _LONGEST_RESULTS
        if len(results) == len(RESULT_NAMES):
            fits = ending.startswith(last)
        else:
            fits = torn and len(results) < len(RESULT_NAMES)
        if not fits or any(want not in (None, got) for want, got in zip(fixed, results)):  # noqa: B905
            raise _ForeignError(problem)
        if torn:
            break
        rows += 1
        inexact += results[_EXACT] == b"False"
        size += len(start) + len(rest)
    if file.read(1):
        raise _ForeignError(f"it goes on past the last row, {plan.total}")
    return Kept(rows, inexact, size)


def _lock(file: IO[bytes], path: str) -> None:
    """Keep a second scan out. The system frees the lock however this process ends."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):  # others: this file system has no locks
                raise ValueError(f"{path} is being written by another scan") from None


def is_stream(path: str) -> bool:
    """Whether a path is a pipe or a device, which cannot be read back."""
    return os.path.exists(path) and not stat.S_ISREG(os.stat(path).st_mode)


@contextmanager
def resumed(path: str, plan: Plan, name: str, overwrite: bool) -> Iterator[tuple[IO[bytes], Kept]]:
    """Open the output at the end of the rows that can be kept; `name` is the scan's id."""
    if is_stream(path):
        with open(path, "wb") as stream:
            yield stream, Kept()
        return
    with open(path, "a+b") as file:
        _lock(file, path)
        file.seek(0)
        try:
            kept = _verify(file, plan, name)
        except _ForeignError as error:
            if not overwrite:
                raise FileExistsError(
                    f"{path} is not the output of this scan: {error}. Choose another file, or "
                    "replace it with --overwrite (overwrite=True in Python)"
                ) from None
            kept = Kept()
        if overwrite and kept.rows == plan.total:
            kept = Kept()
        if file.seek(0, os.SEEK_END) != kept.size:
            file.truncate(kept.size)
            file.seek(kept.size)
        yield file, kept
