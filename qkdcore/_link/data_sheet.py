"""What a data sheet gives in place of a link's loss, dark clicks and misalignment.

A sheet is a mapping of settings to numbers or arrays, with NaN for what is not given.
"""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.parameters import EFFICIENCY, Dimension, Kind, Parameter, declared
from .setting import DARK, LOSS, MAX_LOSS_DB, Conflict, detector_conflicts

USUAL_DB_PER_KM = 0.2  # standard fibre at 1550 nm
USUAL_DETECTORS = 2  # of a receiver that chooses its basis actively

# Two figures for one quantity agree if they differ by a data sheet's rounding. The worse one
# counts, unless they differ only by a double's.
_AGREE_DB, _AGREE_RELATIVE = 0.05, 0.02
_SAME_DB = 1e-6
# Gates and coincidence windows are far shorter, and 100 ps typed in nanoseconds is 0.1.
_MAX_WINDOW = 1e-3

# Settings that may also be given as another quantity.
TWINS = {"dark": "dark_hz", "background": "background_hz", "misalignment": "visibility"}

Sheet = Mapping[str, Any]


def _amount(dimension: Dimension, allowed: str) -> Kind:
    return Kind(checks.interval(allowed, 0.0, checks.LARGEST), dimension)


def _window_hint(number: float) -> str:
    return f"{number:g} ns is {number * 1e-9:g}" if 0 < number < np.inf else ""


def _check_detector_count(name: str, value: object) -> float:
    allowed = "a whole number of detectors, from 1 to 64"
    number = checks.interval(allowed, 1, 64)(name, value)
    if not number.is_integer():
        raise ValueError(f"{name} must be {allowed}, got {value}")
    return number


_KM = _amount(Dimension.DISTANCE, "a length in km, 0 or more")
_DB_PER_KM = _amount(Dimension.ATTENUATION, "a loss in dB per km, 0 or more")
_PER_SECOND = _amount(Dimension.FREQUENCY, "a number of counts per second, 0 or more")
_VISIBILITY = Kind(
    checks.interval("a number from 0 to 1", 0.0, 1.0, checks.percent_hint), Dimension.FRACTION
)
_WINDOW = Kind(
    checks.interval(
        f"a time in seconds above 0, at most {_MAX_WINDOW:g}",
        checks.ABOVE_ZERO,
        _MAX_WINDOW,
        _window_hint,
    ),
    Dimension.TIME,
)
_DETECTORS = Kind(_check_detector_count, Dimension.COUNT, whole=True)


class _Declarations(NamedTuple):
    km: Annotated[Any, Parameter(_KM, "Length of the fibre.")] = None
    db_per_km: Annotated[Any, Parameter(_DB_PER_KM, "The fibre's loss.")] = None
    channel_db: Annotated[
        Any, Parameter(LOSS.kind, "The channel's loss in dB, without Bob's.", ("channelloss",))
    ] = None
    transmittance: Annotated[
        Any, Parameter(EFFICIENCY, "The share of the light that the channel lets through.")
    ] = None
    extra_db: Annotated[
        Any, Parameter(LOSS.kind, "Further loss in dB, as of Bob's optics.", ("extraloss",))
    ] = None
    efficiency: Annotated[Any, Parameter(EFFICIENCY, "Of Bob's detectors.")] = None
    dark_hz: Annotated[Any, Parameter(_PER_SECOND, "Dark counts per second and detector.")] = None
    background: Annotated[
        Any, Parameter(DARK.kind, "Probability per pulse of a click by stray light; adds to dark.")
    ] = None
    background_hz: Annotated[
        Any, Parameter(_PER_SECOND, "Counts of stray light per second and detector.")
    ] = None
    window: Annotated[
        Any, Parameter(_WINDOW, "Seconds for which the detectors look for each pulse.")
    ] = None
    detectors: Annotated[Any, Parameter(_DETECTORS, "How many detectors have those counts.")] = None
    visibility: Annotated[
        Any, Parameter(_VISIBILITY, "Of interference; the misalignment is (1 - V)/2.")
    ] = None


PARAMETERS = declared(_Declarations)


def in_db(share: Any) -> Any:
    """Return the loss of something that lets this share of the light through."""
    return -10 * np.log10(share) + 0.0


def _given(value: Any) -> Any:
    return ~np.isnan(value)


def _or(value: Any, default: Any) -> Any:
    return np.where(np.isnan(value), default, value)


def _channel_figures(sheet: Sheet) -> dict[str, Any]:
    """Return the channel's loss in each way that a sheet may state it."""
    stated = {"channel_db": sheet["channel_db"], "transmittance": in_db(sheet["transmittance"])}
    # Beside a stated loss, a length with no attenuation is a mere label.
    usual = np.where(_given(np.fmax(*stated.values())), np.nan, USUAL_DB_PER_KM)
    with np.errstate(over="ignore"):
        return {"km": sheet["km"] * _or(sheet["db_per_km"], usual), **stated}


def channel_loss(sheet: Sheet) -> Any:
    """Return the channel's loss in dB, or NaN where the sheet gives only the whole loss."""
    first, second, third = _channel_figures(sheet).values()
    return np.fmax(first, np.fmax(second, third))


def receiver_loss(sheet: Sheet) -> Any:
    """Return the loss in dB that does not grow with the distance."""
    return _or(sheet["extra_db"], 0.0) + in_db(_or(sheet["efficiency"], 1.0))


def per_pulse(sheet: Sheet, name: str) -> Any:
    """Return the probability of a click that follows from counts per second and detector."""
    return sheet[name] * sheet["window"] * _or(sheet["detectors"], USUAL_DETECTORS)


def _counts_per_second(sheet: Sheet) -> Any:
    return _given(sheet["dark_hz"]) | _given(sheet["background_hz"])


def _whole_dark(sheet: Sheet) -> Any:
    dark, stray = (np.fmax(sheet[x], per_pulse(sheet, f"{x}_hz")) for x in ("dark", "background"))
    return dark + _or(stray, 0.0)


def misalignment_of(visibility: Any) -> Any:
    return (1 - visibility) / 2


def completed(sheet: Sheet) -> dict[str, Any]:
    """Return the link's settings that follow from a valid sheet, and the figures that went in."""
    channel, whole = channel_loss(sheet), sheet["loss_db"]
    summed = channel + receiver_loss(sheet)
    labelled = np.isnan(_channel_figures(sheet)["km"])
    with np.errstate(divide="ignore", invalid="ignore"):
        implied = np.where(sheet["km"] > 0, channel / sheet["km"], np.nan)
    return {
        "loss_db": np.where(whole > summed + _SAME_DB, whole, _or(summed, whole)),
        "db_per_km": _or(sheet["db_per_km"], np.where(labelled, implied, USUAL_DB_PER_KM)),
        "efficiency": np.where(_given(channel), _or(sheet["efficiency"], 1.0), np.nan),
        "dark": _whole_dark(sheet),
        "detectors": np.where(
            _counts_per_second(sheet), _or(sheet["detectors"], USUAL_DETECTORS), np.nan
        ),
        "misalignment": np.fmax(sheet["misalignment"], misalignment_of(sheet["visibility"])),
    }


def channel_conflicts(sheet: Sheet) -> Iterator[Conflict]:
    """Yield what may be wrong with the parts of the loss."""
    figures = _channel_figures(sheet)
    texts = {
        "km": "{km:g} km come to {by_km:.5g} dB",
        "channel_db": "channel_db is {channel_db:g} dB",
        "transmittance": "a transmittance of {transmittance:g} is {by_transmittance:.5g} dB",
    }
    shown = {**sheet, **{f"by_{name}": value for name, value in figures.items()}}
    for first, second in (("km", "channel_db"), ("km", "transmittance"), list(figures)[1:]):
        yield Conflict(
            abs(figures[first] - figures[second]) > _AGREE_DB,
            f"the channel's loss is given twice, and must agree: {texts[first]}, but "
            f"{texts[second]}; a loss on top of the channel's is extra_db",
            shown,
        )
    summed = channel_loss(sheet) + receiver_loss(sheet)
    yield Conflict(
        summed > MAX_LOSS_DB,
        f"the whole loss must be from 0 to {MAX_LOSS_DB:g} dB, and its parts add to {{sum:g}}",
        {"sum": summed},
    )


def per_second_conflicts(sheet: Sheet, name: str) -> Iterator[Conflict]:
    """Yield what may be wrong with a number of counts per second."""
    yield Conflict(
        _given(sheet[name]) & np.isnan(sheet["window"]),
        f"{name} is per second, so it needs window: the seconds for which the detectors look "
        "for each pulse, which is 1/clock if they are never gated",
        sheet,
    )
    yield Conflict(
        per_pulse(sheet, name) >= 1,
        f"{{{name}:g}} counts per second fill every window of {{window:g}} s",
        sheet,
    )


class WholeLossConflict(Conflict):
    """The number that was given as the whole loss may be meant as the channel's."""


def conflicts(sheet: Sheet) -> Iterator[Conflict]:
    """Yield what may be wrong with a sheet that also holds all the settings of a link."""
    yield from channel_conflicts(sheet)
    channel, whole = channel_loss(sheet), sheet["loss_db"]
    summed = channel + receiver_loss(sheet)
    shown = {**sheet, "sum": summed, "with_receiver": whole + receiver_loss(sheet)}
    yield Conflict(
        np.isnan(channel) & np.isnan(whole),
        "a link needs its loss: loss_db for the whole, or km, channel_db or transmittance",
        shown,
    )
    apart = abs(summed - whole) > _AGREE_DB
    yield Conflict(
        apart & _given(np.fmax(sheet["channel_db"], sheet["transmittance"])),
        "loss_db is the whole loss, and must agree with its parts: those add to {sum:.5g} dB, "
        "not {loss_db:g} dB; a loss on top of the channel's is extra_db",
        shown,
    )
    yield WholeLossConflict(
        apart,
        "give the whole loss or km, not both: {km:g} km come to {sum:.5g} dB, not {loss_db:g} dB",
        shown,
    )
    for name in ("efficiency", "extra_db"):
        yield WholeLossConflict(
            np.isnan(channel) & _given(sheet[name]),
            f"{name} goes with the channel's loss, since loss_db is the whole loss: {{loss_db:g}} "
            "dB and then the receiver are a loss of {with_receiver:.5g} dB",
            shown,
        )
    yield Conflict(
        np.isnan(sheet["km"]) & _given(sheet["db_per_km"]),
        "db_per_km goes with km, not with a loss in dB, got {db_per_km}",
        shown,
    )
    yield from per_second_conflicts(sheet, "dark_hz")
    yield from per_second_conflicts(sheet, "background_hz")
    yield Conflict(
        ~_counts_per_second(sheet) & _given(sheet["detectors"]),
        "detectors goes with dark_hz; dark is per pulse, and for all detectors together",
        shown,
    )
    yield Conflict(
        sheet["window"] * sheet["clock"] > 1 + _AGREE_RELATIVE,
        "window must fit between two pulses, and {window:g} s does not at a clock of {clock:g} Hz",
        shown,
    )
    for name, other in TWINS.items():
        value = misalignment_of(sheet[other]) if other == "visibility" else per_pulse(sheet, other)
        yield Conflict(
            (sheet[name] > 0) & (abs(sheet[name] - value) > _AGREE_RELATIVE * sheet[name]),
            f"{name} is given twice, and must agree: it is {{{name}:g}}, but a {other} of "
            f"{{{other}:g}} makes it {{value:.4g}}",
            {**sheet, "value": value},
        )
    yield from detector_conflicts({**sheet, "dark": _whole_dark(sheet)})
