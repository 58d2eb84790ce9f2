"""The options of `qkdcore link`."""

import re
from collections.abc import Sequence
from typing import Any

import click

from .._finite.setting import RUN_PARAMETERS
from .._link import data_sheet
from .._link.setting import CHOSEN, HARDWARE
from .._scan_tasks.link_space import PARAMETERS, USUAL_LENGTHS, default_text
from .._scan_tasks.link_vocabulary import described
from .._tables import read_option
from . import options

DESIGN = ("intensities", "probabilities", "pz", "alpha", "eps_sec", "eps_cor")
BEST = "best"

_SHORT_FLAGS = {"loss_db": "--loss", "channel_db": "--channel-loss", "extra_db": "--extra-loss"}
_DEFAULTS = {"q": "the best; with --signals 0, unless it is 'best'", "signals": "asymptotic"}

# Lists that may as well be one number, with a decimal comma or with thousands: 3,3% and 1,25e9.
_ONE_NUMBER = r"\d+,\d+%?|[1-9]\d*,\d+[^,.:]*|[1-9]\d{0,2}(?:,\d{3})+"
# For these, two whole numbers are a list.
_USUALLY_WHOLE = ("loss_db", "channel_db", "km", "detectors")
_ONE_SMALL_NUMBER = r"0,\d+%?|\d+,0\d\d"


class _Values(click.ParamType):  # type: ignore[type-arg, unused-ignore]  # generic in newer clicks
    """A number, a:b:n for n of them, or a list of those. A number may have a unit."""

    name = "numbers"

    def __init__(self, setting: str) -> None:
        self._column, self._tunable = described(setting), PARAMETERS[setting].tunable

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        usually_whole = self._column.name in _USUALLY_WHOLE
        if re.fullmatch(_ONE_SMALL_NUMBER if usually_whole else _ONE_NUMBER, value.strip()):
            self.fail(f"{value} may be a list or have a decimal comma; write decimal points", param)
        parts = [self._part(part) for part in value.split(",")]
        if len(parts) > 1 and sum(map(len, parts)) > options.MAX_LISTED:
            self.fail(f"a list may have {options.MAX_LISTED} values, a single range more", param)
        return parts[0] if len(parts) == 1 else [number for part in parts for number in part]

    def _part(self, text: str) -> Sequence[float | None]:
        name, ends = self._column.name, text.split(":")
        if self._tunable and text.strip().lower() == BEST:
            return [None]
        if len(ends) == 1:
            return [read_option(text, self._column)]
        points = options.NUMBER.convert(ends[-1], None, None) if len(ends) == 3 else 0.0
        if not (points.is_integer() and 2 <= points <= options.MAX_POINTS):
            raise ValueError(
                f"{name} must be a number, a list, or a:b:n for n >= 2 points, got {text!r}"
            )
        bare = [end for end in ends[:2] if re.fullmatch(r"[\s\d.eE+-]+", end)]
        if len(bare) == 1 and bare[0].strip(" 0."):
            raise ValueError(f"{name} needs % or a unit on both ends or on neither, got {text}")
        first, last = (read_option(end, self._column) for end in ends[:2])
        return options.EvenlySpaced(first, last, int(points))


def flag_of(name: str) -> str:
    return _SHORT_FLAGS.get(name) or f"--{name.replace('_', '-')}"


def _setting(name: str) -> Any:
    if name in USUAL_LENGTHS:
        return _length(name)
    default = _DEFAULTS.get(name) or default_text(name)
    text = PARAMETERS[name].help + (f"  [default: {default}]" if default else "")
    option = click.option(flag_of(name), name, type=_Values(name), help=text)
    if name not in _SHORT_FLAGS:
        return option
    keyword = click.option(f"--{name.replace('_', '-')}", name, type=_Values(name), hidden=True)
    return options.stacked(option, keyword)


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
    *map(_setting, ("loss_db", *data_sheet.PARAMETERS, *HARDWARE)),
    click.option("--source", metavar="KIND", help="laser or single-photon.  [default: laser]"),
    *map(_setting, CHOSEN),
    options.method_option,
)
run_options = options.stacked(
    _setting("signals"),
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
