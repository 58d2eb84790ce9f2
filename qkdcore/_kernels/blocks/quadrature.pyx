"""∫ (-ln det(1 - X) - Tr X) dt over t > 0, for X = F_A F_B and F_A = A/(A+t).

In ln t the integrand is analytic within π of the real axis, and a singularity at t weighs about t.
So the trapezoidal rule needs ln(t/t0) / 2π² nodes per unit of ln t, where t0 is the tolerance, and
no more once t passes the size of the result. Groups of nodes go to the kernels of determinants.h.

A constant marked *tuned* has no derivation: it was set by trial, for speed at the tests' accuracy.
"""

from libc.math cimport INFINITY, M_PI, exp, fabs, log, sqrt

from ..._base.workspace cimport NODES, reserve, spend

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

cdef extern from "mirrored_determinants.h" nogil:
    ctypedef struct Reduction:
        double unit
        int folded

    void lanes_reduce_halves(const LaneBlock *block, Reduction *reduction)
    void lanes_halves_log_det(const LaneBlock *block, const Reduction *reduction, double *out)

lanes_select()

# With nodes at n + OFFSET, the rule's leading errors at its lower end cancel.
cdef double OFFSET = 0.72
# t0 is the tolerance over the most that the integrand can be down there: this much, and this much
# more for each row. Tuned.
cdef double FLOOR_HEIGHT = 20
cdef double FLOOR_HEIGHT_PER_ROW = 10
# The spacing is set for at least FEWEST_DIGITS, as powers of e. The poles have a high order, which
# asks for DIGITS_FACTOR times as many, and POLE_ORDER times their logarithm more. Tuned.
cdef double FEWEST_DIGITS = 3
cdef double DIGITS_FACTOR = 1.05
cdef double POLE_ORDER = 2
# Nodes come in groups. A last one is begun unless under 15% of it is wanted, since the highest node
# is a cautious estimate. Tuned.
cdef double ROUND_UP = 0.85
# Each group of nodes may leave out this share of the tolerance, as there are about that many
# groups. A mirrored block loses each row twice, and gets half.
cdef int GROUPS = 8
# The bound Tr X / (1 - Tr X) on a row's worth is of no use above this trace.
cdef double LARGE_TRACE = 0.9
cdef double ROUNDING = 1e-15  # of a logarithm of a determinant, relative to the trace within it
cdef int PANEL_ROWS = 64  # projected between two checks for Ctrl-C
# The error of a reduction (mirrored_determinants.h), relative to the trace that it reduces. 2e-16
# is usual.
cdef double HALVES_ROUNDING = 5e-16
# A reduction takes as long as factorisations at this many nodes, and a folded one twice that. With
# fewer rows than FEWEST_HALVED it never pays. Tuned.
cdef int NODES_PER_REDUCTION = 6
cdef int FEWEST_HALVED = 16
cdef double LARGEST_FOLDED = 0.5  # Tr F_A F_B at the fold, which keeps its inverse well conditioned

cdef struct Nodes:
    int n
    double log_lowest, spacing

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
            for l in range(0, levels.cols, 4):  # four at a time shorten the chain of additions
                row += (
                    (squares[l] * levels.b[l] + squares[l + 1] * levels.b[l + 1])
                    + (squares[l + 2] * levels.b[l + 2] + squares[l + 3] * levels.b[l + 3])
                )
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
    return ROUNDING * total < tolerance


cdef inline double row_cost(
    const LaneBlock *block, int k, const double *gain, double per_mass
) noexcept nogil:
    cdef double cost = per_mass * block.a[k]
    cdef int lane
    for lane in range(LANES):
        cost += gain[lane] * block.scratch[LANES * k + lane]
    return cost


cdef inline double price_rows(
    const Group *group, const Scaling *term, double *gain, double *per_mass
) noexcept nogil:
    """Write the prices for `row_cost`, and return a bound on the whole term at these nodes.

    While X is small, a row adds at most its share of Tr X times Tr X / (1 - Tr X). It never adds
    more than its level over t.
    """
    cdef const LaneBlock *block = &group.block
    cdef double[LANES] trace
    cdef double ceiling = 0
    cdef int lane
    lanes_weigh(block, 0, block.rows, term.scale, trace)
    per_mass[0] = 0
    for lane in range(LANES):
        gain[lane] = 0
        if trace[lane] < LARGE_TRACE:
            gain[lane] = group.step[lane] * block.t[lane] * trace[lane] / (1 - trace[lane])
            ceiling += 0.5 * gain[lane] * trace[lane]
        else:
            per_mass[0] += group.step[lane] * term.scale
            ceiling = INFINITY
    return ceiling


cdef void choose_rows(const Group *group, Scaling *term, double *ceiling) noexcept nogil:
    """Leave out the rows at both ends that cost less than the tolerance at these nodes.

    `ceiling` carries a bound on the whole term to the next, lighter A.
    """
    cdef const LaneBlock *block = &group.block
    cdef int first = 0, last = block.rows
    cdef double[LANES] gain
    cdef double per_mass, cost = 0, budget = group.tolerance / term.weight
    term.first, term.last = 0, last if ceiling[0] > budget else 0
    if block.holevo or term.last == 0:
        return
    ceiling[0] = price_rows(group, term, gain, &per_mass)
    if ceiling[0] <= budget:
        last = 0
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


cdef Nodes plan_nodes(
    const Levels *levels, const Scaling *scalings, int n_terms, Accuracy accuracy
) noexcept nogil:
    cdef double tolerance = accuracy.absolute, weight_a = 0, weight_b = 0
    cdef int j
    for j in range(n_terms):
        weight_a += scalings[j].weight * scalings[j].scale
        weight_b += scalings[j].weight
    cdef double log_lowest = log(
        tolerance / (weight_b * (FLOOR_HEIGHT + FLOOR_HEIGHT_PER_ROW * levels.rows))
    )
    cdef double span = max(log_highest_node(levels, weight_a, tolerance) - log_lowest, 0)
    cdef double digits = max(log(accuracy.expected / tolerance), FEWEST_DIGITS)
    cdef double spacing = 2 * M_PI * M_PI / (DIGITS_FACTOR * digits + POLE_ORDER * log(digits))
    cdef double wanted = min((span / (2 * M_PI)) ** 2, span / spacing)  # the inverse of `height`
    return Nodes(LANES * <int>(wanted / LANES + ROUND_UP), log_lowest, spacing)


cdef int prepare_terms(
    Workspace *space, const Group *group, Scaling *scalings, int n_terms
) except -1 nogil:
    """Choose each term's rows at the group's nodes, and project B on all those rows."""
    cdef const LaneBlock *block = &group.block
    cdef int first = block.rows, last = 0, j
    cdef double ceiling = INFINITY
    for j in range(n_terms):
        if not scalings[j].finished:
            choose_rows(group, scalings + j, &ceiling)
            if scalings[j].last > scalings[j].first:
                first, last = min(first, scalings[j].first), max(last, scalings[j].last)
    spend(space, 0.5 * block.rows * (block.cols + 20 * n_terms))
    cdef int row = first & ~3
    while row < last and not group.mirrored:
        lanes_project(block, first & ~1, row, min(row + PANEL_ROWS, last))
        row += PANEL_ROWS
        spend(space, 0.25 * PANEL_ROWS * min(row, last) * block.cols)
    return 0


cdef inline void place_nodes(Group *group, const Nodes *nodes, int end) noexcept nogil:
    """Give the group the nodes under number `end`, the highest first."""
    cdef int lane
    for lane in range(LANES):
        group.block.t[lane] = exp(
            nodes.log_lowest + height(end - 1 - lane + OFFSET, nodes.spacing, &group.step[lane])
        )


cdef bint halves_pay(
    const LaneBlock *block, int nodes, double tolerance, Reduction *out
) noexcept nogil:
    """Return whether a reduction should serve this group and all lower nodes, and write which."""
    if block.rows < FEWEST_HALVED or nodes < NODES_PER_REDUCTION:
        return False
    cdef double top = 0, trace = 0, folded_trace = 0, t = block.t[0]
    cdef int k
    for k in range(block.rows):
        top, trace = max(top, block.a[k]), trace + block.a[k]
        folded_trace += min(block.a[k], t)
    out.unit, out.folded = top, False
    if HALVES_ROUNDING * trace < tolerance:
        return top > 0
    if block.holevo or nodes < 2 * NODES_PER_REDUCTION:
        return False
    if HALVES_ROUNDING * folded_trace > tolerance:
        return False
    cdef double[LANES] norm
    lanes_occupy(block)
    lanes_weigh(block, 0, block.rows, 1, norm)
    out.unit, out.folded = t, True
    return norm[0] < LARGEST_FOLDED


cdef double integrate_halves(
    Workspace *space, Group *group, const Nodes *nodes, int end, Reduction *reduction
) except? -1 nogil:
    """Return the sum over the nodes under number `end`, from one reduction of a mirrored block."""
    cdef LaneBlock *block = &group.block
    cdef double[LANES] value
    cdef double total = 0
    cdef int lane
    lanes_reduce_halves(block, reduction)
    spend(space, (0.2 * block.rows + 10) * block.rows * block.rows)
    while end > 0:
        place_nodes(group, nodes, end)
        lanes_halves_log_det(block, reduction, value)
        for lane in range(LANES):
            total += group.step[lane] * block.t[lane] * value[lane]
        end -= LANES
    return total


cdef double integrate(
    Workspace *space, const Levels *levels, Scaling *scalings, int n_terms, Accuracy accuracy
) except? -1 nogil:
    """Return the weighted sum of the terms' integrals; for a Holevo block, without the trace.

    The terms come by falling scale.
    """
    cdef Group group
    cdef LaneBlock *block = &group.block
    block.rows, block.cols, block.holevo = levels.rows, levels.cols, levels.holevo
    block.a, block.b, block.overlap = levels.a, levels.b, levels.overlap
    block.squares = levels.squares
    block.scratch = reserve(space, NODES, lanes_scratch(block.rows, block.cols))
    group.mirrored = False
    cdef bint may_split = levels.mirrored and not levels.holevo
    group.tolerance = accuracy.absolute / ((2 if may_split else 1) * GROUPS * n_terms)

    cdef Nodes nodes = plan_nodes(levels, scalings, n_terms, accuracy)
    cdef Reduction reduction
    cdef double total = 0
    cdef int j, node = nodes.n
    for j in range(n_terms):
        scalings[j].finished = scalings[j].weight * scalings[j].scale == 0
    while node > 0:
        place_nodes(&group, &nodes, node)
        if levels.mirrored and halves_pay(block, node, accuracy.absolute, &reduction):
            return total + integrate_halves(space, &group, &nodes, node, &reduction)
        node -= LANES
        lanes_occupy(block)
        if may_split and not group.mirrored and splits_safely(block, accuracy.absolute):
            group.mirrored = True
            lanes_adopt_overlap(block)
        prepare_terms(space, &group, scalings, n_terms)
        for j in range(n_terms):
            if not scalings[j].finished and scalings[j].last > scalings[j].first:
                total += term_value(space, &group, scalings + j)
    return total
