"""Eve's state after a first round, as frames of blocks with their weights.

Her state is block diagonal in labels that say nothing about the key bit: the spins of her qubits,
and the flips that she sees as classical copies. Weights are those of independent flips at a
reference probability. The kernels multiply in the true law over that one.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .. import _schur
from .._base.arrays import Floats
from .._kernels.correlated.frames import Frame, offset_weights, product_frame, spin_frame
from . import states
from .branches import Branch

_WHOLE_UP_TO = 40  # a shorter block is quicker taken whole than trimmed
_TILTS = np.array([0.1, 0.2, 0.4, 0.7, 1.1, 1.7, 2.6, 4, 7, 15, 50, 200])  # for Chernoff's bound


class Basis(NamedTuple):
    """A qubit at the reference noise: its factor is R Λ^½ U, and Z is S in the basis R."""

    cos: float  # of S
    sin: float
    gap: float  # ln(λ1/λ2)
    log_minor: float  # ln λ2
    right_cos: float  # of U
    right_sin: float


def _basis(branch: Branch, reference: float) -> Basis:
    state = states.qubit_state(branch.error, branch.bias, reference)
    across = 2 * branch.bias * math.sqrt(reference * (1 - reference))
    half = math.atan2(across, 1 - 2 * reference) / 2
    return Basis(*state, math.cos(half), math.sin(half))


def _log_sum(logs: Floats) -> Floats:
    """Add up the first axis."""
    top = np.maximum(logs.max(axis=0), -1e300)
    with np.errstate(divide="ignore"):
        return np.asarray(top + np.log(np.exp(logs - top).sum(axis=0)))


class SpinSectors:
    """The frames of m bits. What weighs under exp(log_cut) is left out, unless all is `whole`."""

    def __init__(
        self, branches: Sequence[Branch], law: Floats, reference: float, log_cut: float, whole: bool
    ) -> None:
        self._m = m = len(law) - 1
        self._reference = reference
        self._qubits = [branch for branch in branches if not branch.classical]
        self._bases = [_basis(branch, reference) for branch in self._qubits]
        self._mixed = len(branches) == 2
        self._rows, self._flips = range(m + 1), range(m + 1)
        if self._qubits and m > _WHOLE_UP_TO and not whole:
            self._rows = self._likely_rows(law, log_cut)
            heavy = np.flatnonzero(law > log_cut)
            self._flips = range(heavy[0], heavy[-1] + 1)
        if self._mixed:
            first, second = (branch.probability for branch in branches)
            shares = np.array(_schur.binomial_logs(m, min(first, second), 0, m))
            self._shares = shares if second < first else shares[::-1].copy()  # by the second's bits
            self._likely = np.flatnonzero(self._shares > (-math.inf if whole else log_cut))
        elif self._qubits:
            self._single_weights = _schur.spin_log_weights(m, self._bases[0].log_minor)

    def spins(self) -> list[range]:
        """Return the spins of the first kind of qubit, as runs along which sums are smooth."""
        m = self._m
        if not self._qubits:
            return [range(1)]
        if self._mixed:
            return [range(m, -1, -2), range(m - 1, -1, -2)]
        singlets = min(self._rows[-1], self._flips[-1], m - self._flips[0], m // 2)
        return [range(m, m - 2 * singlets - 1, -2)]

    def frames(self, spin: int) -> Iterable[tuple[Frame, Floats]]:
        """Yield the frames with this first spin, each with ln of the weight at each offset."""
        if not self._qubits:
            blank = Basis(1, 0, 0, 0, 1, 0)
            yield spin_frame(blank, 0, 0, 1, 0, 1), self._seen_flips[-1]
        elif not self._mixed:
            yield from self._one_kind(spin)
        elif len(self._qubits) == 1:
            yield from self._with_copies(spin)
        else:
            yield from self._two_kinds(spin)

    def _likely_rows(self, law: Floats, log_cut: float) -> range:
        """Bound the number of first qubits in their minor level, which is singlets + row."""
        m, basis, reference = self._m, self._bases[0], self._reference
        share = self._qubits[0].probability * math.exp(basis.log_minor)
        kept = share * basis.right_sin**2 / (1 - reference)
        flipped = min(share * basis.right_cos**2 / reference, 1 - 1e-16)
        tilts = np.concatenate((_TILTS, -_TILTS))
        growth = np.expm1(tilts)
        slope = np.log1p(flipped * growth) - np.log1p(kept * growth)
        moments = m * np.log1p(kept * growth)
        if reference < 0.5:
            moments += _log_sum(law[:, None] + np.arange(m + 1.0)[:, None] * slope)
        upper, lower = np.split((moments - log_cut) / tilts, 2)
        return range(max(0, math.floor(lower.max())), min(m, math.ceil(upper.min())) + 1)

    def _spin_weights(self, kind: int, n: int) -> Floats:
        """Return the weights of n qubits, by spin."""
        weights = np.full(self._m + 1, -np.inf)
        weights[n % 2 : n + 1 : 2] = _schur.spin_log_weights(n, self._bases[kind].log_minor)
        return weights

    @functools.cached_property
    def _first_weights(self) -> Floats:
        """By the likely numbers of second bits, and by spin."""
        return np.array(
            [self._shares[u] + self._spin_weights(0, self._m - u) for u in self._likely.tolist()]
        )

    @functools.cached_property
    def _second_weights(self) -> Floats:
        return np.array([self._spin_weights(1, u) for u in self._likely.tolist()])

    @functools.cached_property
    def _seen_flips(self) -> Floats:
        """By the likely numbers of copies, and by the flips among them."""
        m, counts = self._m, self._likely.tolist() if self._mixed else [self._m]
        table = np.full((len(counts), m + 1), -np.inf)
        for row, u in zip(table, counts, strict=True):
            row[: u + 1] = _schur.binomial_logs(u, self._reference, 0, u)
        return table

    def _one_kind(self, spin: int) -> Iterator[tuple[Frame, Floats]]:
        singlets = (self._m - spin) // 2
        rows = _shifted(self._rows, singlets, spin)
        flips = _shifted(self._flips, singlets, spin)
        if rows[0] < rows[1] and flips[0] < flips[1]:
            weights = _at_middle(singlets, self._single_weights[spin // 2])
            yield spin_frame(self._bases[0], spin, *rows, *flips), weights

    def _with_copies(self, spin: int) -> Iterator[tuple[Frame, Floats]]:
        basis = self._bases[0]
        weights, singlets = offset_weights(
            spin, basis.log_minor, self._shares, self._likely, self._seen_flips
        )
        if singlets >= 0 and (rows := min(spin + 1, self._rows.stop - singlets)) > 0:
            yield spin_frame(basis, spin, 0, rows, 0, spin + 1), weights

    def _two_kinds(self, spin: int) -> Iterator[tuple[Frame, Floats]]:
        weights = _log_sum(self._first_weights[:, spin, None] + self._second_weights)
        first = spin_frame(self._bases[0], spin, 0, spin + 1, 0, spin + 1)
        for other in np.flatnonzero(weights > -np.inf).tolist():
            second = spin_frame(self._bases[1], other, 0, other + 1, 0, other + 1)
            singlets = (self._m - spin - other) // 2
            yield product_frame(first, second), _at_middle(singlets, weights[other])


class _WholeSectors(SpinSectors):
    """All frames, each made once. They serve any law, so a search at one error rate shares them."""

    def __init__(self, branches: Sequence[Branch], m: int, reference: float) -> None:
        super().__init__(branches, np.zeros(m + 1), reference, -math.inf, whole=True)
        spins = [spin for run in self.spins() for spin in run]
        self._made = {spin: list(SpinSectors.frames(self, spin)) for spin in spins}

    def frames(self, spin: int) -> Iterable[tuple[Frame, Floats]]:
        return self._made[spin]


KeptSectors = Callable[[tuple[Branch, ...], int, float], SpinSectors]


def kept_sectors() -> KeptSectors:
    """Return a store for one search."""
    return functools.lru_cache(maxsize=8)(_WholeSectors)


def _shifted(run: range, singlets: int, spin: int) -> tuple[int, int]:
    """Return the ends of the indices in a block whose sum with the singlets is in the run."""
    return max(0, run.start - singlets), min(spin + 1, run.stop - singlets)


def _at_middle(singlets: int, log_weight: float) -> Floats:
    """Each singlet holds one flip, so a block with no classical copies has just that offset."""
    none = [-math.inf] * singlets
    return np.array([*none, log_weight, *none])
