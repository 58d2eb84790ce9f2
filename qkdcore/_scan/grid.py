"""A grid: every combination of the values given. Its points are made on demand."""

import hashlib
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import is_several
from .plan import Batch
from .space import Candidates, Space

MAX_POINTS = 10**8

_STRIDE = 4096


def _values(name: str, given: Any) -> Any:
    """Return the values along one axis as something to slice, with no copy of a long sequence."""
    if not is_several(given):
        return [given]
    if hasattr(given, "__array__"):
        if np.ma.is_masked(given):
            raise ValueError(f"{name} must have no masked values")
        given = np.asarray(given)
        if given.ndim != 1:
            raise ValueError(
                f"{name} must be one value or a flat list, got the shape {given.shape}; "
                "scan makes the combinations itself"
            )
    elif not isinstance(given, Sequence) or hasattr(given, "popleft"):  # a deque has no slices
        given = list(given)
    if len(given) == 0:
        raise ValueError(f"{name} must hold at least one value, got {given!r}")
    return given


class Grid:
    """Points from keyword arguments. Several lengths are candidates, or an axis with `each`."""

    def __init__(self, space: Space, options: Mapping[str, Any], each: bool = False) -> None:
        for name in space.required:
            if options[name] is None:
                needed = " and ".join(space.required)
                raise ValueError(f"a scan needs {needed}, or an input; {name} is missing")
        self.passed_names: list[str] = []
        self._space, self._each = space, each
        self._searches: dict[Candidates, int] = {}
        self._axes = {
            name: [space.check(name, options[name])]
            if name in space.lengths and not each
            else _values(name, options[name])
            for name in reversed(space.order)
        }
        self.total = math.prod(map(len, self._axes.values()))
        if self.total > MAX_POINTS:
            raise ValueError(f"a grid may have {MAX_POINTS} points, and this has {self.total}")
        extremes = {name: self._extremes(name) for name in self._axes}
        self.used = space.used(extremes)
        self.digest = self._digest()
        # If a condition between settings fails anywhere in the grid, it fails at a corner.
        for corner in itertools.product(*(ends.tolist() for ends in extremes.values())):
            stored, searches = zip(extremes, corner, strict=True), tuple(self._searches)
            space.check_together({name: space.restored(name, v, searches) for name, v in stored})

    def batch(self, start: int, stop: int) -> Batch:
        points = np.empty(stop - start, self._space.dtype)
        indices = np.arange(start, stop)
        for name in self._space.order:
            axis = self._axes[name]
            indices, along = np.divmod(indices, len(axis))
            # The batch covers a window of the axis, which may wrap round its end.
            first = int(along[0])
            along = (along - first) % len(axis)
            end = first + int(along.max()) + 1
            parts = (axis[first:end], axis[: max(0, end - len(axis))])
            window = np.concatenate([self._stored(name, part) for part in parts if len(part)])
            points[name] = window[along]
        skipped = np.zeros(len(points), bool)
        return Batch(self._space.settle(points), tuple(self._searches), [], skipped)

    def place(self, index: int) -> str:
        name = self._space.order[0]
        value = self.batch(index, index + 1).points[name][0]
        return f"point {index + 1} of the grid ({name}={value})"

    def _checked(self, name: str, value: Any) -> Any:
        if name in self._space.lengths:
            return self._space.parameters[name].kind.check(name, value) if self._each else value
        return self._space.check(name, value)

    def _stored(self, name: str, values: Any) -> NDArray[Any]:
        space = self._space
        if (name in space.parameters and not space.parameters[name].kind.whole) and (
            values.dtype.kind == "f"
            if isinstance(values, np.ndarray)
            else set(map(type, values)) == {float}
        ):
            numbers: NDArray[Any] = np.asarray(values, float) + 0.0  # -0.0 becomes 0.0
            for end in (numbers.min(), numbers.max()):  # valid numbers form an interval
                space.check(name, float(end))
            return numbers
        checked = [space.stored(name, self._checked(name, each), self._searches) for each in values]
        return np.array(checked, space.dtype[name])

    def _stretches(self, name: str) -> Iterator[NDArray[Any]]:
        axis = self._axes[name]
        for start in range(0, len(axis), _STRIDE):
            yield self._stored(name, axis[start : start + _STRIDE])

    def _extremes(self, name: str) -> NDArray[Any]:
        """Validate every value of an axis. Return the lowest, the highest, and NaN if any is."""
        ends = np.empty(0, self._space.dtype[name])
        for values in self._stretches(name):
            ends = np.concatenate([ends, values])
            ends = np.unique([np.fmin.reduce(ends), np.fmax.reduce(ends), ends.max()])
        return ends

    def _digest(self) -> bytes:
        digest = hashlib.sha256()
        for name, axis in self._axes.items():
            if name in self.used:
                digest.update(f"{name} {len(axis)}".encode())
                for values in self._stretches(name):
                    digest.update(values.astype(self._space.dtype[name]).tobytes())
        digest.update(repr(list(self._searches)).encode())
        return digest.digest()
