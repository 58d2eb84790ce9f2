"""∫ (-ln det(1 - X) - Tr X) dt over t > 0, for X = F_A F_B and F_A = A/(A+t).

In ln t the integrand is analytic within π of the real axis, and a singularity at t weighs about t.
So the trapezoidal rule needs ln(t/t0) / 2π² nodes per unit of ln t, where t0 is the tolerance, and
no more once t passes the size of the result. Groups of nodes go to the kernels of determinants.h.
"""

from libc.math cimport INFINITY, M_PI, exp, fabs, log, sqrt

from .._base.workspace cimport NODES, reserve, spend

cdef extern from "determinants.h" nogil:
    enum: LANES

    ctypedef struct LaneBlock:
        int rows, cols, holevo
        const double *overlap
        const double *squares
        const double *a
        const double *b
        double t[LANES]
        double *scratch

    int lanes_use_avx2
    size_t lanes_scratch(size_t rows, size_t cols)
    void lanes_select()
    void lanes_occupy(const LaneBlock *block)
    void lanes_adopt_overlap(const LaneBlock *block)
    void lanes_weigh(const LaneBlock *block, int first, int last, double scale, double *trace)
    void lanes_project(const LaneBlock *block, int left, int first, int last)
    void lanes_square_trace(const LaneBlock *block, int first, int last, double *out)
    void lanes_log_det(const LaneBlock *block, int first, int last, bint both, double *out)

lanes_select()

# With nodes at n + OFFSET, the rule's leading errors at its lower end cancel.
cdef double OFFSET = 0.72

cdef struct Group:
    LaneBlock block
    bint mirrored
    double step[LANES]  # in ln t
    double tolerance    # for one term at these nodes


def uses_avx2():
    """Return whether the AVX2 kernels run, rather than the portable ones."""
    return bool(lanes_use_avx2)


cdef double log_highest_node(const Levels *levels, double weight, double tolerance) noexcept nogil:
    """Return ln t above which the integrand adds less than the tolerance."""
    cdef double total = 0, row, gap
    cdef const double *squares
    cdef int k, l
    for k in range(levels.rows):
        row, squares = 0, levels.squares + k * levels.cols
        if levels.holevo:
            for l in range(levels.cols):
                gap = levels.b[k] - levels.b[l]
                total += 0.5 * squares[l] * gap * gap
        else:
            for l in range(levels.cols):
                row += squares[l] * levels.b[l]
            total += row * levels.a[k]
    if levels.holevo:
        return log(total) + log(4 * weight / tolerance)  # the integrand falls as total / t²
    return (2 * log(total) + log(weight / tolerance)) / 3  # and here as (total / t²)² / 2


cdef inline double height(double u, double spacing, double *slope) noexcept nogil:
    """Return ln(t/t0) at node u. It starts as 2π√u, and goes on as spacing × u."""
    cdef double curved = (4 * M_PI * M_PI * u) ** 2, straight = (spacing * u) ** 2
    straight *= straight
    cdef double x = sqrt(sqrt(curved + straight))
    slope[0] = x * (0.5 * curved + straight) / (u * (curved + straight))
    return x


cdef bint splits_safely(const LaneBlock *block, double tolerance) noexcept nogil:
    """Return whether ±Tr F S, which cancels between det(1 ∓ F S), is small enough to do so."""
    cdef double total = 0
    cdef int k
    for k in range(block.rows):
        total += min(block.a[k], block.t[0]) * fabs(block.overlap[k * block.cols + k])
    return 1e-15 * total < tolerance


cdef inline double row_cost(
    const LaneBlock *block, int k, const double *gain, double per_mass
) noexcept nogil:
    cdef double cost = per_mass * block.a[k]
    cdef int lane
    for lane in range(LANES):
        cost += gain[lane] * block.scratch[LANES * k + lane]
    return cost


cdef void choose_rows(const Group *group, Scaling *term, double *ceiling) noexcept nogil:
    """Leave out the rows at both ends that cost less than the tolerance at these nodes.

    While X is small, a row adds at most its share of Tr X times Tr X / (1 - Tr X). It never adds
    more than its level over t. `ceiling` carries a bound on the whole term to the next, lighter A.
    """
    cdef const LaneBlock *block = &group.block
    cdef int first = 0, last = block.rows, lane
    cdef double[LANES] trace, gain
    cdef double per_mass = 0, cost, budget = group.tolerance / term.weight
    if not block.holevo and ceiling[0] > budget:
        lanes_weigh(block, first, last, term.scale, trace)
        ceiling[0] = 0
        for lane in range(LANES):
            gain[lane] = 0
            if trace[lane] < 0.9:
                gain[lane] = group.step[lane] * block.t[lane] * trace[lane] / (1 - trace[lane])
                ceiling[0] += 0.5 * gain[lane] * trace[lane]
            else:
                per_mass += group.step[lane] * term.scale
                ceiling[0] = INFINITY
    if ceiling[0] <= budget:
        last = 0
    elif not block.holevo:
        cost = 0
        while last > first:
            cost += row_cost(block, last - 1, gain, per_mass)
            if cost > budget:
                break
            last -= 1
        cost = 0
        while last > first:
            cost += row_cost(block, first, gain, per_mass)
            if cost > budget:
                break
            first += 1
    if last < block.rows:  # the kernels take rows in pairs
        last += (last - first) % 2
    first -= (last - first) % 2
    term.first, term.last = first, last


cdef double term_value(Workspace *space, const Group *group, Scaling *term) except? -1 nogil:
    """Return one term's sum over the group's nodes, and note when lower nodes cannot add to it."""
    cdef const LaneBlock *block = &group.block
    cdef int first = term.first, last = term.last, lane
    cdef double[LANES] trace, square, value
    cdef double total = 0, third_order = 0, norm, size = last - first
    cdef bint factorise = True
    lanes_weigh(block, first, last, term.scale, trace)
    value[LANES - 1] = 0
    if group.mirrored:  # det(1 - F S F S) = det(1 - F S) det(1 + F S)
        lanes_square_trace(block, first, last, trace)
    elif not block.holevo and trace[LANES - 1] < 1:
        lanes_square_trace(block, first, last, square)
        for lane in range(LANES):
            norm = sqrt(square[lane])
            third_order += (
                group.step[lane] * block.t[lane] * square[lane] * norm / (3 * (1 - norm))
            )
        factorise = term.weight * third_order > group.tolerance
    if factorise:
        lanes_log_det(block, first, last, group.mirrored, value)
    for lane in range(LANES):
        total += group.step[lane] * block.t[lane] * (
            value[lane] - trace[lane] if factorise else square[lane] / 2
        )
    # Further down, each row adds at most 1 to the integrand per unit of ln t.
    term.finished = term.weight * block.t[LANES - 1] * (
        fabs(value[LANES - 1]) + 2 * block.rows
    ) < group.tolerance
    spend(space, (0.1 * size + 1) * size * size + 100)
    return term.weight * total


cdef double integrate(
    Workspace *space, const Levels *levels, Scaling *scalings, int n_terms, Accuracy accuracy
) except? -1 nogil:
    """Return the weighted sum of the terms' integrals; for a Holevo block, without the trace.

    The terms come by falling scale.
    """
    cdef double tolerance = accuracy.absolute
    cdef Group group
    cdef LaneBlock *block = &group.block
    block.rows, block.cols, block.holevo = levels.rows, levels.cols, levels.holevo
    block.a, block.b, block.overlap = levels.a, levels.b, levels.overlap
    block.squares = levels.squares
    block.scratch = reserve(space, NODES, lanes_scratch(block.rows, block.cols))
    group.mirrored = False
    group.tolerance = tolerance / ((16 if levels.mirrored else 8) * n_terms)

    cdef double weight_a = 0, weight_b = 0, total = 0, ceiling
    cdef int j, lane, first, last, row
    for j in range(n_terms):
        weight_a += scalings[j].weight * scalings[j].scale
        weight_b += scalings[j].weight
        scalings[j].finished = scalings[j].weight * scalings[j].scale == 0
    cdef double log_lowest = log(tolerance / (weight_b * (20 + 10 * block.rows)))
    cdef double span = max(log_highest_node(levels, weight_a, tolerance) - log_lowest, 0)
    cdef double digits = max(log(accuracy.expected / tolerance), 3.0)
    digits = 1.05 * digits + 2 * log(digits)  # the poles have a high order
    cdef double spacing = 2 * M_PI * M_PI / digits
    cdef int node = LANES * <int>(min((span / (2 * M_PI)) ** 2, span / spacing) / LANES + 0.85)
    while node > 0:
        for lane in range(LANES):
            node -= 1
            block.t[lane] = exp(log_lowest + height(node + OFFSET, spacing, &group.step[lane]))
        lanes_occupy(block)
        if levels.mirrored and not group.mirrored and splits_safely(block, tolerance):
            group.mirrored = True
            lanes_adopt_overlap(block)
        first, last, ceiling = block.rows, 0, INFINITY
        for j in range(n_terms):
            if not scalings[j].finished:
                choose_rows(&group, scalings + j, &ceiling)
                if scalings[j].last > scalings[j].first:
                    first, last = min(first, scalings[j].first), max(last, scalings[j].last)
        spend(space, 0.5 * block.rows * (block.cols + 20 * n_terms))
        row = first & ~3
        while row < last and not group.mirrored:
            lanes_project(block, first & ~1, row, min(row + 64, last))
            row += 64
            spend(space, 16.0 * min(row, last) * block.cols)
        for j in range(n_terms):
            if not scalings[j].finished and scalings[j].last > scalings[j].first:
                total += term_value(space, &group, scalings + j)
    return total
