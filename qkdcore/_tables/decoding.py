"""From the bytes of a text file to its characters."""

import codecs
import re

from .problems import warn

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ADVICE = "name the encoding with --encoding (encoding= in Python), or save the file as UTF-8"
_BESIDE_LETTERS = re.compile("[\xa0«»„“”‘’–—…]")


def _declared(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Digits and separators in UTF-16 have a zero in every other byte.
    even, odd = data[0:4096:2], data[1:4096:2]
    if 2 * odd.count(0) > len(odd) > 4 * even.count(0):
        return "utf-16-le"
    if 2 * even.count(0) > len(even) > 4 * odd.count(0):
        return "utf-16-be"
    return None


def _line_of(before: str) -> int:
    return len(re.findall(r"\r\n?|\n", before)) + 1


def _western(data: bytes) -> str | None:
    """Decode as Windows-1252 where that gives lone accents, as it does for no other script."""
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        return None
    for run in re.findall(r"[^\x00-\x7f]{2,}", _BESIDE_LETTERS.sub(" ", text)):
        if len(run) > 2 or not (run.isalpha() and (run.islower() or run.isupper())):
            return None
    return text


def _is_mostly_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    accents = len(text) - len(text.encode("ascii", "ignore"))
    return 2 * text.count("\ufffd") <= accents


def decode(data: bytes, name: str, encoding: str | None) -> str:
    """Return the text of a file. A byte-order mark outranks `encoding`."""
    marked = data.startswith(tuple(mark for mark, _ in _MARKS))
    known = _declared(data) if marked or encoding is None else encoding
    try:
        # Left in, the mark would make Python hold all the text in two bytes a character.
        return data.decode("utf-8-sig" if known == "utf-8" and marked else known or "utf-8").lstrip(
            "\ufeff"
        )
    except LookupError:
        raise ValueError(f"encoding must name a text encoding, got {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = _line_of(error.object[: error.start].decode(known or "utf-8", "replace"))
        problem = (
            f"{name}, line {line}: byte 0x{error.object[error.start]:02X} is not {known or 'UTF-8'}"
        )
    if marked:
        raise ValueError(f"{problem}, which the file's byte-order mark declares")
    text = None if known else _western(data)
    if text is None and not known and _is_mostly_utf8(data):
        raise ValueError(f"{problem}, though other text is; retype that character, or {_ADVICE}")
    if text is None:
        raise ValueError(f"{problem}; for a code page such as cp1250, cp1251 or gbk, {_ADVICE}")
    warn(f"{problem}, so the file was read as Windows-1252; if its text comes out wrong, {_ADVICE}")
    return text
