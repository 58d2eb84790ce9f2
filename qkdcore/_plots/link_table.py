"""The table that `qkdcore link` writes, as curves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._link.repeaterless import repeaterless_bound
from .._scan_tasks.link_space import PARAMETERS
from . import canvas, link_axes
from .series import described

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Columns = dict[str, NDArray[Any]]

_PLAIN, _NOISE = "rate_without_preprocessing", "rate_with_noise"
# Each kind's label and colour, and the simpler kinds that it must beat to be drawn.
_KINDS = {
    _NOISE: ("added noise", "#56B4E9", [_PLAIN]),
    "rate_with_blocks": ("blocks", "#009E73", [_PLAIN, _NOISE]),
    "rate_with_distillation": ("distillation (two-way)", "#E69F00", [_PLAIN, _NOISE]),
}
_ASYMPTOTIC = "rate_endless"
_ALONG = ("km", "loss_db", "channel_db", "transmittance")  # the ways to give the abscissa
_PREPROCESSING = ("mu", "m", "q", "distil")
_HARDWARE = ["source", *(name for name in PARAMETERS if name not in _ALONG + _PREPROCESSING)]
_RUN_SIZES = ("signals", "key_clicks")
_GIVEN = "given_"  # before a tunable setting of a run, whose own column is a result
_MAX_CURVES = 10  # as many as there are colours; more are drawn as points


def _read(table: Any) -> _Columns:
    if missing := [name for name in ("loss_db", "optimised", "rate") if name not in table]:
        raise ValueError(f"a table must come from qkdcore link; this lacks {', '.join(missing)}")
    columns = {name: np.array(table[name], object) for name in table}
    rows = ~np.isnan(columns["loss_db"].astype(float))  # others were skipped
    if not rows.any():
        raise ValueError("there is no row to plot")
    if columns.keys() & {"channel_db", "transmittance"}:
        columns.pop("db_per_km", None)  # it then follows from the abscissa
    if "key_clicks" in columns:
        columns.pop("signals", None)  # it is then a result
    return {name: np.array(values[rows].tolist()) for name, values in columns.items()}


def _labelled_groups(columns: _Columns, names: Sequence[str]) -> Iterator[tuple[str, Any]]:
    """Yield the rows that agree in the named settings, where those were not optimised."""
    searched = [text.split() for text in columns["optimised"]]
    texts = []
    for name in (name for name in names if name in columns):
        shown = [described(name.removeprefix(_GIVEN), value) for value in columns[name]]
        given = [f"best {name}" if name in s else x for x, s in zip(shown, searched, strict=True)]
        if len(set(given)) > 1 or name in _RUN_SIZES:
            texts.append(given)
    labels = np.array([", ".join(parts) for parts in zip(*texts, strict=True)] or [""])
    for label in dict.fromkeys(labels.tolist()):
        yield label, np.broadcast_to(labels == label, len(searched))


class _Drawing:
    def __init__(self, ax: Axes, columns: _Columns) -> None:
        self.in_km = "km" in columns and not np.isnan(columns["km"]).any()
        self.per_second = "clock" in columns and not np.isnan(columns["clock"]).any()
        along = "km" if self.in_km else "loss_db"
        order = np.argsort(columns[along], kind="stable")
        self.ax, self.columns = ax, {name: values[order] for name, values in columns.items()}
        self.x = self.columns[along]
        self.scale = self.columns["clock"] if self.per_second else np.ones(len(self.x))
        self.everything = np.ones(len(self.x), bool)

    def draw(self, values: NDArray[Any], rows: Any, joined: bool, **style: Any) -> Any:
        return link_axes.draw(self.ax, self.x[rows], (values * self.scale)[rows], joined, **style)

    def draw_rate(self, rows: Any, joined: bool, label: str) -> None:
        two_way = "two_way" in self.columns and self.columns["two_way"][rows].any()
        label += ", partly two-way" if two_way else ""
        self._mark(self.draw(self.columns["rate"], rows, joined, label=label), rows)

    def draw_kinds(self, joined: bool) -> None:
        columns, rows = self.columns, self.everything
        self.draw(columns[_PLAIN], rows, joined, label="no preprocessing", color="black", zorder=3)
        for name, (label, colour, simpler) in _KINDS.items():
            if np.isnan(columns[name]).all():
                continue
            gains = link_axes.exceeds(columns[name], np.fmax.reduce([columns[n] for n in simpler]))
            label += "" if gains.any() else ": no gain"
            line = self.draw(columns[name], rows, joined, shown=gains, label=label, color=colour)
            if name == "rate_with_blocks":
                self._mark(line, rows)

    def _mark(self, line: Any, rows: Any) -> None:
        if "exact" in self.columns:
            canvas.mark_lower_bounds(self.ax, line, self.columns["exact"][rows] == 1)

    def draw_once(self, values: NDArray[Any], names: Sequence[str], **style: Any) -> None:
        """Draw what depends on the named settings alone, with one entry in the legend."""
        groups = list(_labelled_groups(self.columns, names))
        if len(groups) > _MAX_CURVES:
            self.draw(values, self.everything, False, **style)
            return
        for index, (_, rows) in enumerate(groups):
            self.draw(values, rows, True, **style | ({"label": None} if index else {}))


def draw_table(table: Any, ax: Axes) -> None:
    """Draw a curve for each kind of preprocessing of one link, or for each of several links."""
    drawing = _Drawing(ax, _read(table))
    columns = drawing.columns
    finite = _ASYMPTOTIC in columns
    given = [name for name in columns if str(name).startswith(_GIVEN)]
    groups = list(_labelled_groups(columns, [*_HARDWARE, *(given if finite else _PREPROCESSING)]))
    joined = len(groups) == 1 or len(groups) <= min(_MAX_CURVES, len(drawing.x) // 2)
    if not finite and (len(groups) == 1 or not joined):
        drawing.draw_kinds(joined)
    else:
        for label, members in groups if joined else [("finite run", drawing.everything)]:
            drawing.draw_rate(members, joined, label)
    if finite:
        names = [name for name in _HARDWARE if name not in _RUN_SIZES]
        drawing.draw_once(columns[_ASYMPTOTIC], names, label="asymptotic", color="black", lw=0.9)
    bound = repeaterless_bound(columns["loss_db"])
    scaling = ["db_per_km", "efficiency", "extra_db"] * drawing.in_km + [
        "clock"
    ] * drawing.per_second
    drawing.draw_once(bound, scaling, **link_axes.BOUND_STYLE)
    labels = link_axes.labels(drawing.in_km, drawing.per_second)
    link_axes.finish(ax, *labels, np.minimum(bound, 1.0) * drawing.scale)
