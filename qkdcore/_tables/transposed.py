"""Tables with a parameter to a row, as data sheets are: turned, they are read like any other."""

import re
from collections.abc import Iterable, Sequence
from enum import Enum
from typing import NamedTuple

from .advice import resembled
from .header import SEARCHED_ROWS, fitness, has_numbers_under
from .labels import is_remark, split
from .names import Names, bare
from .numerals import is_number, parse_numeral
from .sheet import COMMENT_MARKS, Row, Sheet, is_rule
from .unit_cells import UNIT_HEADING, is_unit, with_unit

_NAME_COLUMNS = 3  # a number or a section's name may stand before the parameter's
_QUOTE = "a decimal comma, or a thousands separator, needs quotation marks"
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
    rows = list(below)
    if any(map(is_number, header.cells)) and not any(is_number(_cell(row, 0)) for row in rows):
        first = names.meant(header.cells[0])
        if first and first.holds_numbers:  # in "Distance,10,km" the unit is no name
            return Standing.NONE
    if not any(has_numbers_under(header, row, names) for row in rows):
        return Standing.NONE
    complete = names.key.fill is not None or fitness(header, names)[0]
    return Standing.SURE if complete else Standing.INCOMPLETE


def _is_parameter(row: Row, at: int) -> bool:
    """Whether a row has a name in that column, and a number after it."""
    cells = row.cells
    named = at < len(cells) and cells[at][:1].strip("0123456789")
    return bool(named) and not _is_comment(row) and any(map(parse_numeral, cells[at + 1 :]))


def _is_comment(row: Row) -> bool:
    return bool(row.cells) and row.cells[0].startswith(COMMENT_MARKS) and row.cells[0] != "#"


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
            alike = {each[0].name for text in labels if (each := resembled(names, split(text)))}
            found += [Axis(at, len(named))] * (len(named | alike) > 1)
    return max(found, key=lambda axis: axis.settings, default=None)


def _cell(row: Row | None, at: int) -> str:
    return str(row.cells[at]) if row and at < len(row.cells) else ""


def _headings(rows: Sequence[Row], axis: Axis, names: Names) -> Row | None:
    """Return the row that heads the columns: the fullest one of words above the parameters."""
    found = []
    for row in rows:
        is_setting = names.meant(_cell(row, axis.at))
        if is_setting and _is_parameter(row, axis.at):
            break
        after = row.cells[axis.at + 1 :]
        has_unit = any(UNIT_HEADING.fullmatch(bare(cell)) for cell in after)
        in_words = any(after) and not any(map(parse_numeral, after))
        if (has_unit or in_words) and not (is_setting or _is_comment(row)):
            found.append(((has_unit, sum(map(bool, after)), -row.number), row))
    return max(found)[1] if found else None


class _Roles(NamedTuple):
    """What the columns beside the names hold."""

    values: list[int]
    units: list[int]  # all that these hold is a unit, known or not
    remarks: list[int]  # a known unit in these counts too
    left_out: list[str]  # the headings of other numbers


def _roles(sheet: Sheet, settings: Sequence[Row], headings: Row | None, axis: Axis) -> _Roles:
    roles = _Roles([], [], [], [])
    for at in range(max(len(row.cells) for row in settings)):
        heading, cells = _cell(headings, at), [_cell(row, at) for row in settings]
        numeric = at > axis.at and any(map(parse_numeral, cells))
        if UNIT_HEADING.fullmatch(bare(heading)):
            roles.units.append(at)
            for row, cell in zip(settings, cells, strict=True):
                shifted = headings and any(row.cells[len(headings.cells) :])
                if cell.isdigit() and (cell != "1" or shifted):
                    raise ValueError(f"{sheet.place(row.number)}: {cell!r} is no unit; {_QUOTE}")
        elif at == axis.at or bare(heading).startswith("symbol"):
            continue
        elif not numeric:
            unheaded = not heading and at - 1 in roles.values and not roles.units
            (roles.units if unheaded else roles.remarks).append(at)
        elif _ASIDE.fullmatch(bare(split(heading).stem)):
            roles.left_out.append(heading)
        elif headings and not heading:
            row = next(row for row in settings if _cell(row, at))
            raise ValueError(
                f"{sheet.place(row.number)}: {row.cells[at]!r} has no heading above it; {_QUOTE}"
            )
        else:
            roles.values.append(at)
    return roles


def _label(row: Row, axis: Axis, roles: _Roles) -> str:
    """Return a parameter's name with every unit that is given for it."""
    label = _cell(row, axis.at)
    remarks = (_cell(row, at) for at in roles.remarks if at > axis.at)
    for cell in (*(_cell(row, at) for at in roles.units), *filter(is_unit, remarks)):
        label = with_unit(label, cell)
    return label


def _check_shape(sheet: Sheet, rows: Sequence[Row], axis: Axis, names: Names) -> None:
    problem = f"{sheet.name} has a parameter to a {sheet.row_word}, and then"
    if rows[-1].number > SEARCHED_ROWS:
        raise ValueError(
            f"{problem} may have at most {SEARCHED_ROWS} {sheet.row_word}s; give each a column"
        )
    last = [names.meant(row.cells[-1]) for row in rows if not is_unit(row.cells[-1])]
    if len({column.name for column in last if column}) > axis.settings:
        raise ValueError(f"{problem} must have the names before the values")


def turned(sheet: Sheet, axis: Axis, names: Names) -> Sheet:
    """Return a sheet of `rows` as one whose header is its column of names."""
    rows = [row for row in sheet.rows if any(row.cells) and not is_rule(row.cells)]
    _check_shape(sheet, rows, axis, names)
    headings = _headings(rows, axis, names)
    named = [row for row in rows if _cell(row, axis.at) and row is not headings]
    settings = [r for r in named if not _is_comment(r) and names.meant(r.cells[axis.at])]
    body = [row for row in named if row in settings or _is_parameter(row, axis.at)]
    roles = _roles(sheet, settings or body, headings, axis)
    if not roles.values:
        raise ValueError(f"{sheet.name} has a parameter to a {sheet.row_word}, but no values")
    for heading in (_cell(headings, at) for at in roles.values):
        if (
            (unit := split(heading).unit)
            and unit.known
            and not is_remark(unit)
            and not unit.doubtful
        ):
            raise ValueError(
                f"{sheet.name}: the heading {heading!r} has a unit; give each parameter its own"
            )
    header = [_label(row, axis, roles) for row in body]
    ends_in_value = body[-1] is rows[-1] and len(body[-1].cells) - 1 in roles.values
    if headings and len(roles.values) > 1:  # they name the links or the intensities
        body, header = [headings, *body], [_cell(headings, axis.at) or "name", *header]
    comments = [row for row in named if _is_comment(row) and any(map(is_number, row.cells))]
    return Sheet(
        sheet.name,
        "column",
        Row(axis.at + 1, header),
        [],
        [Row(at + 1, [_cell(row, at) for row in body]) for at in roles.values],
        separator=";" if sheet.separator == ";" else "",
        open_end=sheet.open_end and ends_in_value,
        origins=tuple(f"{sheet.row_word} {row.number}" for row in body),
        left_out=(*roles.left_out, *(row.cells[axis.at] for row in comments)),
    )
