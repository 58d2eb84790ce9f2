"""The settings that the points of a scan have, and how points are held in arrays."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.parameters import Parameter

# One field for each setting. A choice is its index, NaN stands for None, and a negative length
# stands for the candidates `searches[~length]`.
Points = NDArray[np.void]
Candidates = range | tuple[int, ...]
Searches = tuple[Candidates, ...]
Mask = NDArray[np.bool_]


class Choice(NamedTuple):
    """A setting that is one of a few words."""

    words: tuple[str, ...]
    check: Callable[[object], str]  # returns one of the words, or raises
    default: str | None = None


class Space:
    """Declared settings. A subclass adds the conditions between them.

    `required` settings have no default. `order` lists the axes of a grid, the fastest first; the
    settings that it leaves out follow, and the choices are the slowest.
    """

    def __init__(
        self,
        parameters: Mapping[str, Parameter],
        choices: Mapping[str, Choice],
        required: Sequence[str] = (),
        order: Sequence[str] = (),
    ) -> None:
        self.parameters, self.choices, self.required = parameters, choices, required
        self.order = tuple(dict.fromkeys([*order, *parameters, *choices]))
        self.defaults: dict[str, Any] = {name: each.default for name, each in choices.items()} | {
            name: None if each.tuned_by_default or name in required else each.default
            for name, each in parameters.items()
        }
        self.tunable = [name for name, each in parameters.items() if each.tunable]
        self.lengths = [name for name in self.tunable if parameters[name].kind.whole]
        whole = {*choices, *self.lengths}
        self.dtype = np.dtype([(name, "<i8" if name in whole else "<f8") for name in self.defaults])

    def check_together(self, point: Mapping[str, Any]) -> None:
        """Refuse settings that are each valid, but make no point. A grid asks at its corners."""

    def suspects(self, points: Points) -> Mask:
        """Return where `check_together` may raise. A table asks it at each of those rows."""
        return np.ones(len(points), bool)

    def settle(self, points: Points) -> Points:
        """Give points that mean the same one spelling, so that they get the very same digits."""
        return points

    def check(self, name: str, value: Any) -> Any:
        """Validate one setting on its own. Several lengths come back in rising order."""
        if np.ma.is_masked(value):
            raise ValueError(f"{name} must have no masked values")
        if name in self.choices:
            return self.choices[name].check(value)
        check: Any = self.parameters[name].kind.check
        if name not in self.lengths:
            optional = name in self.tunable or self.defaults[name] is None
            if value is None and optional and name not in self.required:
                return None
            return check(name, value)
        lengths = checks.candidates(name, value, check)
        if len(lengths) == 1:
            return lengths[0]
        if lengths[-1] - lengths[0] == len(lengths) - 1:
            return range(lengths[0], lengths[-1] + 1)
        return lengths if isinstance(lengths, range) else tuple(lengths)

    def stored(self, name: str, value: Any, searches: dict[Candidates, int]) -> float:
        """Return a valid setting as `Points` hold it, adding new candidates to `searches`."""
        if isinstance(value, float | int):
            return value
        if value is None:
            return math.nan
        if isinstance(value, str):
            return self.choices[name].words.index(value)
        return ~searches.setdefault(value, len(searches))

    def restored(self, name: str, value: Any, searches: Searches) -> Any:
        """Undo `stored`."""
        if name in self.choices:
            return self.choices[name].words[value]
        if math.isnan(value):
            return None
        if name in self.lengths and value < 0:
            return searches[~value]
        return int(value) if self.parameters[name].kind.whole else value

    def used(self, values: Mapping[str, NDArray[Any]]) -> list[str]:
        """Name the settings that a scan's id covers, given their stored values.

        A setting at its default is left out, so that declaring a new one changes no scan's id.
        """

        def is_used(name: str) -> bool:
            if name in self.choices or self.parameters[name].in_format_1:
                return True
            default = self.stored(name, self.defaults[name], {})
            return not np.array_equal(np.unique(values[name]), [default], equal_nan=True)

        return list(filter(is_used, self.defaults))

    def searched(self, points: Points) -> dict[str, Mask]:
        """Return, for each tunable setting, where it is left to a search."""
        return {
            name: points[name] < 0 if name in self.lengths else np.isnan(points[name])
            for name in self.tunable
        }

    def optimised(self, points: Points) -> NDArray[np.object_]:
        """Return the column that names the settings that are searched for, or says "none"."""
        codes = np.zeros(len(points), int)
        for bit, where in enumerate(self.searched(points).values()):
            codes += where << bit
        texts = [
            " ".join(name for bit, name in enumerate(self.tunable) if code >> bit & 1) or "none"
            for code in range(2 ** len(self.tunable))
        ]
        return np.array(texts, object)[codes]

    def calls(
        self, points: Points, searches: Searches, names: Iterable[str], length_arrays: bool = False
    ) -> Iterator[tuple[NDArray[np.intp], dict[str, Any]]]:
        """Split points into calls of a function that broadcasts: their places, and the keywords.

        In one call a choice is one word and a number is an array or None. A length is one length
        or the candidates, or an array too if `length_arrays`.
        """
        names = list(names)
        shared = [*self.choices, *(() if length_arrays else self.lengths)]
        kinds = np.zeros(len(points), int)
        for name in names:
            key = points[name] if name in shared else np.isnan(points[name])
            if (key != key[:1]).any():
                kinds = np.unique(kinds * (np.ptp(key * 1) + 1) + key, return_inverse=True)[1]
        for kind in np.unique(kinds):
            where = np.flatnonzero(kinds == kind)
            keywords = {}
            for name in names:
                value = self.restored(name, points[name][where[0]].item(), searches)
                keywords[name] = value if name in shared or value is None else points[name][where]
            yield where, keywords
