"""A link's key rate against loss or distance."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import canvas, link_axes
from .series import joined, series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._api.links import LinkRate

_LABELLING = ("mu", "m", "q", "distil")


def plot_links(
    links: LinkRate[Any, Any] | Mapping[str, Any] | Any,
    ax: Axes | None = None,
    *,
    km: ArrayLike | None = None,
    clock: float | None = None,
) -> Axes:
    """Draw the secret key rate of links against their loss, beside the repeaterless bound.

    Parameters
    ----------
    links
        A result of `link_rate` for an array of losses, or a dict from labels to such results. Each
        is drawn only where it is more than 5% from those before it, so put plain BB84 first.
        Or a DataFrame of the CSV that ``qkdcore link`` wrote, which is drawn as ``--plot`` does.
    ax
        The axes to draw on; by default those of a new pyplot figure.
    km : array, optional
        The distance at each loss, to draw against.
    clock : float, optional
        Pulses per second, to draw bits per second.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, which are logarithmic in the rate. Triangles mark lower bounds.
    """
    from .._api.links import LinkRate  # not at the top, since `qkdcore threshold` imports plots
    from .link_table import draw_table

    named = {"": links} if isinstance(links, LinkRate) else links
    if not hasattr(named, "keys"):
        raise TypeError(
            "links must be a result of link_rate, a dict of them or a table from qkdcore link, "
            f"got {type(links).__name__}; plot_plans draws plans"
        )
    others = [name for name in named if not isinstance(named[name], LinkRate)]
    is_table = len(others) == len(named.keys())
    if others and not is_table:
        raise TypeError(f"links[{others[0]!r}] must be a result of link_rate, as the others are")
    if is_table and (km is not None or clock is not None):
        raise ValueError("a table has its own columns km and clock, so leave out those arguments")
    scale = 1.0 if clock is None else link_axes.checked_clock(clock)
    ax = canvas.given_or_new(ax)
    link_axes.prepare(ax)
    if is_table:
        draw_table(named, ax)
    else:
        ceiling = _draw_results(named, ax, km, scale)
        link_axes.finish(ax, *link_axes.labels(km is not None, clock is not None), ceiling)
    return ax


def _draw_results(
    named: Mapping[str, LinkRate[Any, Any]], ax: Axes, km: ArrayLike | None, scale: float
) -> NDArray[Any]:
    """Draw the rates and their bounds, and return the most that each point could give."""
    from .._link.repeaterless import repeaterless_bound

    drawn: list[tuple[NDArray[Any], NDArray[Any]]] = []
    bounds: dict[bytes, tuple[NDArray[Any], NDArray[Any]]] = {}
    for name, result in named.items():
        columns = {f.name: np.ravel(getattr(result, f.name)) for f in dataclasses.fields(result)}
        places = link_axes.places(result.loss_db, km)
        for label, rows in series(places, {each: columns[each] for each in _LABELLING}):
            x, y = places.ravel()[rows], scale * columns["rate"][rows]
            shown = np.ones(len(x), bool)
            for earlier in (heights for where, heights in drawn if np.array_equal(where, x)):
                shown &= link_axes.exceeds(y, earlier) | link_axes.exceeds(earlier, y) | (y <= 0)
            drawn.append((x, y))
            notes = ["two-way"] if columns["two_way"][rows].any() and "two-way" not in name else []
            label = joined([canvas.literal(str(name)), label, *notes])
            is_curve = len(np.unique(x)) == len(x)
            line = link_axes.draw(ax, x, y, is_curve, shown, label=label or None)
            line.set_zorder(2 + 1 / len(drawn))  # a curve lies over those that branch from it
            canvas.mark_lower_bounds(ax, line, columns["exact"][rows])
            bound = repeaterless_bound(columns["loss_db"][rows])
            bounds[x.tobytes() + bound.tobytes()] = x, bound
    for x, bound in bounds.values():
        style: dict[str, Any] = dict(link_axes.BOUND_STYLE)
        if style["label"] in ax.get_legend_handles_labels()[1]:
            del style["label"]
        link_axes.draw(ax, x, scale * bound, True, **style)
    return np.concatenate([scale * np.minimum(bound, 1.0) for _, bound in bounds.values()])
