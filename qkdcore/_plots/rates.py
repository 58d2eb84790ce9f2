"""Key rate against error rate, time or any other column."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from . import canvas
from .curves import SPEED, Curve, curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Below this a logarithmic axis, with its margins, leaves the range of a double.
_SMALLEST_LOG = math.log(1e-250)
_MAX_LEGEND = 10
_MAX_MARKED_POINTS = 25


def plot_rates(
    table: Any, *, ax: Axes | None = None, log: bool = False, x: str = "p", noise: bool = True
) -> Axes:
    """Draw the key rate against the error rate, with the best added noise on a second axis.

    Parameters
    ----------
    table
        A result of `scan`, or a DataFrame with its columns. Each protocol, and each setting that
        the table compares at the same p, gets a curve. Rows that form no curve, such as
        measurements with their own px, are drawn as points. With a column
        `secret_bits_per_second`, that is drawn in place of the rate.
    ax
        The axes to draw on; by default those of a new pyplot figure.
    log
        Use a logarithmic axis, and leave out the points with no key. If a rate is below 1e-250,
        the lines hold log10(rate) and the ticks show powers of ten, so that none underflows.
    x
        The column to draw against. It may hold numbers, times, or labels, which keep their order.
    noise
        False leaves out the second axis.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the rates, with p in percent. Triangles mark lower bounds.
    """
    found, along = curves(table, x)
    ax = canvas.given_or_new(ax)
    timed = SPEED in found[0].columns
    linear, logarithm = (SPEED, "log_speed") if timed else ("rate", "log_rate")
    logs = np.concatenate([curve.columns[logarithm] for curve in found])
    exponents = log and _prepare_log_axis(ax, logs[logs > -np.inf].min(initial=0.0))

    named = set(np.linspace(0, len(found) - 1, _MAX_LEGEND).round())
    for index, curve in enumerate(found):
        log_rate = np.where(curve.columns[logarithm] > -np.inf, curve.columns[logarithm], np.nan)
        if exponents:
            heights = log_rate / math.log(10)
        else:
            heights = np.exp(log_rate) if log else curve.columns[linear]
        style: dict[str, Any] = {"label": curve.label if index in named else None}
        if len(found) > _MAX_LEGEND:  # the colour cycle would repeat
            style["color"] = canvas.matplotlib_module("cm").viridis(0.9 * index / len(found))
        _draw(ax, curve, heights, style, noise)

    if log and not any(np.isfinite(line.get_ydata()).any() for line in ax.lines):
        ax.set_ylim(1e-6, 1, auto=None)
        ax.text(0.5, 0.5, canvas.NO_KEY_TEXT, ha="center", transform=ax.transAxes)
    if not log:
        ax.axhline(0, color="0.5", linewidth=0.8, zorder=1)
    along.prepare(ax)
    canvas.finish(ax, along.label, canvas.SPEED_LABEL if timed else canvas.RATE_LABEL)
    return ax


def _power_of_ten(exponent: float, _position: float) -> str:
    return f"$10^{{{exponent:.10g}}}$"


def _prepare_log_axis(ax: Axes, smallest_log: float) -> bool:
    """Set up the axis of the rates, and return whether it takes their exponents."""
    if getattr(ax.yaxis.get_major_formatter(), "func", None) is _power_of_ten:
        return True
    if smallest_log >= _SMALLEST_LOG:
        if ax.get_yscale() != "log":
            ax.set_yscale("log")
        return False
    if ax.has_data():
        raise ValueError(
            "table has rates below 1e-250, which cannot join what ax already shows; "
            "draw it first, or on empty axes"
        )
    ax.set_yscale("linear")
    ax.yaxis.set_major_formatter(_power_of_ten)
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return True


def _draw(ax: Axes, curve: Curve, heights: Any, style: dict[str, Any], noise: bool) -> None:
    columns = curve.columns
    places = columns["x"]
    dotted = len(places) <= _MAX_MARKED_POINTS or not curve.joined
    shown = np.pad(np.isfinite(heights), 1)
    alone = shown[1:-1] & ~shown[:-2] & ~shown[2:]  # between two gaps, so that no line shows it
    (line,) = ax.plot(
        places,
        heights,
        linestyle="-" if curve.joined else "none",
        marker="o" if dotted or alone.any() else "none",
        markevery=None if dotted else alone,
        markersize=3.5,
        **style,
    )
    # Keep the whole range of x in view, also where a log axis has nothing to show.
    ends = ax.convert_xunits(places[[0, -1]])  # type: ignore[no-untyped-call, unused-ignore]
    ax.update_datalim([(end, 1) for end in ends], updatey=False)
    canvas.mark_lower_bounds(ax, line, columns["exact"])

    for name, dashes, marker in (("q", "--", "x"), ("q2", ":", "+")):
        if noise and name in curve.searched:
            twin = canvas.noise_axes(ax)
            twin.plot(
                places,
                np.where(columns["log_rate"] > -np.inf, columns[name], np.nan),
                color=line.get_color(),
                linewidth=1,
                linestyle=dashes if curve.joined else "none",
                marker=marker if dotted else "none",
                markersize=4,
            )
            if name == "q2":
                twin.set_ylabel("best added noise $q$ (dashed, ×) and $q_2$ (dotted, +)")
            elif dotted and "×" not in twin.get_ylabel():
                twin.set_ylabel(f"best added noise $q$ ({'dashed, ' * curve.joined}×)")
