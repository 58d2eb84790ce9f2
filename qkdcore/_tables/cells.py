"""The numbers in the cells of one column."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.blanks import is_empty
from .._base.checks import Check
from .header import Meaning
from .names import plain

_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+))(?:e([+-]?\d{1,4}))?\s*(%?)", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_SUPERSCRIPT = re.compile("[⁰¹²³⁴-⁹]")
_PLAIN_DIGITS = re.compile(r"[0-9.eE+\-]*")
_WHOLE_DIGITS = re.compile(r"[0-9]*")


class Cells(NamedTuple):
    """A stretch of a column. Its values are NaN where a cell is empty or has an error."""

    values: NDArray[np.float64]
    empty: NDArray[np.bool_]
    errors: dict[int, Exception]


def _number(cell: str, means: Meaning) -> float:
    name, whole, percent = means.column.name, means.column.whole, means.percent
    if cell.startswith("="):
        raise ValueError(
            f"{cell!r} is a formula with no saved value; "
            "open the file in a spreadsheet, recalculate and save it"
        )
    text = plain(cell).replace("−", "-")
    # Folding would turn a footnote mark or a power into one more digit.
    match = None if _SUPERSCRIPT.search(cell) else _NUMBER.fullmatch(text)
    if match is None:
        raise ValueError(f"{name} must be a number, got {cell!r}")
    digits, exponent, sign = match.groups()
    if whole:
        if percent or sign:
            raise ValueError(f"{name} must be a whole number, not a percentage, got {cell!r}")
        if _MAYBE_THOUSANDS.fullmatch(text):
            raise ValueError(
                f"{cell!r} may have a decimal mark or a thousands separator; "
                f"write {name} in digits alone"
            )
    if means.column.large and "," in text and _MAYBE_THOUSANDS.fullmatch(text):
        raise ValueError(
            f"{cell!r} may have a decimal mark or a thousands separator; write {name} with no comma"
        )
    # Shifting the exponent makes 12.1% and 0.121 the very same double, which dividing does not.
    power = int(exponent or 0) + (-2 if sign else means.power)
    value = float(f"{digits.replace(',', '.')}e{power}")
    return int(value) if whole and value.is_integer() and value < 1e15 else value


def _check_of(means: Meaning) -> Check:
    if means.form:
        return means.form.convert
    return means.column.check or (lambda name, value: checks.real(name, value, "a number"))


def read_cell(cell: Any, means: Meaning) -> float:
    """Return the checked number in a cell that is not empty."""
    column = means.column
    if not isinstance(cell, str) and np.ma.is_masked(cell):
        raise ValueError(f"{column.name} is masked")
    if column.special and (special := column.special(cell)) is not None:
        return special
    check = _check_of(means)
    if not isinstance(cell, str):
        if means.power and not column.whole:
            cell = float(
                Decimal(repr(checks.real(column.name, cell, "a number"))).scaleb(means.power)
            )
        return check(column.name, cell)
    value = _number(cell, means)
    try:
        return check(column.name, value)
    except ValueError as error:
        if means.percent or "%" in cell:
            shown = cell if "%" in cell else f"{cell}%"
            raise ValueError(f"{str(error).partition(';')[0]}, from {shown}") from None
        if "% is" in str(error):
            raise ValueError(
                f"{error}; or put (%) after the name, in the header or in --column"
            ) from None
        raise


def _all_at_once(cells: Sequence[Any], means: Meaning) -> NDArray[np.float64]:
    """Return the values of cells that are all plain, valid numbers, or raise ValueError."""
    column, types = means.column, set(map(type, cells))
    if column.check is None or means.form:
        raise ValueError
    if types == {str}:
        digits = "".join(cells)
        if not (column.whole or column.large) and "," in digits:
            cells, digits = [cell.replace(",", ".") for cell in cells], digits.replace(",", ".")
        if not (_WHOLE_DIGITS if column.whole else _PLAIN_DIGITS).fullmatch(digits):
            raise ValueError
        cells = [f"{cell}e{means.power}" for cell in cells] if means.power else cells
    elif means.power or not types <= ({int} if column.whole else {int, float, np.float64}):
        raise ValueError
    values = np.fromiter(map(float, cells), np.float64, len(cells))
    values += 0.0  # -0.0 becomes 0.0
    if np.isnan(values).any() or (column.whole and means.percent):
        raise ValueError
    for end in (values.min(), values.max()):
        column.check(column.name, float(end))
    return values


def read_cells(cells: Sequence[Any], means: Meaning) -> Cells:
    """Read a stretch of a column."""
    empty = np.zeros(len(cells), bool)
    try:
        return Cells(_all_at_once(cells, means), empty, {})
    except (ValueError, OverflowError):
        values = [math.nan] * len(cells)
    errors: dict[int, Exception] = {}
    seen: dict[str, float] = {}  # most columns repeat a few texts
    for index, cell in enumerate(cells):
        if type(cell) is str and cell in seen:
            values[index] = seen[cell]
        elif is_empty(cell):
            empty[index] = True
        else:
            try:
                values[index] = read_cell(cell, means)
            except (ValueError, TypeError) as error:
                errors[index] = error.with_traceback(None)
            else:
                if type(cell) is str:
                    seen[cell] = values[index]
    return Cells(np.array(values, float), empty, errors)
