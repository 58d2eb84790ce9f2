"""The Rényi entropy of a mixture of two tensor powers, from the eigenvalues of its blocks."""

import math
from typing import NamedTuple

import numpy as np

from ... import _schur
from ..._base.arrays import Floats
from ..spins.renyi import block_log_spectrum
from .mixtures import EPSILON, Part, half_angle, qudit_blocks, same_state

# Eigenvalues count down to 1e-17^(1/order) of the largest, which must stay far from underflow.
LOWEST_ORDER = 0.1
MAX_QUBITS = 1000
_HIGHEST_ORDER = 1e18  # from here on the entropy is the min-entropy, to a rounding
_LOG_NEGLIGIBLE = math.log(1e-19)
_LOG_ZERO = -2000.0
# Of the trace of the power, which roundings of a qudit block's eigenvalues may change at most.
_UNRESOLVED = 1e-9


class Spectrum(NamedTuple):
    """Logarithms of a state's eigenvalues, and of each times its number of copies."""

    levels: Floats
    masses: Floats

    def log_mean(self, order: float) -> float:
        """Return ln Tr X^order, less (order - 1) times the top level so that none overflows."""
        exponents = self.masses + (order - 1) * (self.levels - self.levels.max())
        return float(exponents.max() + np.log(np.exp(exponents - exponents.max()).sum()))

    def entropy(self, order: float) -> float:
        entropy = self.log_mean(order) / (1 - order) - float(self.levels.max())
        if abs((1 - order) * entropy) > 0.5:
            return entropy
        # Tr X^order is near 1, and its distance from 1 is a sum of terms of one sign.
        exponents = (order - 1) * self.levels
        terms = np.exp(self.masses + np.maximum(exponents, 0)) * -np.expm1(-np.abs(exponents))
        return math.log1p(math.copysign(terms.sum(), 1 - order)) / (1 - order)


def _joined(spectra: list[Spectrum]) -> Spectrum:
    return Spectrum(*map(np.concatenate, zip(*spectra, strict=True)))


def _own_entropy(part: Part, order: float) -> float:
    minor = part.spectrum[:-1]
    logs = np.append(np.log(minor[minor > 0]), math.log1p(-minor.sum()))
    return Spectrum(logs, logs).entropy(order)


def _spin_levels(m: int, part: Part) -> list[Spectrum]:
    """Return the spectrum of one part in each spin block, from the lowest spin up."""
    log_minor = math.log(part.spectrum[0]) if part.spectrum[0] else _LOG_ZERO
    log_major, log_weight = math.log1p(-part.spectrum[0]), math.log(part.weight)
    spectra = []
    spins = range(m % 2, m + 1, 2)
    for spin, log_mass in zip(spins, _schur.spin_log_weights(m, log_minor), strict=True):
        singlets = (m - spin) // 2
        steps = log_weight + np.arange(spin + 1) * min(log_minor - log_major, 0)
        top = (m - singlets) * log_major + singlets * log_minor
        spectra.append(Spectrum(top + steps, log_mass + steps))
    return spectra


def _qubit_spectrum(m: int, a: Part, b: Part, order: float) -> Spectrum:
    if m > MAX_QUBITS:
        raise ValueError(
            f"m={m} is past the limit for order={order:g}: a mixture of two qubit states has its "
            f"Rényi entropies up to m={MAX_QUBITS}"
        )
    c, s = half_angle(a, b)
    own = _spin_levels(m, a), _spin_levels(m, b)
    both = _joined(own[0] + own[1])
    highest, log_mean = both.levels.max(), both.log_mean(order)
    spectra = []
    for spin, parts in zip(range(m % 2, m + 1, 2), zip(*own, strict=True), strict=True):
        top, top_mass = max((part.levels[0], part.masses[0]) for part in parts)
        # Under order 1 a level counts by its own power. Over it, the level adds to the top one,
        # which may be twice that of either part.
        log_share = top_mass + (order - 1) * (top + math.log(2) * (order > 1) - highest) - log_mean
        depth = _LOG_NEGLIGIBLE - min(max(log_share, top_mass), 0)
        if depth >= 0:
            continue
        floor = depth / min(order, 1)
        first, second = (part.levels[part.levels - top > floor] - top for part in parts)
        logs = block_log_spectrum(spin, c, s, first, second, floor)
        spectra.append(Spectrum(top + logs, top_mass + logs))
    return _joined(spectra)


def _qudit_spectrum(m: int, a: Part, b: Part, order: float) -> Spectrum:
    spectra, trace, doubt = [], 0.0, 0.0
    for copies, levels, rotation in qudit_blocks(m, a, b):
        factor = np.hstack([np.diag(np.sqrt(levels[0])), rotation * np.sqrt(levels[1])])
        columns = np.argsort(-levels.ravel())[: np.count_nonzero(levels)]
        if not len(columns):
            continue
        roots = np.linalg.svd(factor[:, columns], compute_uv=False)
        if order < 1:
            # No eigenvalue of a sum is under that of either part, nor over Weyl's bound.
            own = np.sqrt(-np.sort(-levels))
            least, rank = own.max(axis=0)[: len(roots)], np.arange(len(roots))
            most = np.hypot(own[0, rank // 2], own[1, rank - rank // 2])
            low, high = (np.clip(roots + x * EPSILON * roots[0], least, most) for x in (-1, 1))
            roots = np.clip(roots, least, most)
            trace += copies * float((roots ** (2 * order)).sum())
            doubt += copies * float((high ** (2 * order) - low ** (2 * order)).sum())
        logs = 2 * np.log(roots[roots > 0])
        spectra.append(Spectrum(logs, logs + math.log(copies)))
    if doubt > _UNRESOLVED * trace:
        raise ValueError(
            f"order={order:g} is past the limit for these states: eigenvalues that are lost in "
            "rounding would change the entropy. Orders of 0.5 and more always work."
        )
    return _joined(spectra)


def _without_roundings(part: Part) -> Part:
    """Take eigenvalues that may be roundings as 0, since a small power would magnify them."""
    if len(part.spectrum) == 2:  # these are accurate however small
        return part
    resolved = part.spectrum > 2 * len(part.spectrum) * EPSILON * part.spectrum[-1]
    return part._replace(spectrum=part.spectrum * resolved / part.spectrum[resolved].sum())


def renyi_entropy_of_parts(m: int, a: Part, b: Part, order: float) -> float:
    """Return the entropy of the mixture in nats, for weights of sum 1 and an order other than 1."""
    a, b, order = _without_roundings(a), _without_roundings(b), min(order, _HIGHEST_ORDER)
    if a.weight == 0 or b.weight == 0 or same_state(a, b):
        return m * _own_entropy(a if a.weight else b, order)
    spectrum = _qubit_spectrum if len(a.spectrum) == 2 else _qudit_spectrum
    return spectrum(m, a, b, order).entropy(order)
