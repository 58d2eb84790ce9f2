"""The options of `qkdcore link`."""

import re
from collections.abc import Sequence
from typing import Any

import click

from .._finite.setting import RUN_PARAMETERS
from .._scan_tasks.link_space import PARAMETERS, USUAL_DB_PER_KM, USUAL_LENGTHS
from .._scan_tasks.link_table import PLAIN_NUMBERS, refuse_percent
from . import options

DESIGN = ("intensities", "probabilities", "pz", "alpha", "eps_sec", "eps_cor")
BEST = "best"


class _Values(click.ParamType):  # type: ignore[type-arg, unused-ignore]  # generic in newer clicks
    """A number, a:b:n for n of them, or a list of those."""

    name = "numbers"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        name = (param and param.name) or self.name
        if name in PLAIN_NUMBERS:
            refuse_percent(name, value)
        if value.strip().lower() == BEST and name in ("mu", "q"):
            return BEST
        # Two whole numbers are a list only where whole values are usual.
        if re.fullmatch(r"0,\d+%?" if name in ("loss_db", "km") else r"\d+,\d+%?", value.strip()):
            self.fail(f"{value} may be a list or have a decimal comma; write decimal points", param)
        parts = [self._part(name, part, param, ctx) for part in value.split(",")]
        if len(parts) > 1 and sum(map(len, parts)) > options.MAX_LISTED:
            self.fail(f"a list may have {options.MAX_LISTED} values, a single range more", param)
        return parts[0] if len(parts) == 1 else [number for part in parts for number in part]

    def _part(self, name: str, text: str, *context: Any) -> Sequence[float]:
        ends = [options.NUMBER.convert(each, *context) for each in text.split(":")]
        check = PARAMETERS[name].kind.check
        if len(ends) == 1:
            return [check(name, ends[0])]
        first, last, *_ = text.split(":")
        if len(ends) != 3 or not (ends[2].is_integer() and 2 <= ends[2] <= options.MAX_POINTS):
            raise ValueError(
                f"{name} must be a number, a list, or a:b:n for n >= 2 points, got {text!r}"
            )
        if ("%" in first) != ("%" in last) and 0 not in ends[:2]:
            raise ValueError(f"{name} needs % on both ends or on neither, got {text}")
        return options.EvenlySpaced(check(name, ends[0]), check(name, ends[1]), int(ends[2]))


def _setting(name: str, default: str = "", flag: str = "") -> Any:
    flag = flag or f"--{name.replace('_', '-')}"
    note = f"  [default: {default}]" if default else ""
    return click.option(flag, name, type=_Values(), help=PARAMETERS[name].help + note)


def _length(name: str) -> Any:
    usual = USUAL_LENGTHS[name]
    text = (
        f"{PARAMETERS[name].help} The best of a:b or of a,b,c.  "
        f"[default: {usual[0]}:{usual[-1]}, or 1 if the other length is given]"
    )
    return click.option(f"--{name}", type=options.BLOCKS, help=text)


def _numbers(ctx: click.Context, param: click.Parameter, text: str | None) -> Any:
    """Read a list for a finite run. One whole number is a count of intensities."""
    if text is None:
        return None
    if param.name == "intensities" and text.strip().isdecimal():
        return int(text)
    return tuple(
        None if part.strip().lower() == BEST else options.NUMBER.convert(part, param, ctx)
        for part in text.split(",")
    )


def _of_a_run(name: str) -> Any:
    parameter = RUN_PARAMETERS[name]
    shown = "the best" if parameter.default is None else f"{parameter.default:g}"
    text = f"Finite run. {parameter.help}  [default: {shown}]"
    return click.option(f"--{name.replace('_', '-')}", type=options.NUMBER, help=text)


link_options = options.stacked(
    click.argument("protocol", required=False, metavar=""),
    click.option("--protocol", "named_protocol", hidden=True),  # to say why there is no choice
    _setting("loss_db", flag="--loss"),
    _setting("km"),
    _setting("db_per_km", f"{USUAL_DB_PER_KM}"),
    _setting("efficiency", "100%"),
    _setting("dark", "0"),
    _setting("misalignment", "0"),
    _setting("f", "1"),
    _setting("clock"),
    click.option("--source", metavar="KIND", help="laser or single-photon.  [default: laser]"),
    _setting("mu", "the best"),
    _setting("q", "the best; with --signals 0, unless it is 'best'"),
    _length("m"),
    _length("distil"),
    options.method_option,
)
run_options = options.stacked(
    _setting("signals", "an endless run"),
    click.option(
        "--intensities",
        metavar="LIST",
        callback=_numbers,
        help="Finite run. Mean photon numbers, as 0.5,best,0, or how many.  [default: 3]",
    ),
    click.option(
        "--probabilities",
        metavar="LIST",
        callback=_numbers,
        help="Finite run. One for each intensity.  [default: the best]",
    ),
    *map(_of_a_run, DESIGN[2:]),
    click.option("--save-plan", metavar="FILE", help="Finite run. Write one link's plan."),
)
