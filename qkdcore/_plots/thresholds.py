"""Threshold against block length."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.results import BestThreshold
from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_thresholds(
    results: Iterable[BestThreshold],
    *,
    ax: Axes | None = None,
    label: str | None = None,
    log: bool | None = None,
) -> Axes:
    """Draw the threshold against the block length, with the best added noise on a second axis.

    Parameters
    ----------
    results
        Results of `best_threshold`, one for each m. One with m = inf becomes a horizontal line.
    ax
        The axes to draw on; by default those of a new pyplot figure. Pass the same axes again to
        add a curve.
    label
        The curve's name in the legend.
    log
        Whether the axis of m is logarithmic; by default, if m spans more than a factor of 100.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the thresholds, in percent. Triangles mark lower bounds.
    """
    ordered = _checked(results)
    finite = [result for result in ordered if result.m < math.inf]
    ax = canvas.given_or_new(ax)
    lengths = [result.m for result in finite]

    (line,) = ax.plot(
        lengths,
        [100 * result.p for result in finite],
        marker="o" if len(finite) <= 25 else "none",
        markersize=3.5,
        label=label,
    )
    color = line.get_color()
    canvas.mark_lower_bounds(ax, line, np.array([result.exact for result in finite], dtype=bool))
    if len({result.q for result in finite}) > 1 or len(finite) == 1:
        noise = [result.q if result.p > 0 else math.nan for result in finite]
        canvas.noise_axes(ax).plot(lengths, noise, "--", color=color, linewidth=1)
    for limit in ordered[len(finite) :]:
        name = "m → ∞" if label is None else f"{label}, m → ∞"
        ax.axhline(100 * limit.p, color=color, linestyle=":", label=name)

    if log is None:
        log = ax.get_xscale() == "log" or (bool(lengths) and lengths[-1] > 100 * lengths[0])
    ax.set_xscale("log" if log else "linear")
    if not log:
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.ticklabel_format(axis="y", useOffset=False)
    canvas.finish(ax, canvas.LENGTH_LABEL, canvas.THRESHOLD_LABEL)
    return ax


def _checked(results: object) -> list[BestThreshold]:
    items: list[Any] = list(results) if isinstance(results, Iterable) else [results]
    for item in items:
        if not isinstance(item, BestThreshold):
            raise TypeError(f"results must be results of best_threshold, got {item!r}")
    if not items:
        raise ValueError("results must hold at least one result of best_threshold, got none")
    return sorted(items, key=lambda result: result.m)
