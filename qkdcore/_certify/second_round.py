"""Eve's states after the second noise, τ± = (1 - q2) ρ±^⊗m + q2 ρ∓^⊗m.

Their eigenvectors have no closed form. Each block is replaced by a nearby one whose eigenvalues
are exact numbers, and the distance between the two is carried into every bound.
"""

import itertools
import math
from collections import Counter
from fractions import Fraction
from functools import partial
from operator import mul
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray

from .balls import ball, rough_log, total, within
from .blocks import Block, Corner
from .fourier import Term, Transform
from .matrices import defect, from_floats, norm, sum_of_squares, to_floats
from .spins import Decomposition, Label, Odds, Spin

_BUDGET = 25.0  # in the unit of blocks.refine
_MAX_PRODUCTS = 20_000
_MAX_FACTORS = 40
_TILTS = np.geomspace(1.05, 1e4, 60)


class Pair:
    """One block of the stand-ins for τ+ and τ-."""

    def __init__(self, corner: Corner, symmetric: bool) -> None:
        self._corner, self.symmetric = corner, symmetric
        self.log_spectra = (
            np.array([rough_log(value) for value in corner.left]),
            np.array([rough_log(value) for value in corner.right]),
        )
        self.mass = float(total(corner.left) + total(corner.right)) / 2

    def corner(self, rows: int, columns: int) -> Corner:
        return self._corner


class _Root(NamedTuple):
    """A matrix P and signs Z such that PPᵀ and ZPPᵀZ are about ρ+ and ρ- on one block."""

    matrix: list[list[arb]]
    signs: list[int]
    trace: arb  # of ρ+, before any row or column was left out


class _Diagonalised(NamedTuple):
    """Q diag(roots)² Qᵀ, where Q has orthonormal columns and is within `skew` of `vectors`."""

    roots: list[float]
    vectors: NDArray[np.float64]
    skew: arb
    distance: arb  # between square roots of this operator and the true one, in Frobenius norm


class SecondRound:
    """Stand-ins for τ±. `error` bounds their distance in trace norm, and that of M(τ)/(1+2|τ|)."""

    def __init__(self, decomposition: Decomposition, q2: Fraction, accuracy: float) -> None:
        self._decomposition, self._accuracy = decomposition, accuracy
        self._noise, self._quiet = ball(q2), ball(1 - q2)
        self._pairs: list[Pair] = []
        self._terms: list[Term] = []
        self.error = arb(1)  # each block takes its own probability off again
        for label, mass in decomposition.masses.items():
            if mass > accuracy:
                self._add(label, _depth(mass, accuracy))
        self.error = self.error.abs_upper()

    def transform(self, m2: int) -> Transform:
        return Transform(self._terms, m2, error=self.error)

    def blocks(self, m2: int) -> list[Block]:
        """Return the likeliest products of m2 blocks, or none if m2 is too large."""
        if m2 > _MAX_FACTORS:
            return []
        pairs = sorted(self._pairs, key=lambda pair: -pair.mass)
        while math.comb(len(pairs) + m2 - 1, m2) > _MAX_PRODUCTS:
            pairs.pop()
        blocks = []
        for factors in itertools.combinations_with_replacement(pairs, m2):
            orders = math.factorial(m2) // math.prod(map(math.factorial, Counter(factors).values()))
            mass = orders * math.prod(pair.mass for pair in factors)
            blocks.append(Block(mass, factors, partial(ball, Fraction(orders, 2))))
        return sorted(blocks, key=lambda block: -block.importance)

    def _add(self, label: Label, depth: float) -> None:
        root, odds = _Root([[arb(1)]], [1], arb(1)), (arb(1), arb(1))
        factors = self._decomposition.factors(label)
        for factor in factors:
            if isinstance(factor, Odds):
                odds = factor.values
            else:
                root = _kronecker(root, _spin_root(factor, *_shape(factor, depth)))
        symmetric = all(factor.symmetric for factor in factors)
        copies = 1 if symmetric else 2
        weight = self._decomposition.weight(label)
        mass = weight * root.trace * (odds[0] + odds[1])
        # From here on τ+ and τ- have traces that add up to 1.
        a, b = (value / (odds[0] + odds[1]) for value in odds)
        floor = math.exp(-depth / 2)
        plus = _diagonalise(root, self._quiet * a, self._noise * b, floor)
        minus = plus if symmetric else _diagonalise(root, self._quiet * b, self._noise * a, floor)
        distance = plus.distance + minus.distance
        self.error += copies * mass * (2 * distance * (1 + distance) - 0.5)

        flipped = from_floats(minus.vectors * np.array(root.signs)[:, None])
        slack = within((1 + plus.skew) * (1 + minus.skew) - 1)
        products = (from_floats(plus.vectors.T) * flipped).tolist()
        overlaps = [[entry + slack for entry in row] for row in products]
        left, right = ([mass * arb(x) ** 2 for x in side.roots] for side in (plus, minus))
        self._pairs.append(Pair(Corner(left, right, overlaps), symmetric))
        if not symmetric:
            transposed = [list(column) for column in zip(*overlaps, strict=True)]
            self._pairs.append(Pair(Corner(right, left, transposed), False))
        self._add_terms(copies * mass, plus.roots, minus.roots, overlaps)

    def _add_terms(
        self, mass: arb, left: list[float], right: list[float], overlaps: list[list[arb]]
    ) -> None:
        floor = self._accuracy / len(left) / len(right)
        columns = [(arb(root), 2 * arb(root).log()) for root in right]
        for root, row in zip(left, overlaps, strict=True):
            scale, log_a = mass * root, 2 * arb(root).log()
            for (other, log_b), overlap in zip(columns, row, strict=True):
                weight = scale * other * overlap * overlap
                if weight > floor:
                    self._terms.append(Term(weight, log_a - log_b))
                else:
                    self.error += weight


def affordable_accuracy(
    decomposition: Decomposition, m2: int, *, urgent: bool
) -> tuple[float, float] | None:
    """Return the finest accuracy for each block that the budget pays for, and the work it takes.

    The budget is small unless the proof depends on it.
    """
    for accuracy in (1e-17, 1e-14, 1e-13, 1e-12, 1e-11, 1e-10, 1e-8, 1e-6):
        masses = {label: mass for label, mass in decomposition.masses.items() if mass > accuracy}
        if not masses or m2 * accuracy * len(masses) > 1:  # the error would swamp the result
            break
        work = 0.0
        for label, mass in masses.items():
            if work > _BUDGET:
                break
            factors = decomposition.factors(label)
            shapes = [_shape(f, _depth(mass, accuracy)) for f in factors if isinstance(f, Spin)]
            rows, columns = (math.prod(shape[side] for shape in shapes) for side in (0, 1))
            copies = 1 if all(factor.symmetric for factor in factors) else 2
            work += copies * (3e-4 + rows * columns * (8e-6 + 1.5e-7 * min(rows, 2 * columns)))
        if work < (_BUDGET if urgent and accuracy > 1e-17 else 1.0):
            return accuracy, work
    return None


def _depth(mass: float, accuracy: float) -> float:
    """Return -ln of the share of a block's trace that may be left out."""
    return 2 * math.log(mass / accuracy)


def _shape(spin: Spin, depth: float) -> tuple[int, int]:
    """Return about how many rows and columns of a root hold all but exp(-depth) of its trace."""
    logs = spin.log_spectra[0]
    columns = int(np.count_nonzero(logs >= logs[0] - depth))
    # Chernoff's bound on the row k. The mean of s^k follows from the spectrum of ρ diag(1, s).
    large, small, z = float(spin.qubit.large), float(spin.qubit.small), float(spin.qubit.z)
    mean = (1 + z + _TILTS * (1 - z)) / 4
    top = mean + np.sqrt(np.maximum(0, mean**2 - _TILTS * large * small))
    rows = np.min((depth + 1 + spin.n * np.log(top / large)) / np.log(_TILTS))
    return min(spin.n + 1, max(columns, math.ceil(rows))), columns


def _spin_root(spin: Spin, rows: int, columns: int) -> _Root:
    roots = [value.sqrt() for value in spin.eigenvalues(columns)]
    matrix = [list(map(mul, row, roots)) for row in spin.vectors(rows)]
    return _Root(matrix, [(-1) ** k for k in range(rows)], spin.trace)


def _kronecker(first: _Root, second: _Root) -> _Root:
    return _Root(
        [[x * y for x in one for y in other] for one in first.matrix for other in second.matrix],
        [x * y for x in first.signs for y in second.signs],
        first.trace * second.trace,
    )


def _diagonalise(root: _Root, a: arb, b: arb, floor: float) -> _Diagonalised:
    """Diagonalise (a ρ+ + b ρ-)/Tr ρ+ = GGᵀ through the singular values of G.

    They are the square roots of the eigenvalues, which is what M(τ) depends on.
    """
    first, second = (a / root.trace).sqrt(), (b / root.trace).sqrt()
    rows = [
        [first * x for x in row] + [signed * x for x in row]
        for row, signed in zip(root.matrix, (sign * second for sign in root.signs), strict=True)
    ]
    matrix = arb_mat(rows)
    left_out = (a + b - sum_of_squares(matrix)).abs_upper().sqrt()
    u, singular, vt = np.linalg.svd(to_floats(matrix), full_matrices=False)
    rank = max(1, int(np.count_nonzero(singular > max(floor, 1e-17))))
    u, vt, roots = u[:, :rank], vt[:rank], np.maximum(singular[:rank], 1e-300).tolist()
    vectors = from_floats(u)
    right = from_floats(vt)
    scaled = from_floats(np.diag(roots)) * right
    skew, other_skew = norm(defect(vectors)), norm(defect(right.transpose()))
    size = total(arb(x) ** 2 for x in roots).sqrt()
    distance = left_out + norm(matrix - vectors * scaled)
    return _Diagonalised(roots, u, skew, distance + size * ((1 + skew) * (1 + other_skew) - 1))
