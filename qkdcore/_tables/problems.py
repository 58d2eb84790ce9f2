"""The rows that cannot be read or trusted, and the one message that counts them."""

import sys
import warnings
from typing import Any

import numpy as np

from .sheet import Problem, Sheet
from .table import Table

_LISTED_ROWS = 5
_PACKAGE = __name__.partition(".")[0]


def warn(message: str) -> None:
    """Warn at the line that called into the package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)


def counted(table: Table, where: Any) -> str:
    """Return "2 of 9 rows (lines 3, 4)" for a mask or a list of indices."""
    numbers = np.sort(table.numbers[where])
    listed = ", ".join(map(str, numbers[:_LISTED_ROWS])) + ", ..." * (len(numbers) > _LISTED_ROWS)
    word = table.sheet.row_word + "s" * (len(numbers) > 1)
    return f"{len(numbers)} of {table.rows} rows ({word} {listed})"


class Problems:
    """A bad row refuses the table, and a doubtful one gets a warning. `skip` skips both kinds."""

    def __init__(self, sheet: Sheet, skip: bool) -> None:
        self._label, self._skip = sheet._replace(rows=(), columns=()).label, skip
        self.reasons: list[str] = []  # for each row; "" unless it is bad
        self._first: tuple[int, Problem] | None = None
        self._doubts: dict[int | None, tuple[Problem, list[int]]] = {}  # by column

    def extend(self, rows: int) -> int:
        """Add rows, and return the index of the first."""
        self.reasons += [""] * rows
        return len(self.reasons) - rows

    def add(self, index: int, problem: Problem) -> None:
        """Note a problem. A row keeps the first reason that it is given."""
        if self.reasons[index]:
            return
        if not (problem.certain or self._skip):
            self._doubts.setdefault(problem.column, (problem, []))[1].append(index)
            return
        where = "" if problem.column is None else f"{self._label(problem.column)}: "
        self.reasons[index] = sys.intern(where + problem.reason)
        if self._first is None or index < self._first[0]:
            self._first = index, problem

    def settle(self, table: Table, advice: str) -> list[str]:
        """Refuse a table with bad rows, or return the warnings."""

        def told(index: int, problem: Problem) -> str:
            return f"{table.sheet.place(table.numbers[index], problem.column)}: {problem.reason}"

        if self._first is None:
            return [
                f"{told(rows[0], problem)}. In all, {counted(table, list(set(rows)))} are in such "
                "doubt; --skip-bad (skip_bad=True in Python) gives them no key"
                for problem, rows in self._doubts.values()
            ]
        summary = f"{told(*self._first)}. In all, {counted(table, table.bad)}"
        if self._skip:
            return [f"{summary} are skipped" + f"; {advice}" * bool(advice)]
        advice = advice or "--skip-bad (skip_bad=True in Python) keeps them, with no key"
        raise self._first[1].kind(f"{summary} cannot be read; {advice}")
