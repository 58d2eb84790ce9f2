"""A grid: every combination of the values given. Its points are made on demand."""

import hashlib
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.checks import is_several
from .points import (
    POINT,
    Batch,
    Candidates,
    check_setting,
    check_together,
    restored,
    settle,
    stored,
)

MAX_POINTS = 10**8

# Slowest first. With p fastest, each curve of rate against p is a run of rows.
_ORDER = ("protocol", "f", "beta", "m2", "q2", "m", "q", "py", "px", "p")
_RATES = ("p", "px", "py", "q", "q2")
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
    """A `Plan` from keyword arguments. Several m are candidates, or an axis if `each_m`."""

    def __init__(self, options: Mapping[str, Any], method: str, each_m: bool) -> None:
        for name in ("protocol", "p"):
            if options[name] is None:
                raise ValueError(f"a scan needs a protocol and p, or an input; {name} is missing")
        self.passed_names: list[str] = []
        self._searches: dict[Candidates, int] = {}
        self._axes = {
            name: [check_setting(name, options[name])]
            if name in ("m", "m2") and not each_m
            else _values(name, options[name])
            for name in _ORDER
        }
        self.total = math.prod(map(len, self._axes.values()))
        if self.total > MAX_POINTS:
            raise ValueError(f"a grid may have {MAX_POINTS} points, and this has {self.total}")
        self._each_m = each_m
        self.digest, extremes = self._check_axes()
        # If a condition between settings fails anywhere in the grid, it fails at a corner.
        for corner in itertools.product(*extremes.values()):
            check_together(dict(zip(extremes, corner, strict=True)), method)

    def batch(self, start: int, stop: int) -> Batch:
        points = np.empty(stop - start, POINT)
        indices = np.arange(start, stop)
        for name in reversed(_ORDER):
            axis = self._axes[name]
            indices, along = np.divmod(indices, len(axis))
            # The batch covers a window of the axis, which may wrap round its end.
            first = int(along[0])
            along = (along - first) % len(axis)
            end = first + int(along.max()) + 1
            parts = (axis[first:end], axis[: max(0, end - len(axis))])
            window = np.concatenate([self._stored(name, part) for part in parts if len(part)])
            points[name] = window[along]
        return Batch(settle(points), tuple(self._searches), [])

    def place(self, index: int) -> str:
        return f"point {index + 1} of the grid (p={self.batch(index, index + 1).points['p'][0]})"

    def _checked(self, name: str, value: Any) -> Any:
        if value is None and name in ("px", "py", "q", "q2"):
            return None
        if name in ("m", "m2"):
            return checks.block_length(name, value) if self._each_m else value
        return check_setting(name, value)

    def _stored(self, name: str, values: Any) -> NDArray[Any]:
        if name in _RATES and (
            values.dtype.kind == "f"
            if isinstance(values, np.ndarray)
            else set(map(type, values)) == {float}
        ):
            rates = np.asarray(values, float) + 0.0  # -0.0 becomes 0.0
            if ((rates >= 0) & (rates <= 0.5)).all():
                return rates
        checked = [stored(self._checked(name, value), self._searches) for value in values]
        return np.array(checked, POINT[name])

    def _check_axes(self) -> tuple[bytes, dict[str, list[Any]]]:
        """Validate every value. Return the digest, and the extreme values of each axis."""
        digest = hashlib.sha256()
        extremes: dict[str, list[Any]] = {}
        for name, axis in self._axes.items():
            digest.update(f"{name} {len(axis)}".encode())
            ends = np.empty(0, POINT[name])
            for start in range(0, len(axis), _STRIDE):
                values = self._stored(name, axis[start : start + _STRIDE])
                digest.update(values.astype(POINT[name]).tobytes())
                ends = np.concatenate([ends, values])
                # The last is NaN if any is.
                ends = np.unique([np.fmin.reduce(ends), np.fmax.reduce(ends), ends.max()])
            extremes[name] = [restored(name, end, tuple(self._searches)) for end in ends.tolist()]
        digest.update(repr(list(self._searches)).encode())
        return digest.digest(), extremes
