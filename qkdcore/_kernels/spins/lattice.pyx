"""A sum over spins N from few of its terms: their ratio to a cheap profile is interpolated.

A constant marked *tuned* has no derivation: it was set by trial, for speed at the accuracy that the
tests ask against high-precision sums and a tighter tolerance.
"""

from libc.math cimport INFINITY, NAN, fabs, isnan, log

from ..._base.workspace cimport reserve

# A tail that is dropped holds about a deviation of spins, or this many if that is more.
cdef double TAIL_SPINS = 10
# A bell's area over its height is √(2π) deviations, and only every other N is on the lattice.
cdef double PEAK_WIDTH = 1.25
# The blocks' errors add up in a plain sum, but average out in a fit to many spins. So a block may
# use up to MOST_ALLOWANCE tolerances, and one for every SPINS_PER_ALLOWANCE spins. Tuned.
cdef double SPINS_PER_ALLOWANCE = 24
cdef double MOST_ALLOWANCE = 2.5
# A node's change is what the fit lacked before it. So the fit ends when a change is under `slack`
# tolerances and the one before was under slack². A fit that needs QUICK_NODES or more converges
# slowly, and gets less slack. Tuned.
cdef double QUICK_SLACK = 15
cdef double SLOW_SLACK = 3
cdef int QUICK_NODES = 10
# The fit is checked at the outermost spins at which a peak could still hold END_SIZE tolerances,
# and may miss by END_SLACK there. A smaller END_SIZE checks further out, at more nodes. Tuned.
cdef double END_SIZE = 300
cdef double END_SLACK = 4
# Where the changes are known to shrink steadily, the fit ends once the next one would be under a
# tolerance even if it were this many times larger than that foretells. Tuned.
cdef double FORECAST_SAFETY = 4

cdef struct Summands:
    Summand summand
    const void *context


cdef int make_lattice(
    Workspace *space, Slot slot, Bell bell, count capacity, count stride, Lattice *out
) except -1 nogil:
    """Set up an empty lattice."""
    out.bell, out.n, out.capacity, out.stride = bell, 0, capacity, stride
    out.spin = reserve(space, slot, 5 * capacity)
    out.abscissa, out.size = out.spin + capacity, out.spin + 2 * capacity
    out.basis, out.fitted = out.spin + 3 * capacity, out.spin + 4 * capacity
    return 0


cdef double log_lightest_spin(double deviation, double tolerance) noexcept nogil:
    """Return ln of the profile under which a tail of spins may be left out."""
    return log(tolerance / (TAIL_SPINS + deviation))


cdef inline double value_at(
    Workspace *space, const Lattice *lattice, Summands terms, count i, double tolerance
) except? -1 nogil:
    cdef double stride = lattice.stride
    return stride * terms.summand(space, terms.context, <count>lattice.spin[i], tolerance / stride)


cdef void find_ends(const Lattice *lattice, double smallest, count *ends) noexcept nogil:
    """Find the lowest and the highest spin that can add `smallest`, or -1 if there is none.

    The nodes stay near the middle, and cannot see a part that grows exponentially outwards, as one
    does towards N = 0. So the fit must also match at these two. That part vanishes at N = 0 itself
    with the degeneracy, so the lower one keeps away from it: by a third of a deviation, or by the
    few levels that a ladder fills, whichever is less. Tuned.
    """
    cdef double lowest = min(lattice.bell.deviation / 3, 2 / lattice.bell.gap) - 1
    cdef count i, side
    ends[0] = ends[1] = -1
    for i in range(lattice.n):
        if lattice.bell.relative * lattice.size[i] > smallest and lattice.spin[i] >= lowest:
            for side in range(2):
                if ends[side] < 0 or (lattice.spin[i] > lattice.spin[ends[side]]) == side:
                    ends[side] = i


cdef count next_node(const Lattice *lattice, double *mass) noexcept nogil:
    """Return where the basis function is largest, or -1 if every spin is a node already.

    `mass` is the sum of that function's absolute values, once it is scaled to 1 at the node.
    """
    cdef double top = 0, total = 0
    cdef count i, node = -1
    for i in range(lattice.n):
        total += fabs(lattice.basis[i])
        if fabs(lattice.basis[i]) > top:
            node, top = i, fabs(lattice.basis[i])
    mass[0] = total / top
    return node


cdef double add_node(Lattice *lattice, count node, double miss, double total) noexcept nogil:
    """Move the fit by `miss` at a node and by nothing at earlier ones, and return its new sum."""
    cdef double top = lattice.basis[node]
    cdef count i
    for i in range(lattice.n):
        lattice.basis[i] /= top
        lattice.fitted[i] += miss * lattice.basis[i]
        total += miss * lattice.basis[i]
        lattice.basis[i] *= lattice.abscissa[i] - lattice.abscissa[node]
    return total


cdef bint ends_match(
    Workspace *space, const Lattice *lattice, Summands terms, double tolerance, double *values
) except -1 nogil:
    """Return whether the fit matches a block far out on each side. `values` keeps those two."""
    cdef double width = max(1, PEAK_WIDTH * lattice.bell.deviation / lattice.stride)  # in spins
    cdef count[2] ends
    find_ends(lattice, END_SIZE * tolerance / width, ends)
    cdef count side, i
    for side in range(2):
        i = ends[side]
        if i >= 0 and lattice.basis[i] != 0:  # else it is a node
            if isnan(values[side]):
                values[side] = value_at(space, lattice, terms, i, tolerance / width)
            if not fabs(values[side] - lattice.fitted[i]) * width < END_SLACK * tolerance:
                return False
    return True


cdef double fitted_sum(
    Workspace *space, Lattice *lattice, Summand summand, const void *context, double tolerance
) except? -1 nogil:
    """Sum over N by Newton interpolation at Leja nodes, weighted by the profile.

    Each node is where the next basis function is largest, so an error in one block moves the sum
    by no more than that function's mass. If every spin becomes a node, the sum is the plain one.
    """
    cdef Summands terms = Summands(summand, context)
    cdef double allowance = tolerance * min(lattice.n / SPINS_PER_ALLOWANCE, MOST_ALLOWANCE)
    cdef double[2] end_values = [NAN, NAN]
    cdef double total = 0, mass, miss, slack, before, forecast, change = INFINITY
    cdef int nodes = 0
    cdef count node = next_node(lattice, &mass)
    while node >= 0:
        miss = value_at(space, lattice, terms, node, allowance / mass)
        miss -= lattice.fitted[node]
        total = add_node(lattice, node, miss, total)
        nodes += 1
        slack = QUICK_SLACK if nodes < QUICK_NODES else SLOW_SLACK
        before, change = change, fabs(miss) * mass
        if lattice.bell.shrinkage and nodes > 1:
            forecast = change * max(lattice.bell.shrinkage, change / before)
            if FORECAST_SAFETY * forecast < tolerance:
                break
        if (
            before < slack * slack * tolerance and change < slack * tolerance
            and ends_match(space, lattice, terms, tolerance, end_values)
        ):
            break
        node = next_node(lattice, &mass)
    return total
