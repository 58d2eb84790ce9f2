"""The entropy of one pair of positive matrices, with full relative accuracy.

    H(A, B) = Tr (A+B) ln(A+B) - Tr A ln A - Tr B ln B = -∫ ln det(1 - F_A F_B) dt,  F_A = A/(A+t)

The integral runs over t > 0, by the trapezoidal rule in ln t. See docs/method.md.
"""

from libc.math cimport INFINITY, M_PI, exp, fabs, log

from ._workspace cimport BLOCK, BLOCK_MASSES, BLOCK_TERMS, NODES, reserve, spend

import os

cdef extern from "_lanes.h" nogil:
    enum: LANES

    ctypedef struct LaneBlock:
        int rows, cols, holevo
        const double *overlap
        const double *a
        const double *b
        double t[LANES]
        double *scratch

    int lanes_use_avx2
    size_t lanes_scratch(size_t rows, size_t cols)
    void lanes_select(int portable)
    void lanes_occupy(const LaneBlock *block)
    void lanes_weigh(const LaneBlock *block, int n, double scale, double *trace)
    void lanes_project(const LaneBlock *block, int first, int last)
    void lanes_log_det(const LaneBlock *block, int n, double *out)

lanes_select(os.environ.get("QKDCORE_PORTABLE", "") not in ("", "0"))

# Leaving out a level of mass x lowers H by at most x (1 + ln(the rest / x)).
cdef double LOSS_PER_MASS = 20
# Lowering a level to this keeps products finite, and changes H by less than 1e-100 of the error.
cdef double LOG_CEILING = 300

cdef struct Scaling:
    double weight, scale
    double rows  # how many rows it needs; 0 once its integral is finished

cdef struct Kept:
    # The levels that count, in the layout of LaneBlock, with their logarithms.
    LaneBlock lanes
    double *log_a
    double *log_b


def uses_avx2():
    """Return whether the AVX2 kernels run, rather than the portable ones."""
    return bool(lanes_use_avx2)


cdef double lightest_kept(const double *mass, int n, double budget) noexcept nogil:
    """Return a cut such that the masses under it add up to at most the budget."""
    cdef double cut = budget, dropped
    cdef int i
    while True:
        dropped = 0
        for i in range(n):
            if mass[i] < cut:
                dropped += mass[i]
        if not dropped > budget:
            return cut
        cut *= 0.5 * budget / dropped


cdef int keep_levels(
    Workspace *space, const Block *block, double log_unit, double weight_a, double weight_b,
    double budget, bint holevo, Kept *kept,
) except -1 nogil:
    """Copy out the levels that count: those with both mass and weight under the other matrix."""
    cdef int rows = block.rows, cols = block.cols, k, l, i, j
    cdef double *a = reserve(space, BLOCK_MASSES, 2 * (rows + cols))
    cdef double *b = a + rows
    cdef double *mass_a = b + cols
    cdef double *mass_b = mass_a + rows
    cdef double square, under_b, cut = 0
    for k in range(rows):
        a[k] = exp(min(block.log_a[k] - log_unit, LOG_CEILING))
        mass_a[k] = 0
    for l in range(cols):
        b[l] = exp(min(block.log_b[l] - log_unit, LOG_CEILING))
        mass_b[l] = 0
    if not holevo:
        for k in range(rows):
            under_b = 0
            for l in range(cols):
                square = block.overlap[k * cols + l] * block.overlap[k * cols + l]
                under_b += square * b[l]
                mass_b[l] += square * a[k]
            mass_a[k] = min(weight_a * a[k], weight_b * under_b)
        for l in range(cols):
            mass_b[l] = min(weight_b * b[l], weight_a * mass_b[l])
        cut = lightest_kept(mass_a, rows + cols, budget)

    cdef int height = 0, width = 0
    for k in range(rows):
        height += mass_a[k] >= cut
    for l in range(cols):
        width += mass_b[l] >= cut
    height = (height + 3) & ~3
    if holevo:
        width = height
    cdef size_t size = <size_t>height * width + 2 * (height + width), index
    cdef double *kept_a = reserve(space, BLOCK, size)
    cdef double *kept_b = kept_a + height
    cdef double *overlap = kept_a + 2 * (height + width)
    for index in range(size):
        kept_a[index] = 0
    kept.log_a = kept_b + width
    kept.log_b = kept.log_a + height
    j = 0
    for l in range(cols):
        if mass_b[l] >= cut:
            kept_b[j], kept.log_b[j] = b[l], min(block.log_b[l] - log_unit, LOG_CEILING)
            j += 1
    i = 0
    for k in range(rows):
        if mass_a[k] >= cut:
            kept_a[i], kept.log_a[i] = a[k], min(block.log_a[k] - log_unit, LOG_CEILING)
            j = i * width
            for l in range(cols):
                if mass_b[l] >= cut:
                    overlap[j] = block.overlap[k * cols + l]
                    j += 1
            i += 1
    kept.lanes.rows, kept.lanes.cols, kept.lanes.holevo = height, width, holevo
    kept.lanes.a, kept.lanes.b, kept.lanes.overlap = kept_a, kept_b, overlap
    return 0


cdef double first_order(const Kept *kept, double scale, double log_scale) noexcept nogil:
    """Return ∫ Tr F_A F_B dt = Σ S² ab ln(a/b) / (a - b), with A scaled."""
    cdef const LaneBlock *block = &kept.lanes
    cdef double total = 0, a, low, x, y, s
    cdef int k, l
    for k in range(block.rows):
        a = scale * block.a[k]
        if a == 0:
            continue
        for l in range(block.cols):
            s, low = block.overlap[k * block.cols + l], min(a, block.b[l])
            x = fabs(kept.log_a[k] + log_scale - kept.log_b[l])
            if x < 0.1:
                y = x * x
                x = 1 + x / 2 + y * (1.0 / 12 - y * (1.0 / 720 - y * (1.0 / 30240)))
            else:
                x /= 1 - low / max(a, block.b[l])
            total += s * s * low * x
    return total


cdef double log_highest_node(
    const LaneBlock *block, double weight_a, double tolerance
) noexcept nogil:
    """Return ln t above which the integrand adds less than the tolerance."""
    cdef double total = 0, s, gap
    cdef int k, l
    for k in range(block.rows):
        for l in range(block.cols):
            s = block.overlap[k * block.cols + l]
            if block.holevo:
                gap = s * (block.b[k] - block.b[l])
                total += 0.5 * gap * gap
            else:
                total += s * s * block.a[k] * block.b[l]
    if block.holevo:
        return log(total) + log(weight_a / tolerance)  # the integrand falls as total / t²
    return (2 * log(total) + log(weight_a / tolerance)) / 3  # and here as (total / t²)² / 2


cdef double integrate(
    Workspace *space, LaneBlock *block, Scaling *scalings, int n_terms, double top, double step,
    double tolerance,
) except? -1 nogil:
    """Return the weighted ∫ (-ln det(1 - X) - Tr X) dt, without the trace for a Holevo block."""
    cdef double total = 0, largest, bound, last
    cdef double[LANES] trace, log_det
    cdef int lane, j, rows, projected, node = 0, active = n_terms
    cdef Scaling *term
    block.scratch = reserve(space, NODES, lanes_scratch(block.rows, block.cols))
    while active:
        for lane in range(LANES):
            block.t[lane] = exp(top - step * (node + lane))
        node += LANES
        lanes_occupy(block)
        projected = active = 0
        for j in range(n_terms):
            term = scalings + j
            rows = <int>term.rows
            if rows == 0:
                continue
            lanes_weigh(block, rows, term.scale, trace)
            largest = last = trace[LANES - 1]
            bound = 0
            for lane in range(LANES):
                bound += block.t[lane] * trace[lane] * trace[lane]
            if block.holevo or largest > 0.5 or term.weight * bound * step > 0.25 * tolerance:
                while projected < rows:
                    lanes_project(block, projected, min(projected + 64, (rows + 3) & ~3))
                    projected = min(projected + 64, (rows + 3) & ~3)
                    spend(space, 32.0 * projected * block.cols)
                lanes_log_det(block, rows, log_det)
                spend(space, 0.1 * rows * rows * rows + 200)
                for lane in range(LANES):
                    total += term.weight * block.t[lane] * (log_det[lane] - trace[lane])
                last = fabs(log_det[LANES - 1])
            # Further down, each row adds at most 1 to the integrand per unit of ln t.
            if term.weight * block.t[LANES - 1] * (last + rows) > tolerance:
                active += 1
            else:
                term.rows = 0
    return step * total


cdef double block_entropy(
    Workspace *space, const Block *block, const Term *terms, int n_terms, Part part,
    Accuracy accuracy,
) except? -1 nogil:
    """Return the sum of the terms, in nats. Shifts lie between 0 and about 100."""
    cdef double heaviest = -INFINITY, weight_a = 0, weight_b = 0
    cdef int j, k, rows
    for j in range(n_terms):
        heaviest = max(heaviest, terms[j].log_weight)
    cdef Scaling *scalings = <Scaling *>reserve(space, BLOCK_TERMS, 3 * n_terms)
    for j in range(n_terms):
        scalings[j].weight = exp(terms[j].log_weight - heaviest)
        scalings[j].scale = exp(-terms[j].shift)
        weight_a += scalings[j].weight * scalings[j].scale
        weight_b += scalings[j].weight
    if not weight_a > 0:
        return 0

    cdef double tolerance = accuracy.absolute / 4, budget = tolerance / LOSS_PER_MASS, dropped
    cdef Kept kept
    cdef LaneBlock *lanes = &kept.lanes
    keep_levels(space, block, -heaviest, weight_a, weight_b, budget, part == HOLEVO, &kept)
    if lanes.rows == 0 or lanes.cols == 0:
        return 0
    cdef double total = 0
    for j in range(n_terms):
        if part == WHOLE:
            total += scalings[j].weight * first_order(&kept, scalings[j].scale, -terms[j].shift)
        rows, dropped = lanes.rows, 0
        for k in range(lanes.rows - 1, -1, -1):
            dropped += scalings[j].weight * scalings[j].scale * lanes.a[k]
            if dropped > budget / n_terms:
                break
            rows = k
        # In a Holevo block the rows under the last heavy one take up what it loses.
        scalings[j].rows = lanes.rows if rows and part == HOLEVO else (rows + 1) & ~1

    cdef double top = log_highest_node(lanes, weight_a, tolerance)
    if top == -INFINITY:
        return total
    # The integrand is analytic within π of the real axis of ln t.
    cdef double digits = max(log(accuracy.expected / tolerance), 2.0) + 3
    cdef double rest = integrate(
        space, lanes, scalings, n_terms, top, 2 * M_PI * M_PI / digits, tolerance / n_terms
    )
    return -rest if part == HOLEVO else total + rest
