"""From an array of results to curves: which axis a curve runs along, and what tells them apart."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[Any]


def series(x: _Array, settings: Mapping[str, _Array]) -> Iterator[tuple[str, NDArray[np.intp]]]:
    """Yield each curve's label, and its places in the flattened array in the order of x.

    Curves run along the last axis on which x varies. `settings` holds flat columns. Those that
    stay the same along each curve, and that tell curves apart, make up the labels.
    """
    x = np.atleast_1d(x)
    if x.size == 0:
        raise ValueError("there is no point to plot")
    along = max((axis for axis in range(x.ndim) if np.ptp(x, axis).any()), default=x.ndim - 1)
    curves = np.moveaxis(np.arange(x.size).reshape(x.shape), along, -1).reshape(-1, x.shape[along])
    labels: list[tuple[str, ...]] = [()] * len(curves)
    for name, column in settings.items():
        if (column[curves] == column[curves[:, :1]]).all():
            texts = [described(name, value) for value in column[curves[:, 0]]]
            longer = [(*label, text) for label, text in zip(labels, texts, strict=True)]
            labels = longer if len(set(longer)) > len(set(labels)) else labels
    if len(set(labels)) < len(labels):
        labels = [(*label, f"curve {number}") for number, label in enumerate(labels, 1)]
    for label, places in zip(labels, curves, strict=True):
        yield joined(label), places[np.argsort(x.ravel()[places], kind="stable")]


def described(name: str, value: Any) -> str:
    if name == "source":
        return str(value)
    return f"{name} = {value}" if isinstance(value, str) else f"{name} = {value:g}"


def joined(parts: Iterable[str | None]) -> str:
    return ", ".join(filter(None, parts))
