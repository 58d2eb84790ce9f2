"""Tables in text, separated by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from . import sheet, spaced, transposed
from .advice import offer_any
from .header import SEARCHED_ROWS, find_header, fitness, has_numbers_under
from .names import Names
from .sheet import Row, Sheet
from .transposed import Standing

# A header of one column fits them all. The comma comes last, so that 0,12 is then one number.
_SEPARATORS = ";\t|,"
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
    lines = itertools.islice(_lines(text), skip, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    number = skip + 1
    try:
        for cells in reader:
            yield Row(number, list(map(str.strip, cells)))
            number = skip + reader.line_num + 1
    except csv.Error as error:
        if not strict:
            return
        if number == skip + reader.line_num > skip + 1 and "end of data" in str(error):
            torn = next(_rows(text, separator, name, number - 1))
            yield torn._replace(flaw="a quotation mark is unmatched, so the line may be cut short")
            return
        raise ValueError(
            f"{name}, line {number}: a quotation mark is unmatched, or a cell is too long ({error})"
        ) from None


def _spaced_rows(text: str, header: Row) -> Iterator[Row]:
    lines = itertools.islice(_lines(text), header.number, None)
    for number, line in enumerate(lines, header.number + 1):
        cells = spaced.cells(line, len(header.cells))
        if cells and not cells[-1][:1].isdigit() and header.cells in spaced.names(line):
            cells = header.cells
        yield Row(number, cells)


def _without_spaces_after_quotes(text: str, separator: str) -> str:
    blanks = "[ ]" if separator == "\t" else r"[ \t]"
    ends = re.escape(separator) + r"\r\n"
    if not re.search(f'"{blanks}+(?![^{ends}])', text):
        return text
    # Every quoted cell is matched, so that no match starts inside one.
    quoted = f'(?<![^{ends}])( *+"(?:[^"]++|"")*+")(?:{blanks}+(?![^{ends}]))?'
    return re.sub(quoted, r"\1", text)


def _fits_spaces(text: str, header: Row, names: Names) -> bool:
    """Whether a line near the header, split at its spaces, is data with a cell for each name."""
    if len(header.cells) < 2:
        return False
    for row in itertools.islice(_spaced_rows(text, header), SEARCHED_ROWS):
        if len(row.cells) == len(header.cells) and has_numbers_under(header, row, names):
            return True
        if row.cells != header.cells and fitness(row, names) >= fitness(header, names):
            return False  # that is the header, and this a title
    return False


def _spaced_headers(text: str) -> list[Row]:
    lines = enumerate(itertools.islice(_lines(text), SEARCHED_ROWS), 1)
    return [Row(number, cells) for number, line in lines for cells in spaced.names(line)]


def _no_header(text: str, name: str, names: Names) -> ValueError:
    for row in _spaced_headers(text):
        if len(row.cells) > 1 and fitness(row, names)[0] and not any(map(text.count, _SEPARATORS)):
            return ValueError(
                f"{name}, line {row.number}: split at spaces, this header has the names "
                f"{row.cells}, but no line below has a cell for each; put two spaces between "
                "names that have spaces in them, or separate the columns by commas"
            )
    tops = [itertools.islice(_rows(text, each, name), SEARCHED_ROWS) for each in _SEPARATORS]
    rows = [row.cells for top in tops for row in top if len(row.cells) > 1]
    rows = rows or [row.cells for row in _spaced_headers(text)]
    return ValueError(
        f"{name}: none of the first {SEARCHED_ROWS} lines is a header with a column "
        f"{names.wanted(names.key)}, and line 1 is {text[:60].splitlines()[0]!r}"
        + offer_any(names, rows)
    )


def _header(text: str, name: str, names: Names) -> tuple[Row, str]:
    """Return the header, and the separator of the data."""
    declared = re.match(r'"?sep=([^"\r\n])"?[\r\n]', text, re.IGNORECASE)  # Excel's convention
    found = [
        (header, separator)
        for separator in (declared[1] if declared else _SEPARATORS)
        if (header := find_header(_rows(text, separator, name), names))
    ]
    best = max(found, key=lambda pair: fitness(pair[0], names), default=None)
    # Any sentence splits at spaces, so they come last, and must name more settings to win.
    rank = fitness(best[0], names)[:2] if best else (False, 0)
    if not rank[0]:
        fitter = [row for row in _spaced_headers(text) if fitness(row, names)[:2] > rank]
        fitter.sort(key=lambda row: fitness(row, names)[:2], reverse=True)
        for row in fitter:
            if _fits_spaces(text, row, names):
                return row, " "
    if best is None:
        raise _no_header(text, name, names)
    header, separator = best
    # NumPy's savetxt puts spaces between numbers, whatever is between the names.
    below = itertools.islice(_lines(text), header.number, header.number + SEARCHED_ROWS)
    if not any(separator in line for line in below) and _fits_spaces(text, header, names):
        return header, " "
    return best


def _transposed(text: str, name: str, names: Names, standing: Standing) -> Sheet | None:
    """Read a text with a parameter to a line, as in "Distance,10,km" or "Distance = 10 km"."""
    lines = list(itertools.islice(_lines(text), SEARCHED_ROWS + 1))
    top = "".join(lines)
    found = []
    for separator in (*_SEPARATORS, "=", ":", " "):
        if separator == " ":
            rows = [Row(n, spaced.at_wide_gaps(line)) for n, line in enumerate(lines, 1)]
        else:
            rows = list(_rows(_without_spaces_after_quotes(top, separator), separator, name))
        if axis := transposed.find_names(rows, names, standing):
            found.append((axis, rows, separator))
    if not found:
        return None
    axis, rows, separator = max(found, key=lambda each: each[0].settings)
    sheet = Sheet(name, "line", Row(0, []), [], rows, (), separator, text[-1] not in "\r\n")
    return transposed.turned(sheet, axis, names)


def read_delimited(text: str, name: str, names: Names) -> Sheet:
    """Split a text at the separator that gives it the best header."""
    text = text.rstrip("\x00\x1a")  # padding, and the end-of-file mark of DOS
    if not text or text.isspace():
        raise ValueError(f"{name} is empty")
    try:
        header, separator = _header(text, name, names)
    except ValueError:
        if turned := _transposed(text, name, names, Standing.NONE):
            return turned
        raise
    below = (
        _spaced_rows(text, header)
        if separator == " "
        else _rows(text, separator, name, header.number)
    )
    standing = transposed.standing(header, itertools.islice(below, SEARCHED_ROWS), names)
    if standing is not Standing.SURE and (turned := _transposed(text, name, names, standing)):
        return turned
    start = header.number
    if text.count("\n") > sheet.MAX_ROWS + start:  # refuse before the slower work on the cells
        data = (row for row in _rows(text, separator, name, skip=start) if any(row.cells))
        filled = (row for row in data if not row.cells[0].startswith("#"))
        sheet.check_row_count(sum(1 for _ in itertools.islice(filled, sheet.MAX_ROWS + 1)), name)
    if separator == " ":
        top, rows = _spaced_rows(text, header._replace(number=0)), _spaced_rows(text, header)
    else:
        text = _without_spaces_after_quotes(text, separator)
        top, rows = _rows(text, separator, name), _rows(text, separator, name, start - 1, True)
        header = next(rows)
    above = list(itertools.takewhile(lambda row: row.number < start, top))
    return Sheet(name, "line", header, above, rows, (), separator, text[-1] not in "\r\n")
