"""The account of a read: what was taken from where, what was assumed, and what was not used."""

from collections.abc import Collection, Iterator, Mapping

from .._base.parameters import Dimension
from .columns import Meaning
from .table import Table
from .units import ONE, PHYSICAL

_LISTED = 5


def _quoted(name: str) -> str:
    return repr(" ".join(name.split()))


def _conversion(means: Meaning) -> str:
    unit, dimension = means.unit, means.dimension
    notes = [f"as {means.form.formula}"] if means.form else []
    ours = dimension.value if dimension and dimension in PHYSICAL else ""
    if unit is None:
        notes += [f"taken as {ours}"] * bool(ours and dimension is not Dimension.BITS)
    elif means.scale != ONE and not means.percent:
        notes.append(f"{unit.text}{f' to {ours}' * bool(ours)}: × {means.scale}")
    return f" ({', '.join(notes)})" if notes else ""


def _read(table: Table, stand_ins: Collection[str]) -> Iterator[str]:
    sources: dict[str, list[str]] = {}
    for at, means in table.meanings.items():
        name, gaps = means.column.name, table.gaps[at]
        source = _quoted(table.sheet.header.cells[at]) + _conversion(means)
        if gaps and means.column.measured and name in stand_ins:
            source += f" (empty in {gaps} of {table.rows})"
        sources.setdefault(name, []).append(source)
    added = {means.column.name for means in table.meanings.values() if means.column.adds}
    if plain := [name for name, each in sources.items() if each == [repr(name)]]:
        columns = "the columns of those names" if plain[1:] else "the column of that name"
        yield f"{', '.join(plain)} from {columns}"
    yield from (
        f"{n} from {(' + ' if n in added else ', ').join(each)}"
        for n, each in sources.items()
        if n not in plain
    )


def account(
    table: Table, defaults: Mapping[str, str], options: Collection[str] = ()
) -> dict[str, str]:
    """Return labelled lines. `defaults` describes what holds where no column or option does."""
    sheet = table.sheet
    held = {means.column.name for means in table.meanings.values()}
    assumed = [f"{n} = {text}" for n, text in defaults.items() if n not in {*held, *options}]
    unused = [
        sheet.header.cells[at] or f"column {at + 1}"
        for at, cells in table.unasked.items()
        if cells.has_numbers()
    ]
    unused += sheet.left_out
    comments = ", ".join(map(str, table.commented_out[:_LISTED]))
    lines = {
        "read": "; ".join(_read(table, {*defaults, *options})),
        "default": "; ".join(assumed),
        "unused": unused and f"{', '.join(map(_quoted, unused))} (--pass silences a column)",
        "commented out": comments
        and f"{sheet.row_word}{'s' * (len(table.commented_out) > 1)} {comments}"
        + ", ..." * (len(table.commented_out) > _LISTED),
    }
    return {label: str(text) for label, text in lines.items() if text}
