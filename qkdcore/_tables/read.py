"""Reading a table: every row is checked, and the bad ones are counted, before any is used."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.blanks import is_empty
from . import layout
from .cells import read_cell, read_cells
from .columns import Column, Reading
from .header import Meaning, Names
from .sheet import Block, Problem, Row, Sheet, check_row_count
from .sources import read_source
from .table import Table, Texts

Clashes = Callable[[Table], Iterable[tuple[int, str]]]

_HALF_PERCENT = 0.005  # up to this, a percentage is also a valid fraction
_ASSIGNED = re.compile(r"\b(\w+)[\s(%)]*[=:][\s=:]*[.,]?\d")  # f = 1.16
_LISTED_ROWS = 5


def read_table(
    source: Any, columns: Sequence[Column], reading: Reading, clashes: Clashes | None = None
) -> Table:
    """Read a path, an open file, a DataFrame, a dict of columns or an iterable of dicts.

    `clashes` yields the index and the reason of each row whose numbers do not go together.
    """
    reading = reading.checked()
    names = Names(columns, reading)
    reader = _Reader(read_source(source, reading.encoding, reading.sheet, names), names)
    table = reader.read()
    for index, reason in clashes(table) if clashes else ():
        reader.reject(index, Problem(None, reason))
        table.bad[index] = True
    if table.bad.any():
        summary = reader.summary(table)
        if not reading.skip_bad:
            raise reader.first[1].kind(summary + "; --skip-bad (skip_bad=True in Python) goes on")
        warnings.warn(summary + ", and got no rate", stacklevel=5)
    for doubt in reader.doubts(table):
        warnings.warn(doubt, stacklevel=5)
    return table


class _Reader:
    def __init__(self, sheet: Sheet, names: Names) -> None:
        self._sheet, self._names = sheet, names
        self._meanings = names.meanings(sheet)
        self._check_above()
        self._values: dict[int, list[NDArray[np.float64]]] = {at: [] for at in self._meanings}
        width = layout.width_of(sheet)
        self._passed = {at: Texts() for at in range(width) if at not in self._meanings}
        self._reasons: list[str] = []
        self._gappy: set[str] = set()
        self._units: dict[int, dict[bool, int]] = {}
        self.first = (-1, Problem(None, ""))

    def read(self) -> Table:
        sheet, parts = self._sheet, []
        for block in layout.blocks(sheet, self._meanings):
            self._take(block)
            parts.append(np.array(block.numbers))
            check_row_count(len(self._reasons), sheet.name)
        if not parts:
            raise ValueError(f"{sheet.name} has a header but no rows of data")
        self._sheet = sheet = sheet._replace(rows=(), columns=())
        numbers = np.concatenate(parts)
        places = {means.column.name: at for at, means in self._meanings.items()}
        values = {
            name: np.concatenate(self._values.pop(places[name]))
            if name in places
            else np.broadcast_to(np.float64(column.fill), len(numbers))
            for name, column in self._names.columns.items()
        }
        header = sheet.header.cells
        passed = {
            at: cells
            for at, cells in self._passed.items()
            if header[at] or not all(map(is_empty, cells[:]))
        }
        names = [header[at] or f"column_{at + 1}" for at in passed]
        bad = np.fromiter(map(bool, self._reasons), bool)
        return Table(values, places, names, [*passed.values()], bad, self._reasons, numbers, sheet)

    def reject(self, index: int, problem: Problem) -> None:
        if not self._reasons[index]:
            where = "" if problem.column is None else f"{self._sheet.label(problem.column)}: "
            self._reasons[index] = where + problem.reason
            if not 0 <= self.first[0] < index:
                self.first = index, problem

    def summary(self, table: Table) -> str:
        index, problem = self.first
        numbers = table.numbers[table.bad]
        listed = ", ".join(map(str, numbers[:_LISTED_ROWS])) + ", …" * (len(numbers) > _LISTED_ROWS)
        return (
            f"{self._sheet.place(table.numbers[index], problem.column)}: {problem.reason}. "
            f"In all, {len(numbers)} of {table.rows} rows cannot be read "
            f"({self._sheet.row_word}{'s' * (len(numbers) > 1)} {listed})"
        )

    def _check_above(self) -> None:
        sheet, header = self._sheet, self._sheet.header
        for row in sheet.above:
            if self._names.has_numbers_under(header, row) and self._is_data(row):
                raise ValueError(
                    f"{sheet.place(row.number)}: this looks like data, but the header is below "
                    f"it, in {sheet.row_word} {header.number}"
                )

    def _is_data(self, row: Row) -> bool:
        try:
            for at, means in self._meanings.items():
                if means.column.fill is None or any(row.cells[at : at + 1]):
                    read_cell(row.cells[at], means)
        except (ValueError, IndexError):
            return False
        return True

    def _take(self, block: Block) -> None:
        problems, start = block.problems, len(self._reasons)
        for at, means in self._meanings.items():
            column = means.column
            values, empty, errors = read_cells(block.columns[at], means)
            for index, error in errors.items():
                problems.setdefault(index, Problem(at, str(error), type(error)))
            if means.percent:
                self._check_unit(block, at, values)
            if column.fill is None:
                for index in np.flatnonzero(empty).tolist():
                    problems.setdefault(index, Problem(at, f"{column.name} is empty"))
            elif empty.any():
                values[empty] = column.fill
                self._gappy.add(column.name)
            self._values[at].append(values)
        for at, cells in self._passed.items():
            cells.extend(block.columns[at], self._sheet.is_file)
        self._reasons += [""] * len(block.numbers)
        for index, problem in problems.items():
            cause = self._likely_cause([cells[index] for cells in block.columns], start + index)
            self.reject(start + index, problem._replace(reason=problem.reason + cause))

    def _likely_cause(self, cells: list[Any], index: int) -> str:
        if not self._sheet.is_file or any(re.search(r"\d", cell) for cell in cells):
            return ""
        if index:
            return "; this looks like a note or a second header, so delete it"
        return "; this looks like a row of units, so move them into the header, as in QBER (%)"

    def _check_unit(self, block: Block, at: int, values: NDArray[np.float64]) -> None:
        """Under "(%)", a bare 0.11 among cells such as 12% may well be a fraction."""
        seen = self._units.setdefault(at, {})
        for cell, value, number in zip(
            block.columns[at], values.tolist(), block.numbers, strict=True
        ):
            if isinstance(cell, str) and ("%" in cell or 0 < value <= _HALF_PERCENT):
                seen.setdefault("%" in cell, number)
                if len(seen) == 2:
                    word = self._sheet.row_word
                    raise ValueError(
                        f"{self._sheet.place(number, at)}: {word} {seen[True]} has a % sign and "
                        f"{word} {seen[False]} has none, so that may be a fraction or a "
                        "percentage; write the column in one way"
                    )

    def doubts(self, table: Table) -> Iterator[str]:
        """Tell of what may not mean what it seems to."""
        sheet, names = self._sheet, self._names
        unset = {
            n for n, each in names.columns.items() if n not in table.places and not each.chosen
        }
        for at, seen in self._units.items():
            means: Meaning = self._meanings[at]
            if False in seen and not (table.values[means.column.name] > _HALF_PERCENT).any():
                yield (
                    f"{sheet.place(seen[False], at)}: every value is at most 0.5, and is read "
                    "as a percentage; if they are fractions, take the unit out of the header"
                )
        for at in sorted(self._passed.keys() - names.passed(sheet)):
            if (name := names.resembled(sheet.header.cells[at])) in unset:
                yield (
                    f"{sheet.name}, {sheet.label(at)} only passes through; if it holds {name}, "
                    f"say --column {name}={sheet.header.cells[at]}"
                )
        for row in sheet.above:
            text = " ".join(filter(None, row.cells))
            for word in _ASSIGNED.findall(":".join(filter(None, row.cells))):
                if (name := names.resembled(word)) in unset:
                    yield (
                        f"{sheet.place(row.number)}: {text!r} is above the header and is not "
                        f"read; give {name} as a column or an option"
                    )
        for name in table.places:
            if name not in self._gappy and names.columns[name].chosen:
                yield f"the option {name} is not used, since every row of {sheet.name} has its own"
