"""The options that describe a finished run: one for each count and setting of `key_length`."""

from typing import Any

import click
import numpy as np

from .._api.finite import Plan
from .._finite.classes import COUNTS
from .._scan_tasks.count_columns import (
    SETTINGS,
    count_column,
    setting_column,
    takes_numbers,
    words_of,
)
from .._scan_tasks.counts import CountsTable
from .._tables import Column, read_option, read_word
from . import options, sweep


def _entries(text: str) -> list[str]:
    return text.split(",") if "," in text else text.split()


def _setting(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    """Read a word, a number or a list over the intensities."""
    if text is None or option.name is None:
        return None
    name, parameter = option.name, SETTINGS[option.name]
    column = setting_column(name)._replace(name=name, check=parameter.kind.check, special=None)
    if (word := read_word(text.replace("_", "-"), parameter.words)) is not None:
        return word
    if takes_numbers(parameter):
        if not parameter.listed:
            return read_option(text, column)
        numbers = [read_option(each, column) for each in _entries(text)]
        return numbers[0] if len(numbers) == 1 and name.startswith("sample") else numbers
    truths = [read_word(each, words_of(parameter)) for each in _entries(text)]
    if not (parameter.listed and truths and all(isinstance(each, bool) for each in truths)):
        parameter.kind.check(name, text)
    return truths


def _counts(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    if text is None or option.name is None:
        return None
    column: Column = count_column(option.name, bool(context.params.get("estimate")))
    return [read_option(each, column) for each in _entries(text)]


def default_text(name: str) -> str:
    default = SETTINGS[name].default
    return f"{default:g}" if isinstance(default, float) else str(default).lower()


def _setting_option(name: str) -> Any:
    parameter, flag = SETTINGS[name], "--" + name.replace("_", "-")
    if parameter.default is False:
        return click.option(
            flag, is_flag=True, callback=lambda *it: it[2] or None, help=parameter.help
        )
    forms = [*map(str, parameter.words), *["A,B,…"] * parameter.listed]
    if takes_numbers(parameter) and not parameter.listed:
        forms.append("NUMBER")
    note = "" if parameter.default is None else f"  [default: {default_text(name)}]"
    return click.option(
        flag, metavar="|".join(forms), callback=_setting, help=parameter.help + note
    )


def _count_option(name: str) -> Any:
    count = COUNTS[name]
    text = count.help + f", with {count.counted_with}" * bool(count.counted_with) + "."
    return click.option("--" + name.replace("_", "-"), metavar="A,B,…", callback=_counts, help=text)


run_options = options.stacked(
    click.option("--plan", metavar="FILE", help="The plan that was saved before the run."),
    *map(_setting_option, SETTINGS),
    sweep.reading_options,
)
count_options = options.stacked(*map(_count_option, COUNTS))


def stated_keywords(given: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords of `key_length` that the user gave, with the plan loaded."""
    stated = {name: value for name, value in given.items() if value is not None}
    if "plan" in stated:
        stated["plan"] = plan = Plan.load(stated["plan"])
        if shape := np.shape(plan.length):
            raise ValueError(f"--plan takes one plan, and {given['plan']} has an array {shape}")
    return stated


def counts_table(counts: str, given: dict[str, Any]) -> CountsTable:
    """Read a table of counts. `given` holds `run_options`, and other keywords of `key_length`."""
    given = dict(given)
    reading = sweep.take_reading(given)
    return CountsTable(sweep.source_of(counts), reading, stated_keywords(given))
