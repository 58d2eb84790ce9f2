"""The entropy of m qubits of two kinds, where both kinds have a spin.

    H = Σ_N₂ Σ_N₁ weight(N₁, N₂) H(D₁ ⊗ D₂, (S₁ ⊗ S₂) (D₁ ⊗ D₂) (S₁ ⊗ S₂))

Both sums are fitted to a profile, one inside the other. See docs/method.md.
"""

from libc.math cimport INFINITY, M_LN2, exp, log

from ..blocks.block cimport WHOLE
from .spin_block cimport Ladders
from .spin_product cimport product_entropy, product_rows
from .lattice cimport Bell, Lattice, add_spin, fitted_sum, log_lightest_spin, make_lattice
from .profile cimport Profile, Qubit, log_character, make_profile
from ..blocks.quadrature cimport Accuracy
from ..._schur cimport Coin, log_binomial, log_spin_weight
from ..._base.workspace cimport SPINS, SPIN_TERMS, count, spend

cdef double ROUNDING = 1e-17  # ends a sum of weights
cdef double WEIGHT_NANOSECONDS = 300  # only paces the checks for Ctrl-C

# The fits get this many tolerances, and a block only a share of what its fit allows it: the fits
# end well inside theirs, while the levels that hundreds of blocks leave out add up. Set by trial.
cdef double FIT_TOLERANCES = 3
cdef double BLOCK_SHARE = 0.4
cdef double LEAST_SHARE = 0.03
cdef double DEAR_DEVIATIONS = 3.5  # above the mean, from where a second spin gets the whole share
# A block over its profile falls about as 1 / (N₂ + this), so it is fitted in that. Set by trial.
cdef double SECOND_SPIN_OFFSET = 10

# Up to this m even the dearest sum takes seconds, so no estimate is made.
cdef count ALWAYS_EXACT = 64
# The rows of the largest block, which keep a rate to some ten seconds and 150 MB. Measured.
cdef count MAX_ROWS = 1000
# The estimate looks at spins up to this many deviations above their means, with about the
# tolerance that a block gets in a full evaluation.
cdef int OUTER_DEVIATIONS = 6
cdef double BLOCK_TOLERANCE = 3e-14

cdef struct Grid:
    # The pairs of spins. Each kind of qubit has the profile in which the other stands for copies.
    const Ensemble *ensemble
    Ensemble swapped
    Profile first, second

cdef struct Line:
    # The pairs with one second spin.
    const Grid *grid
    count second


cdef void fill_grid(const Ensemble *ensemble, Part part, double log_unit, Grid *out) noexcept nogil:
    cdef const Coin *coin = &ensemble.classical
    out.ensemble, out.swapped = ensemble, ensemble[0]
    out.swapped.qubit, out.swapped.second = ensemble.second, ensemble.qubit
    out.swapped.classical = Coin(coin.q, coin.p, coin.log_q, coin.log_p)
    out.first = make_profile(ensemble, part, log_unit)
    out.second = make_profile(&out.swapped, part, log_unit)


cdef inline Bell bell_of(const Profile *profile) noexcept nogil:
    return Bell(profile.relative, profile.deviation, profile.ensemble.qubit.gap, 0)


cdef inline double next_weight(
    double pull, count singlets, count first, count second, count w
) noexcept nogil:
    """Return by what factor w + 1 singlets of the second kind outweigh w, out of `singlets`."""
    return pull * ((singlets - w) * (singlets - w + first + 1.0) / ((w + 1) * (w + second + 2.0)))


cdef double log_weight(const Line *line, count first) noexcept nogil:
    """Return ln(degeneracy × top eigenvalue) in units, summed over the singlets' kinds."""
    cdef const Ensemble *ensemble = line.grid.ensemble
    cdef const Coin *one = &ensemble.qubit.minor
    cdef const Coin *two = &ensemble.second.minor
    cdef double pull = exp(
        2 * (ensemble.classical.log_p - ensemble.classical.log_q)
        + (two.log_p + two.log_q) - (one.log_p + one.log_q)
    )
    cdef count second = line.second, singlets = (ensemble.m - first - second) // 2
    cdef count mode = 0, high = singlets, w
    while mode < high:
        w = (mode + high) // 2
        if next_weight(pull, singlets, first, second, w) > 1:
            mode = w + 1
        else:
            high = w
    cdef double total = 1, term = 1
    w = mode
    while w < singlets and term > ROUNDING:
        term *= next_weight(pull, singlets, first, second, w)
        total, w = total + term, w + 1
    w, term = mode, 1
    while w > 0 and term > ROUNDING:
        term /= next_weight(pull, singlets, first, second, w - 1)
        total, w = total + term, w - 1
    cdef count u = second + 2 * mode
    return (
        log_binomial(ensemble.m, u, &ensemble.classical) + log(total) - line.grid.first.log_unit
        + log_spin_weight(ensemble.m - u, first, one) + log_spin_weight(u, second, two)
    )


cdef inline double log_characters(const Line *line, count first) noexcept nogil:
    return (
        log_character(&line.grid.first.character, first)
        + log_character(&line.grid.second.character, line.second)
    )


cdef inline Ladders ladders_of(const Qubit *qubit, count spin) noexcept nogil:
    return Ladders(spin, qubit.c, qubit.s, qubit.gap, qubit.gap)


cdef void fill_ladders(const Line *line, count first, Ladders *out) noexcept nogil:
    out[0] = ladders_of(&line.grid.ensemble.qubit, first)
    out[1] = ladders_of(&line.grid.ensemble.second, line.second)


cdef inline double block_share(const Profile *second, count spin) noexcept nogil:
    """Return a block's share of its tolerance: more for a large second spin, which is dearer."""
    cdef double size = (spin + 1) / (second.mean + DEAR_DEVIATIONS * second.deviation + 1)
    return BLOCK_SHARE * min(size * size, 1) + LEAST_SHARE


cdef double block_value(
    Workspace *space, const void *context, count first, double tolerance
) except? -1 nogil:
    cdef const Line *line = <const Line *>context
    cdef const Profile *profile = &line.grid.first
    cdef Ladders[2] pairs
    fill_ladders(line, first, pairs)
    cdef double log_top = log_weight(line, first)
    # No share of the profile is assumed: a rare second kind may carry most of an information.
    cdef double expected = exp(min(log_top + log_characters(line, first), 0.0))
    cdef double share = block_share(&line.grid.second, line.second)
    return product_entropy(
        space, pairs, log_top - M_LN2, profile.part, Accuracy(share * tolerance, expected)
    )


cdef inline count first_spin_near(const Line *line, double spin) noexcept nogil:
    """Return a first spin that m qubits can have beside the line's second one."""
    cdef count room = line.grid.ensemble.m - line.second, first = min(room, <count>spin)
    return first + (room - first) % 2


cdef double list_first_spins(
    Workspace *space, const Line *line, double tolerance, Lattice *out
) except? -1 nogil:
    """List the first spins that count, with their profile. Return ln of its highest value."""
    cdef const Grid *grid = line.grid
    cdef count room = grid.ensemble.m - line.second, side, spin
    make_lattice(space, SPINS, bell_of(&grid.first), room // 2 + 1, 1, out)
    cdef count start = first_spin_near(line, max(grid.first.mean, grid.first.deviation))
    cdef double log_cut = log_lightest_spin(grid.first.deviation, tolerance)
    cdef double size, previous, highest = -INFINITY
    for side in range(2):
        spin, previous = start + 2 * side, -INFINITY
        while 0 <= spin <= room:
            size = log_weight(line, spin) + log_characters(line, spin)
            if size > log_cut:
                add_spin(out, spin, spin, exp(size))
            elif size < previous:
                break
            spin, previous, highest = spin + 4 * side - 2, size, max(highest, size)
    spend(space, WEIGHT_NANOSECONDS * out.n)
    return highest


cdef double line_value(
    Workspace *space, const void *context, count second, double tolerance
) except? -1 nogil:
    cdef Line line = Line(<const Grid *>context, second)
    cdef Lattice lattice
    list_first_spins(space, &line, tolerance, &lattice)
    return fitted_sum(space, &lattice, block_value, &line, tolerance)


cdef int list_second_spins(
    Workspace *space, const Grid *grid, count parity, double tolerance, Lattice *out
) except -1 nogil:
    """List the second spins of one parity that count, with their profile summed over the first."""
    cdef count m = grid.ensemble.m, i
    make_lattice(space, SPIN_TERMS, bell_of(&grid.second), m // 2 + 1, 1, out)
    cdef Line line = Line(grid, parity)
    cdef Lattice firsts
    cdef double previous = -INFINITY, highest, size
    while line.second <= m:
        highest = list_first_spins(space, &line, tolerance, &firsts)
        if firsts.n:
            size = 0
            for i in range(firsts.n):
                size += firsts.size[i]
            add_spin(out, line.second, 1 / (line.second + SECOND_SPIN_OFFSET), size)
        elif highest < previous:
            break
        line.second, previous = line.second + 2, highest
    return 0


cdef bint two_spins_within_limits(
    Workspace *space, const Ensemble *ensemble, Part part, double log_unit
) except -1 nogil:
    """Return whether the blocks are small enough to evaluate."""
    if ensemble.m <= ALWAYS_EXACT:
        return True
    cdef Grid grid
    fill_grid(ensemble, part, log_unit, &grid)
    cdef Line line = Line(&grid, 0)
    cdef Ladders[2] pairs
    cdef count first, rows
    cdef int i, j
    for i in range(0, OUTER_DEVIATIONS + 1, 2):
        line.second = min(ensemble.m, <count>(grid.second.mean + i * grid.second.deviation))
        for j in range(0, OUTER_DEVIATIONS + 1 - i, 4):
            first = first_spin_near(&line, grid.first.mean + j * grid.first.deviation)
            fill_ladders(&line, first, pairs)
            rows = product_rows(space, pairs, log_weight(&line, first), part, BLOCK_TOLERANCE)
            if rows > MAX_ROWS:
                return False
    return True


cdef double two_spin_sum(
    Workspace *space, const Ensemble *ensemble, Part part, double log_unit, double tolerance
) except? -1 nogil:
    """Return a part of the key bit's entropy in units of exp(log_unit) nats."""
    cdef Grid grid
    fill_grid(ensemble, part, log_unit, &grid)
    cdef Lattice lattice
    cdef double total = 0
    cdef count parity
    if part != WHOLE:  # that may be a small share of its unit
        tolerance *= FIT_TOLERANCES
    for parity in range(2):
        list_second_spins(space, &grid, parity, tolerance, &lattice)
        total += fitted_sum(space, &lattice, line_value, &grid, tolerance)
    return total
