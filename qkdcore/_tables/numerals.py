"""How a number is written: its decimal mark, its thousands separators, its power and its unit."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from .units import Unit, folded, parse_unit

_LONGEST = 400  # characters; the digits of any double fit
_GROUPED = r"[1-9]\d{0,2}(?P<group>[,.'’ _])(?:\d{2}(?P=group))*\d{3}(?:(?P=group)\d{3})*"
_NUMERAL = re.compile(
    rf"(?P<sign>[+-]?)(?P<digits>{_GROUPED}(?:(?!(?P=group))[.,]\d+)?(?![.,]?\d)"
    r"|\d+[.,]?\d*|[.,]\d+)"
    r"(?:[eE](?P<power>[+-]?\d{1,4})|\s*[x×*·⋅]\s*10\s*(?:\^|\*\*)(?P<times>[+-]?\d{1,3}))?"
    r"\s*(?P<unit>[^\d\s.,^+\-].*)?",
    re.ASCII,
)
# A lone power with a small positive exponent may be a 10 with a footnote's mark.
_LONE_POWER = re.compile(r"^10\s*\^(?=-|[4-9]|\d\d)")
_POWER_OF_TWO = re.compile(r"2\s*(?:\^|\*\*)(-\d{1,3})")  # as security parameters are written
_EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_OTHER = {".": ",", ",": "."}


class Numeral(NamedTuple):
    sign: str
    digits: str  # as written, with marks
    group: str  # the mark that separates thousands for certain, or ""
    power: int
    unit: Unit | None

    @property
    def either(self) -> str:
        """The mark of a number such as 1,250, which may be decimal or separate thousands."""
        found = None if self.power else _EITHER.fullmatch(self.digits)
        return found[1] if found else ""

    def value(self, power: int = 0, thousands: bool = False) -> float:
        """Return the number times 10^power. `thousands` settles the meaning of `either`."""
        group = self.either if thousands else self.group
        digits = self.digits.replace(group, "") if group else self.digits
        # Shifting the exponent makes 12.1% and 0.121 the very same double, which dividing does not.
        return float(f"{self.sign}{digits.replace(',', '.')}e{self.power + power}")


def parse_numeral(cell: str) -> Numeral | None:
    """Read "1,234.5", "1.2×10⁻⁶" or "20 µs". Return None for what is no number."""
    text = folded(cell[:_LONGEST]).replace("_x000D_", "").replace("_x000d_", "").strip()
    if power_of_two := _POWER_OF_TWO.fullmatch(text):
        text = repr(2.0 ** int(power_of_two[1]))
    found = _NUMERAL.fullmatch(_LONE_POWER.sub("1x10^", text)) if len(cell) <= _LONGEST else None
    if found is None:
        return None
    sign, digits, group, power, times, unit = found.groups("")
    sure = "" if _EITHER.fullmatch(digits) else group
    return Numeral(sign, digits, sure, int(power or times or 0), parse_unit(unit) if unit else None)


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with no unit or a known one."""
    numeral = parse_numeral(cell)
    return numeral is not None and (numeral.unit is None or numeral.unit.known)


class Marks(NamedTuple):
    """What the plain cases in a table show of its way of writing numbers."""

    decimal: str = ""  # the marks that are decimal somewhere
    grouping: str = ""  # and those that separate thousands somewhere
    point_is_usual: bool = True  # not so between semicolons

    def is_decimal(self, mark: str) -> bool:
        if mark in self.grouping:
            return False
        return self.decimal == mark or (mark == "." and not self.decimal and self.point_is_usual)

    def separates_thousands(self, mark: str, whole: bool) -> bool:
        """That the other mark is decimal settles it only for a number that must be whole."""
        shown = mark in self.grouping or (whole and self.decimal == _OTHER[mark])
        return shown and mark not in self.decimal


def marks_of(cells: Iterable[str], separator: str) -> Marks:
    decimal, grouping = set(), set()
    for cell in cells:
        if ("." in cell or "," in cell) and (numeral := parse_numeral(cell)) and not numeral.either:
            grouping.add(numeral.group)
            decimal.update(set(numeral.digits) & set(".,") - {numeral.group})
    return Marks("".join(sorted(decimal)), "".join(sorted(grouping)), separator != ";")
