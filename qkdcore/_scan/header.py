"""Finding the header of a table, and what each of its columns means."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

from .points import DEFAULTS

SEARCHED_ROWS = 200

_SETTINGS = {name: name for name in DEFAULTS} | {
    "qber": "p",
    "pz": "p",
    "qberz": "p",
    "zqber": "p",
    "qberx": "px",
    "xqber": "px",
    "qbery": "py",
    "yqber": "py",
    "m1": "m",
    "q1": "q",
    "β": "beta",
}
_PERCENT = re.compile(r"(?:(?<![a-z])in)?[\s(\[]*%|(?<![a-z])(?:in[\s_])?(?:per ?cent(?:age)?|pct)")
_FILLER = re.compile(r"basis|fraction|[\s_\-–.,:/#*$()\[\]{}]")
_NUMBER = re.compile(r"[+-]?\d*[.,]?\d+([eE][+-]?\d+)?\s*%?")


class Row(NamedTuple):
    """The cells of one row, and its number as an editor or a spreadsheet shows it."""

    number: int
    cells: list[Any]


class Meaning(NamedTuple):
    """The setting that a column holds, and whether its header gives the unit as per cent."""

    setting: str
    percent: bool


def plain(text: str) -> str:
    """Fold letter case, full-width forms and subscripts, and drop invisible marks."""
    if not text.isascii():
        folded = unicodedata.normalize("NFKC", text)
        text = "".join(char for char in folded if unicodedata.category(char) != "Cf")
    return text.strip().lower()


def meaning(name: str) -> Meaning | None:
    """Read a column name such as "QBER (%)" or "p_x"; None where it is no setting."""
    bare, signs = _PERCENT.subn("", plain(name))
    setting = _SETTINGS.get(_FILLER.sub("", bare))
    return Meaning(setting, signs > 0) if setting else None


def resembled(text: str) -> str | None:
    """Return the setting that a text begins with, as "px (measured)" does."""
    words = re.findall(r"[^\W_]+", plain(text))
    return _SETTINGS.get("".join(words[:2])) or _SETTINGS.get("".join(words[:1]))


def settings_in(row: Row) -> dict[int, str]:
    """Return the settings that a row would name as a header, by column."""
    found = (meaning(cell) for cell in row.cells)
    return {column: each.setting for column, each in enumerate(found) if each}


def fitness(row: Row) -> tuple[bool, int, int]:
    """Rank a row as a header. A title may be the word QBER, but a header names more."""
    named = set(settings_in(row).values())
    return "p" in named, len(named), sum(map(bool, row.cells))


def has_numbers_under(header: Row, row: Row) -> bool:
    """Whether a row looks like data for that header."""
    return any(
        _NUMBER.fullmatch(row.cells[column][:40])
        for column in settings_in(header)
        if column < len(row.cells)
    )


def find_header(rows: Iterable[Row]) -> Row | None:
    """Return the fittest row above the data, or None where no row names a setting."""
    best = None
    for row in rows:
        if row.number > SEARCHED_ROWS:
            break
        if best and has_numbers_under(best, row):
            break
        if settings_in(row) and (best is None or fitness(row) >= fitness(best)):
            best = row
    return best
