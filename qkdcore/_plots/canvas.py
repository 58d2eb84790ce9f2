"""Axes to draw on and files to save to."""

from __future__ import annotations

import io
import os
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from .._base import checks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure
    from matplotlib.lines import Line2D

TITLES = {"bb84": "BB84", "six-state": "six-state"}
ERROR_RATE_LABEL = "bit error rate $p$ (%)"
RATE_LABEL = "secret bits per sifted bit"
SPEED_LABEL = "secret bits per second"
THRESHOLD_LABEL = r"threshold $p_\mathrm{max}$ (%)"
LENGTH_LABEL = "block length $m$"
NO_KEY_TEXT = "no key at any of these points"

# Without dates, the same figure gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_NOISE_AXES = "qkdcore noise"


def matplotlib_module(name: str) -> ModuleType:
    """Import part of matplotlib, or say how to install it."""
    return checks.optional_module(f"matplotlib.{name}", "plot", "plotting")


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as a formula."""
    return " ".join(text.split()).replace("$", r"\$")


def new_figure(width: float = 6.4, height: float = 4.4) -> Figure:
    """Return a figure for a file. It bypasses pyplot, so it needs no display and no closing."""
    figure: Figure = matplotlib_module("figure").Figure((width, height), layout="constrained")
    return figure


def new_axes() -> Axes:
    """Return the axes of a new figure for a file."""
    return new_figure().add_subplot()


def given_or_new(ax: Axes | None) -> Axes:
    """Return the caller's axes, or new ones that `pyplot.show` displays."""
    if ax is None:
        created: Axes = matplotlib_module("pyplot").subplots(layout="constrained")[1]
        return created
    is_axes = isinstance(ax, matplotlib_module("axes").Axes)
    if not is_axes:
        raise TypeError(f"ax must be matplotlib Axes or None, got {ax!r}")
    return ax


def noise_axes(ax: Axes, label: str = "best added noise $q$ (dashed)") -> Axes:
    """Return the right-hand axis for the added noise; every curve on `ax` shares the one."""
    name = f"{_NOISE_AXES} {id(ax)}"
    for other in ax.figure.axes:
        if other.get_label() == name:
            return other
    twin: Axes = ax.twinx()
    twin.set_label(name)
    twin.set_ylabel(label)
    twin.set_ylim(-0.02, 0.52)
    return twin


def mark_lower_bounds(ax: Axes, line: Line2D, exact: Any) -> None:
    """Put upward triangles on the points of a line that are only lower bounds."""
    if exact.all():
        return
    x, y = (values[~exact] for values in line.get_xydata().T)  # type: ignore[union-attr]
    every = max(1, len(x) // 25)
    ax.plot(x[::every], y[::every], "^", color=line.get_color(), mfc="white", ms=6)
    if "lower bound" not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], "^", color="0.3", mfc="white", ms=6, label="lower bound")


def finish(ax: Axes, x_label: str, y_label: str) -> None:
    """Label the axes and add the legend, above them so that it hides no curve."""
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.grid(True, alpha=0.25)
    if labels := ax.get_legend_handles_labels()[1]:
        columns = max(1, min(4, 70 // (max(map(len, labels)) + 4)))
        ax.legend(
            loc="lower center",
            bbox_to_anchor=(0.5, 1.0),
            ncols=columns,
            frameon=False,
            fontsize="small",
        )


def check_plot_path(path: str | os.PathLike[str]) -> None:
    """Raise now, before any long computation, if no plot could be written to `path`."""
    file = Path(path)
    if file.suffix[1:].lower() not in _METADATA:
        raise ValueError(f"the plot's file name must end in .png, .svg or .pdf, got '{file}'")
    if not file.parent.is_dir():
        raise ValueError(f"cannot write the plot '{file}': there is no folder '{file.parent}'")
    if file.is_dir():
        raise ValueError(f"cannot write the plot '{file}': it is a folder")
    if not os.access(file if file.exists() else file.parent, os.W_OK):
        raise ValueError(f"cannot write the plot '{file}': permission denied")
    matplotlib_module("figure")


def save_figure(figure: Figure | SubFigure, path: str | os.PathLike[str]) -> None:
    """Write a figure as PNG, SVG or PDF, by the ending of `path`."""
    check_plot_path(path)
    kind = Path(path).suffix[1:].lower()
    # Drawn in memory first, so that an interrupted drawing leaves an older file whole.
    content = io.BytesIO()
    embedded_fonts = {"pdf.fonttype": 42, "svg.hashsalt": "qkdcore"}  # journals refuse type 3
    with checks.optional_module("matplotlib", "plot", "plotting").rc_context(embedded_fonts):
        figure.figure.savefig(content, format=kind, dpi=200, metadata=_METADATA[kind])
    try:
        Path(path).write_bytes(content.getvalue())
    except OSError as error:  # that of a full disk names no file
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
