"""Rigorous statements about matrices, from trial bases that are computed in floating point."""

from operator import mul

import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray
from scipy.linalg.lapack import dgejsv

from .balls import total, within


def to_floats(matrix: arb_mat) -> NDArray[np.float64]:
    entries = np.array([float(entry) for entry in matrix.entries()])
    return entries.reshape(matrix.nrows(), matrix.ncols())


def from_floats(array: NDArray[np.float64]) -> arb_mat:
    return arb_mat(array.tolist())


def norm(matrix: arb_mat) -> arb:
    """Return an upper bound on the Frobenius norm."""
    row = arb_mat(1, matrix.nrows() * matrix.ncols(), matrix.entries())
    return (row * row.transpose())[0, 0].upper().sqrt().upper()


def defect(columns: arb_mat) -> arb_mat:
    """Return VᵀV - 1, which is 0 for orthonormal columns."""
    gram = columns.transpose() * columns
    for index in range(gram.nrows()):
        gram[index, index] -= 1
    return gram


def spectrum_cost(rows: int) -> float:
    """Return the work of `trace_x_log_x`."""
    return 4e-6 * rows**2 + 7e-8 * rows**3


def trace_x_log_x(matrix: arb_mat, newton_steps: int = 1) -> arb:
    """Enclose Tr C ln C for a positive semidefinite C whose trace is of order one.

    Jensen's inequality bounds <v|C ln C|v> from both sides, by <v|C|v> and <v|C²|v>. The bounds
    differ in second order of v's distance from an eigenvector.
    """
    rough = to_floats(matrix)
    if not np.isfinite(rough).all():
        return arb.nan()
    basis = from_floats(_eigenvectors(rough))
    for _ in range(newton_steps):
        # Each step squares the distance from an orthonormal basis.
        gram = defect(basis)
        basis, skew = basis - basis * gram / 2, norm(gram) ** 2
    if not skew < 1e-6:
        return arb.nan()
    vectors = basis.transpose()
    lower = upper = arb(0)
    for vector, image in zip(vectors.tolist(), (vectors * matrix).tolist(), strict=True):
        mean = total(map(mul, vector, image))
        square = total(map(mul, image, image)).upper()
        if mean > 0:
            lower += mean * mean.log()
            upper += mean * (square / mean).log()
        else:
            top = mean.abs_upper() + arb(2) ** -300
            lower += top * top.log() if top < 0.25 else arb.nan()
            upper += square
    # The basis is neither normalised nor complete, which costs λ (|ln λ| + 1.01) <= 1 + λ² each.
    error = skew * matrix.nrows() * (1 + matrix.trace().abs_upper() ** 2)
    return lower.union(upper) + within(error)


def _eigenvectors(matrix: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return trial eigenvectors. Jacobi's method on a square root resolves tiny eigenvalues too."""
    scale = np.sqrt(np.maximum(matrix.diagonal(), 1e-200))
    values, vectors = np.linalg.eigh(np.clip(matrix / scale / scale[:, None], -1, 1))
    root = np.sqrt(np.maximum(values, 1e-17))[:, None] * vectors.T * scale
    return np.asarray(dgejsv(root, joba=0, jobu=3, jobv=0, jobr=0)[2], np.float64)
