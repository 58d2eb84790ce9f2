"""A table of counts, with a row for each intensity or for each run, as calls of `key_length`."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._api.finite import KeyLength, Plan, key_length
from .._base.checks import is_several
from .._finite.classes import COUNTS
from .._finite.setting import MAX_INTENSITIES
from .._link.setting import SINGLE_PHOTON
from .._tables import Column, Reading, Table, plain, read_table
from .count_columns import NEVER, SETTINGS, count_column, decoded, setting_column
from .count_parts import brightness, falling, parts_of, rearranged

# A row's intensity or probability is the stated one if it agrees to the nine digits that any
# spreadsheet keeps.
_SAME = 1e-9
# What is left of these, if they are cut short, gives a shorter key or is seen not to fit.
_HARMLESS_IF_CUT = ("key", "test", "signals", "pz", "intensity", "probability")
_OF_EACH_INTENSITY = ("intensities", "probabilities", "probabilities_x", *COUNTS)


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
    if values[last] > 0 and not (name in _HARMLESS_IF_CUT or means.column.text or usual):
        yield last, f"no line end follows {name}, so it may be cut short; if not, end the line"


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _agree(cells: Any, stated: Any) -> bool:
    """Compare numbers, words or lists. A number beside a list holds for all its entries."""
    if not isinstance(cells, list):
        cells = [cells] * (len(stated) if is_several(stated) else 1)
    values = list(stated) if is_several(stated) else [stated] * len(cells)
    return len(cells) == len(values) and all(
        a == b if isinstance(a, str) or isinstance(b, str) else math.isclose(a, b, rel_tol=_SAME)
        for a, b in zip(cells, values, strict=True)
    )


def _clash(keyword: str, cells: Any, stated: Any, whose: str) -> str:
    if isinstance(cells, list) and is_several(stated):
        return f"the {keyword} {cells} are not the {list(stated)} {whose}"
    return f"{keyword} is {cells} here, and {stated} as an option"


class CountsTable:
    """`options` holds the keywords of `key_length` that the user gave beside the table."""

    def __init__(self, source: Any, reading: Reading, options: Mapping[str, Any]) -> None:
        self._options, self._skip_bad = dict(options), reading.skip_bad
        self._plan: Plan | None = options.get("plan")
        estimate = bool(options.get("estimate"))
        self._columns = {name: count_column(name, estimate) for name in COUNTS}
        self._columns |= {name: setting_column(name) for name in SETTINGS}
        self._names: dict[str, int] = {}
        columns = [
            column if self._stated(name) is None else column._replace(fill=math.nan, hints=(NEVER,))
            for name, column in self._columns.items()
        ]
        labels = [self._label("run", "runid"), self._label("block", "blockid", "blockno")]
        self.table = table = read_table(source, [*columns, *labels], reading, _torn_end)
        self._lists = {name: column for name, column in self._columns.items() if column.parts}
        self._parts = parts_of(table, self._lists, self._stated("intensities") or ())
        sources = {self._stated("source"), *map(decoded, set(table.values["source"].tolist()))}
        self._run_to_a_row = bool(self._parts.keys) or sources - {None} == {SINGLE_PHOTON}
        named = {means.column.name for means in table.meanings.values()}
        self.held = [name for name, column in self._columns.items() if column.name in named]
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
        return column._replace(text=True, hints=(NEVER,))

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

    def _cells(self, keyword: str, rows: Sequence[int]) -> list[Any]:
        keys = self._parts.keys.get(keyword, [self._columns[keyword].name])
        return [decoded(float(self.table.values[key][row])) for key in keys for row in rows]

    def _value(self, keyword: str, rows: Sequence[int]) -> Any:
        """Return what a run's cells say of a keyword: a list, one value for all, or None."""
        cells, name = self._cells(keyword, rows), self._columns[keyword].name
        given = [cell for cell in cells if cell is not None]
        if not given:
            return None
        per_intensity = keyword in _OF_EACH_INTENSITY or isinstance(given[0], bool)
        if keyword in self._lists and not isinstance(given[0], str):
            if self._parts.keys and keyword not in self._parts.keys and per_intensity:
                raise ValueError(
                    f"{next(iter(self._parts.keys))} has a column for each intensity, but {name} "
                    f"has only one; list its columns, as in --column {name}=A,B"
                )
            if len(given) == len(cells) and (per_intensity or len(cells) > 1):
                return cells
            if per_intensity or len(given) > 1:
                raise ValueError(f"the {name} is missing for an intensity of this run")
        if len(values := set(given)) > 1:
            raise ValueError(
                f"{name} is one number for the whole run, but its rows give "
                f"{sorted(values, key=str)}; write it in one row, or the same in all"
            )
        return given[0]

    def _values(self, rows: list[int]) -> dict[str, Any]:
        """Return all that the table says of a run, with lists in the stated intensities' order."""
        stated = self._stated("intensities")
        if len(rows) > (len(stated) if stated else MAX_INTENSITIES) and not self.is_named:
            raise ValueError(
                f"{len(rows)} rows are too many for the intensities of one run; "
                "name each row's run in a column run"
            )
        values = {n: value for n in self.held if (value := self._value(n, rows)) is not None}
        if values.get("source", self._stated("source")) == SINGLE_PHOTON:
            said = ("intensities", "probabilities")  # that its one intensity is 1 is no setting
            values = {n: value for n, value in values.items() if n not in said or value != [1]}
        own = values.get("intensities")
        if own and self._parts.brightest_first and own != sorted(own, reverse=True):
            raise ValueError(f"the intensities {own} do not fall from the signal's to the weakest")
        if stated and not own and not self._parts.keys:
            own = brightness(self.table, rows)
        if own and stated and len(own) == len(stated):
            for keyword, cells in values.items():
                if isinstance(cells, list):
                    brightest_first = [cells[at] for at in falling(own)]
                    values[keyword] = rearranged(brightest_first, falling(stated))
        return values

    def _arguments(self, rows: list[int]) -> dict[str, Any]:
        for row in rows:
            if self.table.bad[row]:
                raise ValueError(self.table.reasons[row])
        values = self._values(rows)
        for keyword, value in list(values.items()):
            option = self._options.get(keyword)
            if option is not None:
                if not _agree(value, math.ceil(option) if keyword == "leak" else option):
                    raise ValueError(_clash(keyword, value, option, f"of {_flag(keyword)}"))
            elif isinstance(value, list) and is_several(planned := self._stated(keyword)):
                if not _agree(value, planned):
                    raise ValueError(_clash(keyword, value, planned, "of the plan"))
                del values[keyword]  # the plan has all its digits
        arguments = values | self._options
        if "leak" not in arguments:
            raise ValueError(
                "the leak is missing: give the bits that error correction may publish, "
                "in a column leak or as --leak"
            )
        for name in self.held:
            has_default = name in SETTINGS and SETTINGS[name].default is not None
            if has_default and not arguments.keys() & {name, "plan"}:
                raise ValueError(f"{name} is empty in every row of this run")
        return arguments
