"""Validation and broadcasting for finite runs, whose lists over the intensities are a last axis."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.arrays import Floats, broadcast
from .._base.parameters import Kind, Parameter
from .._finite.setting import MAX_INTENSITIES

# A point takes from 0.1 ms to seconds, and is held as Python objects.
MAX_RUNS = 10**6
_PLAIN = frozenset((float, int, type(None)))


class Column(NamedTuple):
    """An argument's valid entries in C order, and the shape over which it broadcasts."""

    shape: tuple[int, ...]
    entries: list[Any]


def _refuse_masks(name: str, value: object) -> None:
    """NumPy reads a masked entry as 0, or as what lies under it, even inside a list."""
    if isinstance(value, list | tuple):
        for item in () if _PLAIN.issuperset(map(type, value)) else value:
            _refuse_masks(name, item)
    elif type(value) not in _PLAIN and np.ma.is_masked(value):
        raise ValueError(f"{name} must have no masked entries, got {value!r}")


def column(name: str, value: object, kind: Kind, each_run: int = 1) -> Column:
    """Validate a number, or an array with at most `each_run` of them for each run."""
    if type(value) in _PLAIN:
        return Column((), [kind.check(name, value)])
    _refuse_size(name, value, each_run)
    _refuse_masks(name, value)
    if not checks.is_several(value):
        return Column((), [kind.check(name, value)])
    array = checked_array(name, value, kind)
    _refuse_size(name, array, each_run)
    return Column(array.shape, [kind.check(name, item) for item in array.ravel().tolist()])


def lists(name: str, value: object, kind: Kind) -> Column:
    """Validate a list over the intensities, or an array of them. A number is a list of one."""
    _refuse_size(name, value, MAX_INTENSITIES)
    _refuse_masks(name, value)
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.size <= MAX_INTENSITIES:
        value = value.tolist()  # which is checked far sooner
    if isinstance(value, list | tuple) and (
        _PLAIN.issuperset(map(type, value)) or not any(map(checks.is_several, value))
    ):
        return Column((), [tuple(kind.check(name, item) for item in value)])
    several = value if checks.is_several(value) else [value]
    return by_last_axis(column(name, several, kind, MAX_INTENSITIES))


def by_last_axis(flat: Column) -> Column:
    (*shape, size), entries = flat
    starts = range(math.prod(shape))
    return Column(tuple(shape), [tuple(entries[i * size : (i + 1) * size]) for i in starts])


def _refuse_size(name: str, value: Any, each_run: int) -> None:
    size = len(value) if isinstance(value, list | tuple | range) else getattr(value, "size", 1)
    if size > MAX_RUNS * each_run:
        raise ValueError(f"one call takes at most {MAX_RUNS} runs, got {size} values of {name}")


def checked_array(name: str, value: object, kind: Kind) -> Floats:
    shape, flat = broadcast({name: value}, {name: Parameter(kind, "", default=math.nan)})
    return flat[name].reshape(shape)


def points(columns: Mapping[str, Column]) -> tuple[tuple[int, ...], list[dict[str, Any]]]:
    """Return the common shape, and each point's entries by name."""
    if not any(each.shape for each in columns.values()):
        return (), [{name: each.entries[0] for name, each in columns.items()}]
    try:
        shape = np.broadcast_shapes(*(each.shape for each in columns.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {each.shape}" for name, each in columns.items() if each.shape)
        raise ValueError(
            f"the shapes must broadcast together, the intensities' axis aside; got {shapes}"
        ) from None
    if not 0 < math.prod(shape) <= MAX_RUNS:
        raise ValueError(f"one call takes from 1 to {MAX_RUNS} runs, got the shape {shape}")
    spread = [
        [entries[i] for i in np.broadcast_to(np.arange(len(entries)).reshape(own), shape).flat]
        for own, entries in columns.values()
    ]
    return shape, [dict(zip(columns, row, strict=True)) for row in zip(*spread, strict=True)]


def gathered(shape: tuple[int, ...], values: Sequence[Any]) -> Any:
    """Return one point's value as it is, and several as a read-only array."""
    if not shape or values[0] is None:
        return values[0]
    array = np.array(values)
    array = array.reshape(shape + array.shape[1:])
    array.flags.writeable = False
    return array
