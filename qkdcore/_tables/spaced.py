"""Lines whose columns are set apart by spaces. Only the count of cells shows which is which."""

import re

_CELL = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+(?: %(?!\S))?)')
# A unit belongs to the name before it.
_NAME = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+(?: ?(?:\([^()]*\)|\[[^\[\]]*\]|%)(?!\S))?)')
_HEADER_MARK = re.compile(r"\s*(?:#+|%+|//)")
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_DATE = re.compile(r"\[?\d{1,4}([-/.])\d\d?\1\d{1,4}")
_TIME = re.compile(r"\d\d?:\d\d")


def _split(pattern: re.Pattern[str], line: str) -> list[str]:
    return [text or quoted.replace('""', '"') for quoted, text in pattern.findall(line)]


def at_wide_gaps(line: str) -> list[str]:
    return _WIDE_GAP.split(line.strip())


def names(line: str) -> list[list[str]]:
    """Return the ways to read a line as a header: at wide gaps only, or at every space."""
    line = line[mark.end() :] if (mark := _HEADER_MARK.match(line)) else line
    return [at_wide_gaps(line), _split(_NAME, line)]


def cells(line: str, count: int) -> list[str]:
    """Split a line of data. A date and a time are one cell if there are more than `count`."""
    found = _split(_CELL, line) if '"' in line or "%" in line else line.split()
    at = 0
    while len(found) > count and at + 1 < len(found):
        if _DATE.fullmatch(found[at]) and _TIME.match(found[at + 1]):
            found[at : at + 2] = [f"{found[at]} {found[at + 1]}"]
        at += 1
    return found
