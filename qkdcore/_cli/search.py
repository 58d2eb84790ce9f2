"""The options that `rate` and `threshold` share, and what they leave to be optimised."""

from collections.abc import Callable, Mapping
from typing import Any

import click

from .._base.qubit_setting import PARAMETERS, TUNABLE
from . import options


def search_options(lengths: Any) -> Callable[[Any], Any]:
    """Declare the keywords of the best_* functions, with `lengths` as the type of candidates."""
    names = [*TUNABLE, *(name for name in PARAMETERS if name not in TUNABLE and name != "p")]
    return options.stacked(
        *(options.setting_option(name, lengths) for name in names),
        options.method_option,
        options.workers_option,
        options.json_option,
    )


def searched(settings: Mapping[str, Any]) -> set[str]:
    """Name the settings that the options leave open."""
    found = {
        name
        for name, each in TUNABLE.items()
        if (len(settings[name]) > 1 if each.kind.whole else settings[name] is None)
    }
    return found if any(m2 != 1 for m2 in settings["m2"]) else found - {"q2"}


def is_plain_call() -> bool:
    """Whether no preprocessing was asked for, so that the search for q may come as a surprise."""
    context = click.get_current_context()
    default = click.core.ParameterSource.DEFAULT
    return all(context.get_parameter_source(name) == default for name in TUNABLE)


def channel(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that are no preprocessing: the error rates and the code's efficiency."""
    return {name: settings[name] for name in PARAMETERS if name in settings and name not in TUNABLE}


def fixed(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords of one point, where the options leave nothing open."""
    return dict(settings) | {
        name: settings[name][0] if each.kind.whole else settings[name] or 0.0
        for name, each in TUNABLE.items()
    }
