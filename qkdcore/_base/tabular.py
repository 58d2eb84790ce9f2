"""How a result, of one point or of an array of them, turns into a table."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import checks

# The metadata of a field that a table leaves out: field(metadata=NO_COLUMN).
NO_COLUMN = {"column": False}


class Tabular:
    """A base for dataclasses whose first field has one value for each point."""

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Return the fields as columns, with a row for each point in C order.

        A field with several values for each point, such as `intensities`, becomes the columns
        `intensities_1`, `intensities_2` and so on. A field that is None is left out.
        """
        fields = _tabulated(self)
        shape = np.shape(next(iter(fields.values())))
        return dict(_columns("", fields, shape))

    def to_frame(self) -> Any:
        """Return `to_dict` as a `pandas.DataFrame`. Needs the ``pandas`` extra."""
        return checks.optional_module("pandas", "pandas", "to_frame").DataFrame(self.to_dict())


def _tabulated(result: Any) -> dict[str, Any]:
    fields = (each for each in dataclasses.fields(result) if each.metadata.get("column", True))
    return {each.name: getattr(result, each.name) for each in fields}


def _columns(
    prefix: str, fields: Mapping[str, Any], shape: tuple[int, ...]
) -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in fields.items():
        if isinstance(value, Tabular):
            value = _tabulated(value)
        if isinstance(value, Mapping):
            yield from _columns(f"{prefix}{name}_", value, shape)
        elif value is not None:
            array = np.asarray(value)
            # An array starts with the points' axes. A tuple is one list that all points share.
            own = array.shape[len(shape) :] if isinstance(value, np.ndarray) else array.shape
            array = np.broadcast_to(array, shape + own)
            for index in np.ndindex(own):
                suffix = "".join(f"_{place + 1}" for place in index)
                yield f"{prefix}{name}{suffix}", array[(..., *index)].flatten()
