"""One block of two spins: H(A, S A S) for A = D₁ ⊗ D₂ and S = S₁ ⊗ S₂, with D = diag(exp(-k gap)).

A level of the product counts only if the two ladders' masses multiply to enough, so about half of
the rectangle of their windows is left out before any matrix is built.
"""

from libc.float cimport DBL_MIN
from libc.math cimport exp, expm1, log

from ..blocks.block cimport HOLEVO, Block, Term, block_entropy
from .spin_block cimport ladder_window, log_ladder_trace
from ..._schur cimport Window, wigner_window
from ..._base.workspace cimport FLIPS, LADDER, reserve, spend

# A level is left out if its mass is this many times under the tolerance: it costs up to about 20
# times its mass, and a few dozen lie that near the cut. `block_entropy` then prunes more finely.
cdef double LEVEL_SAFETY = 300
# Two states have at most this many times 1 - Tr √A √B as their information, in nats.
cdef double INFORMATION_PER_DEFICIT = 2

cdef struct Factor:
    # The levels first, ..., first + n - 1 of one ladder. Masses are relative to its top level.
    count first, n
    double gap
    double *overlap
    double *level
    double *drop      # 1 - level
    double *log_mass  # under the rotated ladder; in a Holevo block, what the level can add

cdef struct Level:
    double log_a
    int k, l  # its places in the two factors


cdef Level *fill_factors(
    Workspace *space, const Ladders *pairs, double log_top, Part part, double tolerance,
    Factor *out,
) except NULL nogil:
    """Find each ladder's window and its overlaps there. Return room for the product's levels."""
    cdef Window[2] windows
    cdef double log_both
    cdef count size = 0, i, k
    for i in range(2):
        windows[i] = Window(0, 0, pairs[i].spin + 1, pairs[i].spin + 1)
        if part != HOLEVO:  # there a second ladder may turn far, into its empty levels
            log_both = log_top + log_ladder_trace(pairs[1 - i].spin, pairs[1 - i].gap_a)
            windows[i] = ladder_window(&pairs[i], log_both, log_both, part, tolerance)
        size += windows[i].rows * (windows[i].rows + 3)
    cdef double *spare = reserve(space, FLIPS, size + 2 * windows[0].rows * windows[1].rows)
    for i in range(2):
        size = windows[i].rows
        out[i] = Factor(
            windows[i].row, size, pairs[i].gap_a, spare + 3 * size, spare, spare + size,
            spare + 2 * size,
        )
        spare += size * (size + 3)
        for k in range(size):
            out[i].level[k], out[i].drop[k] = exp(-k * out[i].gap), -expm1(-k * out[i].gap)
        if size:
            wigner_window(space, pairs[i].spin, pairs[i].c, pairs[i].s, windows[i], out[i].overlap)
    return <Level *>spare


cdef void weigh_under_mirror(Factor *factor) noexcept nogil:
    """Write the diagonal of S D S. Where it underflows, the floor only keeps more levels."""
    cdef count k, l
    cdef double mass
    for k in range(factor.n):
        mass = DBL_MIN
        for l in range(factor.n):
            mass += factor.overlap[k * factor.n + l] ** 2 * factor.level[l]
        factor.log_mass[k] = log(mass) - factor.first * factor.gap


cdef double weigh_trades(Factor *factor) noexcept nogil:
    """Write the mass that each level trades with the others, and bound the ladder's information.

    The masses are not yet logarithms.
    """
    cdef double deficit = 0, trade, drop
    cdef count k, l
    for k in range(factor.n):
        factor.log_mass[k] = DBL_MIN
        for l in range(factor.n):
            drop = factor.drop[max(k, l) - min(k, l)]
            trade = factor.overlap[k * factor.n + l] ** 2 * factor.level[min(k, l)] * drop
            factor.log_mass[k] += trade
            deficit += 0.5 * trade * drop
    return INFORMATION_PER_DEFICIT * deficit


cdef void weigh_for_information(const Ladders *pairs, Factor *factors) noexcept nogil:
    """Write what each level of one ladder can add, with the whole of the other beside it.

    Near q = 1/2 that is far less than its mass.
    """
    cdef double[2] information = [weigh_trades(&factors[0]), weigh_trades(&factors[1])]
    cdef double other_trace
    cdef count i, k
    for i in range(2):
        other_trace = exp(log_ladder_trace(pairs[1 - i].spin, pairs[1 - i].gap_a))
        for k in range(factors[i].n):
            factors[i].log_mass[k] = log(
                factors[i].log_mass[k] * other_trace + factors[i].level[k] * information[1 - i]
            )


cdef count list_levels(
    Workspace *space, const Ladders *pairs, double log_top, Part part, double tolerance,
    Factor *factors, Level **out,
) except -1 nogil:
    """List the levels of the product that count, and return their number."""
    cdef Level *levels = fill_factors(space, pairs, log_top, part, tolerance, factors)
    cdef Factor *one = &factors[0]
    cdef Factor *two = &factors[1]
    if part == HOLEVO:
        weigh_for_information(pairs, factors)
    else:
        weigh_under_mirror(one)
        weigh_under_mirror(two)
    cdef double log_cut = log(tolerance / LEVEL_SAFETY) - log_top, log_a, log_mass
    cdef count n = 0
    cdef int k, l
    for k in range(one.n):
        for l in range(two.n):
            log_a = -(one.first + k) * one.gap - (two.first + l) * two.gap
            if part == HOLEVO:
                log_mass = min(one.log_mass[k], two.log_mass[l])
            else:
                log_mass = min(log_a, one.log_mass[k] + two.log_mass[l])
            if log_mass > log_cut:
                levels[n] = Level(log_top + log_a, k, l)
                n += 1
    spend(space, 3.0 * (one.n * one.n + two.n * two.n))
    out[0] = levels
    return n


cdef void sort_levels(Level *levels, count n) noexcept nogil:
    """Put the highest first, since the quadrature leaves out rows from the ends."""
    cdef Level level
    cdef count i, j
    for i in range(n):
        level, j = levels[i], i
        while j and levels[j - 1].log_a < level.log_a:
            levels[j] = levels[j - 1]
            j -= 1
        levels[j] = level


cdef count product_rows(
    Workspace *space, const Ladders *pairs, double log_top, Part part, double tolerance
) except -1 nogil:
    """Return the size of the matrix that `product_entropy` would build."""
    cdef Factor[2] factors
    cdef Level *levels
    return list_levels(space, pairs, log_top, part, tolerance, factors, &levels)


cdef double product_entropy(
    Workspace *space, const Ladders *pairs, double log_top, Part part, Accuracy accuracy
) except? -1 nogil:
    """Return `block_entropy` for the product of two pairs, each with equal gaps."""
    cdef Factor[2] factors
    cdef Level *levels
    cdef count n = list_levels(space, pairs, log_top, part, accuracy.absolute, factors, &levels)
    if n == 0:
        return 0
    sort_levels(levels, n)
    cdef double *log_a = reserve(space, LADDER, n * (n + 1))
    cdef double *overlap = log_a + n
    cdef const double *one
    cdef const double *two
    cdef count i, j
    for i in range(n):
        log_a[i] = levels[i].log_a
        one = factors[0].overlap + levels[i].k * factors[0].n
        two = factors[1].overlap + levels[i].l * factors[1].n
        for j in range(n):
            overlap[i * n + j] = one[levels[j].k] * two[levels[j].l]
    cdef Block block = Block(<int>n, <int>n, log_a, log_a, overlap, True)
    cdef Term term = Term(0, 0)
    return block_entropy(space, &block, &term, 1, part, accuracy)
