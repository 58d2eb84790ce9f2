"""What `input` may be: a file of either kind, or a table in memory."""

import io
import itertools
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

from .._base.checks import is_several
from .decoding import decode
from .delimited import read_delimited
from .names import Names
from .sheet import MAX_ROWS, Row, Sheet, check_row_count
from .workbook import read_workbook

MAX_BYTES = 100 * 10**6

_ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook",
    b"\x1f\x8b": "compressed with gzip",
}


def _from_file(
    file: Any, name: str, encoding: str | None, sheet: str | None, names: Names
) -> Sheet:
    data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"{name} is larger than the limit of {MAX_BYTES // 10**6} MB; split it")
    if isinstance(data, bytes):
        if data.startswith(_ZIP):
            return read_workbook(data, name, sheet, names)
        for magic, kind in _OTHER_FORMATS.items():
            if data.startswith(magic):
                raise ValueError(f"{name} is {kind}; save it as plain .xlsx or CSV")
        data = decode(data, name, encoding)
    if sheet is not None:
        raise ValueError(f"sheet={sheet!r} is for a workbook, and {name} is text")
    return read_delimited(data.lstrip("\ufeff"), name, names)


def _columns(table: Any) -> list[tuple[Any, list[Any]]]:
    if hasattr(table, "data_vars"):  # an xarray.Dataset, whose coordinates are data too
        check_row_count(math.prod(table.sizes.values()), "input")
        table = (table if table.sizes else table.expand_dims("index")).to_dataframe()
    if hasattr(table, "reset_index") and any(name is not None for name in table.index.names):
        table = table.reset_index(allow_duplicates=True)  # a named index of pandas is data
    columns = []
    for name, cells in table.items():
        if not is_several(cells):
            raise TypeError(f"input column {name!r} must be a sequence, got {cells!r}")
        columns.append((name, list(cells.values if hasattr(cells, "dims") else cells)))
    if len({len(cells) for _, cells in columns}) > 1:
        lengths = {name: len(cells) for name, cells in columns}
        raise ValueError(f"the columns of input must have one length, got {lengths}")
    return columns


def _columns_of_rows(rows: list[Any]) -> list[tuple[Any, list[Any]]]:
    for number, row in enumerate(rows, 1):
        if not isinstance(row, Mapping):
            raise TypeError(f"input, row {number}: must be a dict of settings, got {row!r}")
    names = dict.fromkeys(name for row in rows for name in row)
    return [(name, [row.get(name) for row in rows]) for name in names]


def read_source(source: Any, encoding: str | None, sheet: str | None, names: Names) -> Sheet:
    """Read a path, an open file, a DataFrame, a dict of columns or an iterable of dicts."""
    if isinstance(source, str | os.PathLike):
        with open(source, "rb") as file:
            return _from_file(file, os.fsdecode(source), encoding, sheet, names)
    if isinstance(source, io.IOBase) or callable(getattr(source, "read", None)):
        return _from_file(source, str(getattr(source, "name", "input")), encoding, sheet, names)
    if fields := getattr(getattr(source, "dtype", None), "names", None):  # as from genfromtxt
        source = {name: source[name].reshape(-1) for name in fields}
    if isinstance(source, Mapping) or (hasattr(source, "columns") and hasattr(source, "items")):
        columns = _columns(source)
    elif isinstance(source, Iterable) and not isinstance(source, bytes):
        columns = _columns_of_rows(list(itertools.islice(source, MAX_ROWS + 1)))
    else:
        raise TypeError(
            "input must be a path, an open file, a DataFrame, a dict of columns or a list of "
            f"dicts, got {type(source).__name__}"
        )
    check_row_count(len(columns[0][1]) if columns else 0, "input")
    header = Row(0, [str(name) for name, _ in columns])
    return Sheet("input", "row", header, [], columns=[cells for _, cells in columns])
