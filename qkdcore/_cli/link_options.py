"""The options of `qkdcore link`."""

import re
from collections.abc import Sequence
from typing import Any

import click

from .._finite.setting import BUILT_IN
from .._link import data_sheet
from .._link.setting import CHOSEN, HARDWARE
from .._scan_tasks.link_design import SETTINGS, SIZES
from .._scan_tasks.link_space import PARAMETERS, USUAL_LENGTHS, default_text
from .._scan_tasks.link_vocabulary import described
from .._scan_tasks.run_texts import BEST, read_run_setting
from .._tables import read_option, read_word
from . import options

_DECLARED = PARAMETERS | SETTINGS
_SHORT_FLAGS = {"loss_db": "--loss", "channel_db": "--channel-loss", "extra_db": "--extra-loss"}
_DEFAULTS = {"q": "the best; with --signals 0, unless it is 'best'", "signals": "asymptotic"}

# Lists that may as well be one number, with a decimal comma or with thousands: 3,3% and 1,25e9.
_ONE_NUMBER = r"\d+,\d+%?|[1-9]\d*,\d+[^,.:]*|[1-9]\d{0,2}(?:,\d{3})+"
# For these, two whole numbers are a list.
_USUALLY_WHOLE = ("loss_db", "channel_db", "km", "detectors", "states")
_ONE_SMALL_NUMBER = r"0,\d+%?|\d+,0\d\d"


class _Values(click.ParamType):  # type: ignore[type-arg, unused-ignore]  # generic in newer clicks
    """A number, a:b:n for n of them, or a list of those. A number may have a unit."""

    name = "numbers"

    def __init__(self, setting: str) -> None:
        self._column, self._parameter = described(setting), _DECLARED[setting]

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        if self._column.name == "f" and read_word(value, (BUILT_IN,)):
            return [BUILT_IN]
        if self._parameter.listed:
            return [read_run_setting(self._column.name, value)]
        usually_whole = self._column.name in _USUALLY_WHOLE
        if re.fullmatch(_ONE_SMALL_NUMBER if usually_whole else _ONE_NUMBER, value.strip()):
            self.fail(f"{value} may be a list or have a decimal comma; write decimal points", param)
        parts = [self._part(part) for part in value.split(",")]
        if len(parts) > 1 and sum(map(len, parts)) > options.MAX_LISTED:
            self.fail(f"a list may have {options.MAX_LISTED} values, a single range more", param)
        return parts[0] if len(parts) == 1 else [number for part in parts for number in part]

    def _part(self, text: str) -> Sequence[Any]:
        name, ends = self._column.name, text.split(":")
        if self._parameter.words and len(ends) == 1:
            return [read_run_setting(name, text)]
        if self._parameter.tunable and text.strip().lower() == BEST:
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


def _flag(_: click.Context, __: click.Parameter, is_set: bool) -> list[bool] | None:
    return [True] if is_set else None


def _setting(name: str) -> Any:
    if name in USUAL_LENGTHS:
        return _length(name)
    default = _DEFAULTS.get(name) or default_text(name)
    parameter = _DECLARED[name]
    text = "Finite run. " * (name in SETTINGS) + parameter.help
    if isinstance(parameter.default, bool):
        return click.option(flag_of(name), name, is_flag=True, callback=_flag, help=text)
    forms = [*map(str, parameter.words), *["best"] * (name in SETTINGS and parameter.tunable)]
    text += " A list as in 0.5,best,0, or how many." if name == "intensities" else ""
    text += f" For a finite run also {BUILT_IN}, the code of extract." if name == "f" else ""
    text += " A list as in 1,1,0." if parameter.listed and not parameter.tunable else ""
    text += f" Or: {', '.join(forms)}." if forms and (parameter.tunable or parameter.listed) else ""
    text += f"  [default: {default}]" if default else ""
    only_words = parameter.words and not (parameter.tunable or parameter.listed)
    metavar = "LIST" if parameter.listed else "|".join(forms) if only_words else None
    option = click.option(flag_of(name), name, type=_Values(name), metavar=metavar, help=text)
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


link_options = options.stacked(
    click.argument("protocol", required=False, metavar=""),
    click.option("--protocol", "named_protocol", hidden=True),  # to say why there is no choice
    *map(_setting, ("loss_db", *data_sheet.PARAMETERS, *HARDWARE)),
    click.option("--source", metavar="KIND", help="laser or single-photon.  [default: laser]"),
    *map(_setting, CHOSEN),
    options.method_option,
)
run_options = options.stacked(
    *map(_setting, (*SIZES, *SETTINGS)),
    click.option(
        "--over",
        metavar="COLUMN",
        help="The input is one pass, with its times in this column: plan one finite run for it.",
    ),
    click.option("--save-plan", metavar="FILE", help="Finite run. Write one link's plan."),
)
