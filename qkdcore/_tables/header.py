"""Finding the header of a table."""

from collections.abc import Iterable

from .columns import Column
from .names import Names
from .numerals import is_number
from .sheet import Row

SEARCHED_ROWS = 200


def settings_in(row: Row, names: Names) -> dict[int, Column]:
    """Return the settings that a row would name as a header, by column."""
    return {at: column for at, cell in enumerate(row.cells) if (column := names.meant(cell))}


def fitness(row: Row, names: Names) -> tuple[bool, int, int]:
    """Rank a row as a header. A title may be one column's name, but a header names more."""
    named = {column.name for column in settings_in(row, names).values()}
    return names.key.name in named, len(named), sum(map(bool, row.cells))


def has_numbers_under(header: Row, row: Row, names: Names) -> bool:
    """Whether a row looks like data for that header."""
    return any(is_number(row.cells[at]) for at in settings_in(header, names) if at < len(row.cells))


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
