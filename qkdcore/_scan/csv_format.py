"""The bytes of a scan's CSV output, as docs/scans.md specifies them."""

import hashlib
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .cells import is_empty
from .columns import OUTPUT_NAMES, RESULT_NAMES, request_columns
from .points import Batch, Plan

FORMAT_VERSION = 1
RESULTS_REVISION = 1  # raise it when a release corrects results, so that old rows are not mixed in

_FORMULA_START = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NEGATIVE_NUMBER = re.compile(r"-(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?%?", re.ASCII)
# Some locales split at semicolons, and some importers keep the zeros of a quoted 007.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^0\d|^\s|\s$')


def scan_id(plan: Plan, method: str) -> str:
    """Name a scan by everything that its numbers depend on."""
    digest = hashlib.sha256(f"{RESULTS_REVISION} {method} ".encode() + plan.digest)
    return f"v{FORMAT_VERSION}-{digest.hexdigest()[:12]}"


def _text(cell: Any) -> str:
    """Write a cell that passes through, so that no spreadsheet runs it as a formula."""
    if not isinstance(cell, str):
        cell = "" if is_empty(cell) else str(cell)
    if _FORMULA_START.match(cell) and not _NEGATIVE_NUMBER.fullmatch(cell):
        cell = f"'{cell}"
    text: str = '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell
    return text


def texts(values: NDArray[Any]) -> list[str]:
    """Write a column of ours. Floats get the fewest digits that read back as the same double."""
    if values.dtype == object:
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


def header_line(plan: Plan) -> bytes:
    return encode(",".join([*map(_text, plan.passed_names), *OUTPUT_NAMES]) + "\n")


def _joined(batch: Batch, *more: NDArray[Any]) -> list[str]:
    passed = [list(map(_text, cells)) for cells in batch.passed]
    ours = _all_texts([*request_columns(batch.points).values(), *more])
    return list(map(",".join, zip(*passed, *ours, strict=True)))


def row_starts(batch: Batch) -> list[bytes]:
    """Return each row up to its first result. No line break can follow but the row's last byte."""
    return [encode(f"{start},") for start in _joined(batch)]


def rows(batch: Batch, results: NDArray[np.void], name: str) -> bytes:
    """Return whole rows; `name` is the scan's id."""
    end = f",{name}\n"
    return encode(end.join(_joined(batch, *(results[each] for each in RESULT_NAMES))) + end)
