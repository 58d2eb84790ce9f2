"""Warnings of what in a table may not mean what it seems to."""

import re
import shlex
from collections.abc import Iterable, Iterator, Mapping

from .header import passed_on_request
from .names import Names, option
from .sheet import Row
from .table import Table, Texts

_ASSIGNED = re.compile(r"\b(?:(\w+ )?(\w+ ))?(\w+)[\s(%)]*[=:][\s=:]*[.,]?\d")  # f = 1.16
_HAS_NUMBER = re.compile(r"\s*[+-]?[.,]?\d")
_SAMPLED_CELLS = 10**4


def unread_columns(table: Table, names: Names, passed: Mapping[int, Texts]) -> Iterator[str]:
    """Tell of the columns that pass through, though they may hold a setting."""
    sheet = table.sheet
    for at in sorted(passed.keys() - passed_on_request(sheet, names)):
        cell = sheet.header.cells[at]
        if (found := names.resembled(cell)) is None:
            continue
        column, hint = found
        if column.chosen or column.needs or column.name in names.assigned:
            continue
        if column.name in table.places and not (hint and hint.urgent):
            continue
        ends = (*passed[at][:_SAMPLED_CELLS], *passed[at][-_SAMPLED_CELLS:])
        if hint and not any(_HAS_NUMBER.match(str(each)) for each in ends):
            continue
        if hint and hint.form:
            use = (
                f"{column.name} may be {hint.form.formula}: then say {option(hint.form.name, cell)}"
            )
        else:
            use = f"if it holds {column.name}, say {option(column.name, cell)}"
        yield (
            f"{sheet.name}, {sheet.label(at)} only passes through; {use} (columns= in Python), "
            f"and if not, --pass {shlex.quote(cell)}"
        )


def unread_notes(table: Table, names: Names, comments: Iterable[Row]) -> Iterator[str]:
    """Tell of settings that are written in a title or a comment."""
    sheet = table.sheet
    for row in (*sheet.above, *comments):
        cells = list(filter(None, row.cells))
        for words in _ASSIGNED.findall((" " if sheet.separator == " " else ":").join(cells)):
            for name in ("".join(words[start:]) for start in range(len(words))):
                found = names.resembled(name) if name == words[-1] else None
                column = names.by_name(name) or (found[0] if found else None)
                if column and column.name not in table.places and not column.chosen:
                    kind = "above the header" if row.number < sheet.header.number else "a comment"
                    yield (
                        f"{sheet.place(row.number)}: {' '.join(cells)!r} is {kind} and is not "
                        f"read; give {column.name} as a column or an option"
                    )
                    break
