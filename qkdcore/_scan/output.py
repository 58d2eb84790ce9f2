"""The output file, and how a scan resumes in it.

The file is all the state there is, and it only ever grows at its end. So whenever a scan is
killed, what it leaves is the beginning of the whole file, and the next run checks just that.
"""

import errno
import os
import re
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

import numpy as np

from . import csv_format
from .plan import Batch, PointSource, Task

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_STRIDE = 4096
_LONGEST_CELL = 32  # bytes; a double takes 24 at most, and the scan's id 15
_LONGEST_REASON = 2**20  # bytes; it may quote a whole cell of the input
_REASON = re.compile(rb'(?:"(?:[^"]|"")+"|[^",\n]+)(?=,)')
_TORN_REASON = re.compile(rb'"(?:[^"]|"")*"?|[^",\n]*')


class Kept(NamedTuple):
    """The whole rows that a file holds already."""

    rows: int = 0
    inexact: int = 0
    size: int = 0  # in bytes, with the header


class _ForeignError(Exception):
    """The file holds something that this scan would not have written."""


def _given(batch: Batch, name: str) -> list[bytes | None]:
    """Return the text of a result in the rows where it repeats a setting."""
    if name not in (batch.points.dtype.names or ()):
        return [None] * len(batch.points)
    values = batch.points[name]
    known = (np.nan_to_num(values, nan=-1) >= 0) & ~batch.skipped
    cells = zip(csv_format.texts(values), known.tolist(), strict=True)
    return [text.encode() if is_known else None for text, is_known in cells]


def _expected_rows(plan: PointSource, task: Task) -> Iterator[tuple[bytes, bool, Any]]:
    """Yield the start of each row, whether it is skipped, and the results that are known.

    A zero byte stands for the reason why a row is skipped, which another version may word anew.
    """
    for start in range(0, plan.total, _STRIDE):
        batch = plan.batch(start, min(start + _STRIDE, plan.total))
        given = zip(*(_given(batch, name) for name in task.result_names), strict=True)
        if batch.skipped.any():
            reasons = ["\0" * skipped for skipped in batch.skipped.tolist()]
            batch = batch._replace(passed=[*batch.passed[:-1], reasons])
        starts = csv_format.row_starts(batch, task)
        yield from zip(starts, batch.skipped.tolist(), given, strict=True)


def _read_expected(file: IO[bytes], expected: bytes, problem: str) -> bool:
    """Read past `expected`. Return False where the file ends in the middle of it."""
    found = file.read(len(expected))
    if not expected.startswith(found):
        raise _ForeignError(problem)
    return len(found) == len(expected)


def _read_skipped(file: IO[bytes], expected: bytes, problem: str) -> bool:
    """As `_read_expected`, with any reason in place of the zero byte."""
    before, _, after = expected.rpartition(b"\0")
    if not _read_expected(file, before, problem):
        return False
    place, text = file.tell(), file.readline(_LONGEST_REASON)
    while text.count(b'"') % 2 and (more := file.readline(_LONGEST_REASON - len(text))):
        text += more
    if reason := _REASON.match(text):
        file.seek(place + reason.end())
        return _read_expected(file, after, problem)
    if not _TORN_REASON.fullmatch(text):
        raise _ForeignError(problem)
    return False


def _verify(file: IO[bytes], plan: PointSource, task: Task) -> Kept:
    if not _read_expected(file, csv_format.header_line(plan, task), "it has another header"):
        return Kept()
    rows, inexact, size = 0, 0, file.tell()
    ending = f"{csv_format.scan_id(plan, task)}\n".encode()
    names = task.result_names
    longest = _LONGEST_CELL * (len(names) + 1)
    for start, skipped, fixed in _expected_rows(plan, task):
        problem = f"its row {rows + 1} is from other settings or input, or is outdated or edited"
        if not (_read_skipped if skipped else _read_expected)(file, start, problem):
            break
        rest = file.readline(longest)
        *results, last = rest.split(b",")
        torn = not rest.endswith(b"\n") and len(rest) < longest
        if len(results) == len(names):
            fits = ending.startswith(last)
        else:
            fits = torn and len(results) < len(names)
        if not fits or any(want not in (None, got) for want, got in zip(fixed, results)):  # noqa: B905
            raise _ForeignError(problem)
        if torn:
            break
        rows += 1
        if task.warns_of_bounds and not skipped:
            inexact += results[names.index("exact")] == b"False"
        size = file.tell()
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
def naming(name: str, advice: str = "") -> Iterator[None]:
    """Put a file's name into the error for a full disk, which the system leaves out."""
    try:
        yield
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        raise OSError(error.errno, f"{error.strerror}{advice}", name) from None


@contextmanager
def resumed(
    path: str, plan: PointSource, task: Task, overwrite: bool
) -> Iterator[tuple[IO[bytes], Kept]]:
    """Open the output at the end of the rows that can be kept."""
    if is_stream(path):
        with naming(path), open(path, "wb") as stream:
            yield stream, Kept()
        return
    with naming(path, "; make room, and the same scan resumes"), open(path, "a+b") as file:
        _lock(file, path)
        file.seek(0)
        try:
            kept = _verify(file, plan, task)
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
