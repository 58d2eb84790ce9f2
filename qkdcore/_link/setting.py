"""The settings of a link, their checks, and the one record in which they travel once valid."""

import math
from typing import Annotated, Any, NamedTuple

from .._base import checks
from .._base.parameters import LENGTH, RATE, Kind, Parameter, declared

LASER, SINGLE_PHOTON = SOURCES = ("laser", "single-photon")

# These keep the chance that light arrives, and exp(-mu), within the range of a double.
MAX_LOSS_DB = 2000.0
MIN_MU, MAX_MU = 1e-100, 100.0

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


def check_loss(name: str, value: object) -> float:
    """Return a loss in dB."""
    allowed = f"a loss in dB from 0 to {MAX_LOSS_DB:g}"
    if isinstance(value, str):
        if hint := _protocol_hint(value):
            raise ValueError(f"{name} must be {allowed}, got {value!r}{hint}")
        allowed += ", as a number (a transmittance t is a loss of -10 log10(t) dB)"
    number = value if type(value) is float else checks.real(name, value, allowed)
    if 0.0 <= number <= MAX_LOSS_DB:
        return number + 0.0  # -0.0 becomes 0.0
    hint = ""
    if -MAX_LOSS_DB <= number < 0:
        hint = f"; a transmittance of {number:g} dB is a loss of {-number:g} dB"
    raise ValueError(f"{name} must be {allowed}, got {value}{hint}")


def check_dark(name: str, value: object) -> float:
    """Return a probability in [0, 1)."""
    allowed = "the probability of a dark click per pulse, at least 0 and below 1"
    number = value if type(value) is float else checks.real(name, value, allowed)
    if 0.0 <= number < 1.0:
        return number + 0.0
    hint = ""
    if 1 <= number < math.inf:
        hint = (
            f"; divide counts per second by the pulses per second: "
            f"{number:g} at 1 GHz is {number / 1e9:g}"
        )
    raise ValueError(f"{name} must be {allowed}, got {value}{hint}")


def check_mu(name: str, value: object) -> float:
    """Return a mean photon number above 0."""
    allowed = f"a mean number of photons per pulse from {MIN_MU:g} to {MAX_MU:g}"
    number = value if type(value) is float else checks.real(name, value, allowed)
    if not MIN_MU <= number <= MAX_MU:
        raise ValueError(f"{name} must be {allowed}, got {value}")
    return number


def check_mu_of(source: str, mu: float | None) -> None:
    if source != LASER and mu not in (None, 1):
        raise ValueError(
            f"mu is a laser's intensity, and a single-photon source has none; got {mu}"
        )


def check_finite_mu(source: str, mu: object) -> None:
    if source == LASER and mu is not None:
        raise ValueError(f"a finite run has several intensities: give those, not mu={mu}")


LOSS = Parameter(
    Kind(check_loss), "The whole loss in dB, the detectors' efficiency included.", ("loss",)
)
DARK = Parameter(
    Kind(check_dark), "Probability per pulse of a click with no light, in all detectors.", ("y0",)
)
MISALIGNMENT = Parameter(RATE, "Error rate of the light that arrives.")
INEFFICIENCY = Parameter(Kind(checks.inefficiency), "Error correction leaks f·H(X|Y); f >= 1.")


class Link(NamedTuple):
    """NaN marks a mu or q that a search is to choose. A single-photon source has mu = 1."""

    source: str = LASER
    loss_db: Annotated[float, LOSS] = 0.0
    dark: Annotated[float, DARK] = 0.0
    misalignment: Annotated[float, MISALIGNMENT] = 0.0
    f: Annotated[float, INEFFICIENCY] = 1.0
    mu: Annotated[
        Any,
        Parameter(
            Kind(check_mu),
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


PARAMETERS = declared(Link)
