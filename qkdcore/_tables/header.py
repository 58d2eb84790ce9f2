"""Finding the header of a table, and what each of its columns means."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .columns import Column, Reading
from .sheet import Row, Sheet

SEARCHED_ROWS = 200

_PERCENT = re.compile(r"(?:(?<![a-z])in)?[\s(\[]*%|(?<![a-z])(?:in[\s_])?(?:per ?cent(?:age)?|pct)")
_FILLER = re.compile(r"basis|fraction|[\s_\-–.,:/#*$()\[\]{}]")
_NUMBER = re.compile(r"[+-]?\d*[.,]?\d+([eE][+-]?\d+)?\s*%?")


class Meaning(NamedTuple):
    """The setting that a column holds, and whether its header gives the unit as per cent."""

    column: Column
    percent: bool


def plain(text: str) -> str:
    """Fold letter case, full-width forms and subscripts, and drop invisible marks."""
    if not text.isascii():
        folded = unicodedata.normalize("NFKC", text)
        text = "".join(char for char in folded if unicodedata.category(char) != "Cf")
    return text.strip().lower()


def _bare(name: str) -> str:
    return _FILLER.sub("", _PERCENT.sub("", plain(name)))


def _is_called(cell: str, name: str) -> bool:
    """Whether a user's name for a column may mean this one."""
    return cell == name or _bare(cell) == _bare(name) != ""


class Names:
    """The declared columns, and what the user said about the columns of one table."""

    def __init__(self, columns: Sequence[Column], reading: Reading) -> None:
        self.columns = {column.name: column for column in columns}
        self._known = {_bare(n): each for each in columns for n in (each.name, *each.aliases)}
        self._passed = tuple(reading.pass_through)
        self._assigned: dict[str, str] = {}
        for setting, name in (reading.columns or {}).items():
            if (column := self._known.get(_bare(str(setting)))) is None:
                raise ValueError(
                    f"{setting!r} is no setting, so no column can hold it; write SETTING=COLUMN "
                    f"with one of {', '.join(self.columns)}"
                )
            if column.name in self._assigned:
                raise ValueError(f"{column.name} is given two columns; choose one")
            self._assigned[column.name] = str(name)
        numbers = [each for each in columns if not each.words]
        self._key = next((each for each in numbers if each.fill is None), numbers[0])

    @property
    def wanted(self) -> str:
        """The names of the column by which a header is known."""
        key = self._key
        return self._assigned.get(key.name) or " or ".join((key.name, *key.aliases[:1]))

    def _by_name(self, name: str) -> Column | None:
        return self._known.get(_bare(name))

    def resembled(self, text: str) -> str | None:
        """Return the setting that a text begins with, as "px (measured)" does."""
        words = re.findall(r"[^\W_]+", plain(text))
        column = self._known.get("".join(words[:2])) or self._known.get("".join(words[:1]))
        return column.name if column else None

    def _settings_in(self, row: Row) -> dict[int, Column]:
        """Return the settings that a row may name as a header, by column."""
        found = {}
        for place, cell in enumerate(row.cells):
            assigned = (n for n, name in self._assigned.items() if _is_called(cell, name))
            if column := self.columns.get(next(assigned, "")) or self._by_name(cell):
                found[place] = column
        return found

    def fitness(self, row: Row) -> tuple[bool, int, int]:
        """Rank a row as a header. A title may be one column's name, but a header names more."""
        named = {column.name for column in self._settings_in(row).values()}
        return self._key.name in named, len(named), sum(map(bool, row.cells))

    def has_numbers_under(self, header: Row, row: Row) -> bool:
        """Whether a row looks like data for that header."""
        return any(
            _NUMBER.fullmatch(row.cells[column][:40])
            for column in self._settings_in(header)
            if column < len(row.cells)
        )

    def find_header(self, rows: Iterable[Row]) -> Row | None:
        """Return the fittest row above the data, or None where no row names a setting."""
        best = None
        for row in rows:
            if row.number > SEARCHED_ROWS or (best and self.has_numbers_under(best, row)):
                break
            fitness = self.fitness(row)
            if fitness[1] and (best is None or fitness >= self.fitness(best)):
                best = row
        return best

    def offer(self, rows: Iterable[Row], setting: str | None = None) -> str:
        """Return the end of a refusal for a missing column: the cells that may name it."""
        setting = setting or self._key.name
        likely = [cell for row in rows for cell in row.cells if self.resembled(cell) == setting]
        options = " or ".join(f"--column {setting}={name}" for name in likely or ["NAME"])
        return f"; choose one with {options} (columns= in Python)"

    def _find(self, sheet: Sheet, name: str) -> list[int]:
        cells = sheet.header.cells
        found = [place for place, cell in enumerate(cells) if cell == name.strip()]
        if not (found := found or [at for at, cell in enumerate(cells) if _is_called(cell, name)]):
            raise ValueError(
                f"{sheet.place(sheet.header.number)}: no column is named {name!r} among {cells}"
            )
        return found

    def passed(self, sheet: Sheet) -> set[int]:
        """Return the columns that the user declared to be no settings."""
        return {place for name in self._passed for place in self._find(sheet, name)}

    def meanings(self, sheet: Sheet) -> dict[int, Meaning]:
        """Return the settings that a sheet holds, by column."""
        header, passed = sheet.header, self.passed(sheet)
        found: dict[int, Column] = {}
        for setting, name in self._assigned.items():
            place, *others = self._find(sheet, name)
            where = sheet.place(header.number, place)
            if others:
                raise ValueError(f"{where}: {sheet.label(others[0])} has that name too")
            if place in passed or place in found:
                use = f"hold {found[place].name}" if place in found else "pass through"
                raise ValueError(f"{where}: it cannot both {use} and hold {setting}")
            found[place] = self.columns[setting]
        for place, name in enumerate(header.cells):
            column = None if place in found or place in passed else self._by_name(name)
            if column is None or column.name in self._assigned:
                continue
            for other in (other for other in found if found[other] is column):
                raise ValueError(
                    f"{sheet.place(header.number, place)}: {column.name} is also in "
                    f"{sheet.label(other)}{self.offer([header], column.name)}"
                )
            found[place] = column
        self._check_required(sheet, {column.name for column in found.values()})
        return {
            place: Meaning(found[place], bool(_PERCENT.search(plain(header.cells[place]))))
            for place in sorted(found)
        }

    def _check_required(self, sheet: Sheet, named: set[str]) -> None:
        header = sheet.header
        lacking = [c for c in self.columns.values() if c.fill is None and c.name not in named]
        for column in sorted(lacking, key=lambda c: bool(c.words)) if named else [self._key]:
            start = f"{sheet.place(header.number)}: no column is named "
            if column.words:
                raise ValueError(
                    f"{start}{column.name}; add one, or give {' or '.join(column.words)} "
                    "as the first argument"
                )
            raise ValueError(
                f"{start}{' or '.join((column.name, *column.aliases[:1]))} among {header.cells}"
                + self.offer([header], column.name)
            )
