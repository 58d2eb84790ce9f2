"""Rates against loss or distance on a logarithmic axis, as the plots of links and plans share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks
from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_Array = NDArray[Any]

BOUND_STYLE = {"label": "repeaterless bound", "color": "0.45", "lw": 1.2, "linestyle": "--"}
NO_KEY = 1e-300  # far under the axis, so that a curve drops straight down from its last key

# On an axis of several decades, curves that are closer than this factor lie on each other.
_VISIBLE = 1.05
_DEPTH = 1e-7  # the axis ends this far under the lowest ceiling, however small a rate gets


def labels(in_km: bool, per_second: bool) -> tuple[str, str]:
    return (
        "distance (km)" if in_km else "loss (dB)",
        canvas.SPEED_LABEL if per_second else "secret bits per pulse",
    )


def checked_clock(clock: object) -> float:
    pulses = checks.real("clock", clock, "a number of pulses per second")
    if not 0 < pulses < np.inf:
        raise ValueError(f"clock must be a positive number of pulses per second, got {clock!r}")
    return pulses


def places(default: ArrayLike, km: ArrayLike | None) -> _Array:
    """Return where the points lie: at the distances if there are any."""
    if km is None:
        return np.asarray(default)
    try:
        return np.broadcast_to(np.asarray_chkfinite(km, float), np.shape(default))
    except (TypeError, ValueError):
        raise ValueError(
            f"km must hold a distance for each loss, of the shape {np.shape(default)}, got {km!r}"
        ) from None


def exceeds(rate: _Array, other: _Array) -> NDArray[np.bool_]:
    """Mark where a rate gives a key, and visibly more than another."""
    return np.asarray(rate > _VISIBLE * np.fmax(other, 0.0))


def draw(
    ax: Axes, x: _Array, y: _Array, joined: bool, shown: _Array | None = None, **style: Any
) -> Line2D:
    """Draw the rates that are `shown`. A line gets their neighbours too, to branch from."""
    if not joined or len(np.unique(x)) == 1:
        marks = {"marker": "_", "ms": 12} if "linestyle" in style else {"marker": "o", "ms": 4.5}
        style |= marks | {"linestyle": "none"}
    elif shown is not None:
        padded = np.pad(shown, 1)
        shown = padded[:-2] | shown | padded[2:]
    visible = np.isfinite(y) if shown is None else np.isfinite(y) & shown
    return ax.plot(x, np.where(visible, np.maximum(y, NO_KEY), np.nan), **style)[0]


def prepare(ax: Axes) -> None:
    """Call this first: limits that `finish` sets keep NO_KEY out of view."""
    if ax.get_yscale() != "log":
        ax.set_yscale("log")
    ax.set_autoscaley_on(False)


def finish(ax: Axes, x_label: str, y_label: str, ceiling: ArrayLike = 0.0) -> None:
    """Fit the axis to all that it shows. No rate at a point can pass that point's `ceiling`."""
    heights = np.concatenate([np.asarray(line.get_ydata(), float) for line in ax.lines])
    heights = heights[heights > NO_KEY]
    if heights.size:
        highest = heights.max()
        bottom = max(heights.min() / 5, min(_DEPTH * np.min(ceiling), highest / 100), 1e3 * NO_KEY)
        ax.set_ylim(bottom, max(3 * highest, 10 * bottom))
    else:
        ax.set_ylim(1e-6, 1)
        ax.text(0.5, 0.5, canvas.NO_KEY_TEXT, ha="center", transform=ax.transAxes)
    canvas.finish(ax, x_label, y_label)
