"""The value of one cell that holds a setting."""

import functools
import math
import re
from decimal import Decimal
from typing import Any

from .._base import checks
from .header import Meaning, plain
from .points import check_setting

_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+))(?:e([+-]?\d{1,4}))?\s*(%?)", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_RANGE = re.compile(r"([1-9]\d*) *: *([1-9]\d*)", re.ASCII)
_SUPERSCRIPT = re.compile("[⁰¹²³⁴-⁹]")

BEST = object()


def is_empty(cell: Any) -> bool:
    """Whether a cell holds nothing. Tables in memory say so with None, NaN or pandas.NA."""
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or type(cell).__name__ == "NAType" or (_is_float(cell) and math.isnan(cell))


def _is_float(cell: Any) -> bool:
    return hasattr(cell, "as_integer_ratio") and not isinstance(cell, int)


def _number(name: str, cell: str, percent: bool) -> float:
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
    if name in ("m", "m2"):
        if percent or sign:
            raise ValueError(f"{name} must be a whole number, not a percentage, got {cell!r}")
        # Other settings need no such check: a thousand times any of them is out of range.
        if _MAYBE_THOUSANDS.fullmatch(text):
            raise ValueError(
                f"{cell!r} may have a decimal mark or a thousands separator; "
                f"write {name} in digits alone"
            )
    # Shifting the exponent makes 12.1% and 0.121 the very same double, which dividing does not.
    power = int(exponent or 0) - (2 if percent or sign else 0)
    value = float(f"{digits.replace(',', '.')}e{power}")
    return int(value) if name in ("m", "m2") and value.is_integer() and value < 1e15 else value


def read_cell(cell: Any, column: Meaning) -> Any:
    """Return the checked setting in a cell that is not empty, or BEST."""
    if isinstance(cell, str):
        return _read_text(cell, column)
    name = column.setting
    if column.percent and name not in ("protocol", "m", "m2"):
        cell = float(Decimal(repr(checks.real(name, cell, "a number"))).scaleb(-2))
    return check_setting(name, cell)


@functools.lru_cache(maxsize=256)  # most columns repeat a few values
def _read_text(cell: str, column: Meaning) -> Any:
    name = column.setting
    if name == "protocol":
        return check_setting(name, re.sub(r"[\s‐-―]+", "-", plain(cell)).replace("bb-", "bb"))
    if name in ("q", "q2") and plain(cell) == "best":
        return BEST
    if name in ("m", "m2") and (ends := _RANGE.fullmatch(cell.strip())):
        return check_setting(name, range(int(ends[1]), int(ends[2]) + 1))
    value = _number(name, cell, column.percent)
    try:
        return check_setting(name, value)
    except ValueError as error:
        if column.percent or "%" in cell:
            shown = cell if "%" in cell else f"{cell}%"
            raise ValueError(f"{str(error).partition(';')[0]}, from {shown}") from None
        if "% is" in str(error):
            raise ValueError(f"{error}; or put (%) in the header") from None
        raise
