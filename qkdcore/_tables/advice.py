"""Which setting an unread column may hold, and the option that would read it rightly."""

import re
from collections.abc import Iterable, Iterator, Sequence

from .columns import Column, Hint
from .labels import LONGEST, Label, is_qualifier, split
from .names import Names, bare, option, plain, spells_with_unit, suits, words_of
from .units import PHYSICAL


def hint_for(column: Column, name: str) -> Hint | None:
    """Return the hint by which a name may stand for a column."""
    words = " ".join(words_of(name))
    return next((hint for hint in column.hints if re.search(hint.pattern, words)), None)


def advice(column: Column, hint: Hint | None, label: Label) -> str:
    """Say how to assign a column to the setting that it resembles, and on which condition."""
    if hint and hint.form:
        use = option(hint.form.name, label.text)
        return f"{column.name} may be {hint.form.formula}: then say {use}"
    dimension, held = column.dimension, column.name
    if dimension and dimension in PHYSICAL and not label.fits(dimension):
        *words, last = words_of(label.text) or [""]
        name = "".join(words)
        named = name == bare(held) or spells_with_unit(name, column)
        if (named or re.fullmatch(column.spellings or "(?!)", name)) and not is_qualifier(last):
            return f"if it holds {held}, put a known unit in its name, as {last!r} is none"
        held = f"the {dimension.name.lower()}" if held == dimension.value else held
        held += f" in {dimension.value}"
    return f"if it holds {held}, say {option(column.name, label.text)}"


def resembled(names: Names, label: Label) -> tuple[Column, Hint | None] | None:
    """Return the setting that a label may mean, and whose dimension suits its unit."""
    return next(_resemblances(names, label), None)


def _resemblances(names: Names, label: Label) -> Iterator[tuple[Column, Hint | None]]:
    for each in names.unasked:
        if label.unit is None and spells_with_unit(bare(label.text), each):
            yield each, Hint("")
    for each in names.columns.values():
        hint = (
            hint_for(each, label.text) if each is not names.key or each.fill is not None else None
        )
        if hint and suits(label, each, hint.form):
            yield each, hint
    words = re.findall(r"[^\W_]+", plain(label.text))
    for start in ("".join(words[:2]), "".join(words[:1])):  # as in "px (measured)"
        for each in names.unasked:
            unhinted = each.terse or not each.hints  # "key rate" is no key
            if unhinted and start in names.own[each.name] and suits(label, each):
                yield each, None


def _candidates(names: Names, column: Column, cells: Iterable[str]) -> list[str]:
    """Return the cells of a header that may name a setting."""

    def is_likely(label: Label) -> bool:
        hint, alike = hint_for(column, label.text), resembled(names, label)
        if not suits(label, column):
            return False
        if hint:
            return hint.form is None
        return names.by_name(label) is column or (alike is not None and alike[0] is column)

    return [cell for cell in cells if len(cell) <= LONGEST and is_likely(split(cell))]


def offer(names: Names, column: Column, headers: Iterable[Sequence[str]]) -> str:
    """Return the end of a refusal: how to assign a column, from the likeliest header."""
    found = ((_candidates(names, column, cells), len(cells)) for cells in headers)
    likely = max(found, key=lambda each: (bool(each[0]), each[1]), default=([], 0))[0]
    options = " or ".join(option(column.name, name) for name in likely or ["NAME"])
    return f"; choose one with {options} (columns= in Python)"


def offer_any(names: Names, headers: Iterable[Sequence[str]]) -> str:
    """As `offer`, where no column was recognised at all."""
    if names.key.fill is None:
        return offer(names, names.key, headers)
    for cells in headers:
        labels = [split(cell) for cell in cells if len(cell) <= LONGEST and cell[:1].isalpha()]
        alike = [(label, found) for label in labels if (found := resembled(names, label))]
        if alike:
            return "".join(f"; {label.text!r}: {advice(*found, label)}" for label, found in alike)
    settings = ", ".join(each.name for each in names.columns.values() if each.holds_numbers)
    return f"; name a column with --column SETTING=NAME, for any of {settings}"
