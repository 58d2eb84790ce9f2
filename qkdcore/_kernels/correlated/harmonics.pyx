"""The overlap M(τ) = Tr A^(½+iτ) B^(½-iτ) of block-diagonal states, as a sum of cosines."""

from libc.math cimport copysign, exp, fabs, sqrt

from ..._base.workspace cimport BLOCK, Scratch, reserve

import numpy as np

# Terms within one bin of frequency become two, by Gauss's rule. That moves M(τ) by under
# (τ / BINS_PER_UNIT)⁴ / 3000 of their amplitude, and the integrals weigh τ by exp(-πτ) at most.
cdef double BINS_PER_UNIT = 1024
cdef double POINT_LIKE = 1e-12  # a bin's variance, relative to its squared width, that is rounding


def pair_terms(list pairs, double faint):
    """Return (constant, deficit, amplitude, frequency) for a list of `Pair`s of blocks.

    Terms under `faint` are left out.
    """
    cdef const double[::1] log_a, log_b
    cdef const double[:, ::1] overlap
    cdef Py_ssize_t k, l, used = 0
    cdef double constant = 0, deficit = 0, copies, root_a, square, amplitude, stray
    terms = np.empty((2, sum([pair.overlap.size for pair in pairs])))
    cdef double[:, ::1] out = terms
    cdef Scratch scratch = Scratch()
    cdef double *root_b
    for log_a, log_b, overlap, mirrored, stray in pairs:
        copies, root_b = 2 if mirrored else 1, reserve(&scratch.space, BLOCK, log_b.shape[0])
        deficit += 0.5 * copies * stray
        for l in range(log_b.shape[0]):
            root_b[l] = exp(log_b[l] / 2)
        for k in range(log_a.shape[0]):
            root_a = exp(log_a[k] / 2)
            for l in range(log_b.shape[0]):
                square = copies * overlap[k, l] ** 2
                deficit += 0.5 * square * (root_a - root_b[l]) ** 2
                amplitude = square * root_a * root_b[l]
                if log_a[k] == log_b[l]:
                    constant += amplitude
                elif amplitude > faint:
                    out[0, used], out[1, used] = amplitude, fabs(log_a[k] - log_b[l])
                    used += 1
    return constant, deficit, terms[0, :used], terms[1, :used]


def merged_terms(const double[::1] amplitude, const double[::1] frequency):
    """Return (amplitude, frequency) with at most two terms in each bin."""
    cdef double highest = np.max(frequency)
    cdef Py_ssize_t bins = <Py_ssize_t>(highest * BINS_PER_UNIT) + 1, i, at, used = 0
    cdef double[:, ::1] moments = np.zeros((bins, 4))
    terms = np.empty((2, 2 * bins))
    cdef double[:, ::1] out = terms
    cdef double x, mass, mean, variance, lean, far, near
    with nogil:
        for i in range(amplitude.shape[0]):
            x = frequency[i] * BINS_PER_UNIT
            at = <Py_ssize_t>x
            x -= at
            moments[at, 0] += amplitude[i]
            moments[at, 1] += amplitude[i] * x
            moments[at, 2] += amplitude[i] * x * x
            moments[at, 3] += amplitude[i] * x * x * x
        for at in range(bins):
            mass = moments[at, 0]
            if mass == 0:
                continue
            mean = moments[at, 1] / mass
            variance = moments[at, 2] / mass - mean * mean
            if variance <= POINT_LIKE * mean * mean:
                out[0, used], out[1, used] = mass, (at + mean) / BINS_PER_UNIT
                used += 1
                continue
            # The two nodes lie at the roots of x² - 2 lean x - variance, counted from the mean.
            lean = (moments[at, 3] / mass - mean * (3 * variance + mean * mean)) / (2 * variance)
            far = lean + copysign(sqrt(lean * lean + variance), lean)
            near = -variance / far
            out[0, used], out[0, used + 1] = mass * far / (far - near), mass * near / (near - far)
            out[1, used] = (at + mean + near) / BINS_PER_UNIT
            out[1, used + 1] = (at + mean + far) / BINS_PER_UNIT
            used += 2
    return terms[0, :used], terms[1, :used]
