"""A table of counts, with a row for each intensity or for each run, as calls of `key_length`."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._api.finite import KeyLength, Plan, key_length
from .._finite.setting import MAX_INTENSITIES
from .._link.setting import SINGLE_PHOTON
from .._tables import Column, Hint, Reading, Table, plain, read_table
from .count_columns import OF_EACH_INTENSITY, OF_THE_RUN, count_columns
from .count_parts import falling, parts_of, rearranged

# A row's intensity or probability is the stated one if it agrees to the nine digits that any
# spreadsheet keeps.
_SAME = 1e-9
# What is left of these, if they are cut short, gives a shorter key or is seen not to fit.
_HARMLESS_IF_CUT = ("key", "test", "signals", "pz", "intensity", "probability")
_NEVER = Hint("(?!)")  # for a setting that no other column need be taken for


class Outcome(NamedTuple):
    run: str  # its name, or "" where the table has none
    result: KeyLength | None  # None for a run that was skipped
    problem: str = ""


def _torn_end(table: Table) -> Iterator[tuple[int, str]]:
    """Doubt a file that stops in a number which, cut short, would lengthen the key."""
    last = table.rows - 1
    filled = [at for at, m in table.meanings.items() if not math.isnan(table.values[m.key][last])]
    if not (table.sheet.open_end and filled):
        return
    means, end = table.meanings[filled[-1]], len(table.sheet.header.cells) - 1
    ends_in_note = end not in table.meanings and any(cells[last] for cells in table.passed[-1:])
    if ends_in_note or (table.sheet.origins and filled[-1] != end):
        return
    name, values = means.column.name, table.values[means.key]
    # A leak that lost a digit would be a tenth of those of the other runs.
    usual = name == "leak" and 2 * values[last] > np.fmax.reduce(values[:last], initial=0) > 0
    if means.column.holds_numbers and name not in _HARMLESS_IF_CUT and values[last] and not usual:
        yield last, f"no line end follows {name}, so it may be cut short; if not, end the line"


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _same(a: Sequence[float], b: Sequence[float]) -> bool:
    pairs = zip(a, b, strict=False)
    return len(a) == len(b) and all(math.isclose(x, y, rel_tol=_SAME) for x, y in pairs)


class CountsTable:
    """`options` holds the keywords of `key_length` that the user gave beside the table."""

    def __init__(self, source: Any, reading: Reading, options: Mapping[str, Any]) -> None:
        self._options, self._skip_bad = dict(options), reading.skip_bad
        self._plan: Plan | None = options.get("plan")
        self._counts = count_columns(bool(options.get("estimate")))
        self._lists = self._counts | OF_EACH_INTENSITY
        self._names: dict[str, int] = {}
        settings = [
            column if self._stated(keyword) is None else column._replace(hints=(_NEVER,))
            for keyword, column in (OF_EACH_INTENSITY | OF_THE_RUN).items()
        ]
        labels = [self._label("run", "runid"), self._label("block", "blockid", "blockno")]
        columns = [*self._counts.values(), *settings, *labels]
        self.table = table = read_table(source, columns, reading, _torn_end)
        self._parts = parts_of(table, self._lists, self._stated("intensities") or ())
        self._run_to_a_row = bool(self._parts.keys) or self._stated("source") == SINGLE_PHOTON
        self._named_by = self._naming_column()
        self.is_named = bool(self._named_by)
        self.runs = self._grouped()
        unasked = (plain(table.sheet.header.cells[at]) for at in table.unasked)
        if "q" in unasked and self._stated("q") is None:
            warnings.warn("the column q is not read; if it is added noise, give --q", stacklevel=2)

    def _stated(self, keyword: str) -> Any:
        return self._options.get(keyword, getattr(self._plan, keyword, None))

    def _label(self, name: str, *aliases: str) -> Column:
        def numbered(cell: Any) -> float:
            return self._names.setdefault(str(cell).strip(), len(self._names))

        column = Column(name, aliases=aliases, fill=math.nan, measured=False, special=numbered)
        return column._replace(text=True, hints=(_NEVER,))

    def _naming_column(self) -> str:
        table = self.table
        if "run" in table.places or "block" not in table.places:
            return "run" * ("run" in table.places)
        # A block's number may also be a mere note on a single run, or on each of its rows.
        groups = 1 < len(set(table.values["block"].tolist())) < table.rows
        return "block" * (bool(self._parts.keys) or (groups and not self._run_to_a_row))

    def _grouped(self) -> list[tuple[str, list[int]]]:
        """Return each run's name and rows, in the order of the table."""
        table, texts, rows = self.table, list(self._names), range(self.table.rows)
        if not self.is_named:
            return [("", [row]) for row in rows] if self._run_to_a_row else [("", list(rows))]
        numbers = table.values[self._named_by].tolist()
        names = ["" if math.isnan(number) else texts[int(number)] for number in numbers]
        if "" in names and not self._skip_bad:
            where = table.place(names.index(""), self._named_by)
            raise ValueError(f"{where}: the run's name is missing")
        if self._parts.keys:
            return [(name, [row]) for row, name in enumerate(names)]
        groups: dict[str, list[int]] = {}
        for row, name in enumerate(names):
            groups.setdefault(name, []).append(row)
        return list(groups.items())

    def outcomes(self) -> Iterator[Outcome]:
        """Yield each run's result. A run with a row that cannot be read gets none."""
        for name, rows in self.runs:
            try:
                if self.is_named and not name:
                    raise ValueError("the run's name is missing")
                yield Outcome(name, key_length(**self._arguments(rows)))
            except ValueError as error:
                where = self.table.place(rows[0]) + (f" (run {name})" if name else "")
                if not self._skip_bad:
                    raise ValueError(f"{where}: {error}") from None
                yield Outcome(name, None, f"{where}: {error}")

    def _cells(self, name: str, rows: Sequence[int]) -> list[float]:
        values = self.table.values[name]
        return [float(values[row]) for row in rows]

    def _lists_of(self, rows: list[int]) -> dict[str, list[float]]:
        """Return what a run has for each intensity, in the order of the stated ones."""
        stated = self._stated("intensities")
        if len(rows) > (len(stated) if stated else MAX_INTENSITIES) and not self.is_named:
            raise ValueError(
                f"{len(rows)} rows are too many for the intensities of one run; "
                "name each row's run in a column run"
            )
        lists = {}
        for keyword, column in self._lists.items():
            keys = self._parts.keys.get(keyword, [column.name])
            cells = [cell for key in keys for cell in self._cells(key, rows)]
            if not any(map(math.isnan, cells)):
                lists[keyword] = cells
            elif not all(map(math.isnan, cells)):
                raise ValueError(f"the {column.name} is missing for an intensity of this run")
        if self._parts.keys and (lone := lists.keys() - self._parts.keys.keys()):
            raise ValueError(
                f"{next(iter(self._parts.keys))} has a column for each intensity, but {min(lone)} "
                f"has only one; list its columns, as in --column {min(lone)}=A,B"
            )
        own = lists.get("intensities")
        if own and self._parts.brightest_first and own != sorted(own, reverse=True):
            raise ValueError(f"the intensities {own} do not fall from the signal's to the weakest")
        if not (own and stated and len(own) == len(stated)):
            return lists
        return {
            keyword: rearranged([cells[at] for at in falling(own)], falling(stated))
            for keyword, cells in lists.items()
        }

    def _arguments(self, rows: list[int]) -> dict[str, Any]:
        for row in rows:
            if self.table.bad[row]:
                raise ValueError(self.table.reasons[row])
        arguments = dict(self._options)
        for keyword, cells in self._lists_of(rows).items():
            if keyword in self._counts or (stated := self._stated(keyword)) is None:
                arguments[keyword] = cells
            elif not _same(cells, stated):
                whose = f"of {_flag(keyword)}" if keyword in self._options else "of the plan"
                raise ValueError(f"the {keyword} {cells} are not the {list(stated)} {whose}")
        for name in OF_THE_RUN:
            values = {value for value in self._cells(name, rows) if not math.isnan(value)}
            if len(values) > 1:
                raise ValueError(
                    f"{name} is one number for the whole run, but its rows give {sorted(values)}; "
                    "write it in one row, or the same in all"
                )
            if not values:
                continue
            given = arguments.setdefault(name, *values)
            if (math.ceil(given) if name == "leak" else given) not in values:
                raise ValueError(
                    f"{name} is {values.pop()} here, and {arguments[name]} as an option"
                )
        if "leak" not in arguments:
            raise ValueError(
                "the leak is missing: give the bits that error correction may publish, "
                "in a column leak or as --leak"
            )
        for name in OF_THE_RUN:
            if name in self.table.places and not arguments.keys() & {name, "plan"}:
                raise ValueError(f"{name} is empty in every row of this run")
        return arguments
