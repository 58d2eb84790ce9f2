"""A table of counts, with a row for each intensity of each run, as arguments of `key_length`."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .._api.finite import KeyLength, Plan, key_length
from .._finite.setting import CHANCE, COUNT, INTENSITY, MAX_INTENSITIES, RUN_PARAMETERS
from .._link.setting import SINGLE_PHOTON
from .._tables import Column, Reading, Table, column_of, plain, read_table

_COUNTS = ("key", "test", "errors")
_LISTS = {"intensity": "intensities", "probability": "probabilities"}
# Each has one value for a whole run. q is not among them: in tables of counts, Q is the gain.
_OF_THE_RUN = ("leak", "signals", "pz", "eps_sec", "eps_cor")
# A row's intensity or probability is the stated one if it agrees to the nine digits that any
# spreadsheet keeps.
_SAME = 1e-9


class Outcome(NamedTuple):
    run: str  # its name, or "" where the table has none
    result: KeyLength | None  # None for a run that was skipped
    problem: str = ""


def _columns(names: dict[str, int]) -> list[Column]:
    def numbered(cell: Any) -> float:
        return names.setdefault(str(cell).strip(), len(names))

    def count(name: str, *aliases: str) -> Column:
        return Column(name, COUNT.check, whole=True, aliases=aliases)

    optional = [
        count("leak", "leakbits"),
        column_of(RUN_PARAMETERS["signals"])._replace(whole=True),
        *(column_of(RUN_PARAMETERS[name]) for name in ("pz", "eps_sec", "eps_cor")),
        Column("intensity", INTENSITY.check, aliases=("mu", "μ", "intensities")),
        Column("probability", CHANCE.check, aliases=("probabilities",)),
        Column("run", aliases=("runid",), special=numbered),
    ]
    return [
        count("key", "keyclicks", "keycounts"),
        count("test", "testclicks", "testcounts", "tests"),
        count("errors", "testerrors"),
        # Their gaps are judged run by run, and not by the reader.
        *(column._replace(fill=math.nan, measured=False) for column in optional),
    ]


def _torn_end(table: Table) -> Iterator[tuple[int, str]]:
    """Doubt a file that stops in a number which, cut short, would lengthen the key."""
    last = table.rows - 1
    filled = [name for name in table.places if not math.isnan(table.values[name][last])]
    name = max(filled, key=table.places.__getitem__, default="")
    ends_in_note = len(table.sheet.header.cells) - 1 not in table.places.values() and any(
        cells[last] for cells in table.passed[-1:]
    )
    harmful = name in ("errors", "leak", "eps_sec", "eps_cor") and table.values[name][last]
    if table.sheet.open_end and harmful and not ends_in_note:
        yield last, f"no line end follows {name}, so it may be cut short; if not, end the line"


class CountsTable:
    """`options` holds the keywords of `key_length` that the user gave beside the table."""

    def __init__(self, source: Any, reading: Reading, options: Mapping[str, Any]) -> None:
        self._options, self._skip_bad = dict(options), reading.skip_bad
        plan: Plan | None = options.get("plan")
        self._stated = {
            name: options.get(name, getattr(plan, name, None))
            for name in ("source", *_LISTS.values())
        }
        names: dict[str, int] = {}
        self._table = table = read_table(source, _columns(names), reading, _torn_end)
        self._names = list(names)
        self.is_named = "run" in table.places
        if "q" not in options and plan is None and "q" in map(plain, table.passed_names):
            warnings.warn("the column q is not read; if it is added noise, give --q", stacklevel=2)
        self.runs = self._grouped()

    def _grouped(self) -> list[tuple[str, list[int]]]:
        """Return each run's name and rows, in the order of the table."""
        table = self._table
        if not self.is_named:
            if self._stated["source"] == SINGLE_PHOTON:
                return [("", [row]) for row in range(table.rows)]
            return [("", list(range(table.rows)))]
        groups: dict[str, list[int]] = {}
        for row, number in enumerate(table.values["run"].tolist()):
            if math.isnan(number) and not self._skip_bad:
                raise ValueError(f"{table.place(row, 'run')}: the run's name is missing")
            groups.setdefault("" if math.isnan(number) else self._names[int(number)], []).append(
                row
            )
        return list(groups.items())

    def outcomes(self) -> Iterator[Outcome]:
        """Yield each run's result. A run with a row that cannot be read gets none."""
        for name, rows in self.runs:
            try:
                if self.is_named and not name:
                    raise ValueError("the run's name is missing")
                yield Outcome(name, key_length(**self._arguments(rows)))
            except ValueError as error:
                where = self._table.place(rows[0]) + (f" (run {name})" if name else "")
                if not self._skip_bad:
                    raise ValueError(f"{where}: {error}") from None
                yield Outcome(name, None, f"{where}: {error}")

    def _cells(self, name: str, rows: Sequence[int]) -> list[float]:
        values = self._table.values[name]
        return [float(values[row]) for row in rows]

    def _arguments(self, rows: list[int]) -> dict[str, Any]:
        for row in rows:
            if self._table.bad[row]:
                raise ValueError(self._table.reasons[row])
        rows = self._in_stated_order(rows)
        arguments = self._options | {name: self._cells(name, rows) for name in _COUNTS}
        for column, name in _LISTS.items():
            cells, stated = self._cells(column, rows), self._stated[name]
            if all(map(math.isnan, cells)):
                continue
            if any(map(math.isnan, cells)):
                raise ValueError(f"the {column} is missing in a row of this run")
            if stated is None:
                arguments[name] = cells
            elif len(cells) != len(stated) or not all(map(_same, cells, stated)):
                raise ValueError(
                    f"the {name} {cells} are not the {list(stated)} {self._whose(name)}"
                )
        for name in _OF_THE_RUN:
            values = {value for value in self._cells(name, rows) if not math.isnan(value)}
            if len(values) > 1:
                raise ValueError(
                    f"{name} is one number for the whole run, but its rows give {sorted(values)}; "
                    "write it in one row, or the same in all"
                )
            if values and arguments.setdefault(name, *values) not in values:
                raise ValueError(
                    f"{name} is {values.pop()} here, and {arguments[name]} as an option"
                )
        if "leak" not in arguments:
            raise ValueError(
                "the leak is missing: give the bits that error correction may publish, "
                "in a column leak or as --leak"
            )
        for name in _OF_THE_RUN:
            if name in self._table.places and not arguments.keys() & {name, "plan"}:
                raise ValueError(f"{name} is empty in every row of this run")
        return arguments

    def _whose(self, name: str) -> str:
        return f"of --{name}" if name in self._options else "of the plan"

    def _in_stated_order(self, rows: list[int]) -> list[int]:
        """Return the rows in the order of the plan's intensities, where they name their own."""
        stated = self._stated["intensities"]
        if len(rows) > (len(stated) if stated else MAX_INTENSITIES) and not self.is_named:
            raise ValueError(
                f"{len(rows)} rows are too many for the intensities of one run; "
                "name each row's run in a column run"
            )
        if stated is None or len(stated) != len(rows):
            return rows
        cells = self._cells("intensity", rows)
        if any(map(math.isnan, cells)):
            return rows
        rising = [rows[i] for i in sorted(range(len(rows)), key=cells.__getitem__)]
        places = sorted(range(len(rows)), key=stated.__getitem__)
        return [row for _, row in sorted(zip(places, rising, strict=True))]


def _same(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=_SAME)
