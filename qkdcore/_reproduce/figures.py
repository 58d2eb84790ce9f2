"""The drawing of each figure from its rows of data. The first four follow the paper's captions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._plots import canvas
from .claims import BB84_UPPER_BOUND
from .points import FIRST_ROUND, PROTOCOLS, Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RED, _BLUE, _GREEN, _ORANGE, _GREY = "#cc2222", "#0066b3", "#008860", "#d98200", "0.45"
_BOUND_MARKS: dict[str, Any] = {"ls": "none", "marker": "^", "ms": 4.5, "mfc": "white"}


def _curve(rows: Sequence[Row], **wanted: Any) -> dict[str, Any]:
    """Return the matching rows as columns, with p in percent."""
    matching = [row for row in rows if wanted.items() <= row.items()]
    columns = {name: np.array([row[name] for row in matching]) for name in matching[0]}
    return columns | {"p": 100 * columns["p"]}


def _with_noise_axis(x_label: str, y_label: str, color: str = _BLUE) -> tuple[Figure, Axes, Axes]:
    figure = canvas.new_figure()
    ax = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    noise: Axes = ax.twinx()
    noise.set_ylabel("added noise $q$", color=color)
    noise.tick_params(axis="y", colors=color)
    return figure, ax, noise


def _legend(figure: Figure, columns: int) -> Figure:
    figure.legend(loc="outside upper center", ncols=columns, frameon=False, handlelength=2.6)
    return figure


def thresholds(rows: Sequence[Row]) -> Figure:
    """Threshold (black) and best q (blue) against m."""
    figure, ax, noise = _with_noise_axis(canvas.LENGTH_LABEL, canvas.THRESHOLD_LABEL)
    for protocol, dashes in zip(PROTOCOLS, ("--", "-"), strict=True):
        curve, title = _curve(rows, protocol=protocol), canvas.TITLES[protocol]
        ax.plot(
            curve["m"], curve["p"], dashes, color="black", label=rf"$p_\mathrm{{max}}$, {title}"
        )
        noise.plot(curve["m"], curve["q"], dashes, color=_BLUE, label=f"best $q$, {title}")
    ax.set(xlim=(-5, 500), ylim=(12, 15))
    noise.set_ylim(0, 0.6)
    return _legend(figure, 2)


def _rates(rows: Sequence[Row], plain: str, longest: int) -> tuple[Figure, Axes]:
    figure, ax, noise = _with_noise_axis(canvas.ERROR_RATE_LABEL, "key rate $r$")
    for name, label, style in (
        ("maximum", rf"$r_\mathrm{{max}}$, $m \leq {longest}$", {"color": _RED, "lw": 2.6}),
        ("no preprocessing", rf"$r_\mathrm{{{plain}}}$, no preprocessing", {"color": _GREY}),
        ("m = 1", "$r_{m=1}$", {"color": "black", "lw": 1}),
        (f"m = {longest}", f"$r_{{m={longest}}}$", {"color": "black", "lw": 1, "ls": "--"}),
    ):
        curve = _curve(rows, curve=name)
        ax.semilogy(curve["p"], curve["rate"], label=label, **style)
    for m, dashes in ((1, "-"), (longest, "--")):
        curve = _curve(rows, curve=f"m = {m}")
        noise.plot(curve["p"], curve["q"], dashes, color=_BLUE, lw=1, label=f"$q_{{m={m}}}$")
    ax.set_xlim(left=100 * min(row["p"] for row in rows))
    noise.set_ylim(0, 0.5)
    return figure, ax


def bb84_rates(rows: Sequence[Row]) -> Figure:
    """BB84's rates against p, with the noise at m = 1 and m = 250."""
    figure, ax = _rates(rows, "SP", 250)
    ax.set_ylim(1e-8, 0.1)
    return _legend(figure, 3)


def six_state_rates(rows: Sequence[Row]) -> Figure:
    """The six-state rates against p, with the noise at m = 1 and m = 125."""
    figure, ax = _rates(rows, "Lo", 125)
    lo_code = _curve(rows, curve="m = 5, no noise")
    ax.semilogy(lo_code["p"], lo_code["rate"], ":", color="black", label="$r_{m=5}$, no noise")
    ax.set_ylim(1e-7, 0.1)
    return _legend(figure, 3)


def iterated_rates(rows: Sequence[Row]) -> Figure:
    """The 3 × 3 rate and its noise, beside those of m = 9, 10 and 11."""
    figure, ax, noise = _with_noise_axis(canvas.ERROR_RATE_LABEL, "key rate $r$", "black")
    noise.set_ylabel("added noise")
    iterated = _curve(rows, curve="3 x 3")
    ax.plot(iterated["p"], iterated["rate"], color="black", lw=1.5, label=r"$r$, $3 \times 3$")
    for name, label, color, dashes in (
        ("q", r"$q$, $3 \times 3$", _GREY, "-"),
        ("q2", r"$Q$, $3 \times 3$", _GREY, ":"),
        ("q_total", r"$q_\mathrm{tot}$, $3 \times 3$", _RED, "-"),
    ):
        noise.plot(iterated["p"], iterated[name], dashes, color=color, label=label)
    for m, color in ((9, _BLUE), (10, _GREEN), (11, _ORANGE)):
        curve = _curve(rows, curve=f"m = {m}")
        ax.plot(curve["p"], curve["rate"], "--", color=color, lw=1, label=f"$r$, $m = {m}$")
        noise.plot(curve["p"], curve["q"], "-.", color=color, lw=1, label=f"$q$, $m = {m}$")
    ax.set_xlim(left=iterated["p"][0])
    ax.set_ylim(bottom=0)
    ax.ticklabel_format(axis="y", scilimits=(0, 0), useMathText=True)
    noise.set_ylim(0, 0.4)
    return _legend(figure, 4)


def _long_curves(ax: Axes, rows: Sequence[Row], protocol: str, limits: bool) -> None:
    for name, color, style in (("one round", _BLUE, {}), ("two rounds", _RED, _BOUND_MARKS)):
        curve = _curve(rows, protocol=protocol, curve=name)
        lengths = curve["m"] * curve["m2"]
        finite = lengths < math.inf
        limit = curve["p"][~finite].item()
        ax.semilogx(lengths[finite], curve["p"][finite], color=color, **style)
        ax.axhline(limit, color=color, ls=":", lw=1)
        if limits:
            ax.annotate(
                f"{limit:.4f}%",
                (0.02, limit),
                xycoords=("axes fraction", "data"),
                xytext=(0, 2),
                textcoords="offset points",
                color=color,
                fontsize="small",
            )


def long_blocks(rows: Sequence[Row]) -> Figure:
    """Thresholds up to blocks of a million bits, with a close-up of each protocol's limits."""
    figure = canvas.new_figure(8.4, 4.8)
    panels = figure.subplot_mosaic([["all", "six-state"], ["all", "bb84"]], width_ratios=[2, 1])
    ax = panels["all"]
    for protocol in PROTOCOLS:
        title, close_up = canvas.TITLES[protocol], panels[protocol]
        _long_curves(ax, rows, protocol, limits=False)
        _long_curves(close_up, rows, protocol, limits=True)
        single = _curve(rows, protocol=protocol, curve="one round")["p"]
        ax.text(1.3, single[0] - 0.12, title, fontweight="bold")
        close_up.set(xlim=(3e3, 1.3e6), ylim=(single[-1] - 0.06, single[-1] + 0.035))
        close_up.text(0.96, 0.05, f"{title}, close-up", ha="right", transform=close_up.transAxes)

    bound = 100 * BB84_UPPER_BOUND
    ax.axhline(bound, color=_GREY, ls="--", lw=1)
    ax.text(8e5, bound - 0.04, f"BB84 upper bound\n{bound:.4f}%", ha="right", va="top", color=_GREY)
    ax.plot([], [], color=_BLUE, label="one round")
    ax.plot(
        [], [], color=_RED, label=f"two rounds, $m = {FIRST_ROUND}$ (lower bound)", **_BOUND_MARKS
    )
    ax.plot([], [], ":", color="black", lw=1, label="limits for long blocks")
    length_label = "bits in a block, $m$ or $m\\,m_2$"
    ax.set(xlim=(1, 1.5e6), ylim=(12.2, 15), xlabel=length_label, ylabel=canvas.THRESHOLD_LABEL)
    panels["bb84"].set_xlabel(length_label)
    return _legend(figure, 3)
