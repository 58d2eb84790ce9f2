"""Warnings of what in a table may not mean what it seems to."""

import re
import shlex
from collections.abc import Iterable, Iterator

from .advice import advice, resembled
from .labels import Label, split
from .meanings import label_of
from .names import Names
from .sheet import Row
from .table import Table

_ASSIGNED = re.compile(r"\b(?:(\w+ )?(\w+ ))?(\w+)[\s(%)]*[=:][\s=:]*[.,]?\d")  # f = 1.16


def unread_columns(table: Table, names: Names) -> Iterator[str]:
    """Tell of the columns that pass through, though they may hold a setting."""
    sheet = table.sheet
    held = {means.column.name for means in table.meanings.values()}
    for at, cells in table.unasked.items():
        label = label_of(sheet, at)
        suited = resembled(names, label)
        # A terse name with a wrong unit is not refused, so it must not pass in silence.
        if (found := suited or resembled(names, Label(label.text, label.text))) is None:
            continue
        column, hint = found
        if not (suited or column.terse):
            continue
        given = column.chosen or column.needs or column.name in names.assigned
        if (given or (column.name in held and not (hint and hint.urgent))) and not column.adds:
            continue
        if hint and column.holds_numbers and not cells.has_numbers():
            continue
        if suited or label.unit is None:
            use = advice(column, hint, label)
            use += " (columns= in Python)" * ("--column" in use)
        else:
            use = f"{column.refusal(label.unit)}, so convert the column if it holds that"
        yield (
            f"{sheet.name}, {sheet.label(at)} only passes through; {use}, and if not, "
            f"--pass {shlex.quote(label.text)}"
        )


def unread_notes(table: Table, names: Names, comments: Iterable[Row]) -> Iterator[str]:
    """Tell of settings that are written in a title or a comment."""
    sheet = table.sheet
    for row in (*sheet.above, *comments):
        cells = list(filter(None, row.cells))
        for words in _ASSIGNED.findall((" " if sheet.separator == " " else ":").join(cells)):
            for name in ("".join(words[start:]) for start in range(len(words))):
                found = resembled(names, split(name)) if name == words[-1] else None
                column = names.by_name(split(name)) or (found[0] if found else None)
                if column and column.name not in table.places and not column.chosen:
                    kind = "above the header" if row.number < sheet.header.number else "a comment"
                    yield (
                        f"{sheet.place(row.number)}: {' '.join(cells)!r} is {kind} and is not "
                        f"read; give {column.name} as a column or an option"
                    )
                    break
