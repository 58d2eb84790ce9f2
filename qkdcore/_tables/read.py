"""Reading a table: every row is checked, and the bad ones are counted, before any is used."""

import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.blanks import is_empty
from . import column_warnings
from .cells import read_cell, read_cells
from .columns import Column, Reading
from .header import has_numbers_under
from .layout import Layout
from .meanings import meanings, passed_on_request, remarks
from .names import Names, is_called
from .problems import Problems, counted, warn
from .sheet import Block, Problem, Row, Sheet, check_row_count
from .sources import read_source
from .table import Table, Texts
from .unit_cells import with_units

Clashes = Callable[[Table], Iterable[tuple[int, str]]]

_HALF_PERCENT = 0.005  # up to this, a percentage is also a valid fraction
_SYMBOL = 4  # characters in a name that many quantities may have, such as Px or beta
_GIVEN, _EMPTY, _NONE = range(3)  # what a cell holds; None asks for the default on purpose


def read_table(
    source: Any, columns: Sequence[Column], reading: Reading, clashes: Clashes | None = None
) -> Table:
    """Read a path, an open file, a DataFrame, a dict of columns or an iterable of dicts.

    `clashes` yields the index and the reason of each row whose numbers do not go together.
    """
    reading = reading.checked()
    names = Names(columns, reading)
    sheet = read_source(source, reading.encoding, reading.sheet, names)
    reader = _Reader(with_units(sheet, names), names, reading)
    table = reader.read()
    for index, reason in clashes(table) if clashes else ():
        reader.problems.add(index, Problem(None, reason))
        table.bad[index] = True
    for doubt in (*reader.problems.settle(table, reader.advice(table)), *reader.doubts(table)):
        warn(doubt)
    return table


class _Reader:
    def __init__(self, sheet: Sheet, names: Names, reading: Reading) -> None:
        self._sheet, self._names = sheet, names
        self._meanings = meanings(sheet, names)
        self._check_above()
        self._layout = Layout(sheet, names, self._meanings)
        self._values: dict[int, list[NDArray[np.float64]]] = {at: [] for at in self._meanings}
        self._states: dict[int, bytearray] = {at: bytearray() for at in self._meanings}
        self._passed = {at: Texts() for at in range(self._layout.width) if at not in self._meanings}
        self._errors = dict.fromkeys(self._meanings, 0)
        self._units: dict[int, dict[bool, int]] = {}
        self.problems = Problems(sheet, reading.skip_bad)

    def read(self) -> Table:
        sheet, parts, reasons = self._sheet, [], self.problems.reasons
        for block in self._layout.blocks():
            self._take(block)
            parts.append(np.array(block.numbers))
            check_row_count(len(reasons), sheet.name)
        if not parts:
            raise ValueError(f"{sheet.name} has a header but no rows of data")
        numbers = np.concatenate(parts)
        del parts
        places = {means.key: at for at, means in self._meanings.items()}
        values = {
            name: np.broadcast_to(np.float64(column.fill), len(numbers))
            for name, column in self._names.columns.items()
        } | {name: np.concatenate(self._values.pop(at)) for name, at in places.items()}
        for name, column in self._names.columns.items():
            if column.adds and (held := [n for n in places if n.startswith(f"{name}[")]):
                values[name], places[name] = np.sum([values[n] for n in held], 0), places[held[0]]
        self._check_gaps(values)
        header = sheet.header.cells
        self._passed = {
            at: cells
            for at, cells in self._passed.items()
            if header[at] or not all(map(is_empty, cells[:]))
        }
        asked = passed_on_request(sheet, self._names)
        left_out = [
            c for c in sheet.left_out if not any(is_called(c, n) for n in self._names.passed)
        ]
        return Table(
            values,
            places,
            [header[at] or f"column_{at + 1}" for at in self._passed],
            list(self._passed.values()),
            np.fromiter(map(bool, reasons), bool),
            reasons,
            numbers,
            sheet._replace(rows=(), columns=(), left_out=tuple(left_out)),
            self._meanings,
            {at: len(states) - states.count(_GIVEN) for at, states in self._states.items()},
            {at: cells for at, cells in self._passed.items() if at not in asked},
            self._layout.commented_out,
        )

    def _check_above(self) -> None:
        sheet, header = self._sheet, self._sheet.header
        for row in sheet.above:
            if has_numbers_under(header, row, self._names) and self._is_data(row):
                raise ValueError(
                    f"{sheet.place(row.number)}: this looks like data, but the header is below "
                    f"it, in {sheet.row_word} {header.number}"
                )

    def _is_data(self, row: Row) -> bool:
        if self._sheet.separator == " " and len(row.cells) != len(self._sheet.header.cells):
            return False
        try:
            for at, means in self._meanings.items():
                if means.column.fill is None or any(row.cells[at : at + 1]):
                    read_cell(row.cells[at], means)
        except (ValueError, IndexError):
            return False
        return not row.cells[0].startswith("#")

    def _take(self, block: Block) -> None:
        start = self.problems.extend(len(block.numbers))

        def reject(index: int, problem: Problem) -> None:
            if index in block.problems:  # what is wrong with the row explains its cells
                problem = block.problems[index]._replace(certain=True)
            cause = self._likely_cause([cells[index] for cells in block.columns])
            self.problems.add(start + index, problem._replace(reason=problem.reason + cause))

        for at, means in self._meanings.items():
            column, cells = means.column, block.columns[at]
            values, empty, errors = read_cells(cells, means)
            self._errors[at] += len(errors)
            for index, error in errors.items():
                reject(index, Problem(at, str(error), type(error)))
            if means.percent and not means.form:
                self._check_unit(block, at, values)
            states = bytearray(len(cells))
            for index in np.flatnonzero(empty).tolist():
                states[index] = _NONE if cells[index] is None else _EMPTY
                if column.fill is None:
                    reject(index, Problem(at, f"{column.name} is empty"))
            self._states[at] += states
            self._values[at].append(
                values if column.fill is None else np.where(empty, column.fill, values)
            )
        for index, problem in block.problems.items():
            self.problems.add(start + index, problem)
        for at, texts in self._passed.items():
            texts.extend(block.columns[at], self._sheet.is_file)

    def _likely_cause(self, cells: list[Any]) -> str:
        sheet = self._sheet
        if not sheet.is_file or sheet.origins or any(re.search(r"\d", cell) for cell in cells):
            return ""
        return "; if this is a note, start it with #"

    def _check_unit(self, block: Block, at: int, values: NDArray[np.float64]) -> None:
        """Under "(%)", a bare 0.11 among cells such as 12% may well be a fraction."""
        seen = self._units.setdefault(at, {})
        small = ((values > 0) & (values <= _HALF_PERCENT)).tolist()
        for cell, is_small, number in zip(block.columns[at], small, block.numbers, strict=True):
            signed = isinstance(cell, str) and "%" in cell
            if signed or is_small:
                seen.setdefault(signed, number)
                if len(seen) == 2:
                    word = self._sheet.row_word
                    raise ValueError(
                        f"{self._sheet.place(number, at)}: {word} {seen[True]} has a % sign and "
                        f"{word} {seen[False]} has none, so that may be a fraction or a "
                        "percentage; write the column in one way"
                    )

    def _check_gaps(self, values: dict[str, NDArray[np.float64]]) -> None:
        """Find the measurements that are missing, where a default would stand in for them.

        Rows of one kind, as told by a column of words, may do without a column altogether.
        """
        words = [values[m.column.name] for m in self._meanings.values() if m.column.words]
        for at, means in self._meanings.items():
            column, states = means.column, np.frombuffer(self._states[at], np.uint8)
            if column.fill is None or column.chosen or not column.measured or not states.any():
                continue
            given = states == _GIVEN
            expected = np.isin(words[0], words[0][given]) if words else given.any()
            certain = means.foreign or column.needed is not None
            if column.needed:
                lost = ~given & column.needed(values)
                reason = f"{column.name} is empty; fill it in, or give {column.name} as an option"
            elif means.foreign:
                lost, reason = ~given & (expected | ~given.any()), f"{column.name} is empty"
            else:
                lost = (states == _EMPTY) & expected
                reason = (
                    f"{column.name} is empty though other rows have it, and its default may "
                    f"overstate the key; fill it in, or give {column.name} as an option"
                )
            for index in np.flatnonzero(lost).tolist():
                self.problems.add(index, Problem(at, reason, certain=certain))

    def advice(self, table: Table) -> str:
        """Return the way out where no row can be read, and the cause may lie in the header."""
        for at, means in self._meanings.items():
            column, cell = means.column, self._sheet.header.cells[at]
            # Passing a column that does hold its setting would put an ideal value in its place.
            symbol = column.terse and len(cell) <= _SYMBOL and not means.foreign
            unread = self._errors[at] == table.rows and "% is" not in table.reasons[0]
            if symbol and unread and column.fill is not None:
                return f"if {cell} is no setting, say --pass {shlex.quote(cell)}"
        if table.bad.all() and not any(self._errors.values()):
            return "; ".join(column_warnings.unread_columns(table, self._names))
        return ""

    def doubts(self, table: Table) -> Iterator[str]:
        """Tell of what may not mean what it seems to."""
        sheet = table.sheet
        yield from column_warnings.unread_columns(table, self._names)
        yield from remarks(sheet, self._names, self._meanings)
        yield from column_warnings.unread_notes(table, self._names, self._layout.comments)
        for at, means in self._meanings.items():
            column, states = means.column, np.frombuffer(self._states[at], np.uint8)
            if column.chosen and not states.any():
                yield (
                    f"the option {column.name} is not used, since every row of {sheet.name} has "
                    "its own"
                )
            if not (column.doubts or means.percent):
                continue
            given = np.where((states == _GIVEN) & ~table.bad, table.values[means.key], np.nan)
            if False in (seen := self._units.get(at, {})) and not (given > _HALF_PERCENT).any():
                yield (
                    f"{sheet.place(seen[False], at)}: every value is at most 0.5, and is read "
                    "as a percentage; if they are fractions, take the unit out of the header"
                )
            # One row in memory is somebody's question, and no log.
            if column.doubts and (sheet.is_file or table.rows > 1):
                for where, text in column.doubts(given, means.percent):
                    if where.any():
                        yield f"{sheet.name}, {sheet.label(at)}: {counted(table, where)} {text}"
