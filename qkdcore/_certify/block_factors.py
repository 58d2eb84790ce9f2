"""Square roots G of the blocks of Eve's state, for any law of the flips.

A block is GGᵀ, with G = diag(√λ) W diag(√(2^m law)). The λ are its eigenvalues for flips that are
fair coins, and W is Wigner's matrix at π/2. A row counts the qubits in |1>, and a column the flips.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat, arb_poly
from numpy.typing import NDArray

from .balls import finite_log
from .qubits import Qubit
from .rounding_bounds import Floats, Scaled, rounding, size

# Chernoff's bound tries this many ratios, from the smallest up to 1. More save no rows.
_TILTS = 12
_SMALLEST_TILT = 1e-4
_ROUNDINGS = 32  # in an entry of G: 8 for each of two spins, 3 each for the law and the weight


class Law:
    """2^m times the probability of a string, by its number of flips."""

    def __init__(self, values: list[arb]) -> None:
        self.values = values
        self.roots = Scaled.of_balls(value.sqrt() for value in values)


class Shape(NamedTuple):
    """The part of a spin's root that is kept: its first rows, and columns j and n - j alike."""

    rows: int
    columns: NDArray[np.intp]


class Columns:
    """Bounds on the squared length of each column of diag(√λ) W, from a given row on.

    With λ_k = large^n r^k, any tilt v >= r and any y > 0, that of column j from row k on is at
    most large^n (r/v)^k (α + βy)^j (α + β/y)^(n-j), where α = (1 + v)/2 and β = |1 - v|/2.
    """

    def __init__(self, qubit: Qubit, n: int) -> None:
        self.qubit, self.n = qubit, n
        self._ratio = qubit.small / qubit.large
        ratio = float(self._ratio)
        steep = np.geomspace(max(ratio, _SMALLEST_TILT), 1, _TILTS + 1)[1:]
        self._tilts = np.append(max(ratio, 1e-300), steep)[:, None]
        self._decay = np.maximum(np.log(self._tilts) - finite_log(self._ratio), 1e-9)
        self._decay[0] = 1e-9
        # Columns j and n - j are equally long, so only j >= n/2 is worked out.
        j = np.arange((n + 1) // 2, n + 1)
        self._fold = np.maximum(np.arange(n + 1), np.arange(n, -1, -1)) - j[0]
        alpha, beta = (1 + self._tilts) / 2, (1 - self._tilts) / 2
        lead = beta * (2 * j - n) + 1e-100
        y = 2 * (n - j) * alpha / (lead + np.sqrt(lead**2 + 4 * j * (n - j) * alpha**2))
        self._y = y = np.maximum(y, 1e-100)
        logs = j * np.log(alpha + beta * y) + (n - j) * np.log(alpha + beta / y)
        self._logs = np.asarray(logs + n * finite_log(qubit.large), np.float64)

    @property
    def rough_logs(self) -> Floats:
        """Roughly the logarithms of the squared lengths of the whole columns."""
        return np.asarray(self._logs[0, self._fold])

    def shape(self, log_weights: Floats) -> Shape:
        """Return a shape that leaves out a squared length of about 1 at most, after weighting."""
        excess = self._logs + np.maximum(log_weights, log_weights[::-1])[(self.n + 1) // 2 :]
        excess += math.log(self.n + 1)
        kept = excess[0] >= min(0, excess[0].max())
        rows = (excess[1:] / self._decay[1:]).min(axis=0)[kept].max()
        return Shape(min(self.n + 1, max(1, math.ceil(rows))), np.flatnonzero(kept[self._fold]))

    def outside(self, shape: Shape) -> arb_poly:
        """Bound what a shape leaves out of each column, as the coefficients of a polynomial."""
        n, first = self.n, (self.n + 1) // 2
        rows = np.zeros(n + 1 - first, np.intp)
        rows[self._fold[shape.columns]] = shape.rows
        best = np.argmin(self._logs - rows * self._decay, axis=0)
        tilts = [arb(tilt).max(self._ratio) for tilt in self._tilts[:, 0].tolist()]
        halves = [((1 + tilt) / 2, abs(1 - tilt) / 2) for tilt in tilts]
        top, bounds = self.qubit.large**n, []
        scales = {k: [top * (self._ratio / v) ** k for v in tilts] for k in (0, shape.rows)}
        for j, (row, tilt) in enumerate(zip(rows.tolist(), best.tolist(), strict=True), first):
            (alpha, beta), y = halves[tilt], arb(self._y[tilt, j - first])
            bound = scales[row][tilt] * (alpha + beta * y) ** j * (alpha + beta / y) ** (n - j)
            bounds.append(arb(0) if row > n else bound)
        return arb_poly([bounds[index] for index in self._fold.tolist()])


class SpinRoot:
    """The entries of diag(√λ) W within a shape, each with a small relative error."""

    def __init__(self, columns: Columns, shape: Shape) -> None:
        self._columns, self.shape, self.n = columns, shape, columns.n
        self.entries = _entries(columns.qubit, columns.n, shape)
        self.left_out = columns.outside(shape)

    @cached_property
    def whole(self) -> arb_poly:
        return self._columns.outside(Shape(0, np.zeros(0, np.intp)))


class Frame:
    """The product of the spins of a block, and its weight: all of G but the law."""

    def __init__(self, spins: Sequence[SpinRoot], weight: arb) -> None:
        self._weight = weight
        self._entries = Scaled.of_balls([weight.sqrt()]).at(np.s_[:, None])
        self._flips, self.signs = np.zeros(1, np.intp), np.ones(1)
        self.dimension = math.prod(spin.n + 1 for spin in spins)
        left_out = arb_poly([])
        for spin in spins:
            self._flips = np.add.outer(self._flips, spin.shape.columns).ravel()
            self.signs = np.outer(self.signs, (-1.0) ** np.arange(spin.shape.rows)).ravel()
            pairs = self._entries.at(np.s_[:, None, :, None]).times(spin.entries.at(np.s_[:, None]))
            shape = len(self.signs), len(self._flips)
            self._entries = Scaled(pairs.mantissa.reshape(shape), pairs.exponent.reshape(shape))
            others = (other.whole for other in spins if other is not spin)
            left_out += math.prod(others, start=spin.left_out)
        self._left_out = arb_mat(1, left_out.length(), left_out.coeffs())

    def root(self, law: Law, offset: int) -> tuple[Floats, arb]:
        """Return about G, whose first column has `offset` flips, and a bound on the distance."""
        matrix = np.ldexp(*self._entries.times(law.roots.at(offset + self._flips)))
        count = self._left_out.ncols()
        missing = self._left_out * arb_mat(count, 1, law.values[offset : offset + count])
        left_out = (self._weight * missing[0, 0]).abs_upper().sqrt()
        return matrix, left_out + rounding(_ROUNDINGS) * size(matrix)


def _entries(qubit: Qubit, n: int, shape: Shape) -> Scaled:
    """Evaluate Krawtchouk's polynomials in integers, since W's tiny entries meet the largest law.

    Row k of W is the polynomial of degree k in n - 2j, divided by its norm.
    """
    x = n - 2 * shape.columns
    points, fold = np.unique(np.abs(x), return_inverse=True)
    exact = points.astype(object)
    before, values = 0 * exact, 0 * exact + 1
    rows, squares = [], [qubit.large**n / 2**n]
    for k in range(shape.rows):
        rows.append(Scaled.of_integers(values))
        before, values = values, exact * values - k * (n + 1 - k) * before
    for k in range(1, shape.rows):
        squares.append(squares[-1] * qubit.small / qubit.large / (k * (n + 1 - k)))
    table = Scaled(
        np.array([row.mantissa for row in rows]), np.array([row.exponent for row in rows])
    )
    table = table.times(Scaled.of_balls(square.sqrt() for square in squares).at(np.s_[:, None]))
    binomials = list(accumulate(range(n // 2), lambda c, j: c * (n - j) / (j + 1), initial=arb(1)))
    lengths = Scaled.of_balls(binomials[(n - point) // 2].sqrt() for point in points.tolist())
    table = table.times(lengths).at(np.s_[:, fold])
    table.mantissa[1::2, x < 0] *= -1
    return table
