"""Which blocks of Eve's state to diagonalise, and which rows and columns of them.

Everything here is a choice. The bounds account for whatever it leaves out.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import arb

from .balls import finite_log
from .block_factors import Columns, Frame, Law, Shape, SpinRoot
from .flips import Flips
from .qubits import Qubit
from .rounding_bounds import Diagonalised, Floats, diagonalise
from .spins import Decomposition, Label
from .work import Work

# The error allowed for each block falls from useless to the rounding of doubles, relative to M(0).
# Each step costs about a tenth more than the last.
_COARSEST, _FINEST, _STEPS = 1e-4, 1e-17, 27
_MAX_ENTRIES = 4_000_000  # of one root, to keep memory below a gigabyte

SpinKey = tuple[int, int]  # the kind of qubit, and n


class Truncation(NamedTuple):
    scale: float  # about the size of M(0)
    accuracy: float  # of each block
    error: float  # a guess at the relative error of H(X|E)
    labels: list[Label]
    shapes: dict[SpinKey, Shape]
    cost: float


class Part(NamedTuple):
    """One label's blocks. Each has the fewest flips that it can hold as its offset."""

    frame: Frame
    offsets: list[int]  # two if a flip of the key bit swaps two blocks
    floor: float  # the singular values that may be neglected

    def diagonalised(self, law: Law, offset: int) -> Diagonalised:
        return diagonalise(*self.frame.root(law, offset), self.floor)

    def sides(self, law: Law) -> list[Diagonalised]:
        return [self.diagonalised(law, offset) for offset in self.offsets]


class Layout:
    """The blocks of one first-round block of Eve's, whose qubits for a noise q are `qubits(q)`."""

    def __init__(self, qubits: Callable[[Fraction], list[Qubit]], flips: Flips, work: Work) -> None:
        self._m, self._work = flips.m, work
        # Fair flips make both states 1/2 if they commute, and `commutes` must still say so.
        self._qubits = [
            qubit._replace(cos=arb(0), sin=arb(1)) if qubit.z.is_zero() else qubit
            for qubit in qubits(Fraction(1, 2))
        ]
        values = [value * 2**flips.m for value in flips.law()]
        self.law = Law(values)
        self.both_laws = Law([a + b for a, b in zip(values, reversed(values), strict=True)])
        self._log_law = np.array([finite_log(value) for value in self.both_laws.values])
        work.spend(3e-5 * flips.m)

        self._decomposition = Decomposition(self._qubits, flips.m, work)
        mixture = [  # short of 1/2, for the same reason
            (weight, qubits(Fraction(min(q, 1 - q, 0.4999)))) for weight, q in flips.rough_mixture()
        ]
        self._masses = self._decomposition.masses(mixture)
        self._weight = cache(self._decomposition.weight)
        self._columns = cache(self._new_columns)

    def plans(self, m2: int, scale: float) -> Iterator[Truncation]:
        """Yield ever finer plans, while the work left could pay for them."""
        waiting, labels = list(self._masses)[::-1], []
        demands: dict[SpinKey, Floats] = {}
        for accuracy in np.geomspace(_COARSEST, _FINEST * scale, _STEPS).tolist():
            reserve = 0.9 * self._work.left  # planning this dear means a plan past paying for
            while waiting and self._masses[waiting[-1]] > accuracy:
                labels.append(waiting.pop())
                self._note_demands(labels[-1], demands)
                if self._work.left < reserve:
                    return
            error = 5 * m2 * accuracy * len(labels)
            if not 0 < error < 1:
                continue
            self._work.spend(sum(3e-5 + 5e-8 * n for _, n in demands) + 5e-6 * len(labels))
            shapes = {
                key: self._columns(key).shape(demand - 2 * math.log(accuracy))
                for key, demand in demands.items()
            }
            cost = self._cost(labels, shapes, m2)
            if cost > self._work.left:
                return
            yield Truncation(scale, accuracy, error / scale, list(labels), shapes, cost)

    def parts(self, plan: Truncation) -> Iterator[Part]:
        def new_root(key: SpinKey) -> SpinRoot:
            return SpinRoot(self._columns(key), plan.shapes[key])

        # With one kind of qubit, no root is needed twice.
        root = cache(new_root) if len(self._qubits) > 1 else new_root
        for label in plan.labels:
            self._work.report()
            frame = Frame([root(key) for key in self._spins(label)], self._frame_weight(label))
            yield Part(frame, self._offsets(label), plan.accuracy / math.sqrt(self._masses[label]))

    def _new_columns(self, key: SpinKey) -> Columns:
        kind, n = key
        self._work.spend(2e-4 + 4e-7 * n)
        return Columns(self._qubits[kind], n)

    def _spins(self, label: Label) -> list[SpinKey]:
        return [(kind, n) for kind, n in enumerate(label) if not self._qubits[kind].commutes]

    def _lead(self, label: Label) -> int:
        """Return by how many votes the commuting qubits favour one key bit."""
        return sum(n for qubit, n in zip(self._qubits, label, strict=True) if qubit.commutes)

    def _offsets(self, label: Label) -> list[int]:
        pairs = (self._m - sum(label)) // 2
        return sorted({pairs, pairs + self._lead(label)})

    def _frame_weight(self, label: Label) -> arb:
        return self._weight(label) / arb(2) ** self._lead(label)

    def _note_demands(self, label: Label, demands: dict[SpinKey, Floats]) -> None:
        """Raise the logarithms of how much each column of the label's spins matters.

        To leave out a squared length x of a block of this mass costs an error of √(x mass).
        """
        keys = self._spins(label)
        flips = sum(np.ix_(*(np.arange(n + 1) for _, n in keys)), self._offsets(label)[0])
        lengths = [self._columns(key).rough_logs for key in keys]
        logs = sum(np.ix_(*lengths), self._log_law[flips])
        self._work.spend(5e-5 + 1e-8 * logs.size)
        scale = finite_log(self._frame_weight(label)) + math.log(self._masses[label])
        for axis, (key, length) in enumerate(zip(keys, lengths, strict=True)):
            largest = np.moveaxis(logs, axis, 0).reshape(len(length), -1).max(axis=1)
            demands[key] = np.maximum(largest - length + scale, demands.get(key, -np.inf))

    def _cost(self, labels: list[Label], shapes: dict[SpinKey, Shape], m2: int) -> float:
        cost = 0.0
        for (_, n), (rows, columns) in shapes.items():
            cost += 2e-4 + 3e-6 * n + rows * (2e-5 + len(columns) * (1.2e-7 + 4e-10 * rows))
        for label in labels:
            spins = [shapes[key] for key in self._spins(label)]
            rows = math.prod(shape.rows for shape in spins)
            entries = rows * math.prod(len(shape.columns) for shape in spins)
            if entries > _MAX_ENTRIES:
                return math.inf
            spectra = len(self._offsets(label)) + (m2 == 1)
            cost += spectra * (4e-4 + entries * (6e-8 + 5e-10 * rows))
        return cost
