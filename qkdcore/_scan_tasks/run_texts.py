"""The settings of a finite run, as people write them in an option or a cell."""

import re
from typing import Any

from .._finite.setting import RUN_SETTINGS
from .._tables import column_of, plain, read_option, read_word

BEST = "best"

_APART = re.compile(r"\s*;\s*|,\s+|\s+(?![%\s])")


def _one_of(name: str, text: str, words: tuple[Any, ...]) -> Any:
    if (word := read_word(text, words)) is None:
        RUN_SETTINGS[name].kind.check(name, text)  # says which words it takes
    return word


def read_run_setting(name: str, text: str) -> Any:
    """Return a keyword of `plan_key` from a word, a number, or a list over the intensities.

    "best" is None. One whole number for `intensities` is their count.
    """
    parameter, word = RUN_SETTINGS[name], plain(text)
    if not (parameter.listed or parameter.tunable) and parameter.words:
        return _one_of(name, text, parameter.words)
    if (known := read_word(text, parameter.words)) is not None:
        return known
    if word == BEST and parameter.tunable:
        return None
    if not parameter.listed:
        return read_option(text, column_of(parameter))
    if name == "intensities" and word.isdecimal():
        return int(word)
    parts = _APART.split(word) if _APART.search(word) else word.split(",")
    if not parameter.tunable:
        return tuple(_one_of(name, part, (False, True)) for part in parts)
    values = tuple(None if x == BEST else read_option(x, column_of(parameter)) for x in parts)
    return values[0] if len(values) == 1 and name.startswith("sample") else values


def run_setting_text(value: Any) -> str:
    """Undo `read_run_setting`, with no comma."""
    if isinstance(value, tuple):
        return " ".join(map(run_setting_text, value))
    return BEST if value is None else str(value)
