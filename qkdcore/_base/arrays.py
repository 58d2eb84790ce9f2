"""Validation and broadcasting of array arguments."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import checks
from .fields import have_types
from .parameters import Parameter
from .qubit_setting import PARAMETERS, Setting, check_together, may_clash

Floats = NDArray[np.float64]

MAX_POINTS = 10**8

_SCALAR_TYPES: frozenset[type] = frozenset((float, int, type(None), np.float64, np.int64))
_NAMES = tuple(PARAMETERS)


def all_scalars(arguments: dict[str, Any]) -> bool:
    """Return whether the arguments, which name every parameter, are one point."""
    if have_types(arguments, _NAMES, _SCALAR_TYPES):
        return True
    values = (arguments[name] for name in _NAMES)
    return not any(isinstance(value, list | tuple | range) or np.ndim(value) for value in values)


class Points(NamedTuple):
    """Valid arguments that broadcast to `shape`."""

    protocol: str
    method: str
    shape: tuple[int, ...]
    columns: dict[str, Floats]  # flat and of one length; px and py may be absent

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def setting(self, index: int) -> Setting:
        return Setting(self.protocol, self.method, **row_of(self.columns, PARAMETERS, index))

    def subset(self, where: NDArray[np.bool_]) -> "Points":
        columns = {name: column[where] for name, column in self.columns.items()}
        return self._replace(shape=columns["p"].shape, columns=columns)


def row_of(
    columns: Mapping[str, Floats], parameters: Mapping[str, Parameter], index: int
) -> dict[str, Any]:
    """Return one point's numbers, with ints for finite lengths."""
    row = {name: float(column[index]) for name, column in columns.items()}
    return {
        name: int(value) if parameters[name].kind.whole and value < math.inf else value
        for name, value in row.items()
    }


def distinct(column: Floats) -> Floats:
    """Return a broadcast scalar as one entry, to spare a pass over it."""
    return column if column.strides[0] else column[:1]


def _is_masked(value: object) -> bool:
    """NumPy drops the masks of the arrays in a list, and would show what lies under them."""
    if isinstance(value, list | tuple):
        return not _SCALAR_TYPES.issuperset(map(type, value)) and any(map(_is_masked, value))
    return bool(np.ma.is_masked(value))


def _as_floats(name: str, value: object) -> Floats:
    if _is_masked(value):
        raise ValueError(f"{name} must have no masked entries, got {value!r}")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array of numbers, got {value!r}") from None
    if array.dtype.kind not in "fiu":
        numbers = [checks.real(name, item, "a real number") for item in array.ravel().tolist()]
        array = np.reshape(numbers, array.shape)
    return np.require(array, np.float64, "A")  # a field of a packed record may be misaligned


def _suspects(array: Floats, whole: bool) -> Iterator[float]:
    """Yield the entries whose validity implies that of all: NaN shows in the extremes."""
    if array.size == 1:
        yield array.item()
    elif array.size:
        yield from {float(array.min()), float(array.max())}
        if whole:
            yield from array[array != np.floor(array)][:1].tolist()
            yield from array[(array > checks.MAX_BLOCK) & (array < math.inf)][:1].tolist()


def _flat(array: Floats, shape: tuple[int, ...], size: int) -> Floats:
    if array.size == 1:  # repeated by a stride of 0, at no cost in memory
        return np.ndarray(size, np.float64, array.reshape(1), strides=(0,))
    return (array if array.shape == shape else np.broadcast_to(array, shape)).reshape(size)


def broadcast(
    arguments: Mapping[str, Any], parameters: Mapping[str, Parameter], infinite_blocks: bool = False
) -> tuple[tuple[int, ...], dict[str, Floats]]:
    """Validate each parameter's argument on its own, and return the common shape and flat columns.

    An absent argument takes its default. One that is None, as its default is, gets no column.
    """
    arrays = {}
    for name, parameter in parameters.items():
        value = arguments.get(name, parameter.default)
        if value is not None or parameter.default is not None:
            arrays[name] = _as_floats(name, value)
            for suspect in _suspects(arrays[name], parameter.kind.whole):
                parameter.kind.checker(infinite_blocks)(name, suspect)
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise ValueError(f"the shapes must broadcast together, got {shapes}") from None
    size = math.prod(shape)
    if size > MAX_POINTS:
        raise ValueError(f"one call takes at most {MAX_POINTS} points, got the shape {shape}")
    return shape, {name: _flat(array, shape, size) for name, array in arrays.items()}


def checked_points(arguments: Mapping[str, Any], *, for_threshold: bool = False) -> Points:
    """Validate the arguments of a public function, as `checked_setting` does for one point."""
    protocol, method = checks.protocol(arguments["protocol"]), checks.method(arguments["method"])
    points = Points(protocol, method, *broadcast(arguments, PARAMETERS, for_threshold))
    columns = {name: distinct(column) for name, column in points.columns.items()}
    for mask in may_clash(protocol, columns, for_threshold) if points.size else ():
        for index in np.flatnonzero(mask)[:1].tolist():
            check_together(points.setting(index), for_threshold)
    return points
