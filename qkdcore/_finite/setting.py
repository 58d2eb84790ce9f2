"""The settings of a finite run, their checks, and the records in which they travel once valid."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.arrays import Floats
from .._base.parameters import RATE, Dimension, Kind, Parameter, declared
from .._link.setting import DARK, INEFFICIENCY, LOSS, MISALIGNMENT

# Counts up to the larger are whole numbers in a double.
MIN_SIGNALS, MAX_SIGNALS = 1e3, 1e15
MIN_EPSILON = 1e-80
MAX_INTENSITIES = 5
# The sum over photon numbers in attacks.pyx is cut off for this.
MAX_INTENSITY = 10.0
# Rarer than this, a class is empty in the longest run.
MIN_CHANCE = 1e-15
# Rarer than this, a basis is lost in the rounding of the other's share.
MIN_BASIS_CHANCE = 1e-6


def _kind(dimension: Dimension, allowed: str, low: float, high: float) -> Kind:
    hint = checks.percent_hint if dimension is Dimension.FRACTION else None
    return Kind(checks.interval(allowed, low, high, hint), dimension)


CHANCE = _kind(Dimension.FRACTION, "a probability above 0 and below 1", MIN_CHANCE, 1 - MIN_CHANCE)
_BASIS = _kind(
    Dimension.FRACTION,
    "a probability from 1e-6 to 1 - 1e-6",
    MIN_BASIS_CHANCE,
    1 - MIN_BASIS_CHANCE,
)
INTENSITY = _kind(
    Dimension.NUMBER, f"a mean photon number from 0 to {MAX_INTENSITY:g}", 0, MAX_INTENSITY
)
_SIGNALS = _kind(Dimension.COUNT, "a number of pulses from 1e3 to 1e15", MIN_SIGNALS, MAX_SIGNALS)
_EPSILON = _kind(
    Dimension.NUMBER, "a probability from 1e-80 to below 1", MIN_EPSILON, checks.BELOW_ONE
)
_ORDER = _kind(Dimension.NUMBER, "a Rényi order above 1 and below 2", 1 + 2**-52, 2 - 2**-52)


def _count(name: str, value: object) -> float:
    allowed = "a whole number from 0 to 1e15"
    number = checks.real(name, value, allowed)
    if not (0 <= number <= MAX_SIGNALS and number.is_integer()):
        raise ValueError(f"{name} must be {allowed}, got {value}")
    return int(number)


COUNT = Kind(_count, Dimension.COUNT)
LEAK = _kind(
    Dimension.BITS, "the number of bits that error correction may publish, 0 or more", 0, 1e18
)


class Run(NamedTuple):
    """All that is fixed before the first pulse, but the weights.

    A single-photon source has the one intensity 1, with the probability 1. What is None, in the
    tuples too, is still to be chosen.
    """

    intensities: tuple[Any, ...]
    probabilities: tuple[Any, ...]
    signals: Annotated[float, Parameter(_SIGNALS, "Number of pulses sent.", ("pulses",))]
    pz: Annotated[Any, Parameter(_BASIS, "Probability of the key basis, on each side.")] = None
    q: Annotated[Any, Parameter(RATE, "Added noise.")] = 0.0
    alpha: Annotated[Any, Parameter(_ORDER, "Rényi order, between 1 and 2.", ("α",))] = None
    eps_sec: Annotated[float, Parameter(_EPSILON, "Secrecy parameter.")] = 1e-10
    eps_cor: Annotated[float, Parameter(_EPSILON, "Correctness parameter.")] = 1e-15

    @property
    def gamma(self) -> float:
        return float((self.alpha - 1) / self.alpha)

    def packed(self) -> Floats:
        """Return the settings as the kernels take them."""
        return np.array((self.alpha - 1, self.pz, self.q, *self.intensities, *self.probabilities))


class Nominal(NamedTuple):
    """The link that a plan expects. The key's size depends on it, and its security does not."""

    loss_db: Annotated[float, LOSS]
    dark: Annotated[float, DARK] = 0.0
    misalignment: Annotated[float, MISALIGNMENT] = 0.0
    f: Annotated[float, INEFFICIENCY] = 1.0


RUN_PARAMETERS = declared(Run)
NOMINAL_PARAMETERS = declared(Nominal)


def unpacked(settings: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Return α - 1, pz, q, the intensities and their probabilities, each along a last axis."""
    k = (settings.shape[-1] - 3) // 2
    delta, pz, q = settings[..., 0:1], settings[..., 1:2], settings[..., 2:3]
    return delta, pz, q, settings[..., 3 : 3 + k], settings[..., 3 + k :]
