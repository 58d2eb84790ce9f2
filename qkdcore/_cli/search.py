"""The options that `rate` and `threshold` share, and what they leave to be optimised."""

from collections.abc import Callable, Mapping
from typing import Any

import click

from . import options


def search_options(lengths: Any, about_lengths: str = "") -> Callable[[Any], Any]:
    """Declare the keywords of the best_* functions, with `lengths` as the type of m and m2."""
    return options.stacked(
        click.option(
            "--m",
            type=lengths,
            default="1",
            help=f"Block length; the best of a:b or of a,b,c{about_lengths}.  [default: 1]",
        ),
        click.option("--q", type=options.RATE, help="Added noise.  [default: the best]"),
        click.option("--m2", type=lengths, default="1", help="As --m, for a second round."),
        click.option("--q2", type=options.RATE, help="As --q, for a second round."),
        options.channel_options,
        options.correction_options,
        options.method_option,
        options.workers_option,
        options.json_option,
    )


def searched(settings: Mapping[str, Any]) -> set[str]:
    """Name the settings that the options leave open."""
    is_open = {
        "m": len(settings["m"]) > 1,
        "q": settings["q"] is None,
        "m2": len(settings["m2"]) > 1,
        "q2": settings["q2"] is None and any(m2 != 1 for m2 in settings["m2"]),
    }
    return {name for name in is_open if is_open[name]}
