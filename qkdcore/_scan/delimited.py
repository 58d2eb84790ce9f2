"""Tables in text, separated by commas, semicolons or tabs."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from .header import SEARCHED_ROWS, Row, find_header, fitness
from .sheet import MAX_ROWS, Sheet, check_row_count

# A header of one column fits them all. The comma comes last, so that 0,12 is then one number.
_SEPARATORS = ";\t,"


def _rows(
    lines: io.StringIO, separator: str, name: str, skip: int = 0, strict: bool = False
) -> Iterator[Row]:
    lines.seek(0)
    reader = csv.reader(
        itertools.islice(lines, skip, None),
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


def read_delimited(text: str, name: str) -> Sheet:
    """Split a text at the separator that gives it the best header."""
    text = text.rstrip("\x00\x1a")  # padding, and the end-of-file mark of DOS
    if not text.strip():
        raise ValueError(f"{name} is empty")
    lines = io.StringIO(text, newline="")
    declared = re.match(r'"?sep=([^"\r\n])"?[\r\n]', text, re.IGNORECASE)  # Excel's convention
    found = [
        (header, separator)
        for separator in (declared[1] if declared else _SEPARATORS)
        if (header := find_header(_rows(lines, separator, name)))
    ]
    if not found:
        raise ValueError(
            f"{name}: none of the first {SEARCHED_ROWS} lines is a header with a column p or qber; "
            f"columns are separated by commas, semicolons or tabs, and line 1 is "
            f"{text[:60].splitlines()[0]!r}"
        )
    header, separator = max(found, key=lambda pair: fitness(pair[0]))
    start = header.number
    above = list(itertools.takewhile(lambda row: row.number < start, _rows(lines, separator, name)))
    filled = (row for row in _rows(lines, separator, name, skip=start - 1) if any(row.cells))
    check_row_count(sum(1 for _ in itertools.islice(filled, 1, MAX_ROWS + 2)), name)
    rows = _rows(lines, separator, name, skip=start - 1, strict=True)
    return Sheet(name, "line", next(rows), above, rows, delimited=True)
