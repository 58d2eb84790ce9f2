"""The key that plans expect, against the loss, the number of pulses or another setting."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import canvas, link_axes
from .series import joined, series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._api.plans import Plan

# The settings that are tried first, as the abscissa and as labels. Others may have been optimised.
_USUAL = ("loss_db", "signals", "dark", "misalignment", "f", "eps_sec", "eps_cor")
_X_LABELS = {"signals": "pulses sent"}
_LOGARITHMIC = ("signals", "dark", "eps_sec", "eps_cor")


def plot_plans(
    plans: Plan,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str = "rate",
    label: str | None = None,
    km: ArrayLike | None = None,
    clock: float | None = None,
) -> Axes:
    """Draw the expected key of finite runs, in a band of one standard deviation.

    Parameters
    ----------
    plans
        A result of `plan_key` for arrays. Each place on its other axes gets a curve.
    ax
        The axes to draw on, such as those of `plot_links`; by default those of a new figure.
    x
        The setting to draw against. By default it is `loss_db` if that varies, and otherwise
        `signals` or the next setting that does.
    y : {"rate", "length"}
        Secret bits per pulse, or for the whole run.
    label
        The curves' name in the legend.
    km, clock
        As in `plot_links`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, which are logarithmic in the key.
    """
    from .._api.plans import Plan  # not at the top, since `qkdcore threshold` imports plots

    if not isinstance(plans, Plan):
        raise TypeError(f"plans must be a result of plan_key, got {type(plans).__name__}")
    if y not in ("rate", "length"):
        raise ValueError(f"y must be 'rate' or 'length', got {y!r}")
    if y == "length" and clock is not None:
        raise ValueError(
            "clock turns a rate into bits per second, so it does not go with y='length'"
        )
    shape = np.shape(plans.length)
    given = (each.name for each in dataclasses.fields(plans) if each.init)
    values = {name: getattr(plans, name) for name in dict.fromkeys((*_USUAL, *given))}
    settings = {
        name: np.ravel(value)
        for name, value in values.items()
        if np.shape(value) == shape and np.asarray(value).dtype.kind in "iuf"
    }
    if x is None:
        varying = (name for name, column in settings.items() if np.ptp(column))
        x = "loss_db" if km is not None else next(varying, next(iter(settings)))
    if x not in settings:
        raise ValueError(f"x must be one of {', '.join(settings)}, got {x!r}")
    if km is not None and x != "loss_db":
        raise ValueError(f"km stands for the loss, so it does not go with x={x!r}")
    places = link_axes.places(settings.pop(x).reshape(shape), km)
    key = np.ravel(getattr(plans, y)) * (1.0 if clock is None else link_axes.checked_clock(clock))
    spread = key * np.ravel(plans.spread / np.maximum(plans.length, 1))

    ax = canvas.given_or_new(ax)
    link_axes.prepare(ax)
    for text, rows in series(places, settings):
        where = places.ravel()[rows]
        is_curve = len(np.unique(where)) == len(where) > 1
        name = joined([label and canvas.literal(label), text])
        line = link_axes.draw(ax, where, key[rows], is_curve, label=name or None, marker=".")
        low = np.maximum(key - spread, link_axes.NO_KEY)[rows]
        high = np.where(key > 0, key + spread, np.nan)[rows]
        if is_curve:
            ax.fill_between(where, low, high, color=line.get_color(), alpha=0.2, lw=0)
        else:
            ax.vlines(where, low, high, color=line.get_color())
    if x in _LOGARITHMIC and places.min() > 0:
        ax.set_xscale("log")
    x_label, y_label = link_axes.labels(km is not None, clock is not None)
    x_label = x_label if x == "loss_db" else _X_LABELS.get(x, x)
    y_label = "secret bits of a run" if y == "length" else y_label
    link_axes.finish(ax, x_label, y_label)
    return ax
