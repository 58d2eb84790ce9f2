"""Tables with a parameter to a row, as data sheets are: turned, they are read like any other."""

import re
from collections.abc import Iterable, Sequence
from enum import Enum
from typing import NamedTuple

from .header import SEARCHED_ROWS, fitness, has_numbers_under
from .labels import split
from .names import Names, bare
from .numerals import is_number, parse_numeral
from .sheet import Row, Sheet
from .unit_cells import UNIT_HEADING, is_unit, with_unit

_NAME_COLUMNS = 3  # a number or a section's name may stand before the parameter's
_COMMENT_MARKS = ("#", "%", "//")
# Headings of columns that may hold numbers, but no values of the parameters.
_ASIDE = re.compile(
    r"(?:notes?|comments?|remarks?|descriptions?|symbols?|sources?|ref(?:erence)?s?|page"
    r"|(?:test)?conditions?|uncertainty|tolerance|errors?|err|std(?:dev)?|sd|sigma|σ|±|\+)"
)


class Standing(Enum):
    """How well a sheet reads with a header on top."""

    NONE = 0  # no numbers stand under the names of settings
    INCOMPLETE = 1  # the one column that is always needed is missing
    SURE = 2


class Axis(NamedTuple):
    """The column that names the parameters."""

    at: int
    settings: int  # how many it names


def standing(header: Row, below: Iterable[Row], names: Names) -> Standing:
    if not any(has_numbers_under(header, row, names) for row in below):
        return Standing.NONE
    if any(map(is_number, header.cells)) and names.meant(header.cells[0]):
        return Standing.NONE  # in "Distance,10,km" the unit is no name
    complete = names.key.fill is not None or fitness(header, names)[0]
    return Standing.SURE if complete else Standing.INCOMPLETE


def _is_parameter(row: Row, at: int) -> bool:
    """Whether a row has a name in that column, and a number after it."""
    cells = row.cells
    named = at < len(cells) and cells[at][:1].strip("0123456789")
    return bool(named) and not _is_comment(row) and any(map(parse_numeral, cells[at + 1 :]))


def _is_comment(row: Row) -> bool:
    return bool(row.cells) and row.cells[0].startswith(_COMMENT_MARKS) and row.cells[0] != "#"


def find_names(rows: Sequence[Row], names: Names, header: Standing) -> Axis | None:
    """Return the column of names, if the sheet reads better turned than with its header."""
    found = []
    for at in range(_NAME_COLUMNS if header is not Standing.SURE else 0):
        labels = [row.cells[at] for row in rows if _is_parameter(row, at)]
        named = {column.name for column in map(names.meant, labels) if column}
        if named and (names.key.fill is not None or names.key.name in named):
            found.append(Axis(at, len(named)))
        elif header is Standing.NONE and len(labels) > 1:
            # Too little to be read, but enough for the advice to name the right cells.
            alike = {each[0].name for each in map(names.resembled, map(split, labels)) if each}
            found += [Axis(at, len(named))] * (len(named | alike) > 1)
    return max(found, key=lambda axis: axis.settings, default=None)


def _cell(row: Row | None, at: int) -> str:
    return str(row.cells[at]) if row and at < len(row.cells) else ""


def _headings(rows: Sequence[Row], axis: Axis, names: Names) -> Row | None:
    """Return the row that heads the columns: the last one of words above the parameters."""
    found = None
    for row in rows:
        if _is_parameter(row, axis.at) and (found or names.meant(row.cells[axis.at])):
            break
        if any(row.cells[axis.at + 1 :]) and not _is_comment(row):
            setting = names.meant(_cell(row, axis.at))
            found = found if setting else row
    return found


def turned(sheet: Sheet, axis: Axis, names: Names) -> Sheet:
    """Return a sheet of `rows` as one whose header is its column of names."""
    rows = [row for row in sheet.rows if any(row.cells)]
    if rows[-1].number > SEARCHED_ROWS:
        raise ValueError(
            f"{sheet.name} has a parameter to a {sheet.row_word}, and then may have at most "
            f"{SEARCHED_ROWS} {sheet.row_word}s; give each parameter a column"
        )
    headings = _headings(rows, axis, names)
    start = headings.number if headings else 0
    body = [
        row
        for row in rows
        if row.number > start and not _is_comment(row) and _cell(row, axis.at)
        if any(row.cells[axis.at + 1 :]) or names.meant(row.cells[axis.at])
    ]
    settings = [row for row in body if names.meant(row.cells[axis.at])] or body
    values, units, left_out = [], None, []
    for at in range(axis.at + 1, max(len(row.cells) for row in body)):
        heading, cells = _cell(headings, at), [_cell(row, at) for row in settings]
        numeric = any((parse_numeral(cell) and not is_unit(cell)) or cell == "1" for cell in cells)
        unheaded = (
            not (heading or numeric)
            and any(cells)
            and (at - 1 in values or any(map(is_unit, cells)))
        )
        if units is None and (UNIT_HEADING.fullmatch(bare(heading)) or unheaded):
            units = at
        elif numeric and _ASIDE.fullmatch(bare(split(heading).stem)):
            left_out.append(heading)
        elif numeric and headings and not heading:
            row = next(row for row in settings if _cell(row, at))
            raise ValueError(
                f"{sheet.place(row.number)}: {row.cells[at]!r} has no heading above it; a decimal "
                "comma, or a thousands separator, needs quotation marks"
            )
        elif numeric:
            values.append(at)
    if not values:
        raise ValueError(f"{sheet.name} has a parameter to a {sheet.row_word}, but no values")
    header = [with_unit(row.cells[axis.at], _cell(row, units) if units else "") for row in body]
    last = body[-1]
    ends_in_value = last is rows[-1] and len(last.cells) - 1 in values
    if headings and len(values) > 1:  # the headings name the links or the intensities
        body, header = [headings, *body], [_cell(headings, axis.at) or "name", *header]
    return Sheet(
        sheet.name,
        "column",
        Row(axis.at + 1, header),
        [],
        [Row(at + 1, [_cell(row, at) for row in body]) for at in values],
        separator=";" if sheet.separator == ";" else "",
        open_end=sheet.open_end and ends_in_value,
        origins=tuple(f"{sheet.row_word} {row.number}" for row in body),
        left_out=tuple(left_out),
    )
