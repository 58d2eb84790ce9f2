"""A link's key rate against distance, on a logarithmic axis."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._link.clicks import repeaterless_bound
from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Columns = dict[str, NDArray[Any]]

# Each kind's label, width and colour. The wider lie underneath, so that where kinds coincide, as
# they do on short links, all still show.
_KINDS = {
    "rate_with_distillation": ("distillation (two-way)", 4.6, "#E69F00"),
    "rate_with_blocks": ("blocks", 3.2, "#009E73"),
    "rate_with_noise": ("added noise", 2.0, "#56B4E9"),
    "rate_without_preprocessing": ("no preprocessing", 0.9, "black"),
}
_HARDWARE = ("source", "db_per_km", "efficiency", "dark", "misalignment", "f", "clock", "signals")
_PREPROCESSING = ("mu", "m", "q", "distil")
_UNJOINED = {"linestyle": "none"}
_MAX_CURVES = 10  # as many as there are colours; more are drawn as points
_DEPTH = 1e-7  # the axis ends this far under the lowest bound, however small a rate gets
_NO_KEY = 1e-300  # far under the axis, so that a curve drops straight down from its last key


def _labelled_groups(columns: _Columns, names: Sequence[str]) -> Iterator[tuple[str, Any]]:
    """Yield the rows that agree in the named settings, where those were not optimised."""
    searched = [text.split() for text in columns["optimised"]]
    texts = []
    for name in (name for name in names if name in columns):
        shown = [f"{x}" if isinstance(x, str) else f"{name} = {x:g}" for x in columns[name]]
        given = [f"best {name}" if name in s else x for x, s in zip(shown, searched, strict=True)]
        if len(set(given)) > 1 or name == "signals":
            texts.append(given)
    labels = np.array([", ".join(parts) for parts in zip(*texts, strict=True)] or [""])
    for label in dict.fromkeys(labels.tolist()):
        yield label, np.broadcast_to(labels == label, len(searched))


class _Drawing:
    def __init__(self, ax: Axes, columns: _Columns) -> None:
        self.ax, self.columns = ax, columns
        self.in_km = "km" in columns and not np.isnan(columns["km"]).any()
        self.per_second = "clock" in columns and not np.isnan(columns["clock"]).any()
        self.x = columns["km" if self.in_km else "loss_db"]
        self.scale = columns["clock"] if self.per_second else np.ones(len(self.x))
        self.lowest = np.inf

    def draw(self, values: NDArray[Any], rows: Any, joined: bool, **style: Any) -> Any:
        order = np.flatnonzero(rows)[np.argsort(self.x[rows], kind="stable")]
        x, y = self.x[order], (values * self.scale)[order]
        self.lowest = min(self.lowest, y[y > 0].min(initial=np.inf))
        if not joined or len(np.unique(x)) == 1:
            dots = {"marker": "o", "ms": 2 + 1.5 * style.get("lw", 1.5)}
            style |= ({"marker": "_", "ms": 12} if "linestyle" in style else dots) | _UNJOINED
        y = np.where(np.isfinite(y), np.maximum(y, _NO_KEY), np.nan)
        return self.ax.plot(x, y, **style)[0], order

    def draw_rate(self, rows: Any, joined: bool, **style: Any) -> None:
        self._mark(*self.draw(self.columns["rate"], rows, joined, **style))

    def draw_kinds(self, rows: Any, joined: bool) -> None:
        for name, (label, width, colour) in _KINDS.items():
            if not np.isnan(values := self.columns[name]).all():
                drawn = self.draw(values, rows, joined, label=label, lw=width, color=colour)
                if name == "rate_with_blocks":
                    self._mark(*drawn)

    def _mark(self, line: Any, order: Any) -> None:
        if "exact" in self.columns:
            canvas.mark_lower_bounds(self.ax, line, self.columns["exact"][order] == 1)

    def draw_once(self, values: NDArray[Any], names: Sequence[str], **style: Any) -> None:
        """Draw what depends on the named settings alone, with one entry in the legend."""
        groups = list(_labelled_groups(self.columns, names))
        if len(groups) > _MAX_CURVES:
            self.draw(values, self.x == self.x, False, **style)
            return
        for index, (_, rows) in enumerate(groups):
            self.draw(values, rows, True, **style | ({"label": None} if index else {}))


def plot_links(table: Mapping[str, Sequence[Any]], ax: Axes) -> Axes:
    """Draw the columns of a scan over links.

    One link gets a curve for each kind of preprocessing. Several links, or finite runs, get one
    each. Rows that form no curves are drawn as points.
    """
    columns = {name: np.array(values, object) for name, values in table.items()}
    rows = ~np.isnan(columns["loss_db"].astype(float))  # others were skipped
    columns = {name: np.array(values[rows].tolist()) for name, values in columns.items()}
    if not rows.any():
        raise ValueError("there is no row to plot")
    drawing, finite = _Drawing(ax, columns), "rate_endless" in columns
    ax.set_yscale("log")
    settings = (*_HARDWARE, *(() if finite else _PREPROCESSING))
    groups = list(_labelled_groups(columns, settings))
    joined = len(groups) == 1 or len(groups) <= min(_MAX_CURVES, len(drawing.x) // 2)
    everything = drawing.x == drawing.x
    if not finite and (len(groups) == 1 or not joined):
        drawing.draw_kinds(everything, joined)
    else:
        for label, members in groups if joined else [("finite run", everything)]:
            two_way = "two_way" in columns and columns["two_way"][members].any()
            drawing.draw_rate(members, joined, label=label + ", partly two-way" * bool(two_way))
    if finite:
        style = {"label": "endless run", "color": "black", "lw": 0.9}
        drawing.draw_once(columns["rate_endless"], _HARDWARE[:-1], **style)
    bound = repeaterless_bound(columns["loss_db"])
    style = {"label": "repeaterless bound", "color": "0.45", "lw": 1.2, "linestyle": "--"}
    names = ("db_per_km", "efficiency") * drawing.in_km + ("clock",) * drawing.per_second
    drawing.draw_once(bound, names, **style)

    ceiling = np.minimum(bound, 1.0) * drawing.scale
    ax.set_ylim(max(drawing.lowest / 5, _DEPTH * ceiling.min(), 1e3 * _NO_KEY), 3 * ceiling.max())
    canvas.finish(
        ax,
        "distance (km)" if drawing.in_km else "loss (dB)",
        f"secret bits per {'second' if drawing.per_second else 'pulse'}",
    )
    return ax
