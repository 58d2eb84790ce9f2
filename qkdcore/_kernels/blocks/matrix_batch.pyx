"""A weighted sum of the entropies of many small matrices, which share a vector's lanes.

The error is absolute, a few roundings of the weight at best. Matrices that follow each other
should have similar sizes and weights, since the largest in a vector sets the work for all.
"""

from libc.math cimport fabs

from ..._base.workspace cimport reserve

import numpy as np

cdef extern from "matrix_entropies.h" nogil:
    ctypedef struct EntropyRule:
        int count
        const double *inverse
        const double *weight

    void lanes_select()
    size_t lanes_batch_size(size_t n)
    void lanes_matrix_entropies(double *entries, int n, const EntropyRule *rule, double *out)

lanes_select()

cdef enum:
    RULES = 10
    NODES_PER_RULE = 4  # each rule has this many more than the last

# The rule is the trapezoidal one in u, for t = t0 exp(2π√u). With nodes at n + OFFSET its leading
# errors at the lower end cancel. From t = JOINT on, GAUSS_NODES √count nodes of Gauss's rule in
# 1/(t + POLE) stand for all the others. Tuned, so that -x ln x is off by under ERROR t0.
cdef double OFFSET = 0.72
cdef double JOINT = 0.2
cdef double GAUSS_NODES = 1.45
cdef double POLE = 0.4
cdef double ERROR = 25
cdef int FINE_NODES = 200  # reach past t = 1e20

cdef EntropyRule[RULES] rules
cdef double[RULES] errors
cdef double[:, :, ::1] tables = np.zeros((RULES, 2, RULES * NODES_PER_RULE))


cdef tuple gauss_rule(points, masses, int count):
    """Return Gauss's nodes and weights for a discrete measure, by Lanczos's method."""
    basis = np.zeros((count, len(points)))
    vector = np.sqrt(masses)
    for row in basis:
        for _ in range(2):
            vector -= (basis @ vector) @ basis
        row[:] = vector / np.sqrt(vector @ vector)
        vector = points * row
    nodes, vectors = np.linalg.eigh((basis * points) @ basis.T)
    return nodes, masses.sum() * vectors[0] ** 2


def entropy_rule(int count):
    """Return t, w and a bound on the error of -x ln x = Σ w (x/(x + t) - x/(1 + t)) on [0, 1]."""
    cdef int high = round(GAUSS_NODES * count ** 0.5), low = count - high
    roots = np.sqrt(np.arange(FINE_NODES) + OFFSET)
    lowest = JOINT * np.exp(-2 * np.pi * roots[low])
    t = lowest * np.exp(2 * np.pi * roots)
    w = np.pi * t / roots
    points = 1 / (t[low:] + POLE)
    nodes, weights = gauss_rule(points, w[low:] * points ** 2, high)
    t[low:count], w[low:count] = 1 / nodes - POLE, weights / nodes ** 2
    return t[:count], w[:count], ERROR * lowest


cdef int make_rules() except -1:
    cdef int i, count
    for i in range(RULES):
        count = (i + 1) * NODES_PER_RULE
        t, w, errors[i] = entropy_rule(count)
        tables.base[i, :, :count] = 1 / t, w
        rules[i] = EntropyRule(count, &tables[i, 0, 0], &tables[i, 1, 0])
    return 0


make_rules()


cdef int open_batch(
    Workspace *space, Slot slot, int most_rows, double tolerance, Batch *out
) except -1 nogil:
    out.total, out.tolerance, out.used = 0, tolerance, 0
    out.entries = reserve(space, slot, lanes_batch_size(most_rows))
    return 0


cdef double *add_matrix(Batch *batch, int rows, double weight) noexcept nogil:
    """Return where to write its lower triangle, row by row and LANES apart; large entries last."""
    if batch.used == LANES:
        batch_total(batch)
    batch.rows[batch.used], batch.weights[batch.used] = rows, weight
    batch.used += 1
    return batch.entries + batch.used - 1


cdef double batch_total(Batch *batch) noexcept nogil:
    """Evaluate the matrices that wait, and return the sum so far."""
    cdef int n = 0, rule = 0, lane, rows
    cdef double heaviest = 0
    cdef double[LANES] entropies
    cdef Py_ssize_t i
    for lane in range(batch.used):
        n, heaviest = max(n, batch.rows[lane]), max(heaviest, fabs(batch.weights[lane]))
    if n:
        for lane in range(LANES):
            rows = batch.rows[lane] if lane < batch.used else 0
            for i in range(rows * (rows + 1) // 2, n * (n + 1) // 2):
                batch.entries[LANES * i + lane] = 0
        while rule < RULES - 1 and errors[rule] * heaviest > batch.tolerance:
            rule += 1
        lanes_matrix_entropies(batch.entries, n, &rules[rule], entropies)
        for lane in range(batch.used):
            batch.total += batch.weights[lane] * entropies[lane]
    batch.used = 0
    return batch.total
