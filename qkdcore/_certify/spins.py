"""Eve's states for m bits, split into blocks by the total spin of each kind of qubit."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial

import numpy as np
from flint import arb, arb_mat, arb_poly
from numpy.typing import NDArray
from scipy.special import gammaln

from .balls import finite_log, precision, rough_log, total
from .blocks import Block, Corner
from .qubits import Qubit
from .work import Work

_MAX_LENGTH = {1: 200_000, 2: 5000}  # by the number of kinds of qubit
_MAX_BLOCKS = 30_000
_NEGLIGIBLE = 1e-36

Label = tuple[int, ...]
Floats = NDArray[np.float64]


def rotation(n: int, cos: arb, sin: arb, size: int) -> list[list[arb]]:
    """Return a corner of the reflection [[cos, sin], [sin, -cos]] on n symmetric qubits.

    Row l holds the coefficients of (cos + sin x)^(n-l) (sin - cos x)^l, rescaled.
    """

    def binomial(a: arb, b: arb, power: int) -> arb_poly:
        degrees = range(min(size, power + 1))
        return arb_poly([arb.bin_uiui(power, k) * a ** (power - k) * b**k for k in degrees])

    with precision(192 + size):
        norms = [arb.bin_uiui(n, k).sqrt() for k in range(size)]
        products = (binomial(cos, sin, n - k) * binomial(sin, -cos, k) for k in range(size))
        return [
            [product[k] * norms[row] / norms[k] for k in range(size)]
            for row, product in enumerate(products)
        ]


class Spin:
    """The states ρ and ZρZ on the symmetric subspace of n qubits."""

    symmetric = True

    def __init__(self, qubit: Qubit, n: int) -> None:
        self.qubit, self.n = qubit, n
        self.rank = 1 if qubit.small.is_zero() else n + 1
        self._corner = Corner([], [], [])

    @cached_property
    def log_spectra(self) -> tuple[Floats, Floats]:
        ratio = 0.0 if self.rank == 1 else min(0.0, rough_log(self.qubit.small / self.qubit.large))
        logs = self.n * rough_log(self.qubit.large) + ratio * np.arange(min(self.rank, 1000.0))
        return logs, logs

    def corner(self, rows: int, columns: int) -> Corner:
        size = max(rows, columns)
        if size > len(self._corner.left):
            values = [self.qubit.large ** (self.n - k) * self.qubit.small**k for k in range(size)]
            overlaps = rotation(self.n, self.qubit.cos, self.qubit.sin, size)
            self._corner = Corner(values, values, overlaps)
        return self._corner


class Odds:
    """Commuting qubits whose votes for the key bit differ by n: a pair of numbers."""

    def __init__(self, qubit: Qubit, n: int) -> None:
        self.symmetric = n == 0
        left, right = ([] if x.is_zero() else [x] for x in (qubit.large**n, qubit.small**n))
        self._corner = Corner(left, right, [[arb(1)]])
        self.log_spectra = (
            np.array([rough_log(value) for value in left]),
            np.array([rough_log(value) for value in right]),
        )

    def corner(self, rows: int, columns: int) -> Corner:
        return self._corner


class Decomposition:
    """The blocks of m bits. A label holds one n for each kind of qubit.

    A label with Odds of n > 0 stands for two blocks, which differ by a flip of the key bit.
    """

    def __init__(self, qubits: list[Qubit], m: int, work: Work) -> None:
        self._qubits, self._m, self._work = qubits, m, work
        self._factor = cache(self._new_factor)
        self._copies = cache(self._count_copies)
        self._splits: dict[Label, arb] = {}

    def factors(self, label: Label) -> list[Spin | Odds]:
        return [self._factor(kind, n) for kind, n in enumerate(label)]

    def weight(self, label: Label) -> arb:
        """Return the weight of a block, or a little less: rare numbers of errors are left out."""
        self._work.spend(1e-5 + 1e-7 * len(self._splits))
        first, *others = (self._copies(kind, n) for kind, n in enumerate(label))
        return (first.transpose() * others[0] if others else first)[0, 0]

    def masses(self, mixture: Sequence[tuple[float, list[Qubit]]]) -> dict[Label, float]:
        """Return roughly each label's probability, likeliest first, for a mixture of noises."""
        return self._shares(mixture, lambda qubit: arb(1))

    def blocks(self) -> list[Block]:
        """Return the blocks for one round, with those that add most to the remainder first."""

        def weigh(label: Label) -> arb:
            mirrored = not all(factor.symmetric for factor in self.factors(label))
            return self.weight(label) / (1 if mirrored else 2)

        # Blocks that only carry probability serve the upper bound, which matters less.
        alone = [(1.0, self._qubits)]
        importance = {label: 1e-6 * mass for label, mass in self.masses(alone).items()}
        for label, share in self._shares(alone, Qubit.quartic_trace).items():
            importance[label] = max(share, importance.get(label, 0.0))
        labels = sorted(importance, key=importance.__getitem__, reverse=True)
        self._work.spend(5e-6 * len(labels))
        return [Block(importance[k], self.factors(k), partial(weigh, k)) for k in labels]

    def _new_factor(self, kind: int, n: int) -> Spin | Odds:
        qubit = self._qubits[kind]
        return Odds(qubit, n) if qubit.commutes else Spin(qubit, n)

    def _count_copies(self, kind: int, n: int) -> arb_mat:
        """Return a column with the weight of a factor for each split of the m bits into kinds."""
        self._work.spend(4e-6 * len(self._splits))
        qubit, column = self._qubits[kind], []
        for split, chance in self._splits.items():
            size = split[kind]
            pairs, odd = divmod(size - n, 2)
            weight = arb(0)
            if pairs >= 0 and not odd:
                weight = arb.bin_uiui(size, pairs) * (qubit.large * qubit.small) ** pairs
                if not qubit.commutes:
                    weight = weight * (n + 1) / (size - pairs + 1)
            column.append([weight * chance if kind == 0 else weight])
        return arb_mat(column)

    def _shares(
        self, mixture: Sequence[tuple[float, list[Qubit]]], trace_of: Callable[[Qubit], arb]
    ) -> dict[Label, float]:
        """Return roughly how the labels share the trace of a mixture of tensor powers.

        The operator for one qubit has the given trace and the determinant of ρ.
        """
        kinds = len(self._qubits)
        if self._m > _MAX_LENGTH[kinds]:
            return {}
        shares = np.zeros((self._m + 1,) * kinds)
        for weight, qubits in mixture:
            self._add_shares(shares, weight, qubits, [trace_of(qubit) for qubit in qubits])
        labels = np.argwhere(shares > _NEGLIGIBLE)
        values = shares[tuple(labels.T)]
        best = np.argsort(-values)[:_MAX_BLOCKS]
        self._work.spend(4e-9 * shares.size + 2e-7 * len(values) + 1e-6 * len(best))
        return dict(zip(map(tuple, labels[best].tolist()), values[best].tolist(), strict=True))

    def _add_shares(
        self, shares: Floats, weight: float, qubits: list[Qubit], traces: list[arb]
    ) -> None:
        """Add the shares of one tensor power, and note the splits that matter to it."""
        m = self._m
        chances = [qubit.probability * trace for qubit, trace in zip(qubits, traces, strict=True)]
        if not total(chances) > 0:
            return
        if len(qubits) == 1:
            self._splits[m,] = arb(1)
            self._work.spend(1e-4 + 5e-8 * m)
            shares += weight * _spin_shares(qubits[0], traces[0], np.array([m]))[0]
            return
        errors = np.arange(m + 1)
        right, wrong = (finite_log(chance / total(chances)) for chance in chances)
        likelihood = np.exp(_log_binomial(m, errors) + (m - errors) * right + errors * wrong)
        errors = errors[likelihood > _NEGLIGIBLE]
        self._work.spend(len(errors) * (6e-5 + 1e-7 * m))
        for u in errors.tolist():
            chance = qubits[0].probability ** (m - u) * qubits[1].probability ** u
            self._splits[m - u, u] = arb.bin_uiui(m, u) * chance
        first, second = map(_spin_shares, qubits, traces, (m - errors, errors))
        rows, columns = (np.flatnonzero(x.max(axis=0) > _NEGLIGIBLE) for x in (first, second))
        weights = weight * likelihood[errors]
        shares[np.ix_(rows, columns)] += (first[:, rows].T * weights) @ second[:, columns]


def _spin_shares(qubit: Qubit, trace: arb, sizes: NDArray[np.intp]) -> Floats:
    """Return, for each number of qubits, roughly the distribution of n."""
    determinant = qubit.large * qubit.small / trace**2 if trace > 0 else arb(0)
    large = (1 + math.sqrt(max(0.0, 1 - 4 * float(determinant)))) / 2
    log_ratio = min(-1e-12, finite_log(determinant / large**2))
    table = np.zeros((len(sizes), sizes.max() + 1))
    for row, size in zip(table, sizes.tolist(), strict=True):
        pairs = np.arange(size // 2 + 1)
        n = size - 2 * pairs
        share = np.exp(_log_binomial(size, pairs) + size * math.log(large) + pairs * log_ratio)
        if qubit.commutes:
            row[n] = share * (1 + (n > 0) * np.exp(n * log_ratio))
        else:
            character = np.expm1((n + 1) * log_ratio) / math.expm1(log_ratio)
            row[n] = share * character * (n + 1) / (size - pairs + 1)
    return table


def _log_binomial(n: int, k: NDArray[np.intp]) -> Floats:
    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))
