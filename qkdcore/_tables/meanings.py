"""What each column of a sheet means: its setting, and the unit that it is written in."""

import csv
from collections.abc import Iterator, Mapping

from .._base.parameters import Dimension
from .advice import hint_for, offer, offer_any, resembled
from .columns import Column, Form, Meaning
from .labels import Label, is_remark, split
from .names import Names, bare, is_called, option, suits
from .numerals import parse_numeral
from .sheet import Sheet
from .units import PHYSICAL


def label_of(sheet: Sheet, at: int) -> Label:
    """Return a column's label. One with no unit of its own takes that of its first cell."""
    label = split(sheet.header.cells[at])
    numeral = parse_numeral(sheet.first_cells[at]) if at < len(sheet.first_cells) else None
    unit = numeral.unit if numeral else None
    has_own = label.unit and not label.unit.doubtful
    if has_own or unit is None or unit.is_percent or not unit.known:
        return label
    return Label(label.text, label.text, unit)


def _matches(sheet: Sheet, name: str) -> list[int]:
    """Return the columns that a user's name means. Px is not px where the header has both."""
    cells = sheet.header.cells
    found = [at for at, cell in enumerate(cells) if cell == name.strip()]
    found = found or [at for at, cell in enumerate(cells) if bare(cell) == bare(name) != ""]
    return found or [at for at, cell in enumerate(cells) if is_called(cell, name)]


def _find(sheet: Sheet, name: str) -> list[int]:
    if not (found := _matches(sheet, name)):
        raise ValueError(
            f"{sheet.place(sheet.header.number)}: no column is named {name!r} among "
            f"{sheet.header.cells}"
        )
    return found


def passed_on_request(sheet: Sheet, names: Names) -> set[int]:
    """Return the columns that the user declared to be no settings."""
    left_out = [name for name in names.passed if any(is_called(c, name) for c in sheet.left_out)]
    return {at for name in names.passed if name not in left_out for at in _find(sheet, name)}


def _meaning(sheet: Sheet, at: int, label: Label, means: Meaning) -> Meaning:
    """Add the unit to a meaning, or refuse it."""
    column, unit = means.column, label.unit
    dimension = means.dimension or Dimension.FRACTION
    if not column.holds_numbers:
        return means
    if unit and label.misfit(dimension) and not (column.terse and is_remark(unit)):
        raise ValueError(
            f"{sheet.place(sheet.header.number, at)}: {column.refusal(unit, means.form)}; "
            "convert the column, or rename it if it holds something else"
        )
    if not label.fits(dimension):
        return means._replace(marks=sheet.marks)
    in_cells = label.stem == label.text
    return means._replace(unit=unit, in_cells=in_cells, marks=sheet.marks)


def _as_called(sheet: Sheet, at: int, name: str, dimension: Dimension | None) -> Label:
    """Return a column's label with the unit that the user's spelling adds, as in "qber (%)"."""
    label, cell = label_of(sheet, at), sheet.header.cells[at]
    added = name.removeprefix(cell) if name.startswith(f"{cell} (") else name
    unit = None if name == cell else split(added).unit
    if unit is None or unit.doubtful or (label.unit and unit.scales == label.unit.scales):
        return label
    if label.unit and label.unit.known and not label.unit.doubtful and label.fits(dimension):
        raise ValueError(
            f"{sheet.place(sheet.header.number, at)}: the table gives the unit {label.unit.text}, "
            f"and --column gives {unit.text}"
        )
    return Label(name, cell, unit)


def _check_assignment(where: str, label: Label, column: Column, names: Names) -> None:
    """Refuse to read as a setting what is named as a quantity of another kind."""
    hint = hint_for(column, label.text)
    if hint and hint.form:
        raise ValueError(
            f"{where}: a {hint.form.name} is not {column.name} itself; for {column.name} = "
            f"{hint.form.formula}, say {option(hint.form.name, label.text)}"
        )
    dimension = column.dimension
    if hint or dimension not in PHYSICAL or label.unit or names.by_name(label) is column:
        return
    alike = names.by_name(label) or (resembled(names, label) or [None])[0]
    akin = (None, dimension, Dimension.COUNT if dimension is Dimension.BITS else None)
    if alike and alike.dimension not in akin and not alike.terse:
        raise ValueError(
            f"{where}: this looks like {alike.name}, and {column.name} is in {dimension.value}; "
            "if it does hold that, add the unit to the column's name"
        )


def _assignments(sheet: Sheet, names: Names) -> Iterator[tuple[str, Column, Form | None, str]]:
    """Yield each name that the user assigned, with its setting, its form and its part."""
    for setting, assigned in names.assigned.items():
        column, given = names.columns[setting], []
        for name, form in assigned:
            several = column.takes_several and "," in name and not _matches(sheet, name)
            given += [(each, form) for each in (next(csv.reader([name])) if several else [name])]
        for part, (name, form) in enumerate(given, 1):
            yield name.strip(), column, form, str(part) if len(given) > 1 else ""


def _assigned(sheet: Sheet, names: Names, passed: set[int]) -> dict[int, Meaning]:
    found: dict[int, Meaning] = {}
    for name, column, form, part in _assignments(sheet, names):
        at, *others = _find(sheet, name)
        where = sheet.place(sheet.header.number, at)
        if others:
            raise ValueError(f"{where}: {sheet.label(others[0])} has that name too; rename one")
        if at in passed or at in found:
            use = f"hold {found[at].column.name}" if at in found else "pass through"
            raise ValueError(f"{where}: it cannot both {use} and hold {column.name}")
        means = Meaning(column, form=form, foreign=True, part=part)
        label = _as_called(sheet, at, name, means.dimension)
        if form is None:
            _check_assignment(where, label, column, names)
        found[at] = _meaning(sheet, at, label, means)
    return found


def _parts(labels: Mapping[int, Label], names: Names) -> dict[int, tuple[Label, Meaning]]:
    """Return the columns that hold a setting together, as key_signal and key_decoy do."""
    found = {}
    for at, label in labels.items():
        whole = names.part_of(label.text)
        if part := whole or names.part_of(label.stem):
            # The s of key_s is then the signal, and no second.
            plain = whole and label.stem != label.text
            unitless = Label(label.text, label.text) if plain else label
            found[at] = unitless, Meaning(part[0], foreign=True, part=part[1])
    held = [means.column.name for _, means in found.values()]
    return {at: each for at, each in found.items() if held.count(each[1].column.name) > 1}


def _by_name(sheet: Sheet, names: Names, taken: set[int]) -> dict[int, Meaning]:
    labels = {at: label_of(sheet, at) for at in range(len(sheet.header.cells)) if at not in taken}
    parts = _parts(labels, names)
    named = {
        at: (label, Meaning(column, foreign=not names.is_own(label, column)))
        for at, label in labels.items()
        if at not in parts and (column := names.by_name(label))
        if not column.recognised or column.recognised("".join(sheet.first_cells[at : at + 1]))
    }
    suited = {means.column.name for label, means in named.values() if suits(label, means.column)}
    named |= {at: each for at, each in parts.items() if each[1].column.name not in suited}

    def counts(label: Label, column: Column) -> bool:
        # "Leak (%)" is no fault beside "Leak (bits)", or beside the option.
        spare = not suits(label, column) and (column.name in suited or column.chosen)
        return column.adds or not (spare or column.name in names.assigned)

    return {
        at: _meaning(sheet, at, label, means)
        for at, (label, means) in named.items()
        if counts(label, means.column)
    }


def meanings(sheet: Sheet, names: Names) -> dict[int, Meaning]:
    """Return the settings that a sheet holds, by column."""
    header, passed = sheet.header, passed_on_request(sheet, names)
    found = _assigned(sheet, names, passed)
    found |= _by_name(sheet, names, passed | found.keys())
    given = {m.column.name for m in found.values()} | {
        n for n, c in names.columns.items() if c.chosen
    }
    found = {
        at: means
        for at, means in sorted(found.items())
        if means.foreign or not means.column.needs or given & set(means.column.needs.split())
    }
    added = [means.column.name for means in found.values() if means.column.adds]
    for at, means in found.items():
        if added.count(means.column.name) > 1:
            found[at] = means._replace(part=str(at))
    _check_required(sheet, names, {means.column.name for means in found.values()})
    firsts: dict[str, int] = {}
    for at, means in found.items():
        if firsts.setdefault(means.key, at) != at:
            raise ValueError(
                f"{sheet.place(header.number, at)}: {means.column.name} is also in "
                f"{sheet.label(firsts[means.key])}{offer(names, means.column, [header.cells])}"
            )
    return found


def _check_required(sheet: Sheet, names: Names, named: set[str]) -> None:
    header = sheet.header
    lacking = [c for c in names.columns.values() if c.fill is None and c.name not in named]
    for column in sorted(lacking, key=lambda each: bool(each.words)) if named else [names.key]:
        problem = f"{sheet.place(header.number)}: no column is named {names.wanted(column)}"
        if column.words:
            words = " or ".join(column.words)
            raise ValueError(f"{problem}; add one, or give {words} as the first argument")
        ending = offer(names, column, [header.cells]) if named else offer_any(names, [header.cells])
        raise ValueError(f"{problem} among {header.cells}{ending}")


def remarks(sheet: Sheet, names: Names, found: Mapping[int, Meaning]) -> Iterator[str]:
    """Tell of the text in brackets that was taken for a remark, since it is no known unit."""
    for at, means in found.items():
        unit = split(sheet.header.cells[at]).misfit(means.dimension)
        if unit and means.unit is None and means.column.name in names.assigned:
            yield (
                f"{sheet.name}, {sheet.label(at)}: {unit.text!r} is taken for a remark and not "
                f"for a unit, so {means.column.name} is read as it stands"
            )
