"""Rényi entropies of two tensor powers of qubits, from the eigenvalues of their spin blocks.

A power well under 1 magnifies the errors of small eigenvalues, so these then come from a factor.
"""

from libc.math cimport M_LN2, ceil, exp, expm1, fabs, hypot, log, log1p, sqrt

from ..._base.workspace cimport BLOCK, Scratch, Workspace, count, reserve
from ..._schur cimport Coin, Window, coin_from_log, log_spin_weight, wigner_window
from ..blocks.jacobi_svd cimport Rows, diagonalise_factor, padded, row_products
from ..blocks.spectrum cimport eigenvalues

import numpy as np

# A level with less than this mass, over all its copies, is left out. That lowers the entropy.
cdef double LOG_NEGLIGIBLE = log(1e-18)
# Stands for the eigenvalue 0 of a pure state: far under that, and its multiples stay finite.
cdef double LOG_ZERO = -2000
# Up to this order the power magnifies a rounding by 1.5 at most, and a plain eigensolver will do.
cdef double GRADED_ABOVE = 1.01


cdef void rescale(double *vector, int size, double level) noexcept nogil:
    """Give a vector the squared norm `level`. That also mends the scale of Wigner's rows."""
    cdef double square = 0
    cdef int i
    for i in range(size):
        square += vector[i] * vector[i]
    cdef double scale = sqrt(level / square)
    for i in range(size):
        vector[i] *= scale


cdef void write_row(
    Rows factor, int row, const double *entries, int length, int stride, double *squares
) noexcept nogil:
    """Write `length` entries that are `stride` apart, and the row's squared norm."""
    cdef double *out = factor.entries + <size_t>row * factor.width
    cdef double square = 0
    cdef int i
    for i in range(factor.width):
        out[i] = entries[i * stride] if i < length else 0
        square += out[i] * out[i]
    squares[row] = square


cdef int log_spectrum(
    Workspace *space, Rows factor, double *squares, double floor, bint graded, double *spare,
    double *logs,
) except -1 nogil:
    """Write ln of the eigenvalues of F Fᵀ over about `floor`, and return their number.

    If `graded`, the small ones keep their digits. `spare` takes n (n + 3) doubles, for n rows.
    """
    cdef Rows vectors = Rows(0, 0, spare)
    if graded:
        diagonalise_factor(space, factor, squares, floor, False, &vectors, logs)
        return vectors.count
    cdef int n = factor.count, found = 0, i
    row_products(factor, factor, True, spare)
    eigenvalues(space, spare, n)
    for i in range(n * n, n * n + n):
        if spare[i] > floor:
            logs[found] = log(spare[i])
            found += 1
    return found


cdef double block_deficit(
    Workspace *space, count spin, double c, double s, double log_ratio, double alpha,
    double log_floor,
) except? -1 nogil:
    """Return Tr D - Tr ((A^α + (ZAZ)^α)/2^α)^(1/α), where A has the eigenvalues D = ratio^k.

    The sum of A^α and its mirror image is twice the part within the even and the odd rows. Both
    traces are taken less their common value at the power 1, so they keep their digits as α → 1.
    """
    cdef int size = <int>spin + 1, levels = size, half = (size + 1) // 2, parity, found, k
    if spin * log_ratio < log_floor:
        levels = <int>ceil(log_floor / log_ratio)
    cdef int rows = min(levels, half), width = padded(max(levels, half))
    cdef Rows factor = Rows(rows, width, NULL)
    factor.entries = reserve(space, BLOCK, rows * (width + rows + 5) + levels * size)
    cdef double *spare = factor.entries + rows * width
    cdef double *squares = spare + rows * (rows + 3)
    cdef double *logs = squares + rows
    cdef double *root = logs + rows  # A^α = rootᵀ root
    cdef double gamma = (alpha - 1) / alpha, total = 0, level
    wigner_window(space, spin, c, s, Window(0, 0, levels, size), root)
    for k in range(levels):
        level = exp(alpha * k * log_ratio)
        total += level * expm1(-(alpha - 1) * k * log_ratio)
        rescale(root + k * size, size, level)
    for parity in range(min(size, 2)):
        half = (size + 1 - parity) // 2
        factor.count = min(levels, half)
        for k in range(factor.count):  # a factor and its transpose serve alike
            if levels <= half:
                write_row(factor, k, root + k * size + parity, half, 2, squares)
            else:
                write_row(factor, k, root + 2 * k + parity, levels, size, squares)
        found = log_spectrum(
            space, factor, squares, exp(alpha * log_floor), alpha > GRADED_ABOVE, spare, logs
        )
        for k in range(found):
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
            rescale(rotation + k * size, size, exp(first[k] if k < own else second[k - own]))
            write_row(factor, k, rotation + k * size, size, 1, squares)
        diagonalise_factor(
            &scratch.space, factor, squares, exp(log_floor), False, &vectors, &logs[0]
        )
    return result[: vectors.count]
