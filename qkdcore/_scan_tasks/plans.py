"""The plan of any scan: a grid from its options, or one point for each row of a table."""

import hashlib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.recfunctions import repack_fields

from .._base.arrays import distinct
from .._base.checks import is_several
from .._scan import Batch, Grid, Points, PointSource, Space
from .._scan.space import Candidates
from .._tables import Column, Reading, Table, column_of, plain, read_table
from .vocabulary import as_logged

PROBLEM = "problem"  # the column that says why a row was skipped

_RANGE = re.compile(r"([1-9]\d*) *: *([1-9]\d*)", re.ASCII)
_STRIDE = 2**14  # points made at a time, to keep a long table's memory low


def make_plan(
    space: Space,
    options: Mapping[str, Any],
    source: Any,
    reading: Reading,
    each_length: bool = False,
) -> PointSource:
    """Read and check all that a scan is asked for. Absent options take their defaults."""
    options = space.defaults | dict(options)
    if source is None:
        reading.check_unused()
        return Grid(space, options, each_length)
    if each_length:
        raise ValueError("with an input, each row is one point: a row for each m is for grids")
    return TablePlan(space, options, source, reading)


class TablePlan:
    """Points from a table, with `options` for what it lacks. Every row is checked first."""

    def __init__(
        self, space: Space, options: Mapping[str, Any], source: Any, reading: Reading
    ) -> None:
        self._space = space
        self._searches: dict[Candidates, int] = {}
        columns = [self._column(name, options[name]) for name in space.defaults]
        self.table = table = read_table(source, columns, reading, self._clashes)
        self.total = table.rows
        self._number_searches_in_order()
        by_option = space.used({name: values[:1] for name, values in table.values.items()})
        self.used = [name for name in space.defaults if name in table.places or name in by_option]
        self.passed_names = list(table.passed_names)
        self._passed: list[Sequence[Any]] = list(table.passed)
        if reading.skip_bad:
            others = [f"input_{n}" if n.lower() == PROBLEM else n for n in table.passed_names]
            self.passed_names = [*others, PROBLEM]
            self._passed.append(table.reasons)
        digest = hashlib.sha256()
        for start in range(0, self.total, _STRIDE):
            points = space.settle(self._points(table, start, start + _STRIDE))
            digest.update(repack_fields(points[self.used]).tobytes())
        digest.update(repr(list(self._searches)).encode())
        declared = space.parameters
        digest.update(
            " ".join(n for n in self.used if n in declared and not declared[n].in_format_1).encode()
        )
        self.digest = digest.digest()

    def batch(self, start: int, stop: int) -> Batch:
        points = self._space.settle(self._points(self.table, start, stop))
        passed = [cells[start:stop] for cells in self._passed]
        return Batch(points, tuple(self._searches), passed, self.table.bad[start:stop])

    def place(self, index: int) -> str:
        return self.table.place(index)

    def _column(self, name: str, option: Any) -> Column:
        space = self._space
        if name not in space.lengths and is_several(option):
            values = iter(option)
            option, end = next(values, ()), object()
            if next(values, end) is not end:
                raise ValueError(f"with an input, each row is one point: {name} must be one value")
        fill = None
        if option is not None or name not in space.required:
            option = space.check(name, option)
            fill = space.stored(name, option, self._searches)
        if name in space.choices:
            column = Column(name, measured=False, words=space.choices[name].words)
        else:
            column = as_logged(column_of(space.parameters[name]))
        return column._replace(
            fill=fill, chosen=option != space.defaults[name], special=partial(self._special, name)
        )

    def _special(self, name: str, cell: Any) -> float | None:
        """Return what stands for a cell that is a word or several lengths."""
        space, text = self._space, plain(cell) if isinstance(cell, str) else None
        if name in space.choices:
            cell = cell if text is None else re.sub(r"[\s‐-―]+", "-", text).replace("bb-", "bb")
        elif name not in space.lengths:
            return math.nan if text == "best" and name in space.tunable else None
        elif ends := _RANGE.fullmatch(text or ""):
            cell = range(int(ends[1]), int(ends[2]) + 1)
        elif not is_several(cell):
            return None
        return space.stored(name, space.check(name, cell), self._searches)

    def _points(self, table: Table, start: int, stop: int) -> Points:
        valid = ~table.bad[start:stop]
        points = np.zeros(len(valid), self._space.dtype)
        for name, values in table.values.items():
            points[name] = np.where(valid, values[start:stop], 0)
        return points

    def _clashes(self, table: Table) -> Iterator[tuple[int, str]]:
        space, searches = self._space, tuple(self._searches)
        for start in range(0, table.rows, _STRIDE):
            points = self._points(table, start, start + _STRIDE)
            suspects = space.suspects(points) & ~table.bad[start : start + _STRIDE]
            for index in np.flatnonzero(suspects).tolist():
                stored = zip(space.defaults, points[index].item(), strict=True)
                try:
                    space.check_together({n: space.restored(n, v, searches) for n, v in stored})
                except ValueError as error:
                    yield start + index, str(error)

    def _number_searches_in_order(self) -> None:
        """Number the candidates as the rows first use them, which the scan's id depends on."""
        values, found = self.table.values, list(self._searches)
        names = [name for name in self._space.lengths if (distinct(values[name]) < 0).any()]
        self._searches = {}
        if names:
            codes = np.stack([values[name] for name in names], axis=1).ravel()
            used, firsts = np.unique(codes[codes < 0].astype(int), return_index=True)
            renumbered = np.zeros(len(found))
            for code in used[np.argsort(firsts)]:
                renumbered[~code] = ~self._searches.setdefault(found[~code], len(self._searches))
            for name in names if len(found) > 1 else ():
                values[name] = lengths = values[name].copy()
                lengths[lengths < 0] = renumbered[~lengths[lengths < 0].astype(int)]
