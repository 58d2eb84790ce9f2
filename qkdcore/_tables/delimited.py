"""Tables in text, separated by commas, semicolons or tabs."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from . import sheet
from .header import SEARCHED_ROWS, Names
from .sheet import Row, Sheet

# A header of one column fits them all. The comma comes last, so that 0,12 is then one number.
_SEPARATORS = ";\t,"
_LINE_END = re.compile(r"\r\n?|\n")
_STRETCH = 2**16  # characters; `StringIO` takes four bytes for each, so it gets a part at a time


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = _LINE_END.search(text, start + _STRETCH)
        stop = end.end() if end else len(text)
        yield from io.StringIO(text[start:stop], newline="")
        start = stop


def _rows(
    text: str, separator: str, name: str, skip: int = 0, strict: bool = False
) -> Iterator[Row]:
    reader = csv.reader(
        itertools.islice(_lines(text), skip, None),
        delimiter=separator,
        skipinitialspace=True,
        strict=strict,
    )
    number = skip + 1
    try:
        for cells in reader:
            yield Row(number, [cell.strip() for cell in cells])
            number = skip + reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise ValueError(
                f"{name}, line {number}: a quotation mark is unmatched, "
                f"or a cell is too long ({error})"
            ) from None


def read_delimited(text: str, name: str, names: Names) -> Sheet:
    """Split a text at the separator that gives it the best header."""
    text = text.rstrip("\x00\x1a")  # padding, and the end-of-file mark of DOS
    if not text.strip():
        raise ValueError(f"{name} is empty")
    declared = re.match(r'"?sep=([^"\r\n])"?[\r\n]', text, re.IGNORECASE)  # Excel's convention
    found = [
        (header, separator)
        for separator in (declared[1] if declared else _SEPARATORS)
        if (header := names.find_header(_rows(text, separator, name)))
    ]
    if not found:
        raise ValueError(
            f"{name}: none of the first {SEARCHED_ROWS} lines is a header with a column "
            f"{names.wanted}; "
            f"columns are separated by commas, semicolons or tabs, and line 1 is "
            f"{text[:60].splitlines()[0]!r}"
        )
    header, separator = max(found, key=lambda pair: names.fitness(pair[0]))
    start = header.number
    above = list(itertools.takewhile(lambda row: row.number < start, _rows(text, separator, name)))
    if text.count("\n") > sheet.MAX_ROWS + start:  # refuse before the slower work on the cells
        filled = (row for row in _rows(text, separator, name, skip=start) if any(row.cells))
        sheet.check_row_count(sum(1 for _ in itertools.islice(filled, sheet.MAX_ROWS + 1)), name)
    rows = _rows(text, separator, name, skip=start - 1, strict=True)
    return Sheet(
        name, "line", next(rows), above, rows, delimited=True, open_end=text[-1] not in "\r\n"
    )
