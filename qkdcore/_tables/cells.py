"""The numbers in the cells of one column."""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.blanks import is_empty
from .._base.checks import Check
from .._base.parameters import Dimension
from .columns import Column, Meaning
from .names import plain
from .numerals import Numeral, parse_numeral
from .units import ONE, PERCENT, Scale

_TRUTHS = {True: ("true", "yes", "y", "1"), False: ("false", "no", "n", "0")}
_PLAIN_DIGITS = re.compile(r"[0-9.eE+\-]*")
_PLAIN_NUMBER = re.compile(r"[0-9]+\.?[0-9]*")
_WHOLE_DIGITS = re.compile(r"[0-9]*")
_MAYBE_THOUSANDS = re.compile(r" [+-]?[1-9][0-9]{0,2}\.[0-9]{3} ")


class Cells(NamedTuple):
    """A stretch of a column. Its values are NaN where a cell is empty or has an error."""

    values: NDArray[np.float64]
    empty: NDArray[np.bool_]
    errors: dict[int, Exception]


def _scale(numeral: Numeral, cell: str, means: Meaning) -> Scale:
    """Return the scale of a cell's own unit, or else of its column's."""
    column, unit = means.column, numeral.unit
    if unit is None:
        if means.in_cells and means.scale != ONE:
            raise ValueError(f"{cell!r} has no unit, though the first cell has one; add it")
        return means.scale
    if unit.is_percent and means.dimension in (None, Dimension.NUMBER) and not column.whole:
        return PERCENT  # a spreadsheet may show any plain number so
    if means.dimension is None or means.dimension not in unit.scales:
        if not unit.known and not unit.text[0].isalpha():
            raise ValueError(f"{column.name} must be a number, got {cell!r}")
        raise ValueError(f"{column.refusal(unit, means.form)}; got {cell!r}")
    scale = unit.scales[means.dimension]
    if means.unit is None and means.among_others and scale != ONE and not unit.is_percent:
        raise ValueError(
            f"{cell!r} has a unit, though the first cell has none; write the column in one way"
        )
    return scale


def _has_thousands(numeral: Numeral, cell: str, means: Meaning, scale: Scale) -> bool:
    """Decide whether 1,250 is over a thousand, or refuse it."""
    column, mark = means.column, numeral.either
    if not mark or not (column.large or column.whole):
        return False
    whole = column.whole and scale.power == 0
    if column.large and means.marks.separates_thousands(mark, whole):
        return True
    if not whole and means.marks.is_decimal(mark):
        return False
    digits = numeral.digits
    decimal = digits.rstrip("0") if digits.endswith("0") else f"{digits}0"
    raise ValueError(
        f"{cell!r} may have a decimal mark or a thousands separator; write {column.name} "
        + ("in digits alone" if whole else f"as {digits.replace(mark, '')} or as ")
        + ("" if whole else decimal.rstrip(mark))
    )


def _number(cell: str, means: Meaning) -> float:
    column = means.column
    if cell.startswith("="):
        raise ValueError(
            f"{cell!r} is a formula with no saved value; "
            "open the file in a spreadsheet, recalculate and save it"
        )
    if not (column.large or column.whole or means.unit) and _PLAIN_NUMBER.fullmatch(cell):
        return float(cell)
    numeral = parse_numeral(cell)
    if numeral is None or (numeral.group and not (column.large or column.whole)):
        raise ValueError(f"{column.name} must be a number, got {cell!r}")
    scale = _scale(numeral, cell, means)
    if column.whole and scale == PERCENT:
        raise ValueError(f"{column.name} must be a whole number, not a percentage, got {cell!r}")
    value = numeral.value(scale.power, _has_thousands(numeral, cell, means, scale)) * scale.factor
    return int(value) if column.whole and value.is_integer() and value < 1e15 else value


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
        if means.scale != ONE:
            exact = Decimal(repr(checks.real(column.name, cell, "a number")))
            cell = float(exact.scaleb(means.scale.power)) * means.scale.factor
        return check(column.name, cell)
    value = _number(cell, means)
    try:
        return check(column.name, value)
    except ValueError as error:
        problem = str(error).partition(";")[0]
        if means.percent or "%" in cell:
            raise ValueError(f"{problem}, from {cell if '%' in cell else f'{cell}%'}") from None
        if "% is" not in str(error) or not means.among_others:
            raise
        if value <= 1:  # more likely another fraction, such as a visibility, than a percentage
            raise ValueError(problem) from None
        raise ValueError(
            f"{error}; or put (%) after the name, in the header or in --column"
        ) from None


def read_word(text: str, words: Iterable[Any]) -> Any:
    """Return the one of some words, whole numbers or truth values that a text is, or None."""
    written = plain(text).removesuffix(".0")
    for word in words:
        if written in (_TRUTHS[word] if isinstance(word, bool) else (str(word),)):
            return word
    return None


def read_option(text: str, column: Column) -> float:
    """Return the checked number in one value of an option, which may have a unit as a cell may."""
    numeral = parse_numeral(text)
    grouped = numeral and (numeral.group or (numeral.either and column.large))
    if numeral and "," in numeral.digits and not grouped:
        raise ValueError(
            f"{text!r} may be a list or have a decimal comma; write {column.name} with a point"
        )
    return read_cell(text.strip(), Meaning(column, among_others=False))


def _all_at_once(cells: Sequence[Any], means: Meaning) -> NDArray[np.float64]:
    """Return the values of cells that are all plain, valid numbers, or raise ValueError."""
    column, types, (power, factor) = means.column, set(map(type, cells)), means.scale
    if column.check is None or means.form or means.in_cells or (column.whole and power):
        raise ValueError
    if types == {str}:
        digits = "".join(cells)
        commas = not column.large or (means.marks.is_decimal(",") and "." not in digits)
        if commas := commas and not column.whole and "," in digits:
            cells, digits = [cell.replace(",", ".") for cell in cells], digits.replace(",", ".")
        if not (_WHOLE_DIGITS if column.whole else _PLAIN_DIGITS).fullmatch(digits):
            raise ValueError
        in_doubt = column.large and not (commas or means.marks.is_decimal("."))
        if in_doubt and _MAYBE_THOUSANDS.search(f" {' '.join(cells)} "):
            raise ValueError
        cells = [f"{cell}e{power}" for cell in cells] if power else cells
    elif power or not types <= ({int} if column.whole else {int, float, np.float64}):
        raise ValueError
    values = np.fromiter(map(float, cells), np.float64, len(cells))
    if factor != 1:
        values *= factor
    values += 0.0  # -0.0 becomes 0.0
    if np.isnan(values).any():
        raise ValueError
    for end in (values.min(), values.max()):
        column.check(column.name, float(end))
    return values


def _without_suffix(cells: Sequence[Any], means: Meaning) -> tuple[Sequence[Any], Meaning]:
    """Take off a unit that every cell ends in, as a log's per cent sign."""
    first = cells[0]
    numeral = parse_numeral(first) if type(first) is str else None
    if numeral and numeral.unit and set(map(type, cells)) == {str}:
        suffix = first[len(first.removesuffix(numeral.unit.text).rstrip()) :]
        if suffix and all(cell.endswith(suffix) for cell in cells):
            _scale(numeral, first, means)
            if (means.dimension or Dimension.FRACTION) in numeral.unit.scales:
                bare = [cell[: -len(suffix)] for cell in cells]
                return bare, means._replace(unit=numeral.unit, in_cells=False)
    return cells, means


def _mostly_at_once(cells: Sequence[Any], means: Meaning) -> NDArray[np.float64]:
    """As `_all_at_once`, but with NaN for the odd text among the numbers, such as an outage."""
    try:
        return _all_at_once(*_without_suffix(cells, means))
    except (ValueError, OverflowError):
        values = np.full(len(cells), math.nan)
    usual = [at for at, cell in enumerate(cells) if type(cell) is str and cell[:1].isdigit()]
    if 0 < len(usual) < len(cells):
        values[usual] = _mostly_at_once([cells[at] for at in usual], means)
    return values


def read_cells(cells: Sequence[Any], means: Meaning) -> Cells:
    """Read a stretch of a column."""
    values, empty = _mostly_at_once(cells, means), np.zeros(len(cells), bool)
    errors: dict[int, Exception] = {}
    seen: dict[str, float] = {}  # most columns repeat a few texts
    for index in np.flatnonzero(np.isnan(values)).tolist():
        cell = cells[index]
        if type(cell) is str and cell in seen:
            values[index] = seen[cell]
        elif is_empty(cell):
            empty[index] = True
        else:
            try:
                values[index] = value = read_cell(cell, means)
            except (ValueError, TypeError) as error:
                errors[index] = error.with_traceback(None)
            else:
                if type(cell) is str:
                    seen[cell] = value
    return Cells(values, empty, errors)
