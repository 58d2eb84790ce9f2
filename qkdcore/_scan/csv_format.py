"""The bytes of a scan's CSV output, as docs/scans.md specifies them."""

import hashlib
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.blanks import is_empty
from .plan import Batch, PointSource, Task, output_names

FORMAT_VERSION = 1

_FORMULA_START = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NEGATIVE_NUMBER = re.compile(r"-(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?%?", re.ASCII)
# Some locales split at semicolons, and some importers keep the zeros of a quoted 007.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^0\d|^\s|\s$')
# Either of the above, in ASCII cells that stand between zero bytes.
_MAY_NEED_CARE = re.compile(r'[",;\t\r\n]|\0(?:[=+\-@\s]|0\d)|\s\0')


def scan_id(plan: PointSource, task: Task) -> str:
    """Name a scan by everything that its numbers depend on."""
    digest = hashlib.sha256(f"{task.identity} ".encode() + plan.digest)
    return f"v{FORMAT_VERSION}-{digest.hexdigest()[:12]}"


def cell_text(cell: Any) -> str:
    """Write a cell that passes through, so that no spreadsheet runs it as a formula."""
    if not isinstance(cell, str):
        cell = "" if is_empty(cell) else str(cell)
    if _FORMULA_START.match(cell) and not _NEGATIVE_NUMBER.fullmatch(cell):
        cell = f"'{cell}"
    text: str = '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell
    return text


def _passed_texts(cells: Sequence[Any]) -> Sequence[str]:
    """Write a column that passes through. One look at the whole mostly shows it to be harmless."""
    if set(map(type, cells)) == {str}:
        whole = "\0".join(["", *cells, ""])
        if whole.isascii() and not _MAY_NEED_CARE.search(whole):
            return cells
    return list(map(cell_text, cells))


def texts(values: NDArray[Any]) -> list[str]:
    """Write a column of ours. Floats get the fewest digits that read back as the same double."""
    if values.dtype == object or len(values) == 0:
        return list(values)
    # Writing floats is most of a cheap scan's time, and most settings are constant.
    bits = values.view(np.int64) if values.dtype == float else values
    constant = bool((bits == bits[0]).all())
    shown = values[:1] if constant else values
    written = list(map(repr, shown.tolist()))
    for index in np.flatnonzero(np.isnan(shown)).tolist():
        written[index] = ""
    return written * len(values) if constant else written


def _all_texts(columns: Sequence[NDArray[Any]]) -> list[list[str]]:
    """Write columns, and only once where they are equal, as p and px often are."""
    keys = [(values.dtype, values.tobytes()) for values in columns]
    written = {key: texts(values) for key, values in dict(zip(keys, columns, strict=True)).items()}
    return [written[key] for key in keys]


def encode(text: str) -> bytes:
    return text.encode("utf-8", "backslashreplace")


def header_line(plan: PointSource, task: Task) -> bytes:
    return encode(",".join(map(cell_text, output_names(plan, task))) + "\n")


def _joined(batch: Batch, task: Task, *results: NDArray[Any]) -> list[str]:
    request = task.request(batch.valid)
    columns = [*(request[name] for name in task.request_names), *results]
    ours = _all_texts(columns)
    if batch.skipped.any():
        for index, values in enumerate(columns):
            cells = np.full(len(batch.points), "False" if values.dtype == bool else "", object)
            cells[~batch.skipped] = ours[index]
            ours[index] = cells.tolist()
    return list(map(",".join, zip(*map(_passed_texts, batch.passed), *ours, strict=True)))


def row_starts(batch: Batch, task: Task) -> list[bytes]:
    """Return each row up to its first result. No line break can follow but the row's last byte."""
    return [encode(f"{start},") for start in _joined(batch, task)]


def rows(batch: Batch, task: Task, results: NDArray[np.void], name: str) -> bytes:
    """Return whole rows; `name` is the scan's id."""
    end = f",{name}\n"
    lines = _joined(batch, task, *(results[each] for each in task.result_names))
    return encode(end.join(lines) + end)
