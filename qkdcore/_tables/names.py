"""What the name of a column says: which setting it is, or may be, and in which unit."""

import functools
import re
import shlex
import unicodedata
from collections.abc import Iterable, Sequence

from .columns import Column, Form, Hint, Reading

_PERCENT = re.compile(r"(?:(?<![a-z])in)?[\s(\[]*%|(?<![a-z])(?:in[\s_])?(?:per ?cent(?:age)?|pct)")
_FILLER = re.compile(r"basis|fraction|[\s_\-–.,:/#*$()\[\]{}]")
_WORD = re.compile(r"[^\W_]+")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")  # phiX, QBERPhase
_LONGEST_NAME = 100  # characters; longer text is prose, on which the patterns would be slow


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


def says_percent(name: str) -> bool:
    return bool(_PERCENT.search(plain(name)))


def is_called(cell: str, name: str) -> bool:
    """Whether a user's name for a column may mean this one."""
    return cell == name or bare(cell) == bare(name) != ""


def hint_for(column: Column, name: str) -> Hint | None:
    """Return the hint by which a name may stand for a column."""
    words = " ".join(_WORD.findall(plain(_HUMP.sub(" ", name[:_LONGEST_NAME]))))
    return next((hint for hint in column.hints if re.search(hint.pattern, words)), None)


def option(setting: str, name: str) -> str:
    """Return the option that assigns a column, ready for a shell."""
    return f"--column {shlex.quote(f'{setting}={name}')}"


class Names:
    """The declared columns, and what the user said about the columns of one table."""

    def __init__(self, columns: Sequence[Column], reading: Reading) -> None:
        self.columns = {column.name: column for column in columns}
        self.passed = tuple(reading.pass_through)
        self.assigned: dict[str, tuple[str, Form | None]] = {}
        known = {bare(name): each for each in columns for name in (each.name, *each.aliases)}
        self._known = {name: each for name, each in known.items() if not each.on_request}
        forms = {h.form.name: (each, h.form) for each in columns for h in each.hints if h.form}
        for setting, name in (reading.columns or {}).items():
            key = bare(str(setting))
            column, form = forms.get(key) or (known.get(key), None)
            if column is None:
                raise ValueError(
                    f"{setting!r} is no setting, so no column can hold it; write SETTING=NAME "
                    f"with one of {', '.join([*self.columns, *forms])}"
                )
            if column.name in self.assigned:
                raise ValueError(f"{column.name} is given two columns; choose one")
            self.assigned[column.name] = str(name), form
        numbers = [each for each in columns if not each.words]
        self.key = next((each for each in numbers if each.fill is None), numbers[0])

    def wanted(self, column: Column) -> str:
        """Say what a column should be named."""
        if column.name in self.assigned:
            return repr(self.assigned[column.name][0])
        return " or ".join((column.name, *column.aliases[:1]))

    def is_own(self, name: str) -> bool:
        """Whether a name is a declared one, rather than another program's spelling."""
        return bare(name) in self._known

    def by_name(self, name: str) -> Column | None:
        """Return the setting that a name such as "QBER (%)" or "p_x" plainly means."""
        text = bare(name)
        spelled = (
            c for c in self.columns.values() if c.spellings and re.fullmatch(c.spellings, text)
        )
        return self._known.get(text) or next(spelled, None)

    def meant(self, name: str) -> Column | None:
        """As `by_name`, with the columns that the user assigned."""
        assigned = (n for n, (given, _) in self.assigned.items() if is_called(name, given))
        return self.columns.get(next(assigned, "")) or self.by_name(name)

    def resembled(self, name: str) -> tuple[Column, Hint | None] | None:
        """Return the setting that a name may mean: by a hint, or as "px (measured)" does."""
        for each in self.columns.values():
            if each is not self.key and (hint := hint_for(each, name)):
                return each, hint
        words = _WORD.findall(plain(name))
        column = self._known.get("".join(words[:2])) or self._known.get("".join(words[:1]))
        return (column, None) if column else None

    def candidates(self, column: Column, cells: Iterable[str]) -> list[str]:
        """Return the cells of a header that may name a setting."""

        def is_likely(cell: str) -> bool:
            hint, alike = hint_for(column, cell), self.resembled(cell)
            if hint:
                return hint.form is None
            return self.by_name(cell) is column or (alike is not None and alike[0] is column)

        return [cell for cell in cells if len(cell) <= _LONGEST_NAME and is_likely(cell)]

    def offer(self, column: Column, headers: Iterable[Sequence[str]]) -> str:
        """Return the end of a refusal: how to assign a column, from the likeliest header."""
        found = ((self.candidates(column, cells), len(cells)) for cells in headers)
        likely = max(found, key=lambda each: (bool(each[0]), each[1]), default=([], 0))[0]
        options = " or ".join(option(column.name, name) for name in likely or ["NAME"])
        return f"; choose one with {options} (columns= in Python)"
