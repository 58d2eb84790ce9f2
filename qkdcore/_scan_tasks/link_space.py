"""The points of a scan over links: a data sheet's numbers, and the preprocessing left open."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._base import checks
from .._base.parameters import Dimension, Kind, Parameter
from .._finite.setting import MAX_SIGNALS, PASSIVE, RUN_SETTINGS
from .._link import data_sheet, setting
from .._link.lengths import checked_lengths
from .._link.setting import LASER, SOURCES, check_protocol, check_source
from .._scan import Choice, Points, Searches, Space
from .._scan.space import Mask
from . import link_design
from .link_design import SIZES, Design

# What is searched where neither length is given. Longer ones add little reach, at tiny rates.
USUAL_LENGTHS = {"m": range(1, 21), "distil": range(1, 7)}

# What `Points` hold for a length and for q that were not given, since what they then mean depends
# on the row's other settings; and, once settled, for USUAL_LENGTHS.
_NO_LENGTH, _NO_NOISE, _USUAL = 0, -1.0, -(2**40)

_PASSIVE_DETECTORS = 4
_DEFAULT_TEXTS = {
    "db_per_km": f"{data_sheet.USUAL_DB_PER_KM}",
    "extra_db": "0",
    "efficiency": "100%",
    "detectors": f"{data_sheet.USUAL_DETECTORS}, or {_PASSIVE_DETECTORS} in a passive receiver",
    "intensities": "the best three",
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
    | {name: RUN_SETTINGS[name] for name in SIZES}
    | {n: x for n, x in link_design.PARAMETERS.items() if not RUN_SETTINGS[n].tunable}
)
_SECONDS = checks.interval("a time in seconds", -checks.LARGEST, checks.LARGEST)
_TIME = Parameter(Kind(_SECONDS, Dimension.TIME), "Of a step of a pass.", name="time")


def default_text(name: str) -> str | None:
    """Say what holds for a setting that is not given, if anything does."""
    parameter = link_design.SETTINGS.get(name) or PARAMETERS[name]
    if name in _DEFAULT_TEXTS or parameter.default is None:
        return _DEFAULT_TEXTS.get(name, "the best" if parameter.tunable else None)
    return f"{parameter.default:g}" if type(parameter.default) is float else str(parameter.default)


class LinkSpace(Space):
    """The settings of `qkdcore link`. Those of m, distil and q that are absent are left to it."""

    # How to say that the number given as the whole loss is the channel's.
    as_channel = "give it as --channel-loss in place of --loss"

    def __init__(self, design: Design | None = None, is_pass: bool = False) -> None:
        self.design, self.is_pass = design or Design({}), is_pass
        choices = {
            "protocol": Choice(("bb84",), check_protocol, "bb84"),
            "source": Choice(SOURCES, check_source, LASER),
        }
        parameters = PARAMETERS | link_design.PARAMETERS | {"time": _TIME}
        super().__init__(parameters, choices, order=("loss_db", "km"))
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
        if self.is_pass or any(point[name] is not None for name in SIZES):
            setting.check_finite_mu(point["source"], point["mu"])
            self._check_run(point, m=m, distil=distil)

    def _check_run(self, point: Mapping[str, Any], **lengths: Any) -> None:
        from .._api.planning import checked_runs

        sizes = {"signals": MAX_SIGNALS} if self.is_pass else {n: point[n] for n in SIZES}
        q = 0.0 if point["q"] == _NO_NOISE else point["q"]
        design = self.design.keywords(point)
        shape = checked_runs(loss_db=0, source=point["source"], q=q, **sizes, **lengths, **design)[
            0
        ]
        if shape:
            raise ValueError("single photons have no intensities, so they take no list over them")

    def _is_finite(self, points: Points) -> Mask:
        sizes = np.fmax(*(points[name] for name in SIZES))
        finite: Mask = ~np.isnan(sizes) | self.is_pass
        return finite

    def suspects(self, points: Points) -> Mask:
        blocks, distils = (~np.isin(points[name], (_NO_LENGTH, 1)) for name in USUAL_LENGTHS)
        suspect: Mask = (blocks & distils) | (~np.isnan(points["mu"]) & (points["source"] != 0))
        finite = np.flatnonzero(self._is_finite(points))
        suspect[finite[:1] if self.is_pass else finite] = True  # a pass has one design
        with np.errstate(all="ignore"):  # a skipped row holds zeros
            for conflict in data_sheet.conflicts(_columns(points)):
                suspect |= conflict.wrong
        return suspect

    def settle(self, points: Points) -> Points:
        valid = points["f"] > 0  # a skipped row holds zeros
        if PASSIVE in self.design.all_values("receiver"):
            for index in np.flatnonzero(valid & np.isnan(points["detectors"])):
                if self.design.keywords(points[index]).get("receiver") == PASSIVE:
                    points["detectors"][index] = _PASSIVE_DETECTORS
        for name, values in data_sheet.completed(_columns(points[valid])).items():
            points[name][valid] = np.where(np.isnan(values), np.nan, values)  # one NaN, for the id
        asymptotic = ~self._is_finite(points)
        points["mu"][points["source"] != SOURCES.index(LASER)] = 1.0
        # A finite run's plan binds its user to add the noise, so it has none unless asked.
        absent = points["q"] == _NO_NOISE
        points["q"][absent] = np.where(asymptotic[absent], np.nan, 0.0)
        usual = asymptotic & (points["m"] == _NO_LENGTH) & (points["distil"] == _NO_LENGTH)
        for name in USUAL_LENGTHS:
            points[name][usual] = _USUAL
            points[name][points[name] == _NO_LENGTH] = 1
        return points

    def point(self, point: Any, searches: Searches, names: Iterable[str]) -> dict[str, Any]:
        """Return the named settings of one point, as keywords."""
        return {name: self.restored(name, point[name].item(), searches) for name in names}

    def restored(self, name: str, value: Any, searches: Searches) -> Any:
        if name in USUAL_LENGTHS and value == _USUAL:
            return USUAL_LENGTHS[name]
        return super().restored(name, value, searches)


def _columns(points: Points) -> dict[str, Any]:
    return {name: points[name] for name in PARAMETERS}
