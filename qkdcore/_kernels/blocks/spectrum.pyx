"""Entropies from eigenvalues: fast, but with an error relative to the top level.

Large matrices go to LAPACK. Calling it costs more than solving a small one here.
"""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, M_LN2, copysign, exp, fabs, log, sqrt

from ..._base.workspace cimport BLOCK, FLIPS, reserve, spend
from .matrix_batch cimport LANES, add_matrix, open_batch

import numpy as np

from ..._base.results import ConvergenceError

cdef enum:
    SMALLEST_FOR_LAPACK = 48  # about where the two take equally long
    STEPS_PER_ROW = 30  # LAPACK's own limit; two or three are usual

# All these are relative to the top level, which is 1.
cdef double EMPTY_ROW = 1e-100  # a squared norm that is not worth a reflection, and may underflow
cdef double SQUARED_ROUNDING = 1e-32
cdef double SQUARED_FLOOR = 1e-36  # far under the top level's rounding; ends the steps at zeros

# The error of an entropy, relative to the top level and to the root of the number of rows.
cdef double ROUNDING = 1e-16
# An information needs fewer digits than the entropy, which is 1 less it.
cdef double HOLEVO_ROUNDING = 2e-17


cdef void tridiagonalise(
    double *matrix, Py_ssize_t n, double *diagonal, double *beside, double *image
) noexcept nogil:
    """Householder's reduction, from the last row up. beside[i] is the squared link to i + 1."""
    cdef Py_ssize_t last, i, j
    cdef double *v
    cdef double square, norm, half, along
    for last in range(n - 1, 0, -1):
        v, square = matrix + last * n, 0
        for i in range(last):
            square += v[i] * v[i]
        norm = copysign(sqrt(square), v[last - 1])
        diagonal[last], beside[last - 1] = v[last], square
        if square < EMPTY_ROW:
            continue
        half = square + norm * v[last - 1]
        v[last - 1] += norm
        for j in range(last):
            image[j] = 0
        for i in range(last):
            along = v[i] / half
            for j in range(last):
                image[j] += along * matrix[i * n + j]
        along = 0
        for i in range(last):
            along += v[i] * image[i]
        along /= 2 * half
        for i in range(last):
            image[i] -= along * v[i]
        for i in range(last):
            along, norm = v[i], image[i]
            for j in range(last):
                matrix[i * n + j] -= along * image[j] + norm * v[j]
    diagonal[0] = matrix[0]


cdef inline bint decoupled(const double *d, const double *e, Py_ssize_t i) noexcept nogil:
    return e[i] <= SQUARED_ROUNDING * fabs(d[i] * d[i + 1]) + SQUARED_FLOOR


cdef bint diagonalise(double *d, double *e, Py_ssize_t n) noexcept nogil:
    """QR steps with Wilkinson's shift leave the eigenvalues in d. Returns False on failure.

    The links e, and the rotations' c and s, are all squared, so that a rotation needs no root.
    """
    cdef Py_ssize_t last = n - 1, first, k, steps = 0
    cdef double gap, shift, pivot, before, square, link, radius, c, s
    while last > 0:
        if decoupled(d, e, last - 1):
            last -= 1
            continue
        steps += 1
        if steps > STEPS_PER_ROW * n:
            return False
        first = last - 1
        while first > 0 and not decoupled(d, e, first - 1):
            first -= 1
        gap, link = (d[last - 1] - d[last]) / 2, e[last - 1]
        shift = d[last] - link / (gap + copysign(sqrt(gap * gap + link), gap))
        pivot, c, s = d[first] - shift, 1, 0
        square = pivot * pivot
        for k in range(first, last):
            link, before = e[k], pivot
            radius = square + link
            if k > first:
                e[k - 1] = s * radius
            s = link / radius
            if square > EMPTY_ROW:
                c = square / radius
                pivot = c * (d[k + 1] - shift) - s * before
                square = pivot * pivot * (radius / square)
            else:
                pivot, square, c = -before, c * link, 0
            d[k] = before + (d[k + 1] - pivot)
        e[last - 1], d[last] = s * square, shift + pivot
    return True


cdef int eigenvalues_by_lapack(double *entries, Py_ssize_t n, double *out) except -1:
    # Declared, since Cython leaves out its types for memoryviews that are only casts.
    cdef double[:, ::1] view = <double[:n, :n]>entries
    matrix = np.asarray(view)
    order = np.argsort(-matrix.diagonal())  # it is most accurate with the large entries first
    np.asarray(<double[:n]>out)[:] = np.linalg.eigvalsh(matrix.take(order, 0).take(order, 1))
    return 0


cdef int eigenvalues(Workspace *space, double *matrix, Py_ssize_t n) except -1 nogil:
    """Write the eigenvalues after the matrix, from its lower triangle. The top one is about 1.

    The matrix is overwritten, and so are three more rows after it.
    """
    cdef double *values = matrix + n * n
    cdef Py_ssize_t i, j
    if n == 0:
        return 0
    for i in range(n):
        for j in range(i):
            matrix[j * n + i] = matrix[i * n + j]
    if n < SMALLEST_FOR_LAPACK:
        tridiagonalise(matrix, n, values, values + n, values + 2 * n)
        if not diagonalise(values, values + n, n):
            with gil:
                raise ConvergenceError("the QR steps did not converge")
    else:
        with gil:
            eigenvalues_by_lapack(matrix, n, values)
    return spend(space, 0.2 * n * n * n)


cdef int square_by_blas(const double *overlap, double *levels, Py_ssize_t n, double *out) except -1:
    root = np.asarray(<double[:n, :n]><double *>overlap) * np.sqrt(np.asarray(<double[:n]>levels))
    np.matmul(root, root.T, out=np.asarray(<double[:n, :n]>out))
    return 0


cdef int open_spectra(Workspace *space, double tolerance, Batch *out) except -1 nogil:
    return open_batch(space, FLIPS, SMALLEST_FOR_LAPACK, tolerance, out)


cdef int add_from_spectrum(
    Workspace *space, const double *log_levels, const double *overlap, Py_ssize_t n, bint holevo,
    Batch *batch,
) except -1 nogil:
    """Add H(D, S D S) in nats for a symmetric S, or its Holevo part, to an `open_spectra` batch."""
    cdef double *levels = reserve(space, BLOCK, n * (n + 4))
    cdef double *matrix = levels + n
    cdef double log_top = -INFINITY, apart = 0, factor
    cdef Py_ssize_t i, j, k
    for i in range(n):
        log_top = max(log_top, log_levels[i])
    for i in range(n):
        levels[i] = exp(log_levels[i] - log_top)
        apart += levels[i] * (log_levels[i] - log_top - (0 if holevo else M_LN2))
    cdef double weight = (2 if holevo else -2) * exp(log_top)  # of the entropy of (D + S D S)/2
    cdef double *out
    batch.total += weight * apart
    if n >= SMALLEST_FOR_LAPACK:
        with gil:
            square_by_blas(overlap, levels, n, matrix)
        for i in range(n):
            matrix[i * n + i] += levels[i]
        eigenvalues(space, matrix, n)
        for i in range(n):  # roundings of either sign cancel if negative eigenvalues are kept
            factor = matrix[n * n + i] / 2
            batch.total -= weight * factor * log(fabs(factor) + DBL_MIN)
        return 0
    out = add_matrix(batch, <int>n, weight)
    for i in range(n - 1, -1, -1):
        for j in range(i, n):
            matrix[j] = 0
        matrix[i] = levels[i]
        for k in range(n):
            factor = overlap[i * n + k] * levels[k]
            for j in range(i, n):
                matrix[j] += factor * overlap[k * n + j]
        for j in range(n - 1, i - 1, -1):
            out[0], out = matrix[j] / 2, out + LANES
    return spend(space, 0.5 * n * n * n)


cdef bint spectrum_suffices(
    double log_top, Py_ssize_t n, bint holevo, double tolerance
) noexcept nogil:
    """Return whether the eigenvalues' roundings, which go with the top level, are small enough."""
    cdef double rounding = HOLEVO_ROUNDING if holevo else ROUNDING
    return rounding * sqrt(n + 32) * exp(log_top) < tolerance
