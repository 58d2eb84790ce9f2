"""Finding the header of a table, and what each of its columns means."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from .columns import Column, Form
from .names import Names, hint_for, is_called, option, says_percent
from .sheet import Row, Sheet

SEARCHED_ROWS = 200

_NUMBER = re.compile(r"[+-]?\d*[.,]?\d+([eE][+-]?\d+)?\s*%?")


class Meaning(NamedTuple):
    """The setting that a column holds, and how it is written."""

    column: Column
    percent: bool
    power: int  # of ten, by which its unit is multiplied; -2 for per cent
    form: Form | None
    # Under our own name for a setting, an empty cell asks for the default. Under another
    # program's, it is a value that was lost.
    foreign: bool


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell[:40]))


def _settings_in(row: Row, names: Names) -> dict[int, Column]:
    """Return the settings that a row would name as a header, by column."""
    return {at: column for at, cell in enumerate(row.cells) if (column := names.meant(cell))}


def fitness(row: Row, names: Names) -> tuple[bool, int, int]:
    """Rank a row as a header. A title may be one column's name, but a header names more."""
    named = {column.name for column in _settings_in(row, names).values()}
    return names.key.name in named, len(named), sum(map(bool, row.cells))


def has_numbers_under(header: Row, row: Row, names: Names) -> bool:
    """Whether a row looks like data for that header."""
    return any(
        is_number(row.cells[at]) for at in _settings_in(header, names) if at < len(row.cells)
    )


def find_header(rows: Iterable[Row], names: Names) -> Row | None:
    """Return the fittest row above the data, or None where no row names a setting."""
    best = None
    for row in rows:
        if row.number > SEARCHED_ROWS or (best and has_numbers_under(best, row, names)):
            break
        rank = fitness(row, names)
        repeated = best is not None and row.cells == best.cells and rank[2] > 1
        if rank[1] and not repeated and (best is None or rank >= fitness(best, names)):
            best = row
    return best


def _find(sheet: Sheet, name: str) -> list[int]:
    """Return the columns that a user's name means. Px is not px where the header has both."""
    cells = sheet.header.cells
    found = [at for at, cell in enumerate(cells) if cell == name.strip()]
    if not (found := found or [at for at, cell in enumerate(cells) if is_called(cell, name)]):
        raise ValueError(
            f"{sheet.place(sheet.header.number)}: no column is named {name!r} among {cells}"
        )
    return found


def passed_on_request(sheet: Sheet, names: Names) -> set[int]:
    """Return the columns that the user declared to be no settings."""
    return {at for name in names.passed for at in _find(sheet, name)}


def _meaning(column: Column, name: str, form: Form | None, foreign: bool) -> Meaning:
    percent = says_percent(name)
    power = -2 if percent else column.power(name) if column.power else 0
    return Meaning(column, percent, power, form, foreign)


def _assigned(sheet: Sheet, names: Names, passed: set[int]) -> dict[int, Meaning]:
    found: dict[int, Meaning] = {}
    for setting, (name, form) in names.assigned.items():
        at, *others = _find(sheet, name)
        where, cell = sheet.place(sheet.header.number, at), sheet.header.cells[at]
        if others:
            raise ValueError(f"{where}: {sheet.label(others[0])} has that name too; rename one")
        if at in passed or at in found:
            use = f"hold {found[at].column.name}" if at in found else "pass through"
            raise ValueError(f"{where}: it cannot both {use} and hold {setting}")
        column = names.columns[setting]
        if form is None and (hint := hint_for(column, cell)) and hint.form:
            raise ValueError(
                f"{where}: a {hint.form.name} is not {setting} itself; for {setting} = "
                f"{hint.form.formula}, say {option(hint.form.name, cell)}"
            )
        # The user's spelling may add a unit, as in "qber (%)".
        found[at] = _meaning(column, f"{cell} {name}", form, foreign=True)
    return found


def meanings(sheet: Sheet, names: Names) -> dict[int, Meaning]:
    """Return the settings that a sheet holds, by column."""
    header, passed = sheet.header, passed_on_request(sheet, names)
    found = _assigned(sheet, names, passed)
    for at, cell in enumerate(header.cells):
        column = None if at in found or at in passed else names.by_name(cell)
        if column is not None and column.name not in names.assigned:
            found[at] = _meaning(column, cell, None, foreign=not names.is_own(cell))
    given = {m.column.name for m in found.values()} | {
        n for n, c in names.columns.items() if c.chosen
    }
    found = {
        at: means
        for at, means in sorted(found.items())
        if means.foreign or not means.column.needs or means.column.needs in given
    }
    _check_required(sheet, names, {means.column.name for means in found.values()})
    firsts: dict[str, int] = {}
    for at, (column, *_) in found.items():
        if firsts.setdefault(column.name, at) != at:
            raise ValueError(
                f"{sheet.place(header.number, at)}: {column.name} is also in "
                f"{sheet.label(firsts[column.name])}{names.offer(column, [header.cells])}"
            )
    return found


def _check_required(sheet: Sheet, names: Names, named: set[str]) -> None:
    header = sheet.header
    lacking = [c for c in names.columns.values() if c.fill is None and c.name not in named]
    for column in sorted(lacking, key=lambda each: bool(each.words)) if named else [names.key]:
        problem = f"{sheet.place(header.number)}: no column is named {names.wanted(column)}"
        if column.words:
            words = " or ".join(column.words)
            raise ValueError(f"{problem}; add one, or give {words} as the first argument")
        raise ValueError(f"{problem} among {header.cells}{names.offer(column, [header.cells])}")
