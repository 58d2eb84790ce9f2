"""The settings of a finite run in a scan over links: the same for all points, or each one's own."""

import math
import re
from collections.abc import Mapping
from typing import Any

from .._base import checks
from .._base.parameters import Dimension, Kind
from .._finite.setting import RUN_SETTINGS
from .._link import setting
from .run_texts import read_run_setting

SIZES = ("signals", "key_clicks")  # either makes a run finite
SETTINGS = {
    name: each
    for name, each in RUN_SETTINGS.items()
    if name not in setting.PARAMETERS and name not in SIZES
}
# A point holds ~index of such a setting's value in `Design.values`. That is negative, as for a
# search's candidates, so that a resumed scan does not take it for the value.
NUMBERED = tuple(name for name, each in SETTINGS.items() if each.words or each.listed)

_NUMBER = Kind(checks.interval("the number of a value", -checks.LARGEST, -1), Dimension.NUMBER)
# As points hold them. NaN leaves a setting to `Design.shared`.
PARAMETERS = {
    name: each._replace(
        kind=_NUMBER if name in NUMBERED else each.kind, default=None, tunable=False
    )
    for name, each in SETTINGS.items()
}


class Design:
    """The keywords of `plan_key` that describe the protocol and the devices."""

    def __init__(self, shared: Mapping[str, Any]) -> None:
        self.shared = dict(shared)
        self.values: list[tuple[str, Any]] = []

    def number(self, name: str, value: Any) -> float:
        if (name, value) not in self.values:
            self.values.append((name, value))
        return float(~self.values.index((name, value)))

    def number_of_cell(self, name: str, cell: Any) -> float:
        text = f"{cell:.17g}" if isinstance(cell, float) else str(cell)
        if SETTINGS[name].tunable and re.fullmatch(r"\s*\d+,\d+%?\s*", text):
            raise ValueError(f"{text!r} may be a list or have a decimal comma; write a point")
        return self.number(name, read_run_setting(name, text))

    def keywords(self, point: Any) -> dict[str, Any]:
        """Return what was given for a point, which is a record or has None for NaN."""
        own = {name: point[name] for name in SETTINGS}
        return self.shared | {
            name: self.values[~int(value)][1] if name in NUMBERED else float(value)
            for name, value in own.items()
            if value is not None and not math.isnan(value)
        }

    def all_values(self, name: str) -> list[Any]:
        """Return all that the points give a numbered setting."""
        shared = [self.shared[name]] if name in self.shared else []
        return shared + [value for each, value in self.values if each == name]

    @property
    def identity(self) -> str:
        return f"{sorted(self.shared.items())}{self.values or ''}"
