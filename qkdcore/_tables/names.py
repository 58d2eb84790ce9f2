"""What the label of a column says: which setting it is, or may be."""

import functools
import re
import shlex
import unicodedata
from collections.abc import Iterator, Sequence

from .columns import Column, Form, Reading, listed
from .labels import LONGEST, Label, is_remark, split

_PERCENT = re.compile(r"(?:(?<![a-z])in)?[\s(\[]*%|(?<![a-z])(?:in[\s_])?(?:per ?cent(?:age)?|pct)")
_FILLER = re.compile(r"basis|fraction|[\s_\-–.,:/#*$()\[\]{}]")
_WORD = re.compile(r"[^\W_]+")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")  # phiX, QBERPhase
_REMEMBERED = 10**4  # cells; a log's outages are looked at too, and may all differ


def plain(text: str) -> str:
    """Fold letter case, full-width forms and subscripts, and drop invisible marks."""
    if not text.isascii():
        folded = unicodedata.normalize("NFKC", text)
        text = "".join(char for char in folded if unicodedata.category(char) != "Cf")
    return text.lower().replace("_x000d_", "").strip()  # a workbook's carriage return


@functools.lru_cache(maxsize=1024)
def bare(name: str) -> str:
    """Reduce "QBER Z (%)" to "qberz"."""
    return _FILLER.sub("", _PERCENT.sub("", plain(name)))


def words_of(name: str) -> list[str]:
    return _WORD.findall(plain(_HUMP.sub(" ", name[:LONGEST])))


def is_called(cell: str, name: str) -> bool:
    """Whether a user's name for a column may mean this one. Either may have a unit more."""
    if cell == name or bare(cell) == bare(name) != "":
        return True
    pairs = ((split(cell), name), (split(name), cell))
    return any(
        label.unit and not label.unit.doubtful and bare(label.stem) == bare(other) != ""
        for label, other in pairs
    ) or name.startswith(f"{cell} (")


def option(setting: str, name: str) -> str:
    """Return the option that assigns a column, ready for a shell."""
    return f"--column {shlex.quote(f'{setting}={name}')}"


class Names:
    """The declared columns, and what the user said about the columns of one table."""

    def __init__(self, columns: Sequence[Column], reading: Reading) -> None:
        self.columns = {column.name: column for column in columns}
        self.passed = tuple(reading.pass_through)
        self.assigned: dict[str, list[tuple[str, Form | None]]] = {}
        self.unasked = [each for each in columns if not each.on_request]
        self.own = {c.name: {bare(name) for name in (c.name, *c.aliases)} for c in columns}
        self._meant: dict[str, Column | None] = {}
        known = {name: each for each in reversed(columns) for name in self.own[each.name]}
        known |= {bare(each.name): each for each in columns}
        forms = {h.form.name: (each, h.form) for each in columns for h in each.hints if h.form}
        for setting, name in (reading.columns or {}).items():
            key = bare(str(setting))
            column, form = forms.get(key) or (known.get(key), None)
            if column is None:
                raise ValueError(
                    f"{setting!r} is no setting, so no column can hold it; write SETTING=NAME "
                    f"with one of {', '.join([*self.columns, *forms])}"
                )
            given = self.assigned.setdefault(column.name, [])
            given += [(str(each), form) for each in listed(name)]
            if len(given) > 1 and not column.takes_several:
                both = " and ".join(repr(each) for each, _ in given[:2])
                raise ValueError(f"{column.name} is given two columns, both {both}; choose one")
        numbers = [each for each in columns if each.holds_numbers]
        self.key = next((each for each in numbers if each.fill is None), numbers[0])

    def wanted(self, column: Column) -> str:
        """Say what a column should be named."""
        if column.name in self.assigned:
            return repr(self.assigned[column.name][0][0])
        if column is self.key and column.fill is not None:
            given = [repr(name) for each in self.assigned.values() for name, _ in each]
            return " or ".join(given) or f"for a setting, such as {column.name}"
        return " or ".join((column.name, *column.aliases[:1]))

    def is_own(self, label: Label, column: Column) -> bool:
        """Whether a label has a declared name, rather than another program's spelling."""
        return not self.own[column.name].isdisjoint((bare(label.text), bare(label.stem)))

    def _spells(self, text: str, column: Column) -> bool:
        return text in self.own[column.name] or bool(
            column.spellings and re.fullmatch(column.spellings, text)
        )

    def _named(self, label: Label) -> Iterator[Column]:
        """Yield the settings that a label names, whether or not its unit suits them."""
        whole, stem, unit = bare(label.text), bare(label.stem), label.unit
        yield from (each for each in self.unasked if whole in self.own[each.name])
        for column in self.unasked:
            fits = label.fits(column.dimension)
            if unit is None or (unit.doubtful and not label.misfit(column.dimension)):
                by_stem = fits and not column.terse
            else:
                by_stem = fits or not column.terse
            with_unit = unit and (fits or not unit.known) and spells_with_unit(stem, column)
            in_stem = with_unit or self._spells(stem, column)
            if self._spells(whole, column) or (by_stem and in_stem):
                yield column

    def by_name(self, label: Label) -> Column | None:
        """Return the setting that a label plainly names. Among several, its unit decides."""
        named = list(self._named(label))
        suited = [each for each in named if not label.misfit(each.dimension)]
        return next(iter(suited or named), None)

    def part_of(self, name: str) -> tuple[Column, str] | None:
        """Return the setting and the part that a name such as "key_decoy" stands for."""
        words = " ".join(words_of(name))
        for column in (each for each in self.unasked if each.parts):
            part = f"(?P<part>{column.parts})"
            for pattern in (rf"(?P<name>.+?)(?: |(?=\d)){part}", rf"{part} (?P<name>.+)"):
                if found := re.fullmatch(pattern, words):
                    setting = bare(found["name"])
                    if self._spells(setting, column) or setting in column.part_aliases:
                        return column, found["part"].replace(" ", "")
        return None

    def meant(self, name: str) -> Column | None:
        """Return the setting that a cell would stand for in a header, given a unit if need be."""
        if name not in self._meant and len(self._meant) < _REMEMBERED:
            self._meant[name] = self._find_meant(name)
        return self._meant[name] if name in self._meant else self._find_meant(name)

    def _find_meant(self, name: str) -> Column | None:
        for setting, assigned in self.assigned.items():
            given = [each for each, _ in assigned]
            parts = ",".join(given).split(",") if self.columns[setting].takes_several else ()
            if any(is_called(name, each.strip()) for each in (*given, *parts)):
                return self.columns[setting]
        if name[:1].isdigit() or len(name) > LONGEST:
            return None
        label = split(name)
        if (
            column := self.by_name(label)
            or (self.part_of(name) or self.part_of(label.stem) or [None])[0]
        ):
            return column
        return next((each for each in self.unasked if spells_with_unit(bare(name), each)), None)


def spells_with_unit(text: str, column: Column) -> bool:
    return bool(column.spellings_with_unit and re.fullmatch(column.spellings_with_unit, text))


def suits(label: Label, column: Column, form: Form | None = None) -> bool:
    """Whether a label's unit, if it has one, lets it be assigned to a setting."""
    unit = label.misfit(form.dimension if form else column.dimension)
    return unit is None or (column.terse and is_remark(unit))
