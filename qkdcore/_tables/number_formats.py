"""What a workbook's number format says about the unit of a number."""

import operator
import re
from decimal import Decimal

_SECTION = re.compile(r'(?:^|;)((?:"[^"]*"|[\\_*].|\[[^\]]*\]|[^;])*)')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*([+-]?\d*\.?\d+(?:[eE][+-]?\d+)?)\]")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_LITERALS = re.compile(r'"[^"]*"|\\.')
_LAYOUT = re.compile(r"\[[^\]]*\]|[_*].")


def _section(value: float, number_format: str) -> str:
    """Return the one section that applies: by its condition, or for positive, negative, zero."""
    sections: list[str] = _SECTION.findall(number_format)[:3]  # a fourth is for text
    sections = [each for each in sections if "@" not in _LITERALS.sub("", each)] or [""]
    by_sign = (value > 0 if len(sections) == 3 else value >= 0, value < 0)
    for section, by_default in zip(sections[:-1], by_sign, strict=False):
        stated = _CONDITION.search(section)
        if _COMPARISONS[stated[1]](value, float(stated[2])) if stated else by_default:
            return section
    stated = _CONDITION.search(sections[-1])
    return "" if stated and not _COMPARISONS[stated[1]](value, float(stated[2])) else sections[-1]


def number_text(value: float, number_format: str) -> str:
    """Return a number with all its digits, and with a per cent sign if it is shown with one."""
    text = repr(value).removesuffix(".0")
    if "%" in number_format:
        shown = _LAYOUT.sub("", _section(value, number_format))
        if "%" in _LITERALS.sub("", shown):  # 0.125 is stored, and 12.5% shown
            return f"{Decimal(text).scaleb(2):f}%"
        if "%" in shown:  # a quoted sign: 12.5 is stored
            return f"{text}%"
    if text.isdigit() and not number_format.strip("0"):  # an ID shown with leading zeros
        return text.zfill(len(number_format))
    return text
