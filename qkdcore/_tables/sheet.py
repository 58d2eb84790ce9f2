"""A table as it was found, before its cells are given a meaning."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from .numerals import Marks

MAX_ROWS = 10**6
COMMENT_MARKS = ("#", "%", "//")

_RULE = re.compile(r"[-=_+: ]{3,}")


def is_rule(cells: Sequence[str]) -> bool:
    """Whether a row that is not empty is a line drawn under a header."""
    return all(map(_RULE.fullmatch, filter(None, cells)))


def check_row_count(count: int, name: str) -> None:
    if count > MAX_ROWS:
        raise ValueError(f"{name} has more than the limit of {MAX_ROWS} rows; split it")


class Row(NamedTuple):
    """The cells of one row, and its number as an editor or a spreadsheet shows it."""

    number: int
    cells: list[Any]
    flaw: str = ""  # why it could not be split into cells


class Problem(NamedTuple):
    """Why a row cannot be read."""

    column: int | None
    reason: str
    kind: type[Exception] = ValueError
    certain: bool = True  # or the row is only in doubt


class Block(NamedTuple):
    """Consecutive rows of data, by column."""

    numbers: Sequence[int]
    columns: Sequence[Sequence[Any]]
    problems: dict[int, Problem]  # by the row's place in the block


class Sheet(NamedTuple):
    """What the readers of text, workbooks and tables in memory have in common."""

    name: str  # for messages
    row_word: str  # "line" or "row"
    header: Row
    above: list[Row]
    rows: Iterable[Row] = ()  # of a file
    columns: Sequence[Sequence[Any]] = ()  # of a table in memory
    separator: str = ""  # in text, where a lost or stray one shifts the cells after it
    open_end: bool = False  # the last line has no line end, so it may be cut short
    written_header: tuple[Row, ...] = ()  # with its row of units, if `header` joins the two
    first_cells: tuple[str, ...] = ()  # for each column, its first number, or else its first text
    marks: Marks = Marks()
    # Of a sheet that was transposed: what each column was, as "line 3", and what was left out.
    origins: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()

    @property
    def is_file(self) -> bool:
        return self.header.number > 0

    def label(self, column: int) -> str:
        """Name a column."""
        name = self.header.cells[column] if column < len(self.header.cells) else ""
        where = self.origins[column] if column < len(self.origins) else f"column {column + 1}"
        return where + (f" ({' '.join(name.split())})" if name else "")

    def place(self, number: int, column: int | None = None) -> str:
        """Name a row, or a cell of it."""
        where = f"{self.name}, {self.row_word} {number}" if number else self.name
        return where if column is None else f"{where}, {self.label(column)}"
