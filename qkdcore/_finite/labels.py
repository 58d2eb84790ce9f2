"""Eve's factors for the hidden labels of key clicks, where the key comes from blocks.

For one block whose labels are drawn independently with the shares τ, let f(τ) be her factor
2^(-γH). The factors c_l satisfy (1/b) ln f(τ) <= Σ τ_l ln c_l for every τ. They follow from a few
numbers that a plan stores, its *tangents*. docs/finite-blocks-theory.md has the proofs.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Floats
from . import block_line

MAX_BLOCK = block_line.MAX_BLOCK
MAX_DISTIL = 20

Tangents = tuple[float, ...]

# Of a cost, and of a line's heights as they become factors: each has under 20 roundings.
_ROUNDING = 2.0**-45
# Of the terms of a tangent plane: 2^17 roundings. A small bias z^b is off by up to 1500 of them
# before it underflows, and enters squared. Near 1 it is accurate, and S cancels by under 100.
_PLANE_ROUNDING = 2.0**-36
_UNDERFLOW = 1e-290
# A tangent's slope at the phase error rate e grows as e^(-γ). No proposal lets that pass this.
_STEEPEST = 30.0
# In bits per block. Tangents are under 1e5, and a line within this cannot overflow.
_HIGHEST_LINE = 1e12
_NEAREST_EDGE = 2.0**-52


class Labels(ABC):
    """What a finite key needs to know of its kind of block."""

    count: ClassVar[int]
    tangent_count: ClassVar[int]
    alpha: float

    @property
    @abstractmethod
    def block(self) -> int:
        """The number of key clicks in a block."""

    @property
    def gamma(self) -> float:
        return (self.alpha - 1) / self.alpha

    @abstractmethod
    def touching(self, shares: Sequence[float] | Floats) -> Tangents:
        """Return the tangents of the bound that is tight at these shares of the labels."""

    @abstractmethod
    def proposed(self, tangents: Sequence[float]) -> Floats:
        """Return nearly ln c_l. It is quick, and no key may rest on it."""

    def verified(self, tangents: Sequence[float]) -> Floats:
        """Return ln c_l that are safe, rounding included, whatever the tangents are."""
        try:
            numbers = [x for x in tangents if isinstance(x, Real) and not isinstance(x, bool)]
            sound = len(numbers) == len(tangents) == self.tangent_count
            sound = sound and all(map(math.isfinite, numbers))
        except (TypeError, OverflowError):
            sound = False
        if not sound:
            raise ValueError(
                f"tangents must be {self.tangent_count} finite numbers, got {tangents!r:.200}"
            )
        return np.array(self._verified(tuple(map(float, numbers))))

    @abstractmethod
    def _verified(self, tangents: Tangents) -> Sequence[float]: ...

    @abstractmethod
    def leak(self, error: ArrayLike, f: float) -> Floats:
        """Return the bits that error correction is expected to publish, per raw key bit."""

    def cost(self, key_detections: float) -> float:
        """Return at least the bits that the reduction to independent labels takes from a key."""
        n, free = max(key_detections, 1), self.count - 1
        of_types = free / 2 * math.log2(2 * n) / self.gamma
        of_coherence = free * math.log2(n + 1)
        of_partial_block = 1
        return (of_types + of_coherence + of_partial_block) * (1 + _ROUNDING)

    def _phase_error(self, right: float, wrong: float, nearest_edge: float) -> float:
        """Return the rate at which to take a tangent."""
        edge = max(nearest_edge, _STEEPEST ** (-1 / self.gamma))
        return min(max(wrong / (right + wrong), edge), 1 - edge) if right + wrong > 0 else 0.5

    def _check(self, name: str, longest: int) -> None:
        if not 1 <= self.block <= longest:
            raise ValueError(
                f"{name} must be from 1 to {longest} for a finite key, got {self.block}"
            )
        if not 1 < self.alpha < 2:
            raise ValueError(f"alpha must be above 1 and below 2, got {self.alpha}")


@dataclass(frozen=True)
class BlockLabels(Labels):
    """Blocks of m single photons with the noise q. The labels are right and wrong in an X test.

    The tangents are the heights at e = 0 and e = 1 of a line under a block's entropy, in bits.
    """

    m: int
    q: float
    alpha: float

    count = 2
    tangent_count = 2

    def __post_init__(self) -> None:
        self._check("m", MAX_BLOCK)
        if not 0 <= self.q <= 0.5:
            raise ValueError(f"q must be a number from 0 to 0.5, got {self.q}")

    @property
    def block(self) -> int:
        return self.m

    def touching(self, shares: Sequence[float] | Floats) -> Tangents:
        e = self._phase_error(float(shares[0]), float(shares[1]), block_line.NEAREST_EDGE)
        return block_line.tangent(self.m, self.q, self.alpha, e)

    def proposed(self, tangents: Sequence[float]) -> Floats:
        scale = -self.gamma * math.log(2) / self.m
        return np.array([scale * height for height in tangents])

    def _verified(self, tangents: Tangents) -> Sequence[float]:
        return _verified_line(self, tangents)

    def leak(self, error: ArrayLike, f: float) -> Floats:
        error = np.asarray(error, dtype=float)
        wrong = error + self.q * (1 - 2 * error)
        wrong = np.maximum(np.minimum(wrong, 1 - wrong), _UNDERFLOW)[..., None]
        errors, log_choices = _binomial_table(self.m)
        log_wrong, log_right = np.log(wrong), np.log1p(-wrong)
        chances = np.exp(log_choices + errors * log_wrong + (self.m - errors) * log_right)
        surprises = np.logaddexp(0, (self.m - 2 * errors) * (log_wrong - log_right))
        return np.asarray((chances * surprises).sum(axis=-1) * (f / (self.m * math.log(2))))


@functools.lru_cache(maxsize=64)
def _binomial_table(m: int) -> tuple[Floats, Floats]:
    return np.arange(m + 1.0), np.array([math.log(math.comb(m, k)) for k in range(m + 1)])


@functools.lru_cache(maxsize=256)
def _verified_line(labels: BlockLabels, tangents: Tangents) -> Sequence[float]:
    right, wrong = (min(max(height, -_HIGHEST_LINE), _HIGHEST_LINE) for height in tangents)
    drop = block_line.lowering(labels.m, labels.q, labels.alpha, (right, wrong))
    # Each height's own allowance covers its part in the roundings of the line at any e.
    line = [height - drop - _ROUNDING * (abs(height) + abs(drop)) for height in (right, wrong)]
    return tuple(labels.proposed(line).tolist())


@dataclass(frozen=True)
class DistillationLabels(Labels):
    """Advantage distillation in blocks of `distil`.

    The labels are a single photon's bit and phase errors 00, 01, 10 and 11, and any other click.
    The tangents are, for each bit error, its share of the clicks and its phase error rate.
    """

    distil: int
    alpha: float

    count = 5
    tangent_count = 4

    def __post_init__(self) -> None:
        self._check("distil", MAX_DISTIL)

    @property
    def block(self) -> int:
        return self.distil

    def touching(self, shares: Sequence[float] | Floats) -> Tangents:
        a, b, c, d, _ = shares.tolist() if isinstance(shares, np.ndarray) else shares
        return (
            a + b,
            self._phase_error(a, b, _NEAREST_EDGE),
            c + d,
            self._phase_error(c, d, _NEAREST_EDGE),
        )

    def proposed(self, tangents: Sequence[float]) -> Floats:
        return np.array(self._plane(tangents, 0.0))

    def _verified(self, tangents: Tangents) -> Sequence[float]:
        return [log + _UNDERFLOW for log in self._plane(tangents, _PLANE_ROUNDING)]

    def _plane(self, tangents: Sequence[float], rounding: float) -> list[float]:
        """Return ln c_l, raised by this share of the terms. Ψ is convex, so any point is safe."""
        b, shift = self.distil, (self.alpha - 1) / (2 * self.alpha - 1)
        chord = math.expm1(-self.gamma * math.log(2)) / math.expm1(-shift * math.log(2))
        other = 0.0
        earned: list[float] = []
        for share, e in (tangents[:2], tangents[2:]):
            share = min(max(share, 0.0), 1.0)
            minor = max(min(e, 1 - e), _NEAREST_EDGE)
            value, slope = _credit(b, shift, minor)
            scale = chord * share ** (b - 1)
            other += scale * share * value * (b - 1) / b
            common = scale * (value + 2 * minor * slope) * (1 - rounding)
            # The slope is at least twice the value, so its allowance serves for both.
            rare = scale * (value - 2 * (1 - minor) * slope * (1 + rounding))
            earned += (common, rare) if e <= 0.5 else (rare, common)
        other *= 1 + rounding
        return [other - credit for credit in earned] + [other]

    def leak(self, error: ArrayLike, f: float) -> Floats:
        error = np.asarray(error, dtype=float)
        wrong, right = error**self.distil, (1 - error) ** self.distil
        minor, major = np.minimum(wrong, right), np.maximum(wrong, right)
        odds = np.maximum(minor / major, _UNDERFLOW)
        nats = (minor + major) * np.log1p(odds) - minor * np.log(odds)
        return np.asarray(nats * (f / (self.distil * math.log(2))))


def _credit(b: int, shift: float, e: float) -> tuple[float, float]:
    """Return S(y) and z^(b-1) S'(y) at y = z^b, with z = 1 - 2e and β = 1 - `shift`.

    With y = tanh t, 1 - S is cosh(βt) / cosh(t)^β. In that form it keeps its digits as β → 1.
    """
    if e == 0.5:
        return 0.0, 0.0
    log_bias = math.log1p(-2 * e)
    y, rest = math.exp(b * log_bias), -math.expm1(b * log_bias)
    odds = 2 * y / rest
    angle = shift * math.log1p(odds) / 2
    log_cosh = math.log1p(y * y / (rest * (1 + y))) / 2
    if y < 0.5:  # both are ln(cosh(βt) / cosh t), and each would cancel on the other's side
        log_ratio = math.log1p(2 * math.sinh(angle / 2) ** 2 - y * math.sinh(angle))
    else:
        log_ratio = math.log1p(rest * math.sinh(angle) * math.exp(angle)) - angle
    slope = (1 - shift) / 2 * (1 + y) ** -shift * math.expm1(2 * angle)
    return -math.expm1(shift * log_cosh + log_ratio), slope * math.exp((b - 1) * log_bias)
