"""Units that stand in cells of their own: in a row under the header, or in a column Unit."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from .header import SEARCHED_ROWS, settings_in
from .labels import split
from .names import Names, bare
from .numerals import is_number, marks_of, parse_numeral
from .sheet import Row, Sheet
from .units import PHYSICAL, parse_unit

UNIT_HEADING = re.compile(r"(.*?)(?:units?|einheit|unité|unidad|unità|单位|単位)(?:ofmeasure)?")
_BRACKETED = re.compile(r"[(\[](.*)[)\]]")
_NO_UNIT = ("", "-", "--", "–", "—", "/", "1", "n/a", "na", "none")


def unit_text(cell: str) -> str:
    """Return the unit in a cell that holds nothing else, or "" for a dash and the like."""
    text = cell.lstrip("# ") or cell
    text = (found[1] if (found := _BRACKETED.fullmatch(text)) else text).strip()
    return "" if text.lower() in _NO_UNIT else text


def is_unit(cell: str) -> bool:
    return bool(text := unit_text(cell)) and parse_unit(text).known


def with_unit(name: str, cell: str) -> str:
    """Return the label that joins a name and the unit in another cell."""
    text, own = unit_text(cell), split(name).unit
    repeated = own is not None and own.known and own.scales == parse_unit(text).scales
    return f"{name} ({text})" if text and name and not repeated else name


def _is_row_of_units(header: Row, row: Row, names: Names) -> bool:
    if row.flaw or (len(row.cells) > len(header.cells) and any(row.cells[len(header.cells) :])):
        return False
    if any(is_number(cell) and unit_text(cell) and not is_unit(cell) for cell in row.cells):
        return False
    under = [row.cells[at] for at in settings_in(header, names) if at < len(row.cells)]
    if "-" in under and all(cell in ("", "-") or is_unit(cell) for cell in row.cells):
        return len(row.cells) > 1  # a lone dash is a lost value
    return any((is_unit(c) and not is_number(c)) or _BRACKETED.fullmatch(c) for c in under)


def _unit_columns(header: Row, first: Row, names: Names) -> dict[int, int]:
    """Return, for each setting's column that has one, the column of its units."""
    settings, stems = settings_in(header, names), [bare(cell) for cell in header.cells]
    pairs = {}
    for at, stem in enumerate(stems):
        if not (found := UNIT_HEADING.fullmatch(stem)):
            continue
        of = (stems.index(found[1]) if found[1] in stems else -1) if found[1] else at - 1
        if of not in settings or not settings[of].holds_numbers:
            continue
        cell = first.cells[at] if at < len(first.cells) else ""
        # A column "unit" may also name the device.
        if found[1] or is_unit(cell) or (cell.isalpha() and settings[of].dimension in PHYSICAL):
            pairs[of] = at
    return pairs


def _joined(rows: Iterable[Row], pairs: dict[int, int]) -> Iterator[Row]:
    for row in rows:
        cells = row.cells
        for of, at in pairs.items():
            if max(of, at) < len(cells) and is_number(cells[of]):
                cells[of] = f"{cells[of]} {unit_text(cells[at])}".strip()
        yield row


def _surveyed(sheet: Sheet, columns: Sequence[Sequence[Any]], names: Names) -> Sheet:
    """Note how the first cells of the settings are written."""
    texts = [[cell for cell in cells if isinstance(cell, str)] for cells in columns]
    firsts = tuple(
        next(itertools.chain(filter(parse_numeral, cells), filter(None, cells), [""]))
        for cells in texts
    )
    # Other columns may hold dates or versions, such as 12.2030.
    settings = [at for at in settings_in(sheet.header, names) if at < len(texts)]
    marks = marks_of((cell for at in settings for cell in texts[at]), sheet.separator)
    return sheet._replace(first_cells=firsts, marks=marks)


def with_units(sheet: Sheet, names: Names) -> Sheet:
    """Move a row of units into the header, and a column of units into its neighbour's cells."""
    if not sheet.is_file:
        return _surveyed(sheet, [cells[:SEARCHED_ROWS] for cells in sheet.columns], names)
    header, rows = sheet.header, iter(sheet.rows)
    top = list(itertools.islice(rows, SEARCHED_ROWS))
    first = next((row for row in top if any(row.cells)), None)
    if first and not sheet.origins and _is_row_of_units(header, first, names):
        top.remove(first)
        units = ["" if UNIT_HEADING.fullmatch(bare(c)) else c for c in first.cells]
        pairs = itertools.zip_longest(header.cells, units[: len(header.cells)], fillvalue="")
        joined = header._replace(cells=list(itertools.starmap(with_unit, pairs)))
        sheet = sheet._replace(header=joined, written_header=(header, first))
    data = [row for row in top if any(row.cells) and not row.cells[0].startswith("# ")]
    if data and (beside := _unit_columns(sheet.header, data[0], names)):
        top, rows = list(_joined(top, beside)), _joined(rows, beside)
    columns = list(itertools.zip_longest(*(row.cells for row in data), fillvalue=""))
    return _surveyed(sheet._replace(rows=itertools.chain(top, rows)), columns, names)
