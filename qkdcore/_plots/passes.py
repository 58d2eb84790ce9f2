"""A pass: its loss and its expected counts against time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._api.plans import Plan

_COUNTS = {
    "clicks": ("clicks", "#0072B2"),
    "raw_bits": ("raw key bits", "#009E73"),
    "raw_errors": ("errors in the raw key", "#D55E00"),
}


def plot_pass(plan: Plan, ax: Axes | None = None, *, times: ArrayLike | None = None) -> Axes:
    """Draw the loss of a pass, and the counts that its plan expects where it sends.

    Parameters
    ----------
    plan
        A result of `plan_pass`.
    ax
        The axes to draw on; by default those of a new pyplot figure.
    times : sequence, optional
        The time of each step in seconds. Without it, the steps are numbered.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the counts: per second if the plan has a clock, and otherwise per pulse. The
        loss has a second axis, on the right.
    """
    from .._api.passes import step_counts

    if getattr(plan, "profile", None) is None:
        raise TypeError("plan must be a result of plan_pass; plot_plans draws those of plan_key")
    losses = np.array(plan.profile)[:, 1]
    x = np.arange(len(losses)) if times is None else np.asarray(times, float)
    if x.shape != losses.shape:
        raise ValueError(f"times must have {len(losses)} values, one for each step, got {x.shape}")
    ax, counts = canvas.given_or_new(ax), step_counts(plan)
    seconds = np.where(counts["pulses"] > 0, counts["pulses"] / (plan.clock or 1), np.nan)
    marker = "o" if len(x) < 30 else ""
    for name, (label, colour) in _COUNTS.items():
        values = counts[name] / seconds
        if np.nanmax(values) > 0:
            ax.plot(x, values, label=label, color=colour, marker=marker, ms=3)
    ax.set_yscale("log")
    band = {"transform": ax.get_xaxis_transform(), "color": "0.9", "lw": 0, "step": "mid"}
    if not plan.used.all():
        ax.fill_between(x, 0, ~plan.used * 1.0, label="not used", **band)  # type: ignore[arg-type]
    right = ax.twinx()
    right.plot(x, losses, "k--", lw=1)
    right.set_ylabel("loss in dB (dashed)")
    unit = "second" if plan.clock else "pulse"
    canvas.finish(ax, "step" if times is None else "time (s)", f"expected counts per {unit}")
    return ax
