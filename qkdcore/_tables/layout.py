"""From the rows of a sheet to blocks of columns, with the rows whose cells are out of place."""

import re
from collections.abc import Iterator

from .header import Meaning
from .sheet import Block, Problem, Row, Sheet

BLOCK_ROWS = 2048  # enough to spread the cost of a call of NumPy, and few enough for the cache

TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)


def width_of(sheet: Sheet) -> int:
    return max(column for column, name in enumerate(sheet.header.cells) if name) + 1


def _has_split_number(cells: list[str], meanings: dict[int, Meaning]) -> bool:
    """Whether a comma may have cut a number in two, as in 0,12."""
    return any(
        cells[column].isdigit() and cells[column + 1].rstrip("% ").isdigit()
        for column, means in meanings.items()
        if not (means.column.words or means.column.whole)
    )


def _misfit(
    sheet: Sheet, cells: list[str], meanings: dict[int, Meaning], width: int
) -> Problem | None:
    for column in range(width, len(cells)):
        if cells[column]:
            hint = "; a decimal comma, or text with a separator, needs quotation marks"
            reason = f"{cells[column]!r} has no column name above it"
            return Problem(column, reason + hint * sheet.delimited)
    expected = len(sheet.header.cells)
    if sheet.delimited and len(cells) != expected:
        # Empty cells too many, or settings too few, mean that the others may have shifted.
        surplus = len(cells) > expected and _has_split_number(cells, meanings)
        if surplus or len(cells) <= max(meanings):
            reason = f"the header has {expected} cells and this line {len(cells)}"
            hint = "; a decimal comma needs quotation marks"
            return Problem(min(len(cells), width), reason + hint * surplus)
    return None


def _block(rows: list[Row], problems: dict[int, Problem]) -> Block:
    numbers, cells = zip(*rows, strict=True)
    return Block(numbers, list(zip(*cells, strict=True)), problems)


def blocks(sheet: Sheet, meanings: dict[int, Meaning]) -> Iterator[Block]:
    """Yield the data, a part at a time."""
    width = width_of(sheet)
    if not sheet.is_file:
        count = len(sheet.columns[0])
        for start in range(0, count, BLOCK_ROWS):
            stop = min(start + BLOCK_ROWS, count)
            columns = [cells[start:stop] for cells in sheet.columns]
            yield Block(range(start + 1, stop + 1), columns, {})
        return
    rows: list[Row] = []
    problems: dict[int, Problem] = {}
    for row in sheet.rows:
        cells = row.cells
        if not any(cells):
            continue
        if len(rows) == BLOCK_ROWS:
            yield _block(rows, problems)
            rows, problems = [], {}
        if len(cells) != width:
            if problem := _misfit(sheet, cells, meanings, width):
                problems[len(rows)] = problem
            cells[width:] = [""] * (width - len(cells))
        rows.append(row)
    if rows:
        last = rows[-1].cells
        if TOTAL.fullmatch(label := next(filter(None, last), "")):
            reason = (
                f"{label!r} marks a row of totals, which is no measurement; delete or rename it"
            )
            problems[len(rows) - 1] = Problem(last.index(label), reason)
        yield _block(rows, problems)
