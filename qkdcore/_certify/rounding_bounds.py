"""Rigorous statements about matrices of doubles, which are far quicker than matrices of balls.

They rest on IEEE arithmetic: a sum of n products, in any order, is off by at most `rounding(n)`
times the sum of their moduli, unless it underflows.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from flint import arb
from numpy.typing import NDArray

from .balls import total

Floats = NDArray[np.float64]

# Added to every norm. Even its cube is far above all that underflow can lose, 1e-308 at a time.
_UNDERFLOW = 1e-80
_SURE_BITS = 60  # a number known to this many bits loses no more than a rounding as a double


def rounding(count: int) -> arb:
    """Bound the relative error after this many roundings, and a few more, up to 10^13."""
    return arb(count + 4) * 1.12e-16


def size(array: Floats) -> arb:
    """Bound the Frobenius norm from above, also if each entry has been rounded once."""
    return (arb(float(np.vdot(array, array))) * (1 + rounding(array.size))).sqrt() + _UNDERFLOW


def product(left: Floats, right: Floats) -> tuple[Floats, arb]:
    """Return a product and a bound on its error, also if each entry of one factor was rounded."""
    return left @ right, rounding(len(right)) * size(left) * size(right)


def misfit(target: Floats, left: Floats, right: Floats) -> arb:
    """Bound the Frobenius norm of target - left right."""
    rough, error = product(left, right)
    return size(target - rough) + error


class Scaled(NamedTuple):
    """The numbers mantissa 2^exponent, which may lie far outside the range of doubles."""

    mantissa: Floats
    exponent: NDArray[np.intc]

    @classmethod
    def of_integers(cls, integers: NDArray[np.object_]) -> "Scaled":
        """Round Python's integers, twice at most."""
        lengths = np.fromiter(map(int.bit_length, integers), np.intc, len(integers))
        excess = np.maximum(lengths - 63, 0)
        return cls((integers >> excess).astype(np.int64).astype(np.float64), excess)

    @classmethod
    def of_balls(cls, balls: Iterable[arb]) -> "Scaled":
        """Round balls, twice at most. One that is too wide for that becomes NaN."""
        mantissas, exponents = [], []
        for number in balls:
            mantissa, exponent = math.nan, 0
            if number.is_finite() and number.rel_accuracy_bits() >= _SURE_BITS:
                whole, scale = map(int, number.mid().man_exp())
                mantissa, exponent = whole / (1 << whole.bit_length()), scale + whole.bit_length()
            mantissas.append(mantissa)
            exponents.append(exponent)
        return cls(np.array(mantissas), np.array(exponents, np.intc))

    def at(self, index: object) -> "Scaled":
        return Scaled(self.mantissa[index], self.exponent[index])  # type: ignore[call-overload]

    def times(self, other: "Scaled") -> "Scaled":
        return Scaled(self.mantissa * other.mantissa, self.exponent + other.exponent)


class Diagonalised(NamedTuple):
    """Q diag(roots)² Qᵀ, where Q has orthonormal columns and is within `skew` of `vectors`.

    The true operator has a square root within `distance` of Q diag(roots), and one as close to
    `vectors` diag(roots), in Frobenius norm and after padding with zeros.
    """

    roots: Floats
    vectors: Floats
    skew: arb
    distance: arb

    def values(self) -> list[arb]:
        return [arb(root) ** 2 for root in self.roots.tolist()]

    def least_trace(self) -> arb:
        """Bound the trace of the true operator from below."""
        root = (total(self.values()).sqrt() - self.distance).lower()
        return root**2 if root > 0 else arb(0)

    def truncated(self, floor: float) -> "Diagonalised":
        rank = max(1, int(np.count_nonzero(self.roots > floor)))
        distance = self.distance + (1 + self.skew) * size(self.roots[rank:])
        return Diagonalised(self.roots[:rank], self.vectors[:, :rank], self.skew, distance)


def trace_distance(*sides: Diagonalised) -> arb:
    """Bound the distance in trace norm between the operators and the true ones, taken together."""
    distance = total(side.distance for side in sides)
    return distance * (2 * total(size(side.roots) for side in sides) + distance)


def diagonalise(matrix: Floats, error: arb, floor: float) -> Diagonalised:
    """Diagonalise GGᵀ, for a G within `error` of `matrix`, and neglect what is below `floor`.

    The singular values of G are the square roots of the eigenvalues, on which M(τ) depends.
    """
    u, roots, vt = _singular(matrix, floor)
    identity = np.eye(len(roots))
    skew, other_skew = misfit(identity, u.T, u), misfit(identity, vt, vt.T)
    distance = error + misfit(matrix, u * roots, vt)
    return Diagonalised(roots, u, skew, distance + size(roots) * compound(skew, other_skew))


def overlaps(left: Diagonalised, signs: Floats, right: Diagonalised) -> tuple[Floats, arb]:
    """Return Qᵀ diag(signs) Q′ for the two bases, and a bound on its error in Frobenius norm."""
    rough, error = product(left.vectors.T * signs, right.vectors)
    return rough, error + compound(left.skew, right.skew)


def compound(*errors: arb) -> arb:
    """Bound the change of a product of matrices of norm 1, when each changes by its error."""
    return math.prod(1 + error for error in errors) - arb(1)


def _singular(matrix: Floats, floor: float) -> tuple[Floats, Floats, Floats]:
    """Return a trial singular value decomposition, from the rows and columns that matter."""
    matrix = np.where(np.isfinite(matrix), matrix, 0)
    squares = matrix**2
    rows, columns = (
        np.flatnonzero(sums >= min(floor**2 / len(sums), sums.max()))
        for sums in (squares.sum(axis=1), squares.sum(axis=0))
    )
    right, roots, left = np.linalg.svd(matrix[rows][:, columns].T, full_matrices=False)
    rank = max(1, int(np.count_nonzero(roots > max(floor, 1e-16 * roots[0]))))
    u, vt = np.zeros((len(matrix), rank)), np.zeros((rank, matrix.shape[1]))
    u[rows], vt[:, columns] = left[:rank].T, right[:, :rank].T
    return u, np.maximum(roots[:rank], _UNDERFLOW), vt
