"""`qkdcore threshold`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from .. import _plots, best_threshold
from . import options, summary
from .progress import progress
from .search import channel, is_plain_call, search_options, searched

_PLOTTED_LENGTHS = 100


@click.command(short_help="The highest error rate that still gives a key.")
@click.argument("protocol", type=options.PROTOCOL)
@search_options(options.BLOCKS_OR_INF)
@click.option(
    "--plot",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Draw the threshold against up to 100 of the m, as .png, .svg or .pdf.",
)
def threshold(protocol: str, as_json: bool, plot: Path | None, **settings: Any) -> None:
    """Print the error rate at which the key rate of PROTOCOL (bb84 or six-state) reaches zero.

    The added noise is optimised unless --q is given, as in best_threshold. Python's threshold adds
    none, which is --q 0: for bb84 that gives 11.00% in place of 12.41%. A block length may be inf,
    for the limit.

    \b
      qkdcore threshold six-state --m 250
      qkdcore threshold bb84 --m inf --m2 inf --correlation best
      qkdcore threshold bb84 --m 1:500 --plot thresholds.png
    """
    open_settings = searched(settings)
    if plot is not None:
        if "m" not in open_settings:
            raise ValueError("--plot draws the threshold against m, so give a range: --m 1:100")
        _plots.check_plot_path(plot)

    with progress("Searching") as advance:
        best = best_threshold(protocol, progress=advance, **settings)
    if as_json:
        options.echo_json(best)
    elif best.p > 0:
        # The limit of correlated noise is a theorem's, and stays proved if it is rounded down.
        proved = "correlation" in open_settings and best.m == best.m2 == math.inf
        value = summary.marked(summary.percent(best.p, best.exact and not proved), best.exact)
        lines = {"threshold": value} | summary.setting_lines(best, open_settings)
        if is_plain_call():
            plain = summary.percent(best_threshold(protocol, q=0, **channel(settings)).p)
            lines["note"] = f"q was optimised; --q 0 gives {plain}, as threshold() does in Python"
        summary.echo_lines(lines)
    else:
        reason = "no error rate gives a key" + ("" if best.exact else " by the lower bound")
        summary.echo_lines({"threshold": f"0% ({reason})"})

    if plot is not None:
        lengths = _thinned(settings.pop("m"))
        curve = []
        with progress("Plotting", len(lengths)) as advance:
            for m in lengths:
                curve.append(best_threshold(protocol, m=m, **settings))
                advance()
        ax = _plots.plot_thresholds(curve, ax=_plots.new_axes(), label=_plots.TITLES[protocol])
        _plots.save_figure(ax.figure, plot)


def _thinned(lengths: Sequence[float]) -> list[float]:
    """Pick from a long range both ends and lengths that spread evenly on a log axis."""
    ordered = lengths if isinstance(lengths, range) else sorted(set(lengths))
    if len(ordered) <= _PLOTTED_LENGTHS:
        return list(ordered)
    offset = ordered[0]
    places = np.geomspace(offset, offset + len(ordered) - 1, _PLOTTED_LENGTHS) - offset
    return [ordered[index] for index in np.unique(places.round().astype(int))]
