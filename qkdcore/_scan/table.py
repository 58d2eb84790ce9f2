"""A scan with one point for each row of a table. Every row is checked before any is computed."""

import hashlib
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._base.checks import is_several
from .cells import BEST, is_empty, read_cell
from .columns import OUTPUT_NAMES
from .header import Meaning, Row, has_numbers_under, meaning, resembled
from .points import (
    DEFAULTS,
    POINT,
    Batch,
    Candidates,
    check_setting,
    check_together,
    settle,
    stored,
)
from .sheet import Sheet

_HALF_PERCENT = 0.005  # up to this, a percentage is also a valid fraction
_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)
_ASSIGNED = re.compile(r"\b(\w+)[\s(%)]*[=:][\s=:]*[.,]?\d")  # f = 1.16


def _fill_ins(options: Mapping[str, Any]) -> dict[str, Any]:
    filled = {}
    for name, value in options.items():
        if name not in ("m", "m2") and is_several(value):
            values = iter(value)
            value, end = next(values, ()), object()
            if next(values, end) is not end:
                raise ValueError(f"with an input, each row is one point: {name} must be one value")
        filled[name] = None if value is DEFAULTS[name] is None else check_setting(name, value)
    return filled


def _setting_columns(sheet: Sheet) -> dict[int, Meaning]:
    columns: dict[int, Meaning] = {}
    for column, name in enumerate(sheet.header.cells):
        if found := meaning(name):
            for other, earlier in columns.items():
                if earlier.setting == found.setting:
                    raise ValueError(
                        f"{sheet.place(sheet.header.number, column)}: {found.setting} is also "
                        f"in column {other + 1} ({sheet.header.cells[other]}); rename one of them"
                    )
            columns[column] = found
    return columns


def _free_name(name: str, taken: set[str]) -> str:
    """Return a name for a column that passes through, and that no other column has."""
    while name.lower() in taken:
        name = f"input_{name}"
    taken.add(name.lower())
    return name


class Table:
    """A `Plan` from a sheet, with `options` for what the sheet lacks."""

    def __init__(self, sheet: Sheet, options: Mapping[str, Any], method: str) -> None:
        self._sheet, self._method = sheet, method
        self._fill_ins = _fill_ins(options)
        self._columns = _setting_columns(sheet)
        self._check_header()
        names = sheet.header.cells
        self._width = max(column for column, name in enumerate(names) if name) + 1
        self._passed: dict[int, list[Any]] = {
            column: [] for column in range(self._width) if column not in self._columns
        }
        self._numbers: list[int] = []
        self._searches: dict[Candidates, int] = {}
        self._always_given = {column.setting for column in self._columns.values()}
        self._units: dict[int, dict[bool, int]] = {}

        self._points = settle(np.fromiter(self._read_rows(), POINT))
        self.total = len(self._points)
        self.digest = hashlib.sha256(
            self._points.tobytes() + repr(list(self._searches)).encode()
        ).digest()
        self._passed = {
            column: cells
            for column, cells in self._passed.items()
            if names[column] or not all(map(is_empty, cells))
        }
        taken = set(OUTPUT_NAMES)
        self.passed_names = [
            _free_name(names[column] or f"column_{column + 1}", taken) for column in self._passed
        ]
        for doubt in self._doubts():
            warnings.warn(doubt, stacklevel=4)
        self._sheet = sheet._replace(rows=())

    def batch(self, start: int, stop: int) -> Batch:
        passed = [cells[start:stop] for cells in self._passed.values()]
        return Batch(self._points[start:stop], tuple(self._searches), passed)

    def place(self, index: int) -> str:
        return self._sheet.place(self._numbers[index])

    def _check_header(self) -> None:
        sheet, header = self._sheet, self._sheet.header
        named = {column.setting for column in self._columns.values()}
        where = sheet.place(header.number) if sheet.is_file else sheet.name
        if not named or ("p" not in named and self._fill_ins["p"] is None):
            raise ValueError(f"{where}: no column is named p or qber among {header.cells}")
        if "protocol" not in named and self._fill_ins["protocol"] is None:
            raise ValueError(
                f"{where}: no column is named protocol; add one, or give bb84 or six-state "
                "as the first argument"
            )
        for row in sheet.above:
            if has_numbers_under(header, row) and self._is_point(row):
                raise ValueError(
                    f"{sheet.place(row.number)}: this looks like data, but the header is below "
                    f"it, in {sheet.row_word} {header.number}"
                )

    def _is_point(self, row: Row) -> bool:
        try:
            for column, means in self._columns.items():
                if means.setting in ("protocol", "p") or any(row.cells[column : column + 1]):
                    read_cell(row.cells[column], means)
        except (ValueError, IndexError):
            return False
        return True

    def _read_rows(self) -> Iterator[tuple[float, ...]]:
        sheet, last = self._sheet, None
        for row in sheet.rows:
            if sheet.is_file and not any(row.cells):
                continue
            try:
                self._fit_to_header(row)
                point = self._point(row)
            except ValueError as error:
                raise ValueError(f"{error}{self._likely_cause(row)}") from None
            for column, cells in self._passed.items():
                cells.append(row.cells[column])
            self._numbers.append(row.number)
            last = row
            yield tuple(stored(point[name], self._searches) for name in DEFAULTS)
        if last is None:
            raise ValueError(f"{sheet.name} has a header but no rows of data")
        if sheet.is_file and _TOTAL.fullmatch(label := next(filter(None, last.cells))):
            raise ValueError(
                f"{sheet.place(last.number, last.cells.index(label))}: {label!r} marks a row of "
                "totals, which is no measurement; delete or rename it"
            )

    def _likely_cause(self, row: Row) -> str:
        if not self._sheet.is_file:
            return ""
        if _TOTAL.fullmatch(next(filter(None, row.cells))):
            return "; this looks like a row of totals, so delete it"
        if any(re.search(r"\d", cell) for cell in row.cells):
            return ""
        if self._numbers:
            return "; this looks like a note or a second header, so delete it"
        return "; this looks like a row of units, so move them into the header, as in QBER (%)"

    def _fit_to_header(self, row: Row) -> None:
        sheet, cells = self._sheet, row.cells
        for column in range(self._width, len(cells)):
            if not is_empty(cells[column]):
                hint = "; a decimal comma, or text with a separator, needs quotation marks"
                raise ValueError(
                    f"{sheet.place(row.number, column)}: {cells[column]!r} has no column name "
                    f"above it{hint if sheet.delimited else ''}"
                )
        if sheet.delimited and len(cells) != len(sheet.header.cells):
            # Empty cells too many, or settings too few, mean that the others may have shifted.
            surplus = len(cells) > len(sheet.header.cells) and self._has_split_number(cells)
            if surplus or len(cells) <= max(self._columns):
                raise ValueError(
                    f"{sheet.place(row.number, min(len(cells), self._width))}: the header has "
                    f"{len(sheet.header.cells)} cells and this line {len(cells)}"
                    + ("; a decimal comma needs quotation marks" if surplus else "")
                )
        cells += [""] * (self._width - len(cells))

    def _has_split_number(self, cells: list[str]) -> bool:
        """Whether a comma may have cut a rate in two, as in 0,12."""
        return any(
            cells[column].isdigit() and cells[column + 1].rstrip("% ").isdigit()
            for column, means in self._columns.items()
            if means.setting not in ("protocol", "m", "m2")
        )

    def _point(self, row: Row) -> dict[str, Any]:
        point = self._fill_ins.copy()
        for column, means in self._columns.items():
            cell, name = row.cells[column], means.setting
            try:
                if not is_empty(cell):
                    value = read_cell(cell, means)
                    point[name] = None if value is BEST else value
                    if means.percent and isinstance(cell, str) and value is not BEST:
                        self._check_unit(cell, value, column, row.number)
                elif name in ("protocol", "p") and point[name] is None:
                    raise ValueError(f"{name} is empty")
                else:
                    self._always_given.discard(name)
            except (ValueError, TypeError) as error:
                raise type(error)(f"{self._sheet.place(row.number, column)}: {error}") from None
        try:
            check_together(point, self._method)
        except ValueError as error:
            raise ValueError(f"{self._sheet.place(row.number)}: {error}") from None
        return point

    def _check_unit(self, cell: str, value: Any, column: int, number: int) -> None:
        """Under "(%)", a bare 0.11 among cells such as 12% may well be a fraction."""
        seen = self._units.setdefault(column, {})
        if "%" in cell or (isinstance(value, float) and 0 < value <= _HALF_PERCENT):
            seen.setdefault("%" in cell, number)
        if len(seen) == 2:
            word = self._sheet.row_word
            raise ValueError(
                f"{word} {seen[True]} has a % sign and {word} {seen[False]} has none, so that may "
                "be a fraction or a percentage; write the column in one way"
            )

    def _doubts(self) -> Iterator[str]:
        """Tell of what may not mean what it seems to."""
        sheet = self._sheet
        named = {column.setting for column in self._columns.values()}
        unset = {name for name in DEFAULTS.keys() - named if self._fill_ins[name] == DEFAULTS[name]}
        for column, seen in self._units.items():
            setting = self._columns[column].setting
            if False in seen and not (self._points[setting] > _HALF_PERCENT).any():
                yield (
                    f"{sheet.place(seen[False], column)}: every value is at most 0.5, and is read "
                    "as a percentage; if they are fractions, take the unit out of the header"
                )
        for column in self._passed:
            if (name := resembled(sheet.header.cells[column])) in unset:
                yield (
                    f"{sheet.name}, column {column + 1} ({sheet.header.cells[column]}) only passes "
                    f"through; name it {name} if it holds that setting"
                )
        for row in sheet.above:
            text = " ".join(filter(None, row.cells))
            for word in _ASSIGNED.findall(":".join(filter(None, row.cells))):
                if (name := resembled(word)) in unset:
                    yield (
                        f"{sheet.place(row.number)}: {text!r} is above the header and is not "
                        f"read; give {name} as a column or an option"
                    )
        for name in DEFAULTS:
            if name in self._always_given and self._fill_ins[name] != DEFAULTS[name]:
                yield f"the option {name} is not used, since every row of {sheet.name} has its own"
