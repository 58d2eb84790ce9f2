"""The points of a scan over links: a data sheet's numbers, and the preprocessing left open."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._finite.setting import RUN_PARAMETERS
from .._link import data_sheet, setting
from .._link.lengths import checked_lengths
from .._link.setting import LASER, SOURCES, check_protocol, check_source
from .._scan import Choice, Points, Searches, Space
from .._scan.space import Mask

# What is searched where neither length is given. Longer ones add little reach, at tiny rates.
USUAL_LENGTHS = {"m": range(1, 21), "distil": range(1, 7)}

# What `Points` hold for a length and for q that were not given, since what they then mean depends
# on the row's other settings; and, once settled, for USUAL_LENGTHS.
_NO_LENGTH, _NO_NOISE, _USUAL = 0, -1.0, -(2**40)

_DEFAULT_TEXTS = {
    "db_per_km": f"{data_sheet.USUAL_DB_PER_KM}",
    "extra_db": "0",
    "efficiency": "100%",
    "detectors": f"{data_sheet.USUAL_DETECTORS}",
    "mu": "the best",
}

# The id of a released output depends on these settings' order. Any other setting follows them.
RELEASED = (
    *("loss_db", "dark", "misalignment", "f", "mu", "m", "q", "distil"),
    *("km", "db_per_km", "efficiency", "clock", "signals"),
)

PARAMETERS = (
    dict.fromkeys(RELEASED, setting.LOSS)
    | setting.PARAMETERS
    | {"loss_db": setting.PARAMETERS["loss_db"]._replace(default=None)}
    | data_sheet.PARAMETERS
    | {"signals": RUN_PARAMETERS["signals"]}
)


def default_text(name: str) -> str | None:
    """Say what holds for a setting that is not given, if anything does."""
    default = PARAMETERS[name].default
    return _DEFAULT_TEXTS.get(name) or (None if default is None else f"{default:g}")


class LinkSpace(Space):
    """The settings of `qkdcore link`. Those of m, distil and q that are absent are left to it."""

    # How to say that the number given as the whole loss is the channel's.
    as_channel = "give it as --channel-loss in place of --loss"

    def __init__(self) -> None:
        choices = {
            "protocol": Choice(("bb84",), check_protocol, "bb84"),
            "source": Choice(SOURCES, check_source, LASER),
        }
        super().__init__(PARAMETERS, choices, order=("loss_db", "km"))
        self._absent = {"m": _NO_LENGTH, "distil": _NO_LENGTH, "q": _NO_NOISE}
        self.defaults |= self._absent

    def check(self, name: str, value: Any) -> Any:
        if name in self._absent and type(value) in (int, float) and value == self._absent[name]:
            return value
        return super().check(name, value)

    def check_together(self, point: Mapping[str, Any]) -> None:
        numbers = {name: math.nan if x is None else x for name, x in point.items()}
        for conflict in data_sheet.conflicts(numbers):
            if conflict.wrong:
                advice = f"; if {point['loss_db']} dB is the channel's loss, {self.as_channel}"
                whole = isinstance(conflict, data_sheet.WholeLossConflict)
                raise ValueError(conflict.message() + advice * whole)
        setting.check_mu_of(point["source"], point["mu"])
        m, distil = (point[name] or 1 for name in USUAL_LENGTHS)
        checked_lengths(m, distil)
        if point["signals"] is not None:
            from .._api.runs import refuse_blocks

            if point["dead_time"] or point["afterpulse"]:
                raise ValueError("dead_time and afterpulse do not go with signals")
            refuse_blocks({"m": m, "distil": distil})
            setting.check_finite_mu(point["source"], point["mu"])

    def suspects(self, points: Points) -> Mask:
        blocks, distils = (~np.isin(points[name], (_NO_LENGTH, 1)) for name in USUAL_LENGTHS)
        finite, has_mu = ~np.isnan(points["signals"]), ~np.isnan(points["mu"])
        suspect: Mask = (blocks & distils) | (has_mu & (points["source"] != 0))
        suspect |= finite & (
            blocks | distils | has_mu | (points["dead_time"] + points["afterpulse"] > 0)
        )
        with np.errstate(all="ignore"):  # a skipped row holds zeros
            for conflict in data_sheet.conflicts(_columns(points)):
                suspect |= conflict.wrong
        return suspect

    def settle(self, points: Points) -> Points:
        valid = points["f"] > 0  # a skipped row holds zeros
        for name, values in data_sheet.completed(_columns(points[valid])).items():
            points[name][valid] = np.where(np.isnan(values), np.nan, values)  # one NaN, for the id
        asymptotic = np.isnan(points["signals"])
        points["mu"][points["source"] != SOURCES.index(LASER)] = 1.0
        # A finite run's plan binds its user to add the noise, so it has none unless asked.
        absent = points["q"] == _NO_NOISE
        points["q"][absent] = np.where(asymptotic[absent], np.nan, 0.0)
        usual = asymptotic & (points["m"] == _NO_LENGTH) & (points["distil"] == _NO_LENGTH)
        for name in USUAL_LENGTHS:
            points[name][usual] = _USUAL
            points[name][points[name] == _NO_LENGTH] = 1
        return points

    def restored(self, name: str, value: Any, searches: Searches) -> Any:
        if name in USUAL_LENGTHS and value == _USUAL:
            return USUAL_LENGTHS[name]
        return super().restored(name, value, searches)


def _columns(points: Points) -> dict[str, Any]:
    return {name: points[name] for name in PARAMETERS}
