"""Tables in .xlsx workbooks. Cells become the text that a CSV file would hold."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import Any

from .._base import checks
from . import transposed
from .advice import offer_any
from .header import SEARCHED_ROWS, find_header, fitness
from .names import Names
from .number_formats import number_text
from .sheet import Row, Sheet, check_row_count
from .transposed import Axis, Standing

MAX_UNPACKED_BYTES = 200 * 10**6
_MAX_CELLS = 2 * 10**7
_LAST_ROW = 2**20

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_NEVER_CALCULATED = re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)")
_CONTROL_CHARACTER = re.compile(r"_x(00[01][0-9A-Fa-f])_")  # as a workbook escapes one


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return number_text(value, cell.number_format or "General")
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return _CONTROL_CHARACTER.sub(lambda code: chr(int(code[1], 16)), str(value)).strip()


class _Workbook:
    """An open workbook. openpyxl gives a cell's value or its formula, so it may be opened twice."""

    def __init__(self, data: bytes, cleanup: ExitStack) -> None:
        self._openpyxl = checks.optional_module("openpyxl", "xlsx", "Reading a workbook")
        self._data, self._cleanup = data, cleanup
        self.values = self._open(data_only=True)
        self._formulas: Any = None
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = (part for part in archive.namelist() if part.endswith("workbook.xml"))
            self._uncalculated = any(_NEVER_CALCULATED.search(archive.read(each)) for each in parts)

    def _open(self, data_only: bool) -> Any:
        book = self._openpyxl.load_workbook(
            io.BytesIO(self._data), read_only=True, data_only=data_only, keep_links=False
        )
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state too small a size, which would drop rows
        return self._cleanup.enter_context(closing(book))

    def rows(self, title: str) -> Iterator[Row]:
        sheet = self.values[title]
        with sheet._get_source() as source:  # read-only sheets tell of no merged cells
            xml = source.read()
        merged: dict[int, list[tuple[int, int, int]]] = {}
        for reference in _MERGED.findall(xml):
            left, top, right, bottom = self._openpyxl.utils.range_boundaries(reference.decode())
            merged.setdefault(top, []).append((left - 1, right, bottom))
        formulas: Iterator[Any] = itertools.repeat(())
        if _FORMULA.search(xml):
            self._formulas = self._formulas or self._open(data_only=False)
            formulas = self._formulas[title].iter_rows()
        del xml

        spread: list[tuple[range, int, str]] = []
        for number, cells, written in zip(range(1, _LAST_ROW + 1), sheet.iter_rows(), formulas):  # noqa: B905
            texts = [_text(cell) for cell in cells]
            for column, formula in enumerate(written):
                if formula.data_type == "f" and self._lacks_value(cells[column]):
                    texts[column] = str(getattr(formula.value, "text", formula.value))
            for left, right, bottom in merged.get(number, ()):
                text = texts[left] if left < len(texts) else ""
                # A number holds for all the columns that it spans; a title is not repeated.
                spread.append(
                    (range(left, right if text[:1].isdigit() else left + 1), bottom, text)
                )
            spread = [each for each in spread if each[1] >= number]
            for columns, _, text in spread:
                texts += [""] * (columns.stop - len(texts))
                texts[columns.start : columns.stop] = [text] * len(columns)
            yield Row(number, texts)

    def _lacks_value(self, cell: Any) -> bool:
        if cell.value is None:
            return bool(cell.data_type != "str")  # "str" is a formula that gave empty text
        # Libraries that write formulas store 0, and leave the sum to the spreadsheet.
        return self._uncalculated and cell.value == 0


def _choose(book: _Workbook, name: str, wanted: str | None, names: Names) -> tuple[str, Row | Axis]:
    """Return the title of the sheet that holds the table, and where its names are."""
    titles = [sheet.title for sheet in book.values.worksheets]
    if wanted is None:
        tried = [title for title in titles if book.values[title].sheet_state == "visible"]
    elif not (tried := [title for title in titles if title.lower() == wanted.lower()]):
        raise ValueError(f"{name} has no sheet {wanted!r}; its sheets are {titles}")
    headers: dict[str, Row | Axis] = {}
    ranks = {}  # a sheet of notes may name p too, but has no numbers under it
    seen: list[list[str]] = []
    for title in tried:
        top = list(itertools.islice(book.rows(title), 2 * SEARCHED_ROWS))
        seen += [row.cells for row in top]
        standing = Standing.NONE
        if header := find_header(top, names):
            standing = transposed.standing(header, top[header.number :], names)
            headers[title] = header
            has_key = fitness(header, names)[0] or standing is Standing.SURE
            ranks[title] = has_key, standing is not Standing.NONE, True
        if axis := transposed.find_names(top, names, standing):
            # Beside a sheet with a header, a list of parameters is that table's notes.
            headers[title], ranks[title] = axis, (True, True, False)
    found = {title: headers[title] for title in ranks if ranks[title] == max(ranks.values())}
    if not found:
        raise ValueError(
            f"{name}: in the sheets {tried}, none of the first {SEARCHED_ROWS} rows is a header "
            f"with a column {names.wanted(names.key)}{offer_any(names, seen)}"
        )
    if len(found) > 1:
        raise ValueError(
            f"{name} has a table in each of the sheets {list(found)}; "
            "choose one with --sheet (sheet= in Python)"
        )
    return found.popitem()


def _read(data: bytes, name: str, wanted: str | None, names: Names) -> Sheet:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ValueError(
                f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB; "
                "save it as CSV, or split it"
            )
    with ExitStack() as cleanup:
        book = _Workbook(data, cleanup)
        title, header = _choose(book, name, wanted, names)
        rows, count = [], 0
        for row in book.rows(title):
            if any(row.cells):
                while not row.cells[-1]:
                    row.cells.pop()
                rows.append(row)
                if (count := count + len(row.cells)) > _MAX_CELLS:
                    raise ValueError(f"{name} has more than the limit of {_MAX_CELLS} cells")
    name = f"{name}, sheet {title!r}"
    if isinstance(header, Axis):
        return transposed.turned(Sheet(name, "row", Row(0, []), [], rows), header, names)
    above = [row for row in rows[:SEARCHED_ROWS] if row.number < header.number]
    check_row_count(len(rows) - len(above) - 1, name)
    return Sheet(name, "row", header, above, rows[len(above) + 1 :])


def read_workbook(data: bytes, name: str, wanted: str | None, names: Names) -> Sheet:
    """Read the one sheet that holds a table, or the one that is `wanted`."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it skips
            return _read(data, name, wanted, names)
    except Exception as error:  # a damaged workbook fails in openpyxl with any exception at all
        if isinstance(error, ImportError | MemoryError) or str(error).startswith(name):
            raise
        raise ValueError(
            f"{name} cannot be read as an .xlsx workbook ({error}); save it as .xlsx or CSV"
        ) from error
