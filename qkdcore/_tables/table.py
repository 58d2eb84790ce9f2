"""A table once it is read."""

import bisect
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .columns import Meaning
from .sheet import Sheet

_SAMPLED_CELLS = 10**4  # at each end of a column
_STARTS_AS_NUMBER = re.compile(r"[\s<>~≈≤≥]*[+\-−]?[.,]?\d")
_DATE_OR_TIME = re.compile(r"\s*(?:\d{1,4}([-/.])\d\d?\1\d|\d\d?:\d\d)")


class Texts(Sequence[Any]):
    """A column that passes through. Text is held joined, in a fifth of the memory of a list."""

    def __init__(self) -> None:
        self._parts: list[str | Sequence[Any]] = []
        self._ends = [0]

    def extend(self, cells: Sequence[Any], all_text: bool) -> None:
        joined = "\0".join(cells) if all_text else ""
        self._parts.append(joined if all_text and joined.count("\0") == len(cells) - 1 else cells)
        self._ends.append(len(self) + len(cells))

    def has_numbers(self) -> bool:
        ends = map(str, (*self[:_SAMPLED_CELLS], *self[-_SAMPLED_CELLS:]))
        return any(_STARTS_AS_NUMBER.match(each) and not _DATE_OR_TIME.match(each) for each in ends)

    def __len__(self) -> int:
        return self._ends[-1]

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, slice):
            start = range(len(self))[index]
            return self[start : start + 1][0]
        start, stop, step = index.indices(len(self))
        first = bisect.bisect_right(self._ends, start) - 1
        cells: list[Any] = []
        for part in self._parts[first : bisect.bisect_left(self._ends, stop)]:
            cells += part.split("\0") if isinstance(part, str) else part
        return cells[start - self._ends[first] : stop - self._ends[first] : step]


class Table(NamedTuple):
    """Checked columns, all of one length. The values in a bad row mean nothing."""

    values: dict[str, NDArray[np.float64]]  # for each declared column, with `fill` in its gaps
    places: dict[str, int]  # of the declared columns that the table has
    passed_names: list[str]  # of the other columns; they may repeat
    passed: list[Texts]
    bad: NDArray[np.bool_]  # nowhere True without `skip_bad`
    reasons: list[str]  # why a row is bad, or ""
    numbers: NDArray[np.int64]  # of the rows, as an editor shows them
    sheet: Sheet
    meanings: dict[int, Meaning]  # by column
    gaps: dict[int, int]  # how many cells of such a column are empty
    unasked: dict[int, Texts]  # the columns that pass through, though the user did not say so
    commented_out: list[int]  # the numbers of the rows of data behind a comment mark

    @property
    def rows(self) -> int:
        return len(self.numbers)

    def place(self, index: int, name: str | None = None) -> str:
        """Name a row, or its cell for a declared column, for messages."""
        return self.sheet.place(int(self.numbers[index]), self.places.get(name or ""))
