"""The public functions that turn a data sheet's figures into a link's settings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import broadcast
from .._link import data_sheet
from .._link.setting import refuse

__all__ = ["dark_from_rate", "misalignment_from_visibility", "total_loss"]


def total_loss(
    *,
    km: ArrayLike = 0,
    db_per_km: ArrayLike = 0.2,
    channel_db: ArrayLike = 0,
    efficiency: ArrayLike = 1,
    extra_db: ArrayLike = 0,
    transmittance: ArrayLike = 1,
) -> Any:
    """Return `loss_db` from a data sheet: the channel's loss, the extra loss and the detectors'.

    Give the channel's loss as `km` with `db_per_km`, as `channel_db` or as `transmittance`. If it
    is given in several ways, they must agree within 0.05 dB. Numbers broadcast.

    Parameters
    ----------
    km, db_per_km
        A fibre's length and its attenuation.
    channel_db
        The channel's loss in dB, without the receiver.
    efficiency
        Of Bob's detectors.
    extra_db
        Any further loss in dB, as of connectors and Bob's optics.
    transmittance
        The share of the light that the channel lets through.

    Examples
    --------
    >>> round(total_loss(km=50, extra_db=3, efficiency=0.25), 2)
    19.02
    >>> total_loss(transmittance=[1e-3, 1e-4], efficiency=0.5).round(2).tolist()
    [33.01, 43.01]
    """
    shape, sheet = _checked(locals())
    for name, lossless in (("km", 0), ("channel_db", 0), ("transmittance", 1)):
        sheet[name] = np.where(sheet[name] == lossless, np.nan, sheet[name])
    refuse(data_sheet.channel_conflicts(sheet))
    channel = np.nan_to_num(data_sheet.channel_loss(sheet))
    return _shaped(channel + data_sheet.receiver_loss(sheet), shape)


def dark_from_rate(dark_hz: ArrayLike, *, window: ArrayLike, detectors: ArrayLike = 2) -> Any:
    """Return `dark`, the probability per pulse, from dark counts per second. Numbers broadcast.

    Parameters
    ----------
    dark_hz
        Counts per second in one detector, background light included.
    window
        The seconds for which each pulse is looked for; 1/clock if the detectors are never gated.
    detectors
        Two in a receiver that chooses its basis actively, and four in a passive one.

    Examples
    --------
    >>> f"{dark_from_rate(100, window=1e-9):.1e}"
    '2.0e-07'
    """
    shape, sheet = _checked(locals())
    refuse(data_sheet.per_second_conflicts(sheet, "dark_hz"))
    return _shaped(data_sheet.per_pulse(sheet, "dark_hz"), shape)


def misalignment_from_visibility(visibility: ArrayLike) -> Any:
    """Return `misalignment` from the visibility V of interference, as (1 - V)/2.

    Examples
    --------
    >>> round(misalignment_from_visibility(0.97), 6)
    0.015
    """
    shape, sheet = _checked(locals())
    return _shaped(data_sheet.misalignment_of(sheet["visibility"]), shape)


def _checked(arguments: Mapping[str, Any]) -> tuple[tuple[int, ...], dict[str, Any]]:
    # With a default that is a number, None is refused.
    declared = {name: data_sheet.PARAMETERS[name]._replace(default=1.0) for name in arguments}
    return broadcast(arguments, declared)


def _shaped(values: Any, shape: tuple[int, ...]) -> Any:
    return values.reshape(shape) if shape else values.item()
