"""Eigenvalues and eigenvectors of a mixture of a state and its mirror image, however small."""

from libc.math cimport copysign, exp, fabs, hypot, log, log1p, sqrt

from .._base.workspace cimport BLOCK, Scratch, Workspace, reserve, spend

import numpy as np

from .._base.results import ConvergenceError

cdef double LOG_ZERO = -3000
# Amplitudes are scaled up by this, so that their squares span twice the range below 1.
cdef double BOOST = 1e147


cdef inline void rotate(double *x, double *y, Py_ssize_t n, double c, double s) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n):
        x[k], y[k] = c * x[k] - s * y[k], s * x[k] + c * y[k]


cdef inline double dot(const double *x, const double *y, Py_ssize_t n) noexcept nogil:
    """Return the dot product for even n, as two sums that vectorise."""
    cdef double even = 0, odd = 0
    cdef Py_ssize_t k
    for k in range(0, n, 2):
        even += x[k] * y[k]
        odd += x[k + 1] * y[k + 1]
    return even + odd


cdef bint orthogonalise(
    Workspace *space, double *rows, Py_ssize_t n, double *squares
) except -1 nogil:
    """Rotate n rows of length 3n until their first 2n entries are orthogonal (one-sided Jacobi).

    Unlike LAPACK's usual routines, this keeps the digits of small rows. Returns False on failure.
    """
    cdef Py_ssize_t i, j, width = 3 * n
    cdef double cross, gap, t, c, largest
    cdef int _sweep
    for _sweep in range(60):
        for i in range(n):
            squares[i] = dot(rows + i * width, rows + i * width, 2 * n)
        largest = 0
        for i in range(n):
            for j in range(i + 1, n):
                if min(squares[i], squares[j]) < 1e-290:
                    continue
                cross = dot(rows + i * width, rows + j * width, 2 * n)
                c = fabs(cross) / (sqrt(squares[i]) * sqrt(squares[j]))
                largest = max(largest, c)
                if c < 2e-16:
                    continue
                gap = 0.5 * (squares[j] - squares[i])
                t = cross / (gap + copysign(hypot(gap, cross), gap))
                c = 1 / sqrt(1 + t * t)
                rotate(rows + i * width, rows + j * width, width, c, c * t)
                squares[i] = dot(rows + i * width, rows + i * width, 2 * n)
                squares[j] = dot(rows + j * width, rows + j * width, 2 * n)
            spend(space, 4.0 * n * n)
        if largest < 4e-16 * (2 + sqrt(n)):
            return True
    return False


cdef int diagonalise_mixture(
    Workspace *space, const double *log_levels, const double *mirror, Py_ssize_t n, double q2,
    double shift, double *rows, double *log_values,
) except -1 nogil:
    """Diagonalise (1 - q2) e^(shift/2) D + q2 e^(-shift/2) S D S, through its square-root factor.

    `rows` is n × 3n, and ends with the eigenvectors in its last n columns.
    """
    cdef double log_kept = log1p(-q2) + shift / 2, log_flipped = log(q2) - shift / 2
    cdef double log_top = max(log_kept, log_flipped) + log_levels[0], amplitude
    cdef Py_ssize_t k, l, width = 3 * n
    for k in range(n * width):
        rows[k] = 0
    for l in range(n):
        rows[l * width + l] = exp(0.5 * (log_kept + log_levels[l] - log_top)) * BOOST
        rows[l * width + 2 * n + l] = 1
        amplitude = exp(0.5 * (log_flipped + log_levels[l] - log_top)) * BOOST
        for k in range(n):
            rows[k * width + n + l] = mirror[k * n + l] * amplitude
    if not orthogonalise(space, rows, n, log_values):
        with gil:
            raise ConvergenceError("the Jacobi rotations did not converge")
    for k in range(n):
        log_values[k] = max(2 * log(sqrt(log_values[k]) / BOOST), LOG_ZERO) + log_top
    return 0


def mixed_pair(const double[::1] log_levels, const double[:, ::1] mirror, double q2, double shift):
    """Return the log-eigenvalues of two mixtures, and their eigenvectors' overlap.

    The first is (1 - q2) e^(shift/2) D + q2 e^(-shift/2) S D S, for D = diag(exp(log_levels)) with
    its top level first. The second has D and S D S exchanged, and the opposite shift.
    """
    cdef Py_ssize_t n = log_levels.shape[0], i, j, k, width = 3 * n
    cdef const double *s = &mirror[0, 0]
    result = np.empty((n + 2, n))
    cdef double[:, ::1] out = result
    cdef Scratch scratch = Scratch()
    cdef double *first = reserve(&scratch.space, BLOCK, 2 * n * width)
    cdef double *second = first + n * width if shift else first
    cdef double *turned
    cdef double total
    with nogil:
        diagonalise_mixture(&scratch.space, &log_levels[0], s, n, q2, shift, first, &out[n, 0])
        if shift:
            diagonalise_mixture(
                &scratch.space, &log_levels[0], s, n, q2, -shift, second, &out[n + 1, 0]
            )
        for i in range(n):
            turned = first + i * width  # the factor that stood here is no longer needed
            for j in range(n):
                turned[j] = 0
            for k in range(n):
                for j in range(n):
                    turned[j] += turned[2 * n + k] * s[k * n + j]
            for j in range(n):
                total = 0
                for k in range(n):
                    total += turned[k] * second[j * width + 2 * n + k]
                out[i, j] = total
    return result[n], result[n + 1 if shift else n], result[:n]
