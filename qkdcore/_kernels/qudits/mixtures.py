"""The entropy of a mixture of two tensor powers, from the states' spectra and eigenvectors."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _schur
from ..._base.arrays import Floats
from ..._base.workspace import check_stop
from ..spins.pairs import pair_entropy
from . import irreps
from .irreps import Shape
from .products import represent

Matrix = NDArray[np.complex128]

MAX_BLOCK_ROWS = 1000
EPSILON = float(np.finfo(float).eps)
_MAX_QUBIT_WORK = 2e10  # multiply-adds for each quadrature node
_TOLERANCE = 1e-14
_LOG_ZERO = -2000.0


class Part(NamedTuple):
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


def _commuting(m: int, parts: tuple[Part, Part], aligned: bool) -> float:
    """Return H of two binomial laws: Σ (a+b) ln(a+b) - a ln a - b ln b."""
    chances = parts[0].spectrum[0], parts[1].spectrum[0 if aligned else 1]
    reach = [9 * math.sqrt(m * x * (1 - x)) + 40 for x in chances]
    first = int(max(0, *(m * x - far for x, far in zip(chances, reach, strict=True))))
    last = int(min(m, *(m * x + far for x, far in zip(chances, reach, strict=True))))
    logs = np.array([_schur.binomial_logs(m, x, first, last) for x in chances])
    logs = logs[:, (logs > -np.inf).all(axis=0)] + np.log([[part.weight] for part in parts])
    return float(np.sum(np.exp(logs) * np.logaddexp(0, logs[::-1] - logs)))


def half_angle(a: Part, b: Part) -> tuple[float, float]:
    """Return the cosine and sine of the angle between two qubits' major eigenvectors."""
    s, c = np.abs(a.basis.conj().T @ b.basis[:, 1])
    return c / math.hypot(c, s), s / math.hypot(c, s)


def _qubit_mixing(m: int, a: Part, b: Part) -> float:
    """Return the entropies of the two parts less that of their sum, for weights of sum 1."""
    c, s = half_angle(a, b)
    # The states commute if one is within a rounding of diagonal in the other's eigenbasis.
    if min(c, s) * min(np.ptp(a.spectrum), np.ptp(b.spectrum)) < 4 * EPSILON:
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


def fits(d: int, m: int) -> bool:
    # The symmetric block comes first, and already rules out every m with many diagrams.
    shapes = irreps.partitions(m, d)
    return m < 100 and all(irreps.dimension(shape, d) <= MAX_BLOCK_ROWS for shape in shapes)


def qudit_blocks(m: int, a: Part, b: Part) -> Iterator[tuple[int, Floats, Matrix]]:
    """Yield each block's copies, both parts' levels, and the rotation between their bases."""
    d = len(a.spectrum)
    if not fits(d, m):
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

    for shape in irreps.partitions(m, d):
        rest, power = irreps.without_full_columns(shape, d)
        for other in [key for key in images if len(key) > 1 and key != rest[: len(key)]]:
            del images[other]  # only ancestors are used again
        levels, matrix = image(rest)
        levels = levels * (spectra.prod(axis=1) ** power * [a.weight, b.weight])[:, None]
        check_stop()
        yield irreps.degeneracy(shape), levels, matrix


def _qudit_entropy(m: int, a: Part, b: Part) -> float:
    entropy = 0.0
    for copies, levels, matrix in qudit_blocks(m, a, b):
        block = (matrix * levels[1]) @ matrix.conj().T + np.diag(levels[0])
        entropy -= copies * _sum_x_log_x(np.linalg.eigvalsh(block))
    return entropy


def same_state(a: Part, b: Part) -> bool:
    return np.array_equal(a.spectrum, b.spectrum) and np.array_equal(a.basis, b.basis)


def entropy_of_parts(m: int, a: Part, b: Part) -> float:
    """Return the entropy of the mixture in nats, for weights of sum 1."""
    if a.weight == 0 or b.weight == 0:
        return a.entropy(m) + b.entropy(m)
    if same_state(a, b):
        return a._replace(weight=1.0).entropy(m)
    if len(a.spectrum) == 2:
        return a.entropy(m) + b.entropy(m) - _qubit_mixing(m, a, b)
    return _qudit_entropy(m, a, b)
