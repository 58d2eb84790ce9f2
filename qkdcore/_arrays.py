"""Validation and broadcasting of array arguments."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _channel, _checks
from ._setting import NAMES, Setting, checked_setting

Floats = NDArray[np.float64]

MAX_POINTS = 10**8

_SCALAR_TYPES = frozenset((float, int, type(None), np.float64, np.int64))


def all_scalars(values: tuple[object, ...]) -> bool:
    if _SCALAR_TYPES.issuperset(map(type, values)):
        return True
    return not any(isinstance(value, list | tuple | range) or np.ndim(value) for value in values)  # type: ignore[arg-type]


class Points(NamedTuple):
    """Valid arguments that broadcast to `shape`."""

    protocol: str
    method: str
    shape: tuple[int, ...]
    columns: dict[str, Floats]  # by NAMES, flat and of one length; px and py may be absent

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def setting(self, index: int) -> Setting:
        row: dict[str, Any] = {"px": None, "py": None}
        row.update((name, float(column[index])) for name, column in self.columns.items())
        row.update((name, int(row[name])) for name in ("m", "m2") if row[name] < math.inf)
        return Setting(protocol=self.protocol, method=self.method, **row)


def _as_floats(name: str, value: object) -> Floats:
    if np.ma.is_masked(value):
        raise ValueError(f"{name} must have no masked entries, got {value!r}")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array of numbers, got {value!r}") from None
    if array.dtype.kind not in "fiu":
        numbers = [_checks.real(name, item, "a real number") for item in array.ravel().tolist()]
        array = np.reshape(numbers, array.shape)
    return np.require(array, np.float64, "A")  # a field of a packed record may be misaligned


def _suspects(name: str, array: Floats) -> Iterator[float]:
    """Yield the entries whose validity implies that of all: NaN shows in the extremes."""
    if array.size == 1:
        yield array.item()
    elif array.size:
        yield from {float(array.min()), float(array.max())}
        if name in ("m", "m2"):
            yield from array[array != np.floor(array)][:1].tolist()
            yield from array[(array > _checks.MAX_BLOCK) & (array < math.inf)][:1].tolist()


def _flat(array: Floats, shape: tuple[int, ...], size: int) -> Floats:
    if array.size == 1:  # repeated by a stride of 0, at no cost in memory
        return np.ndarray(size, np.float64, array.reshape(1), strides=(0,))
    return (array if array.shape == shape else np.broadcast_to(array, shape)).reshape(size)


def checked_points(
    protocol: object, values: tuple[object, ...], method: object, *, for_threshold: bool = False
) -> Points:
    """Validate arguments, given in the order of NAMES, through the checks of single points."""
    arrays = {
        name: _as_floats(name, value)
        for name, value in zip(NAMES, values, strict=True)
        if value is not None or name not in ("px", "py")
    }
    protocol, method = _checks.protocol(protocol), _checks.method(method)
    for name, array in arrays.items():
        for suspect in _suspects(name, array):
            _checks.setting_number(name, suspect, for_threshold)
    if "py" in arrays:
        _channel.check_rates(protocol, None, None, next(_suspects("py", arrays["py"]), None))
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise ValueError(f"the shapes must broadcast together, got {shapes}") from None
    size = math.prod(shape)
    if size > MAX_POINTS:
        raise ValueError(f"one call takes at most {MAX_POINTS} points, got the shape {shape}")
    columns = {name: _flat(array, shape, size) for name, array in arrays.items()}
    points = Points(protocol, method, shape, columns)

    # The first point, if any, at which valid arguments do not go together raises its own error.
    clashes = []
    if (arrays["f"] != 1).any() and (arrays["beta"] != 1).any():
        clashes.append((columns["f"] != 1) & (columns["beta"] != 1))
    if protocol == "six-state" and not for_threshold and ("px" in arrays or "py" in arrays):
        p = columns["p"]
        clashes.append(_channel.impossible(p, columns.get("px", p), columns.get("py", p)))
    for clash in clashes:
        for index in np.flatnonzero(clash)[:1].tolist():
            checked_setting(protocol, points.setting(index)[1:-1], method, for_threshold)
    return points
