"""From the rows of a sheet to blocks of columns: which rows are data, and are they in place?"""

import re
from collections.abc import Iterator

from . import torn
from .columns import Meaning
from .header import SEARCHED_ROWS
from .names import Names, plain
from .numerals import is_number
from .sheet import COMMENT_MARKS, Block, Problem, Row, Sheet, is_rule
from .summaries import summary_rows

BLOCK_ROWS = 2048  # enough to spread the cost of a call of NumPy, and few enough for the cache

_SPREADSHEET_ERROR = re.compile(r"#(N/?[ADVB]|Н/Д|[^\sa-z]+[!?])")
_NUMBERED = re.compile(r"#\d\w*")  # an ID such as #12


def _folded(cells: list[str]) -> list[str]:
    folded = [plain(cell).lstrip('#%/" ').rstrip('"') for cell in cells]
    while folded and not folded[-1]:
        folded.pop()
    return folded


class Layout:
    """The data of a sheet. `comments` gathers the first of those that are met among it."""

    def __init__(self, sheet: Sheet, names: Names, meanings: dict[int, Meaning]) -> None:
        self._sheet, self._names, self._meanings = sheet, names, meanings
        self.width = max(at for at, name in enumerate(sheet.header.cells) if name) + 1
        self.comments: list[Row] = []
        self.commented_out: list[int] = []  # the numbers of the comments that look like data
        header, *units = sheet.written_header or [sheet.header]
        self._header = _folded(header.cells)
        self._titles = [_folded(row.cells) for row in (*sheet.above, *units)]
        self._numeric = [at for at, means in meanings.items() if means.column.holds_numbers]
        self._starts_with_name = 0 in meanings and meanings[0].column.text

    def blocks(self) -> Iterator[Block]:
        """Yield the data, a part at a time."""
        for block, last in self._of_file() if self._sheet.is_file else self._of_memory():
            for index, problem in summary_rows(block, last and self._sheet.is_file):
                if index in block.problems:
                    problem = problem._replace(
                        certain=problem.certain or block.problems[index].certain
                    )
                block.problems[index] = problem
            yield block

    def _of_memory(self) -> Iterator[tuple[Block, bool]]:
        count = len(self._sheet.columns[0])
        for start in range(0, count, BLOCK_ROWS):
            stop = min(start + BLOCK_ROWS, count)
            columns = [cells[start:stop] for cells in self._sheet.columns]
            yield Block(range(start + 1, stop + 1), columns, {}), stop == count

    def _of_file(self) -> Iterator[tuple[Block, bool]]:
        before: list[Row] = []
        rows: list[Row] = []
        count, probe = len(self._sheet.header.cells), (self._numeric or [0])[0]
        last = None
        for last in self._sheet.rows:
            cells = last.cells
            usual = len(cells) == count and cells[probe][:1].isdigit()
            if (usual and not cells[0].startswith(COMMENT_MARKS)) or self._is_data(last):
                if len(rows) == BLOCK_ROWS:
                    yield self._block(rows, before, open_end=False), False
                    before, rows = rows, []
                rows.append(last)
        if rows:
            yield self._block(rows, before, self._sheet.open_end and rows[-1] is last), True

    def _is_data(self, row: Row) -> bool:
        """Whether a row is meant as data, good or bad."""
        cells = row.cells
        if not any(cells):
            return bool(row.flaw)
        if self._is_comment(cells):
            self._check_no_other_header(row, _folded(cells), comment=True)
            if len(self.comments) < SEARCHED_ROWS:
                self.comments.append(row)
                if len(cells) >= self.width > 1 and self._has_numbers(cells):
                    self.commented_out.append(row.number)
            return False
        if self._has_numbers(cells):
            return True
        folded = _folded(cells)
        underline = row.number == self._sheet.header.number + 1 and len(cells) > 1
        if folded == self._header or (underline and is_rule(cells)):
            return False
        if folded in self._titles:
            return False
        self._check_no_other_header(row, folded, comment=False)
        return True

    def _has_numbers(self, cells: list[str]) -> bool:
        return any(is_number(cells[at]) for at in self._numeric if at < len(cells))

    def _is_comment(self, cells: list[str]) -> bool:
        first = cells[0]
        if not first.startswith(COMMENT_MARKS) or _SPREADSHEET_ERROR.fullmatch(first):
            return False
        if self._sheet.separator == " " and first in COMMENT_MARKS:
            return True
        if first == "%":  # a unit
            return False
        if 0 in self._meanings:
            return not self._is_numbered_name(first)
        return not (self._has_numbers(cells) or (_NUMBERED.fullmatch(first) and len(cells) > 1))

    def _is_numbered_name(self, cell: str) -> bool:
        return self._starts_with_name and bool(_NUMBERED.fullmatch(cell))

    def _check_no_other_header(self, row: Row, folded: list[str], comment: bool) -> None:
        """Refuse the whole table, since the rows below such a line would be misread."""
        words, header = (list(filter(None, each)) for each in (folded, self._header))
        if any(word[0].isdigit() for word in words) or (comment and words == header):
            return
        named = sum(word in header or bool(self._names.meant(word)) for word in words)
        # A comment may mention a column, the more so where every word of it is a cell.
        prose = comment and (self._sheet.separator == " " or len(words) != len(header))
        if len(words) >= min(2, len(header)) and named > (len(words) / 2 if prose else 0):
            sheet = self._sheet
            raise ValueError(
                f"{sheet.place(row.number)}: this looks like a header, but differs from that in "
                f"{sheet.row_word} {sheet.header.number}; split the file here"
            )

    def _block(self, rows: list[Row], before: list[Row], open_end: bool) -> Block:
        problems: dict[int, Problem] = {}
        ends: dict[int, int] = {}  # the number of cells in each line that may be torn
        count, width = len(self._sheet.header.cells), self.width
        for index, (_, cells, flaw) in enumerate(rows):
            if len(cells) == count == width and not flaw:
                continue
            if problem := Problem(None, flaw) if flaw else self._misfit(cells):
                problems[index] = problem
            elif len(cells) < width and self._sheet.separator:
                ends[index] = len(cells)
            elif open_end and len(cells) > width and index == len(rows) - 1:
                open_end = False  # a separator closes the last value
            cells[width:] = [""] * (width - len(cells))
        if open_end and len(rows) - 1 not in problems:
            ends.setdefault(len(rows) - 1, width)
        problems |= self._torn(rows, before, ends, open_end)
        numbers, lines, _ = zip(*rows, strict=True)
        columns = list(zip(*lines, strict=True))
        marked = [i for i, cell in enumerate(columns[0]) if cell.startswith(COMMENT_MARKS)]
        ids = len(marked) == len(rows) and all(r.cells[0].startswith(COMMENT_MARKS) for r in before)
        for index in () if ids else marked:
            cell = columns[0][index]
            if not (_SPREADSHEET_ERROR.fullmatch(cell) or self._is_numbered_name(cell)):
                reason = (
                    f"{cell!r} may mark a row that is commented out; delete the row or the mark"
                )
                problems.setdefault(index, Problem(0, reason, certain=False))
        return Block(numbers, columns, problems)

    def _torn(
        self, rows: list[Row], before: list[Row], ends: dict[int, int], open_end: bool
    ) -> dict[int, Problem]:
        problems = {}
        for count in set(ends.values()):
            at = count - 1
            if at not in self._meanings or not self._meanings[at].column.measured:
                continue
            suspects = [index for index in ends if ends[index] == count]
            others = [*before, *(row for i, row in enumerate(rows) if ends.get(i) != count)]
            usual = torn.habits([row.cells for row in others], at, len(suspects))
            for index in suspects:
                unended = open_end and index == len(rows) - 1
                cell = rows[index].cells[at]
                if problem := torn.judge(cell, at, usual, count < self.width, unended):
                    problems[index] = problem
        return problems

    def _misfit(self, cells: list[str]) -> Problem | None:
        separator, expected = self._sheet.separator, len(self._sheet.header.cells)
        miscounted = f"the header has {expected} cells and this line {len(cells)}"
        if separator == " ":  # an empty cell leaves no trace
            return Problem(None, miscounted) if len(cells) != expected else None
        for at in range(self.width, len(cells)):
            if cells[at]:
                hint = "; a decimal comma, or text with a separator, needs quotation marks"
                reason = f"{cells[at]!r} has no column name above it"
                return Problem(at, reason + hint * bool(separator))
        # Empty cells too many, or settings too few, mean that the others may have shifted.
        if separator and len(cells) > expected and self._has_split_number(cells):
            return Problem(self.width, f"{miscounted}; a decimal comma needs quotation marks")
        if separator and len(cells) <= max(self._meanings):
            return Problem(len(cells), miscounted)
        return None

    def _has_split_number(self, cells: list[str]) -> bool:
        """Whether a comma may have cut a number in two, as in 0,12."""
        return any(
            cells[at].isdigit() and cells[at + 1].rstrip("% ").isdigit()
            for at in self._numeric
            if not self._meanings[at].column.whole
        )
