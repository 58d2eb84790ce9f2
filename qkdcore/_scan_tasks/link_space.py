"""The points of a scan over links: a data sheet's numbers, and the preprocessing left open."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.parameters import EFFICIENCY, Dimension, Kind, Parameter, declared
from .._finite.setting import RUN_PARAMETERS
from .._link import setting
from .._link.lengths import checked_lengths
from .._link.setting import LASER, SOURCES, check_protocol, check_source
from .._scan import Choice, Points, Searches, Space
from .._scan.space import Mask

# What is searched where neither length is given. Longer ones add little reach, at tiny rates.
USUAL_LENGTHS = {"m": range(1, 21), "distil": range(1, 7)}
USUAL_DB_PER_KM = 0.2  # standard fibre at 1550 nm

# What `Points` hold for a length and for q that were not given, since what they then mean depends
# on the row's other settings; and, once settled, for USUAL_LENGTHS.
_NO_LENGTH, _NO_NOISE, _USUAL = 0, -1.0, -(2**40)
_SAME_LOSS_DB = 1e-6


def _amount(dimension: Dimension, allowed: str, lowest: float = 0.0) -> Kind:
    return Kind(checks.interval(allowed, lowest, checks.LARGEST), dimension)


class _Sheet(NamedTuple):
    """What a data sheet gives in place of a loss, and beside it."""

    km: Annotated[
        float | None,
        Parameter(_amount(Dimension.DISTANCE, "a length in km, 0 or more"), "Length of the fibre."),
    ] = None
    db_per_km: Annotated[
        float | None,
        Parameter(
            _amount(Dimension.ATTENUATION, "a loss in dB per km, 0 or more"), "The fibre's loss."
        ),
    ] = None
    efficiency: Annotated[
        float | None,
        Parameter(EFFICIENCY, "Of Bob's detectors, his optics included."),
    ] = None
    clock: Annotated[
        float | None,
        Parameter(
            _amount(Dimension.FREQUENCY, "a number of pulses per second, 1 or more", 1.0),
            "Pulses per second.",
        ),
    ] = None


PARAMETERS = (
    setting.PARAMETERS
    | {"loss_db": setting.PARAMETERS["loss_db"]._replace(default=None)}
    | declared(_Sheet)
    | {"signals": RUN_PARAMETERS["signals"]}
)


def loss_of(km: Any, db_per_km: Any, efficiency: Any) -> Any:
    """Return the whole loss in dB."""
    return km * db_per_km - 10 * np.log10(efficiency) + 0.0


def _fibre_loss(point: Mapping[str, Any]) -> float:
    per_km = USUAL_DB_PER_KM if point["db_per_km"] is None else point["db_per_km"]
    return float(loss_of(point["km"], per_km, point["efficiency"] or 1.0))


def _check_loss(point: Mapping[str, Any]) -> None:
    loss, km, efficiency = point["loss_db"], point["km"], point["efficiency"]
    if km is not None:
        whole = setting.check_loss(f"the loss of {km:g} km", _fibre_loss(point))
        if loss is not None and abs(loss - whole) > _SAME_LOSS_DB:
            raise ValueError(
                f"give the loss or km, not both: {km:g} km come to {whole:g} dB, not {loss:g} dB; "
                "--pass keeps a table's column as a label"
            )
    elif loss is None:
        raise ValueError("a link needs its loss in dB (--loss, or a column loss_db) or its km")
    elif efficiency is not None:
        raise ValueError(
            f"efficiency goes with km, since a loss in dB includes the detectors: {loss:g} dB and "
            f"then detectors of {efficiency:g} are a loss of {loss_of(loss, 1, efficiency):g} dB"
        )
    elif point["db_per_km"] is not None:
        raise ValueError(f"db_per_km goes with km, not with a loss in dB, got {point['db_per_km']}")


class LinkSpace(Space):
    """The settings of `qkdcore link`. Those of m, distil and q that are absent are left to it."""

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
        _check_loss(point)
        setting.check_mu_of(point["source"], point["mu"])
        m, distil = (point[name] or 1 for name in USUAL_LENGTHS)
        checked_lengths(m, distil)
        if point["signals"] is not None:
            from .._api.runs import refuse_blocks

            refuse_blocks({"m": m, "distil": distil})
            setting.check_finite_mu(point["source"], point["mu"])

    def suspects(self, points: Points) -> Mask:
        fibre = loss_of(
            points["km"],
            np.nan_to_num(points["db_per_km"], nan=USUAL_DB_PER_KM),
            np.where(points["efficiency"] > 0, points["efficiency"], 1.0),
        )
        by_km = np.isnan(points["loss_db"]) & (fibre <= setting.MAX_LOSS_DB)
        by_loss = np.isnan([points[name] for name in ("km", "db_per_km", "efficiency")]).all(axis=0)
        blocks, distils = (~np.isin(points[name], (_NO_LENGTH, 1)) for name in USUAL_LENGTHS)
        finite, has_mu = ~np.isnan(points["signals"]), ~np.isnan(points["mu"])
        suspect: Mask = ~(by_km | (by_loss & ~np.isnan(points["loss_db"]))) | (blocks & distils)
        suspect |= (finite & (blocks | distils | has_mu)) | (has_mu & (points["source"] != 0))
        return suspect

    def settle(self, points: Points) -> Points:
        fibre, endless = points["km"] >= 0, np.isnan(points["signals"])
        points["db_per_km"][fibre & np.isnan(points["db_per_km"])] = USUAL_DB_PER_KM
        points["efficiency"][fibre & np.isnan(points["efficiency"])] = 1.0
        fibre &= points["efficiency"] > 0  # a skipped row holds zeros
        some = points[fibre]
        points["loss_db"][fibre] = loss_of(some["km"], some["db_per_km"], some["efficiency"])
        points["mu"][points["source"] != SOURCES.index(LASER)] = 1.0
        # A finite run's plan binds its user to add the noise, so it has none unless asked.
        absent = points["q"] == _NO_NOISE
        points["q"][absent] = np.where(endless[absent], np.nan, 0.0)
        usual = endless & (points["m"] == _NO_LENGTH) & (points["distil"] == _NO_LENGTH)
        for name in USUAL_LENGTHS:
            points[name][usual] = _USUAL
            points[name][points[name] == _NO_LENGTH] = 1
        return points

    def restored(self, name: str, value: Any, searches: Searches) -> Any:
        if name in USUAL_LENGTHS and value == _USUAL:
            return USUAL_LENGTHS[name]
        return super().restored(name, value, searches)
