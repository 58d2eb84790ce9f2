"""The settings of a link, their checks, and the one record in which they travel once valid."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.parameters import LEAK_FACTOR, LENGTH, RATE, Dimension, Kind, Parameter, declared

LASER, SINGLE_PHOTON = SOURCES = ("laser", "single-photon")

# These keep the chance that light arrives, and exp(-mu), within the range of a double.
MAX_LOSS_DB = 2000.0
MIN_MU, MAX_MU = 1e-100, 100.0

# Hold-offs reach some hundred microseconds, and 10 ns typed in microseconds is 0.01.
MAX_DEAD_TIME = 5e-3
# A clock in MHz or GHz is under this, and no real one in Hz is.
_SLOW_CLOCK = 1e4

TOLERANCE = 1e-12  # relative, on the entropies


def check_source(value: object) -> str:
    """Return one of SOURCES."""
    problem = f"source must be 'laser' or 'single-photon', got {value!r}"
    if not isinstance(value, str):
        raise TypeError(problem)
    name = value.strip().lower().replace("_", "-").replace(" ", "-")
    if name not in SOURCES:
        raise ValueError(problem + _protocol_hint(value))
    return name


def _protocol_hint(value: object) -> str:
    """Return what to tell someone who names a protocol, as the qubit functions ask them to."""
    try:
        protocol = checks.protocol(value)
    except (TypeError, ValueError):
        return ""
    if protocol == "bb84":
        return "; a link is always BB84, and takes no protocol"
    return (
        "; a link is always BB84: six-state's rate needs Bob to receive a qubit, "
        "which threshold detectors do not ensure"
    )


def check_protocol(value: object) -> str:
    if checks.protocol(value) != "bb84":
        raise ValueError(f"protocol must be 'bb84', got {value!r}{_protocol_hint(value)}")
    return "bb84"


def _gain_hint(number: float) -> str:
    plausible = -MAX_LOSS_DB <= number < 0
    return f"a transmittance of {number:g} dB is a loss of {-number:g} dB" if plausible else ""


_A_LOSS = f"a loss in dB from 0 to {MAX_LOSS_DB:g}"
_loss = checks.interval(_A_LOSS, 0.0, MAX_LOSS_DB, _gain_hint)


def check_loss(name: str, value: object) -> float:
    """Return a loss in dB."""
    if not isinstance(value, str):
        return _loss(name, value)
    if hint := _protocol_hint(value):
        raise ValueError(f"{name} must be {_A_LOSS}, got {value!r}{hint}")
    allowed = f"{_A_LOSS}, as a number (a transmittance t is a loss of -10 log10(t) dB)"
    return checks.real(name, value, allowed)


def _dark_hz_hint(number: float) -> str:
    if not 1 <= number < math.inf:
        return ""
    return (
        "counts per second are dark_hz, which needs the window in which a pulse is looked for "
        "(dark_from_rate in Python)"
    )


check_dark = checks.interval(
    "the probability of a dark click per pulse, at least 0 and below 1",
    0.0,
    checks.BELOW_ONE,
    _dark_hz_hint,
)
check_mu = checks.interval(
    f"a mean number of photons per pulse from {MIN_MU:g} to {MAX_MU:g}", MIN_MU, MAX_MU
)


def _dead_time_hint(number: float) -> str:
    if not 0 < number < math.inf:
        return ""
    return f"{number:g} µs is {number * 1e-6:g}, and {number:g} ns is {number * 1e-9:g}"


def _percent_hint(number: float) -> str:
    return f"{number:g}% is {number / 100:g}" if 0.5 < number <= 50 else ""


def _misalignment_hint(number: float) -> str:
    if not 0.5 < number <= 1:
        return _percent_hint(number)
    as_visibility = f"a visibility of {number:g} is a misalignment of {(1 - number) / 2:.4g}"
    return f"{as_visibility}, and {_percent_hint(number)}"


_misalignment = checks.interval("a number from 0 to 0.5", 0.0, 0.5, _misalignment_hint)
_clock = checks.interval("a number of pulses per second, 1 or more", 1.0, checks.LARGEST)
_dead_time = checks.interval(
    f"a time in seconds from 0 to {MAX_DEAD_TIME:g}", 0.0, MAX_DEAD_TIME, _dead_time_hint
)
_afterpulse = checks.interval(
    "the probability of an afterpulse per click, from 0 to 0.5", 0.0, 0.5, _percent_hint
)


class Conflict(NamedTuple):
    """A way in which settings that are each valid may not go together."""

    wrong: Any  # where they do not: a truth value, or an array of them
    text: str  # its {fields} are named in `values`
    values: Mapping[str, Any]

    def message(self) -> str:
        """Describe the first place that is wrong."""
        shape, place = np.shape(self.wrong), np.argmax(self.wrong)
        named = (name for name in self.values if f"{{{name}" in self.text)
        return self.text.format_map(
            {name: np.broadcast_to(self.values[name], shape).flat[place] for name in named}
        )


def refuse(conflicts: Iterable[Conflict]) -> None:
    for conflict in conflicts:
        if conflict.wrong is not False and np.count_nonzero(conflict.wrong):
            raise ValueError(conflict.message())


def detector_conflicts(settings: Mapping[str, Any]) -> Iterator[Conflict]:
    clock = math.nan if settings.get("clock") is None else settings["clock"]
    dead_time = settings["dead_time"]
    if isinstance(dead_time, np.ndarray) or dead_time:
        yield Conflict(
            (dead_time > 0) & (clock != clock),
            "dead_time needs clock, the pulses per second in Hz, to tell how many pulses "
            "{dead_time:g} s blind",
            settings,
        )
        yield Conflict(
            (dead_time > 0) & (clock < _SLOW_CLOCK) & (clock * dead_time < 1),
            "clock must be in Hz, and at {clock:g} Hz a dead_time of {dead_time:g} s blinds no "
            "pulse; {clock:g} MHz is {clock:g}e6, and {clock:g} GHz is {clock:g}e9",
            settings,
        )
    yield Conflict(
        settings["dark"] + settings["afterpulse"] >= 1,
        "dark and afterpulse must add to less than 1, got {dark} and {afterpulse}",
        settings,
    )


def check_detectors(settings: Mapping[str, Any]) -> None:
    """Refuse a `clock`, `dead_time`, `dark` and `afterpulse` that are each valid, but not together.

    They are numbers, or arrays that broadcast. No clock is None, NaN or absent.
    """
    refuse(detector_conflicts(settings))


def check_mu_of(source: str, mu: float | None) -> None:
    if source != LASER and mu not in (None, 1):
        raise ValueError(
            f"mu is a laser's intensity, and a single-photon source has none; got {mu}"
        )


def check_finite_mu(source: str, mu: object) -> None:
    if source == LASER and mu is not None:
        raise ValueError(f"a finite run has several intensities: give those, not mu={mu}")


LOSS = Parameter(
    Kind(check_loss, Dimension.LOSS),
    "The whole loss in dB, the detectors' efficiency included.",
    ("loss",),
)
DARK = Parameter(
    Kind(check_dark, Dimension.FRACTION),
    "Probability per pulse of a click with no light, in all detectors.",
    ("y0",),
)
MISALIGNMENT = Parameter(
    Kind(_misalignment, Dimension.FRACTION), "Error rate of the light that arrives."
)
INEFFICIENCY = Parameter(LEAK_FACTOR, "Error correction leaks f·H(X|Y); f >= 1.")
CLOCK = Parameter(Kind(_clock, Dimension.FREQUENCY), "Pulses per second.")
DEAD_TIME = Parameter(
    Kind(_dead_time, Dimension.TIME),
    "Seconds for which a click blinds all detectors; needs the clock.",
    ("holdoff",),
)
AFTERPULSE = Parameter(Kind(_afterpulse, Dimension.FRACTION), "Afterpulses for each click.")


class Link(NamedTuple):
    """NaN marks a mu or q that a search is to choose. A single-photon source has mu = 1.

    The kernels read the fields that record.pxd names.
    """

    source: str = LASER
    loss_db: Annotated[float, LOSS] = 0.0
    dark: Annotated[float, DARK] = 0.0
    misalignment: Annotated[float, MISALIGNMENT] = 0.0
    f: Annotated[float, INEFFICIENCY] = 1.0
    mu: Annotated[
        Any,
        Parameter(
            Kind(check_mu, Dimension.NUMBER),
            "A laser's mean photon number.",
            ("μ",),
            tunable=True,
            tuned_by_default=True,
        ),
    ] = None
    m: Annotated[int, Parameter(LENGTH, "Block length.", tunable=True)] = 1
    q: Annotated[float, Parameter(RATE, "Added noise.", tunable=True)] = 0.0
    distil: Annotated[
        int, Parameter(LENGTH, "Block length of two-way advantage distillation.", tunable=True)
    ] = 1
    clock: Annotated[float | None, CLOCK] = None
    dead_time: Annotated[float, DEAD_TIME] = 0.0
    afterpulse: Annotated[float, AFTERPULSE] = 0.0


PARAMETERS = declared(Link)
CHOSEN = tuple(name for name, each in PARAMETERS.items() if each.tunable)
HARDWARE = tuple(name for name in PARAMETERS if name not in (*CHOSEN, "loss_db"))
