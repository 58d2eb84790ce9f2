"""The public function for the entropy of a mixture of two tensor powers."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._kernels.qudits.mixtures import EPSILON, MAX_BLOCK_ROWS, Matrix, Part, entropy_of_parts
from .._kernels.qudits.renyi_mixtures import LOWEST_ORDER, renyi_entropy_of_parts

_STATE_SLACK = 1e-9  # how far roundings may take a matrix of doubles from being a state
_WEIGHT_SLACK = 1e-6  # how far roundings, in single precision too, may take their sum from 1
_ROUNDINGS = 16  # for each root of its rows, where its type is coarser: a few products and a trace

_check_order = checks.interval(
    f"a number of at least {LOWEST_ORDER}, or inf", LOWEST_ORDER, math.inf
)


def _as_matrix(name: str, value: object) -> tuple[Matrix, float]:
    """Return the matrix, and how far its type's roundings may take it from being a state."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "USb":
            raise TypeError
        if array.ndim == 2 and 0 < array.shape[0] == array.shape[1] <= MAX_BLOCK_ROWS:
            rounding = float(np.finfo(array.dtype).eps) if array.dtype.kind in "fc" else 0.0
            slack = max(_STATE_SLACK, _ROUNDINGS * math.sqrt(len(array)) * rounding)
            return array.astype(complex), slack
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a square matrix of numbers, got {value!r}") from None
    raise ValueError(
        f"{name} must be a square matrix of 1 to {MAX_BLOCK_ROWS} rows, got the shape {array.shape}"
    )


def _part(name: str, matrix: Matrix, slack: float, weight_name: str, weight: object) -> Part:
    allowed = "a finite number, 0 or more"
    number = checks.real(weight_name, weight, allowed)
    if not 0 <= number < math.inf:
        raise ValueError(f"{weight_name} must be {allowed}, got {weight}")
    problem = f"{name} must be a density matrix (Hermitian, trace 1, no negative eigenvalue), but"
    if not np.isfinite(matrix).all():
        raise ValueError(f"{problem} it holds {matrix[~np.isfinite(matrix)][0].real}")
    if (skew := np.abs(matrix - matrix.conj().T).max()) > slack:
        raise ValueError(f"{problem} it differs from its conjugate transpose by {skew:.3g}")
    if abs((trace := matrix.trace().real) - 1) > slack:
        raise ValueError(f"{problem} its trace is {trace:.12g}")
    matrix = (matrix + matrix.conj().T) / (2 * trace)
    spectrum, basis = np.linalg.eigh(matrix)
    if spectrum[0] < -slack:
        raise ValueError(f"{problem} it has the eigenvalue {spectrum[0]:.3g}")
    if len(matrix) == 2:
        # The determinant keeps a tiny eigenvalue's digits, unless it is itself a rounding.
        product = (matrix[0, 0] * matrix[1, 1]).real
        determinant = product - abs(matrix[0, 1]) ** 2
        spectrum[0] = min(determinant / spectrum[1], 0.5) * (determinant > 4 * EPSILON * product)
    spectrum = np.maximum(spectrum, 0)
    return Part(number, spectrum / spectrum.sum(), basis)


def mixture_entropy(
    rho: ArrayLike,
    sigma: ArrayLike,
    m: int,
    *,
    alpha: float = 0.5,
    beta: float = 0.5,
    order: float = 1,
) -> float:
    """Return the von Neumann or Rényi entropy of X = alpha rho^⊗m + beta sigma^⊗m, in bits.

    Parameters
    ----------
    rho, sigma : array
        Density matrices of one size, real or complex.
    m : int
        The number of copies: up to 10^7 for qubits. For larger systems the irreducible blocks may
        have 1000 rows, which allows m = 24 for qutrits.
    alpha, beta : float
        Weights, 0 or more. If they do not add up to 1, the result is still -Tr X log2 X.
    order : float
        From 0.1 to inf. Any order but 1 gives the Rényi entropy log2(Tr X^order) / (1 - order).
        The weights must then add up to 1, and a mixture of two qubit states may have m up to 1000.

    Examples
    --------
    >>> zero, plus = [[1, 0], [0, 0]], [[0.5, 0.5], [0.5, 0.5]]
    >>> round(mixture_entropy(zero, plus, 2), 6)
    0.811278
    >>> round(mixture_entropy(zero, plus, 2, order=2), 6)
    0.678072
    """
    first, second = _as_matrix("rho", rho), _as_matrix("sigma", sigma)
    if first[0].shape != second[0].shape:
        shapes = f"{first[0].shape} and {second[0].shape}"
        raise ValueError(f"rho and sigma must have one size, got {shapes}")
    m = checks.block_length("m", m)
    a, b = _part("rho", *first, "alpha", alpha), _part("sigma", *second, "beta", beta)
    total = a.weight + b.weight
    order = _check_order("order", order)
    if order != 1 and abs(total - 1) > _WEIGHT_SLACK:
        raise ValueError(
            f"alpha and beta must add up to 1 for the Rényi entropy of order={order:g}, "
            f"got {alpha} and {beta}"
        )
    if total == 0:
        return 0.0
    a, b = a._replace(weight=a.weight / total), b._replace(weight=b.weight / total)
    if order != 1:
        return max(0.0, renyi_entropy_of_parts(m, a, b, order)) / math.log(2)
    entropy = entropy_of_parts(m, a, b)
    return total * (max(entropy, 0.0) - math.log(total)) / math.log(2)
