"""What a caller declares of the columns that it reads, and what a user says of one table."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Check, is_several
from .._base.parameters import Dimension, Parameter
from .numerals import Marks
from .units import ONE, PERCENT, PHYSICAL, Scale, Unit, refusal

# Numbers of these kinds may well be in the thousands.
_LARGE = PHYSICAL - {Dimension.LOSS, Dimension.ATTENUATION} | {Dimension.COUNT}


class Form(NamedTuple):
    """Another quantity that gives a setting, and that a user may assign a column to."""

    name: str
    convert: Check  # checks its number and returns the setting's; monotonic
    formula: str  # of the setting, for messages
    dimension: Dimension = Dimension.FRACTION


class Hint(NamedTuple):
    """Names that may stand for a setting, or may not. Such a column gets a warning."""

    pattern: str  # searched in the name's words, in lower case and one space apart
    urgent: bool = False  # warn even where another column holds the setting
    form: Form | None = None


class Column(NamedTuple):
    """A column of numbers. The valid ones form an interval, or are the whole numbers in one."""

    name: str
    check: Check | None = None  # given the name and a number; returns it, or raises
    whole: bool = False
    aliases: tuple[str, ...] = ()  # other names, in lower case with no separators
    fill: float | None = None  # for an empty cell or an absent column; None makes it required
    chosen: bool = False  # `fill` is the user's option, and no mere default
    measured: bool = True  # a fact and no free choice, so a lost or torn cell can do harm
    # Given all the values, returns the rows in which only an option may stand in for an empty cell.
    needed: Callable[[Mapping[str, NDArray[np.float64]]], Any] | None = None
    # Returns the number that stands for a cell such as "best", or None for an ordinary cell.
    special: Callable[[Any], float | None] | None = None
    words: tuple[str, ...] = ()  # the column holds one of these, which `special` reads
    spellings: str = ""  # a pattern for what other programs call it, spelled as `aliases` are
    spellings_with_unit: str = ""  # likewise, for names that are clear only with a unit
    dimension: Dimension | None = None  # which units it takes; with None, per cent alone
    unit_advice: str = ""  # for one who gives it in a unit of another dimension
    # Its name is a mere symbol, so with a unit that does not fit it is some other quantity. Its
    # columns often have remarks in brackets.
    terse: bool = False
    text: bool = False  # it holds any names, which `special` numbers
    # A pattern for the last or first word of the columns that each hold a part of it, as the
    # decoy's does in "key_decoy". With one, the user may also assign several columns to it.
    parts: str = ""
    part_aliases: tuple[str, ...] = ()  # names that are clear only beside a part
    adds: bool = False  # several columns may hold it, and it is their sum
    hints: tuple[Hint, ...] = ()
    # Given its first cell, whether a column under this very common name is the setting.
    recognised: Callable[[str], object] | None = None
    on_request: bool = False  # read only from a column that the user assigns to it
    needs: str = ""  # columns without one of which, or its option, this name means something else
    large: bool = False  # 12,345 may well mean thousands
    # Given the values, with NaN in the gaps, and whether the header says per cent: yields the
    # rows that are valid but suspicious, and what to say of them.
    doubts: Callable[[NDArray[np.float64], bool], Iterable[tuple[Any, str]]] | None = None

    @property
    def takes_several(self) -> bool:
        return self.adds or bool(self.parts)

    @property
    def holds_numbers(self) -> bool:
        return not (self.words or self.text)

    def refusal(self, unit: Unit, form: Form | None = None) -> str:
        """Say why it cannot be given in a unit."""
        if form:
            return refusal(form.name, form.dimension, unit)
        problem = refusal(self.name, self.dimension or Dimension.FRACTION, unit)
        return "; ".join(filter(None, [problem, self.unit_advice]))


class Meaning(NamedTuple):
    """The setting that a column of one table holds, and how it is written."""

    column: Column
    unit: Unit | None = None
    form: Form | None = None
    # Under our own name for a setting, an empty cell asks for the default. Under another
    # program's, it is a value that was lost.
    foreign: bool = False
    part: str = ""  # of the setting, where several columns hold it
    in_cells: bool = False  # the unit is that of the first cell, and not in the header
    marks: Marks = Marks()
    among_others: bool = True  # or it is the lone value of an option

    @property
    def dimension(self) -> Dimension | None:
        return self.form.dimension if self.form else self.column.dimension

    @property
    def scale(self) -> Scale:
        return self.unit.scales[self.dimension or Dimension.FRACTION] if self.unit else ONE

    @property
    def percent(self) -> bool:
        return self.scale == PERCENT

    @property
    def key(self) -> str:
        """What its values are filed under."""
        return f"{self.column.name}[{self.part}]" if self.part else self.column.name


def column_of(parameter: Parameter, required: bool = False) -> Column:
    """Return the column of a declared setting. NaN stands for a default of None."""
    default = math.nan if parameter.default is None else parameter.default
    return Column(
        parameter.name,
        parameter.kind.check,
        parameter.kind.whole,
        parameter.aliases,
        fill=None if required else default,
        measured=not parameter.tunable,
        dimension=parameter.kind.dimension,
        large=parameter.kind.dimension in _LARGE and not parameter.tunable,
    )


def listed(names: Any) -> list[Any]:
    return list(names) if isinstance(names, list | tuple) else [names]


class Reading(NamedTuple):
    """The user's options for one table, named as the keywords of `scan`."""

    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str | Sequence[str]] | None = None
    pass_through: str | Iterable[str] = ()
    skip_bad: bool = False

    def checked(self) -> "Reading":
        """Validate the types, and return `pass_through` as a tuple."""
        for option, value in (("encoding", self.encoding), ("sheet", self.sheet)):
            if not isinstance(value, str | None):
                raise TypeError(f"{option} must be a name, got {value!r}")
        if self.skip_bad not in (True, False):
            raise TypeError(f"skip_bad must be True or False, got {self.skip_bad!r}")
        if self.columns is not None and not (
            isinstance(self.columns, Mapping)
            and all(
                isinstance(n, str | int) for each in self.columns.values() for n in listed(each)
            )
        ):
            raise TypeError(
                "columns must map settings to the names of columns, as in {'px': 'phi'}, "
                f"got {self.columns!r}"
            )
        given: Any = () if self.pass_through is None else self.pass_through
        passed = tuple(given) if is_several(given) else (given,)
        if not all(isinstance(name, str) for name in passed):
            raise TypeError(f"pass_through must hold names of columns, got {given!r}")
        return self._replace(pass_through=passed, skip_bad=bool(self.skip_bad))

    def check_unused(self) -> None:
        """Refuse options for a table where there is none."""
        for name, value in self.checked()._asdict().items():
            if value:
                raise ValueError(f"{name} is for an input file, and there is none; got {value!r}")
