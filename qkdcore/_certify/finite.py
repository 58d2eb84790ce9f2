"""Proofs of a finite key's length. docs/finite-theory.md has the formulas.

The fast code bounds one photon's term by a tangent of the concave Q. This proof needs no
concavity: with σ held fixed Eve's factor is convex in e, so an interval's ends bound it.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from .balls import ball, precision, total
from .certificate import _FLINT

# N/γ is below 2^102, and terms of the size of one bit must keep some 60 more.
_BITS = 256
_CUTOFF = 12
# A proof takes some 100 intervals, and ten times as many at q = 0.45. This ends one in seconds.
_MAX_INTERVALS = 100_000
# The iteration for σ gains at least a bit a step.
_SIGMA_STEPS = 53


class Claim(NamedTuple):
    """Each number stands for its double. A single-photon source has one intensity.

    `weights`, in bits, and `counts` list the key clicks, the right tests and the wrong tests, each
    for every intensity.
    """

    intensities: Sequence[float]
    probabilities: Sequence[float]
    signals: float
    pz: float
    q: float
    alpha: float
    eps_sec: float
    eps_cor: float
    weights: Sequence[float]
    counts: Sequence[float]
    leak: float
    plans: int


class _Weighted(NamedTuple):
    """Sums over the intensities of a chance times a class's weight, and of the chance alone."""

    key: arb
    right: arb
    wrong: arb
    key_chance: arb
    test_chance: arb


class _Pulse:
    def __init__(self, claim: Claim) -> None:
        self.claim = claim
        self.alpha, self.q = arb(claim.alpha), arb(claim.q)
        self.gamma = (self.alpha - 1) / self.alpha
        self.blank = arb(2) ** -self.gamma
        self.weights = [arb(2) ** (self.gamma * bits) for bits in claim.weights]

    def weighted(self, chances: Sequence[arb]) -> _Weighted:
        k, pz = len(chances), arb(self.claim.pz)
        key, right, wrong = (
            total(chance * self.weights[row * k + i] for i, chance in enumerate(chances))
            for row in range(3)
        )
        both_z, both_x, sent = pz * pz, (1 - pz) * (1 - pz), total(chances)
        return _Weighted(both_z * key, both_x * right, both_x * wrong, both_z * sent, both_x * sent)

    def _told(self, chances: Sequence[arb]) -> arb:
        """Return Eve's gain on pulses whose basis and bit she is told."""
        sums, known = self.weighted(chances), arb(1)
        if self.claim.q > 0:
            known = (self.q**self.alpha + (1 - self.q) ** self.alpha) ** (1 / self.alpha)
        test = sums.right.max(sums.wrong) - sums.test_chance
        return (sums.key * known - sums.key_chance).max(arb(0)) + test.max(arb(0))

    def split(self) -> tuple[_Weighted, arb]:
        """Return the sums for one photon, and Eve's gain on all other pulses."""
        k = len(self.claim.intensities)
        if k == 1:
            return self.weighted([arb(1)]), arb(0)
        sent = [
            arb(p) / total(map(arb, self.claim.probabilities)) for p in self.claim.probabilities
        ]
        by_photons = [
            [p * arb(-mu).exp() for p, mu in zip(sent, self.claim.intensities, strict=True)]
        ]
        for n in range(1, _CUTOFF + 1):
            pairs = zip(by_photons[-1], self.claim.intensities, strict=True)
            by_photons.append([chance * mu / n for chance, mu in pairs])
        empty = self.weighted(by_photons[0])
        gain = empty.key * self.blank + (empty.right + empty.wrong) / 2
        gain = (gain - empty.key_chance - empty.test_chance).max(arb(0))
        gain += total(self._told(chances) for chances in by_photons[2:])
        for i in range(k):
            tail = sent[i] - total(chances[i] for chances in by_photons)
            gain += self._told([tail if j == i else arb(0) for j in range(k)])
        return self.weighted(by_photons[1]), gain

    def factor(self, e: arb, sigma: arb) -> arb:
        """Return at least Q(e)."""
        x, y = (1 - e) * (1 - sigma) ** -self.gamma, e * sigma**-self.gamma
        bias = 1 - 2 * self.q
        gap = ((x - y) * (x - y) + 4 * x * y * bias * bias).nonnegative_part().sqrt()
        major = (x + y + gap) / 2
        minor = 4 * x * y * self.q * (1 - self.q) / major
        if minor.is_zero():
            return self.blank * major
        return self.blank * (major**self.alpha + minor**self.alpha) ** (1 / self.alpha)


def _good_sigma(e: Fraction, alpha: float, q: float) -> arb:
    """Return nearly the best σ, where σ is y's share of the norm. Any σ in (0, 1) is safe."""
    gamma, small = (alpha - 1) / alpha, float(min(e, 1 - e))
    sigma = small
    for _ in range(_SIGMA_STEPS):
        x, y = (1 - small) * (1 - sigma) ** -gamma, small * sigma**-gamma
        gap = math.sqrt((x - y) ** 2 + 4 * x * y * (1 - 2 * q) ** 2)
        if gap == 0:
            break
        major = (x + y + gap) / 2
        minor = 4 * x * y * q * (1 - q) / major
        share = (major**alpha * (y - minor) + minor**alpha * (major - y)) / gap
        before, sigma = sigma, min(max(share / (major**alpha + minor**alpha), small**2), 0.5)
        if sigma == before:
            break
    return arb(sigma) if 2 * e <= 1 else 1 - arb(sigma)


def _one_photon_gains_at_most(pulse: _Pulse, sums: _Weighted, allowed: arb) -> bool:
    def gain(end: Fraction, sigma: arb) -> arb:
        e = ball(end)
        tests = (1 - e) * sums.right + e * sums.wrong
        return sums.key * pulse.factor(e, sigma) + tests - sums.key_chance - sums.test_chance

    pending = [(Fraction(0), Fraction(1))]
    for _ in range(_MAX_INTERVALS):
        if not pending:
            return True
        low, high = pending.pop()
        middle = (low + high) / 2
        sigma = _good_sigma(middle, pulse.claim.alpha, pulse.claim.q)
        if gain(low, sigma) <= allowed and gain(high, sigma) <= allowed:
            continue
        if not gain(middle, sigma) < allowed or high - low < Fraction(1, 2**_BITS):
            return False
        pending += [(low, middle), (middle, high)]
    return False


def proves(claim: Claim, length: int) -> bool:
    """Return whether the formula is proved to allow so long a key. False means "not proved"."""
    verification = 0
    while Fraction(claim.eps_cor) * 2**verification < 1:
        verification += 1
    with _FLINT, precision(_BITS):
        pulse = _Pulse(claim)
        score = total(arb(n) * bits for n, bits in zip(claim.counts, claim.weights, strict=True))
        spare = score - claim.leak - verification + 1 - length
        log_m = pulse.gamma * arb.const_log2() * spare + (arb(claim.eps_sec) / claim.plans).log()
        sums, others = pulse.split()
        allowed = (log_m / claim.signals).expm1() - others
        return allowed >= 0 and _one_photon_gains_at_most(pulse, sums, allowed)
