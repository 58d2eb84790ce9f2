"""Rényi entropies of two tensor powers of qubits, from the eigenvalues of their spin blocks.

A power under 1 magnifies the errors of small eigenvalues, so these come from a factor of the block.
"""

from libc.math cimport M_LN2, ceil, exp, expm1, fabs, hypot, log, log1p, sqrt

from ..._base.workspace cimport BLOCK, Scratch, Workspace, count, reserve
from ..._schur cimport Coin, Window, coin_from_log, log_spin_weight, wigner_window
from ..blocks.jacobi_svd cimport Rows, diagonalise_factor, padded

import numpy as np

# A level with less than this mass, over all its copies, is left out. That lowers the entropy.
cdef double LOG_NEGLIGIBLE = log(1e-18)
# Stands for the eigenvalue 0 of a pure state: far under that, and its multiples stay finite.
cdef double LOG_ZERO = -2000


cdef void write_row(
    Rows factor, int row, double root, const double *entries, int length, int stride,
    double *squares,
) noexcept nogil:
    """Write `root` times every `stride`-th of `length` entries, and the row's squared norm."""
    cdef double *out = factor.entries + <size_t>row * factor.width
    cdef double square = 0
    cdef int i
    for i in range(factor.width):
        out[i] = root * entries[i * stride] if i * stride < length else 0
        square += out[i] * out[i]
    squares[row] = square


cdef double block_deficit(
    Workspace *space, count spin, double c, double s, double log_ratio, double alpha,
    double log_floor,
) except? -1 nogil:
    """Return Tr D - Tr ((A^α + (ZAZ)^α)/2^α)^(1/α), where A has the eigenvalues D = ratio^k.

    The sum of A^α and its mirror image is twice the part within the even and the odd rows. Both
    traces are taken less their common value at the power 1, so they keep their digits as α → 1.
    """
    cdef int size = <int>spin + 1, levels = size, k, parity
    if spin * log_ratio < log_floor:
        levels = <int>ceil(log_floor / log_ratio)
    cdef Rows factor = Rows(levels, padded((size + 1) // 2), NULL), vectors = Rows(0, 0, NULL)
    factor.entries = reserve(space, BLOCK, levels * (factor.width + padded(levels) + size + 3))
    vectors.entries = factor.entries + levels * factor.width
    cdef double *rotation = vectors.entries + levels * padded(levels)
    cdef double *roots = rotation + levels * size
    cdef double *squares = roots + levels
    cdef double *logs = squares + levels
    cdef double gamma = (alpha - 1) / alpha, total = 0, norm
    cdef int i
    wigner_window(space, spin, c, s, Window(0, 0, levels, size), rotation)
    for k in range(levels):
        norm = 0
        for i in range(size):
            norm += rotation[k * size + i] * rotation[k * size + i]
        roots[k] = exp(0.5 * alpha * k * log_ratio)
        total += roots[k] * roots[k] * expm1(-(alpha - 1) * k * log_ratio)
        roots[k] /= sqrt(norm)
    for parity in range(min(size, 2)):
        for k in range(levels):
            write_row(factor, k, roots[k], rotation + k * size + parity, size - parity, 2, squares)
        diagonalise_factor(space, factor, squares, exp(alpha * log_floor), False, &vectors, logs)
        for k in range(vectors.count):
            total -= exp(logs[k]) * expm1(-gamma * (logs[k] + M_LN2))
    return total


cdef double deficit_at(
    Workspace *space, count m, double e, double q, double alpha
) except? -1 nogil:
    """Return 1 - 2^(-γH)."""
    cdef double x = 2 * (1 - 2 * q) * sqrt(e * (1 - e)), z = fabs(1 - 2 * e)
    if x == 0:
        return -expm1(-(alpha - 1) / alpha * M_LN2)
    cdef double length = hypot(x, z), c = sqrt((1 + z / length) / 2), s = x / length / (2 * c)
    cdef double minor = min(8 * q * (1 - q) * e * (1 - e) / (1 + length), 0.5)
    cdef Coin coin = coin_from_log(log(minor) if minor > 0 else LOG_ZERO)
    cdef double log_ratio = coin.log_p - log1p(-minor), total = 0, log_weight
    cdef count spin
    for spin in range(m % 2, m + 1, 2):
        log_weight = log_spin_weight(m, spin, &coin)
        if log_weight > LOG_NEGLIGIBLE:
            total += exp(log_weight) * block_deficit(
                space, spin, c, s, log_ratio, alpha, LOG_NEGLIGIBLE - log_weight
            )
    return total


def petz_entropies(count m, const double[::1] errors, double q, double alpha):
    """Return Petz's H↑(key bit | Eve) of a block, in bits, at each of the phase error rates.

    That is 1 + m H_α(ρ) - H_(1/α) of the even mixture of ρ̃^⊗m and its mirror image, with ρ̃ the
    state ρ^α / Tr ρ^α. It needs 0 <= e <= 1, 0 <= q <= ½ and 1 < α <= 2.
    """
    result = np.empty(errors.shape[0])
    cdef double[::1] out = result
    cdef Scratch scratch = Scratch()
    cdef double scale = (alpha - 1) / alpha * M_LN2
    cdef Py_ssize_t i
    with nogil:
        for i in range(errors.shape[0]):
            out[i] = -log1p(-deficit_at(&scratch.space, m, errors[i], q, alpha)) / scale
    return result


def block_log_spectrum(
    count spin, double c, double s, const double[::1] first, const double[::1] second,
    double log_floor,
):
    """Return ln of the eigenvalues of A + S B S, but for those under about exp(`log_floor`).

    A and B are diagonal, and `first` and `second` hold the logarithms of their leading entries,
    which are at most 1. S is the reflection of `wigner_window`.
    """
    cdef int size = <int>spin + 1, own = <int>first.shape[0], other = <int>second.shape[0], k
    cdef int rows = own + other
    if max(own, other) > size or rows == 0:
        raise ValueError("there must be a level, and each state's levels must fit in the block")
    result = np.empty(rows)
    cdef double[::1] logs = result
    cdef Scratch scratch = Scratch()
    cdef Rows factor = Rows(rows, padded(size), NULL), vectors = Rows(0, 0, NULL)
    factor.entries = reserve(&scratch.space, BLOCK, rows * (factor.width + padded(rows) + size + 1))
    vectors.entries = factor.entries + rows * factor.width
    cdef double *rotation = vectors.entries + rows * padded(rows)
    cdef double *squares = rotation + rows * size
    with nogil:
        for k in range(own * size):
            rotation[k] = k % (size + 1) == 0
        if other:
            wigner_window(
                &scratch.space, spin, c, s, Window(0, 0, other, size), rotation + own * size
            )
        for k in range(rows):
            write_row(
                factor, k, exp(0.5 * (first[k] if k < own else second[k - own])),
                rotation + k * size, size, 1, squares,
            )
        diagonalise_factor(
            &scratch.space, factor, squares, exp(log_floor), False, &vectors, &logs[0]
        )
    return result[: vectors.count]
