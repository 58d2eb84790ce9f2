"""The settings of a finite run, their checks, and the records in which they travel once valid."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.arrays import Floats
from .._base.parameters import LENGTH, RATE, Dimension, Kind, Parameter, declared
from .._link.setting import (
    AFTERPULSE,
    CLOCK,
    DARK,
    DEAD_TIME,
    INEFFICIENCY,
    LASER,
    LOSS,
    MISALIGNMENT,
)
from .attacks import Options, packed
from .classes import DetectionClass, counted, holds_key
from .frequencies import Channel
from .options import Protocol, options_of
from .receivers import RECEIVERS

# Counts up to the larger are whole numbers in a double.
MIN_SIGNALS, MAX_SIGNALS = 1e3, 1e15
MIN_EPSILON = 1e-80
MAX_INTENSITIES = 5
# With these the Poisson tails of attacks.pyx stay within the allowance for rounding.
MAX_INTENSITY, MAX_TOLERANCE, MAX_OFFSET = 10.0, 0.5, 0.1
# Rarer than this, a class is empty in the longest run.
MIN_CHANCE = 1e-15
# Rarer than this, a basis is lost in the rounding of the other's share.
MIN_BASIS_CHANCE = 1e-6

SAME, ALL, SIGNAL, PASSIVE = "same", "all", "signal", "passive"
BUILT_IN = "built-in"  # the leak of the library's own error correction


def _kind(dimension: Dimension, allowed: str, low: float, high: float) -> Kind:
    hint = checks.percent_hint if dimension is Dimension.FRACTION else None
    return Kind(checks.interval(allowed, low, high, hint), dimension)


def _fraction(allowed: str, low: float, high: float) -> Kind:
    return _kind(Dimension.FRACTION, allowed, low, high)


def _or_zero(kind: Kind) -> Kind:
    def check(name: str, value: object) -> float:
        is_zero = checks.real(name, value, "a probability") == 0
        return 0.0 if is_zero else kind.check(name, value)

    return kind._replace(check=check)


def _choice(help: str, *words: Any, listed: bool = False) -> Parameter:
    """Declare a setting that takes no number."""
    allowed = " or ".join(map(repr, words)) + ", or a truth value for each intensity" * listed

    def refuse(name: str, value: object) -> float:
        raise ValueError(f"{name} must be {allowed}, got {value!r}")

    return Parameter(Kind(refuse, Dimension.NUMBER), help, words=words, listed=listed)


def _count(name: str, value: object) -> float:
    allowed = "a whole number from 0 to 1e15"
    number = checks.real(name, value, allowed)
    if 0 <= number <= MAX_SIGNALS and number.is_integer():
        return int(number)
    hint = "; the means of a simulation need estimate=True" * (0 < number < MAX_SIGNALS)
    raise ValueError(f"{name} must be {allowed}, got {value}{hint}")


CHANCE = _or_zero(_fraction("a probability from 0 to 1", MIN_CHANCE, 1))
INTENSITY = _kind(
    Dimension.NUMBER, f"a mean photon number from 0 to {MAX_INTENSITY:g}", 0, MAX_INTENSITY
)
COUNT = Kind(_count, Dimension.COUNT)
MEAN_COUNT = _kind(Dimension.COUNT, "a number from 0 to 1e15", 0, MAX_SIGNALS)
LEAK = _kind(
    Dimension.BITS, "the number of bits that error correction may publish, 0 or more", 0, 1e18
)
_BASIS = _fraction("a probability from 1e-6 to 1 - 1e-6", MIN_BASIS_CHANCE, 1 - MIN_BASIS_CHANCE)
_SIGNALS = _kind(Dimension.COUNT, "a number of pulses from 1e3 to 1e15", MIN_SIGNALS, MAX_SIGNALS)
_RAW_BITS = _kind(Dimension.COUNT, "a number of raw key bits from 1 to 1e15", 1, MAX_SIGNALS)
_EPSILON = _kind(
    Dimension.NUMBER, "a probability from 1e-80 to below 1", MIN_EPSILON, checks.BELOW_ONE
)
_ORDER = _kind(Dimension.NUMBER, "a Rényi order above 1 and below 2", 1 + 2**-52, 2 - 2**-52)
_MISMATCH = _fraction("a fraction from 0 to 0.999", 0, 0.999)
_DARK_MAX = Kind(
    checks.interval("a probability per pulse from 0 to 0.5", 0, 0.5), Dimension.FRACTION
)
_TOLERANCE = _fraction(f"a fraction of each intensity from 0 to {MAX_TOLERANCE}", 0, MAX_TOLERANCE)
_OFFSET = _kind(Dimension.NUMBER, f"a mean photon number from 0 to {MAX_OFFSET}", 0, MAX_OFFSET)

_P = Parameter


class Run(NamedTuple):
    """All that is fixed before the first pulse, but the weights.

    A single-photon source has the one intensity 1, with the probability 1. What is None, in the
    tuples too, is still to be chosen. A sampled share that is None is one for all intensities.
    """

    intensities: Annotated[
        Any, _P(INTENSITY, "A laser's mean photon numbers.", tunable=True, listed=True)
    ] = None
    probabilities: Annotated[
        Any, _P(CHANCE, "The probability of each intensity.", tunable=True, listed=True)
    ] = None
    signals: Annotated[Any, _P(_SIGNALS, "Number of pulses sent.", ("pulses",))] = None
    pz: Annotated[
        Any, _P(_BASIS, "Alice's probability of the basis Z.", ("pzalice",), tunable=True)
    ] = None
    q: Annotated[Any, _P(RATE, "Added noise.", tunable=True)] = 0.0
    alpha: Annotated[Any, _P(_ORDER, "Rényi order, between 1 and 2.", ("α",), tunable=True)] = None
    eps_sec: Annotated[float, _P(_EPSILON, "Secrecy parameter.")] = 1e-10
    eps_cor: Annotated[float, _P(_EPSILON, "Correctness parameter.")] = 1e-15
    receiver: Annotated[str, _choice("How Bob's basis is chosen.", *RECEIVERS)] = "active"
    pz_bob: Annotated[
        Any, _P(_BASIS, "Bob's share for the basis Z.", tunable=True, words=(SAME,))
    ] = SAME
    mismatch: Annotated[
        float, _P(_MISMATCH, "Bound on 1 - (lowest efficiency)/(highest), over Bob's detectors.")
    ] = 0.0
    dark_max: Annotated[
        float,
        _P(
            _DARK_MAX,
            "Bound on dark clicks per pulse: in one arm of a passive receiver, or over the "
            "quietest detector of an active one.",
        ),
    ] = 0.0
    intensity_tolerance: Annotated[
        float, _P(_TOLERANCE, "Bound on each intensity's relative deviation.")
    ] = 0.0
    intensity_offset: Annotated[
        float, _P(_OFFSET, "Bound on a further deviation, in photons, such as light in a vacuum.")
    ] = 0.0
    states: Annotated[int, _choice("States sent; with 3, Alice's X state is +.", 4, 3)] = 4
    probabilities_x: Annotated[
        Any,
        _P(
            CHANCE, "The intensities' probabilities in X.", tunable=True, words=(SAME,), listed=True
        ),
    ] = SAME
    sample_z: Annotated[
        Any, _P(CHANCE, "Share of the Z-Z detections that is published.", tunable=True, listed=True)
    ] = 0.0
    sample_x: Annotated[
        Any, _P(CHANCE, "Share of the X-X detections that is published.", tunable=True, listed=True)
    ] = 1.0
    key_from: Annotated[
        Any, _choice("The intensities whose bits go into the hash.", ALL, SIGNAL, listed=True)
    ] = ALL
    count_mismatched: Annotated[
        bool, _choice("Whether detections in the other basis are counted.", False, True)
    ] = False
    key_clicks: Annotated[Any, _P(_RAW_BITS, "Raw key bits at which the run stops.")] = None
    m: Annotated[Any, _P(LENGTH, "Block length.", tunable=True)] = 1
    distil: Annotated[
        Any, _P(LENGTH, "Block length of two-way advantage distillation.", tunable=True)
    ] = 1
    source: str = LASER
    open_ended: bool = False  # no largest number of pulses was fixed beforehand

    @property
    def gamma(self) -> float:
        return float((self.alpha - 1) / self.alpha)

    @property
    def bob_z(self) -> Any:
        return self.pz if self.pz_bob == SAME else self.pz_bob

    @property
    def chances_x(self) -> Any:
        return self.probabilities if self.probabilities_x == SAME else self.probabilities_x

    @property
    def key_intensities(self) -> tuple[bool, ...]:
        """Return `key_from` as truth values."""
        if self.key_from != SIGNAL:
            return (True,) * len(self.intensities) if self.key_from == ALL else self.key_from
        return tuple(is_signal(self.intensities, self.probabilities).tolist())

    @property
    def classes(self) -> tuple[DetectionClass, ...]:
        return counted(
            samples_z=self.sample_z is None or any(share != 0 for share in self.sample_z),
            keeps_x=self.sample_x is None or any(share != 1 for share in self.sample_x),
            passive=self.receiver == PASSIVE,
            states=self.states,
            count_mismatched=self.count_mismatched,
        )

    def raw_bits(self, counts: Floats) -> float:
        """Return the size of the raw key, from a row of counts for each class."""
        used = self.key_intensities
        rows = zip(self.classes, counts.tolist(), strict=True)
        keyed = (row for each, row in rows if holds_key(each, self.states))
        return math.fsum(n for row in keyed for n, is_key in zip(row, used, strict=True) if is_key)

    def options(self) -> Options:
        return options_of(
            Protocol(
                classes=self.classes,
                laser=self.source == LASER,
                intensities=len(self.intensities),
                receiver=self.receiver,
                states=self.states,
                mismatch=self.mismatch,
                dark_max=self.dark_max,
                labels_bit_errors=self.distil > 1,
            )
        )

    def packed(self) -> Floats:
        """Return the settings as the kernels take them."""
        named = self._asdict() | {
            "delta": self.alpha - 1,
            "pz_bob": self.bob_z,
            "probabilities_x": self.chances_x,
            "key_from": self.key_intensities,
        }
        unused = (0.0,) * (MAX_INTENSITIES - len(self.intensities))
        return packed(named | {name: named[name] + unused for name in LISTS})


def is_signal(intensities: Any, probabilities: Any) -> Any:
    """Mark the brightest intensity that is sent in Z, along the last axis."""
    sent = np.where(np.equal(probabilities, 0), -1, intensities)
    return np.equal(intensities, sent.max(axis=-1, keepdims=True))


def is_open(value: Any) -> bool:
    return value is None or (isinstance(value, tuple) and None in value)


class Nominal(NamedTuple):
    """The link that a plan expects. The key's size depends on it, and its security does not.

    A link that varies has a `profile`: a row (pulses, loss_db, dark) for each of its steps.
    """

    loss_db: Annotated[float, LOSS]
    dark: Annotated[float, DARK] = 0.0
    misalignment: Annotated[float, MISALIGNMENT] = 0.0
    f: Annotated[Any, INEFFICIENCY._replace(words=(BUILT_IN,))] = 1.0
    clock: Annotated[Any, CLOCK] = None
    dead_time: Annotated[float, DEAD_TIME] = 0.0
    afterpulse: Annotated[float, AFTERPULSE] = 0.0
    profile: Any = None

    def channel(self, run: Run) -> Channel:
        if self.profile is None:
            steps = np.array([[1.0, 10.0 ** (-self.loss_db / 10), self.dark]])
        else:
            pulses, losses, darks = np.transpose(self.profile)
            steps = np.column_stack([pulses / pulses.sum(), 10.0 ** (-losses / 10), darks])
        return Channel(
            steps,
            misalignment=self.misalignment,
            afterpulse=self.afterpulse,
            held_off=self.dead_time * (self.clock or 0.0),
            dark_max=run.dark_max,
            signals=run.signals or 0.0,
            key_clicks=run.key_clicks or 0.0,
            signal_limits=(MIN_SIGNALS, MAX_SIGNALS),
        )


RUN_SETTINGS = declared(Run)
NOMINAL_PARAMETERS = declared(Nominal)
LISTS = tuple(name for name, each in RUN_SETTINGS.items() if each.listed)
