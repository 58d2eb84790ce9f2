"""Lines that a logger did not finish. What is left of a number is a valid, smaller number."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .numerals import is_number
from .sheet import Problem

_USUAL = 0.9  # the share of the rows that makes a habit; the rest allows for outages and 0.03
_FIXED_FORMAT_ROWS = 20  # so many cells of one length were not typed by hand
_ENOUGH_CHARACTERS = 10  # whatever followed these changes no rate that matters
_NOTHING_LEFT = re.compile(r"[+-]?0*[.,]?0*|.*[.,]")


class Habits(NamedTuple):
    """How the neighbouring rows write a column, and the one after it."""

    length: int  # few cells are shorter
    fixed: bool  # all cells have that length
    followed: bool  # lines go on past it
    by_numbers: bool


def habits(rows: Sequence[Sequence[str]], at: int, stopping: int) -> Habits:
    """Survey the rows that do not stop at a column, beside which `stopping` rows do."""
    lengths = sorted(len(cells[at]) for cells in rows)
    after = [cells[at + 1] for cells in rows if at + 1 < len(cells) and cells[at + 1]]
    if not lengths:
        return Habits(0, False, False, False)
    by_numbers = bool(after) and sum(map(is_number, after)) >= _USUAL * len(after)
    return Habits(
        lengths[int((1 - _USUAL) * len(lengths))],
        len(lengths) >= _FIXED_FORMAT_ROWS and lengths[0] == lengths[-1],
        # People leave out notes, and programs leave out no numbers.
        bool(after) and (stopping == 1 or (by_numbers and stopping <= len(rows))),
        by_numbers,
    )


def judge(cell: str, at: int, usual: Habits, short: bool, open_end: bool) -> Problem | None:
    """Say whether the last cell of a line is cut, where it lacks cells or a line end."""
    lacks_cells = short and usual.followed
    lacks_digits = len(cell) < min(usual.length, _ENOUGH_CHARACTERS) and not cell.endswith("%")
    if not (lacks_cells or (open_end and lacks_digits)):
        return None
    certain = (
        (open_end and lacks_cells)
        or (lacks_digits and usual.fixed)
        or bool(_NOTHING_LEFT.fullmatch(cell))
    )
    if not (certain or open_end or lacks_digits or usual.by_numbers):
        return None  # only a note is left out
    sign = "before its last cells" if lacks_cells else "with no line end"
    cure = "add the empty cells" if lacks_cells else "end the line"
    reason = f"the line stops at {cell!r}, {sign}, so it may be cut short; if it is whole, {cure}"
    return Problem(at, reason, certain=certain)
