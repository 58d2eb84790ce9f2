"""The entropy of a mixture of two tensor powers."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _schur
from .._base import checks
from .._base.arrays import Floats
from .._base.workspace import check_stop
from .._kernels import irreps
from .._kernels.irreps import Shape
from .._kernels.pairs import pair_entropy
from .._kernels.products import represent

Matrix = NDArray[np.complex128]

MAX_BLOCK_ROWS = 1000
_MAX_QUBIT_WORK = 2e10  # multiply-adds for each quadrature node
_STATE_SLACK = 1e-9  # how far roundings may take a matrix from being a state
_TOLERANCE = 1e-14
_EPSILON = float(np.finfo(float).eps)
_LOG_ZERO = -2000.0


class _Part(NamedTuple):
    weight: float
    spectrum: Floats  # rising
    basis: Matrix

    def entropy(self, m: int) -> float:
        """Return -Tr X ln X for X = weight × state^⊗m."""
        minor = self.spectrum[:-1]
        one = -_sum_x_log_x(minor) - self.spectrum[-1] * math.log1p(-minor.sum())
        return float(self.weight * (m * one - math.log(self.weight))) if self.weight else 0.0


def _sum_x_log_x(values: Floats) -> float:
    """Return Σ x ln|x|, in which the roundings of zero eigenvalues cancel."""
    values = values[values != 0]
    return float(values.dot(np.log(np.abs(values))))


def _as_matrix(name: str, value: object) -> Matrix:
    try:
        array = np.asarray(value)
        if array.dtype.kind in "USb":
            raise TypeError
        if array.ndim == 2 and 0 < array.shape[0] == array.shape[1] <= MAX_BLOCK_ROWS:
            return array.astype(complex)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a square matrix of numbers, got {value!r}") from None
    raise ValueError(
        f"{name} must be a square matrix of 1 to {MAX_BLOCK_ROWS} rows, got the shape {array.shape}"
    )


def _part(name: str, matrix: Matrix, weight_name: str, weight: object) -> _Part:
    allowed = "a finite number, 0 or more"
    number = checks.real(weight_name, weight, allowed)
    if not 0 <= number < math.inf:
        raise ValueError(f"{weight_name} must be {allowed}, got {weight}")
    problem = f"{name} must be a density matrix (Hermitian, trace 1, no negative eigenvalue), but"
    if not np.isfinite(matrix).all():
        raise ValueError(f"{problem} it holds {matrix[~np.isfinite(matrix)][0].real}")
    if (skew := np.abs(matrix - matrix.conj().T).max()) > _STATE_SLACK:
        raise ValueError(f"{problem} it differs from its conjugate transpose by {skew:.3g}")
    if abs((trace := matrix.trace().real) - 1) > _STATE_SLACK:
        raise ValueError(f"{problem} its trace is {trace:.12g}")
    matrix = (matrix + matrix.conj().T) / (2 * trace)
    spectrum, basis = np.linalg.eigh(matrix)
    if spectrum[0] < -_STATE_SLACK:
        raise ValueError(f"{problem} it has the eigenvalue {spectrum[0]:.3g}")
    if len(matrix) == 2:
        # The determinant keeps a tiny eigenvalue's digits, unless it is itself a rounding.
        product = (matrix[0, 0] * matrix[1, 1]).real
        determinant = product - abs(matrix[0, 1]) ** 2
        spectrum[0] = min(determinant / spectrum[1], 0.5) * (determinant > 4 * _EPSILON * product)
    spectrum = np.maximum(spectrum, 0)
    return _Part(number, spectrum / spectrum.sum(), basis)


def _commuting(m: int, parts: tuple[_Part, _Part], aligned: bool) -> float:
    """Return H of two binomial laws: Σ (a+b) ln(a+b) - a ln a - b ln b."""
    chances = parts[0].spectrum[0], parts[1].spectrum[0 if aligned else 1]
    reach = [9 * math.sqrt(m * x * (1 - x)) + 40 for x in chances]
    first = int(max(0, *(m * x - far for x, far in zip(chances, reach, strict=True))))
    last = int(min(m, *(m * x + far for x, far in zip(chances, reach, strict=True))))
    logs = np.array([_schur.binomial_logs(m, x, first, last) for x in chances])
    logs = logs[:, (logs > -np.inf).all(axis=0)] + np.log([[part.weight] for part in parts])
    return float(np.sum(np.exp(logs) * np.logaddexp(0, logs[::-1] - logs)))


def _qubit_mixing(m: int, a: _Part, b: _Part) -> float:
    """Return the entropies of the two parts less that of their sum, for weights of sum 1."""
    s, c = np.abs(a.basis.conj().T @ b.basis[:, 1])
    c, s = np.array([c, s]) / math.hypot(c, s)
    # The states commute if one is within a rounding of diagonal in the other's eigenbasis.
    if min(c, s) * min(np.ptp(a.spectrum), np.ptp(b.spectrum)) < 4 * _EPSILON:
        return _commuting(m, (a, b), aligned=c > s)
    roots = np.sqrt(a.spectrum), np.sqrt(b.spectrum)
    overlap = c * c * roots[0].dot(roots[1]) + s * s * roots[0].dot(roots[1][::-1])
    if overlap**m < _TOLERANCE / 100:  # H is at most 2 ln 2 Tr √A √B
        return 0.0
    states = [
        (math.log(part.spectrum[0]) if part.spectrum[0] else _LOG_ZERO, math.log(part.weight))
        for part in (a, b)
    ]
    tolerance = _TOLERANCE * max(1, (a.entropy(m) + b.entropy(m)) / 10)
    mixing = pair_entropy(m, c, s, states[0], states[1], tolerance, _MAX_QUBIT_WORK)
    if mixing is None:
        raise ValueError(
            f"m={m} is past the limit for these states: two that are both nearly maximally mixed "
            "and do not commute are sure to work only up to m=1000"
        )
    return mixing


def _fits(d: int, m: int) -> bool:
    # The symmetric block comes first, and already rules out every m with many diagrams.
    shapes = irreps.partitions(m, d)
    return m < 100 and all(irreps.dimension(shape, d) <= MAX_BLOCK_ROWS for shape in shapes)


def _qudit_entropy(m: int, a: _Part, b: _Part) -> float:
    d = len(a.spectrum)
    if not _fits(d, m):
        raise ValueError(
            f"m={m} is past the limit for {d}×{d} states: the largest irreducible block may have "
            f"{MAX_BLOCK_ROWS} rows, so m is at most 24 for d=3, 10 for d=4, 7 for d=5, 5 for d=6, "
            "4 up to d=9, 3 up to d=14 and 2 up to d=44"
        )
    rotation = np.ascontiguousarray(a.basis.conj().T @ b.basis)
    spectra = np.array([a.spectrum, b.spectrum])
    table = irreps.irreps(d, m) if m > 1 else {}
    images = {(): (np.ones((2, 1)), np.ones((1, 1), dtype=complex)), (1,): (spectra, rotation)}

    def image(shape: Shape) -> tuple[Floats, Matrix]:
        """Return both spectra, and the rotation, in one representation."""
        if shape not in images:
            irrep = table[shape]
            levels, parent = image(irrep.parent)
            first = irrep.start[:-1]
            levels = levels[:, irrep.source[first]] * spectra[:, irrep.factor[first]]
            images[shape] = levels, represent(irrep, parent, rotation)
        return images[shape]

    entropy = 0.0
    for shape in irreps.partitions(m, d):
        rest, power = irreps.without_full_columns(shape, d)
        for other in [key for key in images if len(key) > 1 and key != rest[: len(key)]]:
            del images[other]  # only ancestors are used again
        levels, matrix = image(rest)
        levels = levels * (spectra.prod(axis=1) ** power * [a.weight, b.weight])[:, None]
        check_stop()
        block = (matrix * levels[1]) @ matrix.conj().T + np.diag(levels[0])
        entropy -= irreps.degeneracy(shape) * _sum_x_log_x(np.linalg.eigvalsh(block))
    return entropy


def mixture_entropy(
    rho: ArrayLike, sigma: ArrayLike, m: int, *, alpha: float = 0.5, beta: float = 0.5
) -> float:
    """Return the von Neumann entropy S(alpha rho^⊗m + beta sigma^⊗m), in bits.

    Parameters
    ----------
    rho, sigma : array
        Density matrices of one size, real or complex.
    m : int
        The number of copies: up to 10^7 for qubits. For larger systems the irreducible blocks may
        have 1000 rows, which allows m = 24 for qutrits.
    alpha, beta : float
        Weights, 0 or more. If they do not add up to 1, the result is still -Tr X log2 X.

    Examples
    --------
    >>> zero, plus = [[1, 0], [0, 0]], [[0.5, 0.5], [0.5, 0.5]]
    >>> round(mixture_entropy(zero, plus, 2), 6)
    0.811278
    """
    first, second = _as_matrix("rho", rho), _as_matrix("sigma", sigma)
    if first.shape != second.shape:
        raise ValueError(f"rho and sigma must have one size, got {first.shape} and {second.shape}")
    m = checks.block_length("m", m)
    a, b = _part("rho", first, "alpha", alpha), _part("sigma", second, "beta", beta)
    total = a.weight + b.weight
    if total == 0:
        return 0.0
    a, b = a._replace(weight=a.weight / total), b._replace(weight=b.weight / total)
    if a.weight == 0 or b.weight == 0:
        entropy = a.entropy(m) + b.entropy(m)
    elif np.array_equal(first, second) or len(first) == 1:
        entropy = a._replace(weight=1.0).entropy(m)
    elif len(first) == 2:
        entropy = a.entropy(m) + b.entropy(m) - _qubit_mixing(m, a, b)
    else:
        entropy = _qudit_entropy(m, a, b)
    return total * (max(entropy, 0.0) - math.log(total)) / math.log(2)
