"""A table as it was found, before its cells are given a meaning."""

from collections.abc import Iterable
from typing import NamedTuple

from .header import Row

MAX_ROWS = 10**6


def check_row_count(count: int, name: str) -> None:
    if count > MAX_ROWS:
        raise ValueError(f"{name} has more than the limit of {MAX_ROWS} rows; split it")


class Sheet(NamedTuple):
    """What the readers of text, workbooks and tables in memory have in common."""

    name: str  # for messages
    row_word: str  # "line" or "row"
    header: Row
    above: list[Row]
    rows: Iterable[Row]
    delimited: bool = False  # a lost or stray separator shifts the cells after it

    @property
    def is_file(self) -> bool:
        return self.header.number > 0

    def place(self, number: int, column: int | None = None) -> str:
        """Name a row, or a cell of it."""
        where = f"{self.name}, {self.row_word} {number}"
        if column is None:
            return where
        name = self.header.cells[column] if column < len(self.header.cells) else ""
        return f"{where}, column {column + 1}" + (f" ({' '.join(name.split())})" if name else "")
