"""Weighted sums of the entropies of spin blocks, for m copies of a state and its mirror image.

    H = Σ_N Σ_d weight(N, d) H(exp(-d odds) D_N, S_N D_N S_N)

N = 2j is the qubits' total spin, and d the majority among the classical copies, some of which may
be blank. The sum over d is taken for each N. The sum over N evaluates a few blocks and interpolates
the rest against a cheap profile, adding blocks until the result stands still. See docs/method.md.
A second kind of qubit in the place of the copies goes to two_spins.pyx.

"Digits" are powers of e. A constant marked *tuned* has no derivation: it was set by trial, for
speed at the accuracy that the tests ask against high-precision sums and a tighter tolerance.
"""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, exp, log, sqrt

from ._kernels.blocks.block cimport HOLEVO, REMAINDER, Term
from ._kernels.scalar.classical cimport information_at
from ._kernels.spins.spin_block cimport Ladders, ladder_entropy, ladder_window, log_ladder_trace
from ._kernels.spins.lattice cimport (
    Bell, Lattice, add_spin, fitted_sum, log_lightest_spin, make_lattice
)
from ._kernels.spins.profile cimport (
    LONGEST_WALK, Copies, Profile, Qubit, drop_blanks, log_character, log_profile, log_size,
    make_profile, weigh_copies,
)
from ._kernels.blocks.quadrature cimport Accuracy
from ._kernels.spins.two_spins cimport two_spin_sum, two_spins_within_limits
from ._schur cimport Coin, Window, fold_stride, lattice_stride, log_binomial, make_coin
from ._base.workspace cimport SPIN_TERMS, SPINS, count, reserve, spend

# --- The sum over d
# A sum is cut, or strided, this many digits under the tolerance, since several such errors add up.
cdef double SPARE_DIGITS = 4
# Even a rough sum weighs the classical copies to this many digits: they also make the profile.
cdef double FEWEST_COPY_DIGITS = 8
# Terms whose shifts lie this close together share a window and a projection. A wider span means
# fewer projections of more rows. Tuned.
cdef double SHIFT_SPAN = 60
cdef double BINOMIAL_NANOSECONDS = 80  # only paces the checks for Ctrl-C

# --- The list of spins
# The profile is taken to rounding, so that the ratio that is fitted to it is smooth.
cdef double PROFILE_DIGITS = 30
# The list has room for a bell's tails to this many more digits, and for this many more spins,
# since a narrow profile is skewed. Both are generous: the walk ends by itself long before.
cdef double ROOM_DIGITS = 8
cdef count ROOM_SPINS = 40
# This many deviations from N = 0, a bell has fallen by 50 digits and does not feel that end.
cdef double FAR_FROM_ZERO = 10
# This many deviations from there, the fit to a bell converges steadily from its first node. Tuned.
cdef double NARROW = 30
# A bell far from zero is thinned to this many spins per deviation. The sum itself needs about two;
# the rest leave the fit a choice of nodes.
cdef double SPINS_PER_DEVIATION = 6

# --- Shortcuts and roundings
# One parity stands for both only if there are this many classical copies, and as many qubits in
# singlets, and if cos θ is above SMOOTH_COSINE. Cautious round numbers.
cdef double SMOOTH_COUNT = 100
cdef double SMOOTH_COSINE = 0.5
# What each step of the Wigner recurrence adds to the error: a few roundings.
cdef double ROUNDING_PER_ROW = 1e-15

# --- The limits of an exact evaluation, which docs/accuracy.md promises
# Up to this m even whole blocks are within the limits, so no estimate is made.
cdef count ALWAYS_EXACT = 300
# The rows of a window, which keep memory under 200 MB, and multiply-adds for each node, which keep
# a rate to about half a minute. Both measured.
cdef double MAX_ROWS = 750
cdef double MAX_WORK = 5e8
# The estimate looks at the block this many deviations out, which needs about this tolerance, and
# at the majorities that a tolerance of 1e-12 = exp(-28) reaches.
cdef double OUTER_DEVIATIONS = 6
cdef double OUTER_TOLERANCE = 1e-8
cdef double FULL_DIGITS = 28
# A window costs as much as if it had this many more rows, for its set-up. Tuned.
cdef double SET_UP_ROWS = 20
# A remainder this many digits under the first-order term needs few nodes and fewer factorisations,
# and is taken to be FAINT_SAVING times cheaper. Tuned.
cdef double FAINT_DIGITS = 8
cdef double FAINT_SAVING = 30

cdef struct Majorities:
    # The blocks of one spin, by rising shift.
    Term *terms
    int n
    double told  # in a Holevo sum, what the classical copies tell by themselves


cdef inline double majority_weight(const Copies *copies, count d, const Coin *coin) noexcept nogil:
    """Return the weight of the majority d, summed over the number of copies."""
    cdef double weight = 0, chance = 0
    cdef count i, u, n
    for i in range(copies.n - 1, -1, -1):
        u = copies.first - i * copies.step
        if u < d:
            continue
        if chance < DBL_MIN or copies.step > 2 * LONGEST_WALK:
            chance = exp(log_binomial(u, (u - d) // 2, coin))
        else:  # each two more copies disagree with each other
            for n in range(u - copies.step + 2, u + 2, 2):
                chance *= 4 * coin.p * coin.q * (n * (n - 1.0) / ((n - d) * <double>(n + d)))
        weight += copies.weight[i] * chance
    return weight


cdef int list_majorities(
    Workspace *space, const Profile *profile, count spin, const Copies *copies, double digits,
    Majorities *out,
) except -1 nogil:
    """List the majorities d >= 0 that count to so many digits. Each stands for -d too."""
    cdef const Ensemble *ensemble = profile.ensemble
    cdef bint holevo = profile.part == HOLEVO
    # A Holevo sum follows the true law of d. The others follow its geometric mean with its mirror.
    cdef Coin coin = ensemble.flip if holevo else make_coin(0.5, 0.5)
    cdef count fewest = copies.first - (copies.n - 1) * copies.step
    cdef count stride = lattice_stride(fewest * coin.p * coin.q, 2 * ensemble.odds, digits)
    stride = fold_stride(stride, fewest)
    cdef double typical = copies.first * (coin.q - coin.p)
    cdef double reach = typical + sqrt(2 * copies.first * digits) + 2  # Hoeffding's, and one step
    cdef count last = <count>min(reach, <double>copies.first)
    cdef count d = stride if copies.first % 2 else 0
    out[0] = Majorities(<Term *>reserve(space, SPIN_TERMS, 2 * (last // (2 * stride) + 1)), 0, 0)
    cdef double weight, shift
    while d <= last:
        weight, shift = majority_weight(copies, d, &coin), d * ensemble.odds
        if weight > 0:
            weight = copies.log_lead - profile.log_unit + log(weight * stride * (1 if d else 0.5))
            if holevo:
                out.told += (
                    exp(weight + log_ladder_trace(spin, profile.character.gap))
                    * (1 + exp(-shift)) * information_at(shift)
                )
            out.terms[out.n] = Term(weight if holevo else weight + shift / 2, shift)
            out.n += 1
        spend(space, BINOMIAL_NANOSECONDS * copies.n)
        d += 2 * stride
    return 0


cdef double sum_majorities(
    Workspace *space, const Profile *profile, count spin, Majorities *majorities, Accuracy accuracy
) except? -1 nogil:
    """Return the sum of the blocks, taken in groups of similar shifts."""
    cdef const Qubit *qubit = &profile.ensemble.qubit
    cdef Ladders pair = Ladders(spin, qubit.c, qubit.s, qubit.gap, qubit.gap)
    cdef Term *terms = majorities.terms
    cdef double total = majorities.told
    cdef int start = 0, end
    cdef Accuracy share
    while start < majorities.n:
        end = start + 1
        while end < majorities.n and (
            profile.part == HOLEVO or terms[end].shift - terms[start].shift < SHIFT_SPAN
        ):
            end += 1
        share = Accuracy(accuracy.absolute * (end - start) / majorities.n, accuracy.expected)
        total += ladder_entropy(space, &pair, terms + start, end - start, profile.part, share)
        start = end
    return total


cdef double spin_value(
    Workspace *space, const void *context, count spin, double tolerance
) except? -1 nogil:
    """Return what all blocks of one spin add to the sum."""
    cdef const Profile *profile = <const Profile *>context
    cdef Copies copies
    cdef double depth = SPARE_DIGITS + max(FEWEST_COPY_DIGITS, -log(tolerance))
    weigh_copies(space, profile, spin, depth, &copies)
    cdef double expected = profile.relative * exp(log_profile(profile, spin, &copies))
    cdef double digits = max(log(expected / tolerance), 0) + SPARE_DIGITS
    cdef Copies[2] lists
    cdef int n_lists = 1, i
    lists[0] = copies
    if profile.unerased.q > 0:
        n_lists = 2
        depth += max(profile.log_total - profile.log_unit, 0)
        drop_blanks(space, profile, &copies, depth, lists)
    cdef Accuracy accuracy = Accuracy(tolerance / n_lists, expected)
    cdef Majorities majorities
    cdef double total = 0
    for i in range(n_lists):
        if lists[i].n:
            list_majorities(space, profile, spin, &lists[i], digits, &majorities)
            total += sum_majorities(space, profile, spin, &majorities, accuracy)
    return total


cdef inline bint far_from_zero(const Profile *profile) noexcept nogil:
    return profile.mean > FAR_FROM_ZERO * profile.deviation


cdef int make_room(
    Workspace *space, const Profile *profile, double tolerance, Lattice *out
) except -1 nogil:
    """Set up an empty lattice."""
    cdef double depth = max(profile.log_total - profile.log_unit - log(tolerance), 0) + ROOM_DIGITS
    cdef count capacity = <count>(sqrt(2 * depth) * profile.deviation + depth) + ROOM_SPINS
    cdef count stride = 1
    if far_from_zero(profile):
        stride = max(1, <count>(profile.deviation / SPINS_PER_DEVIATION))
    cdef Bell bell = Bell(profile.relative, profile.deviation, profile.ensemble.qubit.gap, 0)
    return make_lattice(space, SPINS, bell, capacity, stride, out)


cdef int list_spins(
    Workspace *space, const Profile *profile, count parity, double tolerance, Lattice *out
) except -1 nogil:
    """List the spins of one parity that count, with their profile."""
    make_room(space, profile, tolerance, out)
    # Without classical copies, remainder / profile falls like a power of N: so fit it in 1/N.
    cdef bint falling = profile.part == REMAINDER and profile.copies == 0 and far_from_zero(profile)
    if falling and profile.ensemble.qubit.c > SMOOTH_COSINE:
        if profile.mean > NARROW * profile.deviation:
            out.bell.shrinkage = profile.deviation / profile.mean
    cdef count m = profile.ensemble.m, side, spin
    cdef count start = min(m, <count>max(profile.mean, profile.deviation))
    if (start - parity) % 2:
        start += -1 if start else 1
    cdef double log_cut = log_lightest_spin(profile.deviation, tolerance), size, previous
    cdef Copies copies
    for side in range(2):
        spin, previous = start + 2 * out.stride * side, -INFINITY
        while 0 <= spin <= m and out.n < out.capacity:
            weigh_copies(space, profile, spin, PROFILE_DIGITS, &copies)
            size = log_profile(profile, spin, &copies) + log(out.stride)
            if size > log_cut:
                add_spin(out, spin, profile.mean ** 2 / (spin + 1) if falling else spin, exp(size))
            elif size < previous:
                break
            spin, previous = spin + 2 * out.stride * (2 * side - 1), size
    return 0


cdef double sum_one_parity(
    Workspace *space, const Profile *profile, count parity, double tolerance
) except? -1 nogil:
    cdef Lattice lattice
    list_spins(space, profile, parity, tolerance, &lattice)
    return fitted_sum(space, &lattice, spin_value, profile, tolerance)


cdef Window outer_window(const Profile *profile, count spin) noexcept nogil:
    """Return the window of a block at the edge of the profile, with no classical majority."""
    cdef const Qubit *qubit = &profile.ensemble.qubit
    cdef Ladders pair = Ladders(spin, qubit.c, qubit.s, qubit.gap, qubit.gap)
    cdef double log_top = (
        profile.log_total - profile.log_unit - log_character(&profile.character, spin)
    )
    return ladder_window(&pair, log_top, log_top, profile.part, OUTER_TOLERANCE)


cdef double estimate_work(const Profile *profile, double *rows) noexcept nogil:
    """Return the multiply-adds for each node of the dearest spin, and write its rows."""
    cdef const Ensemble *ensemble = profile.ensemble
    # The outermost blocks weigh little, but where a window is the whole block they are the largest.
    cdef count spin = min(ensemble.m, <count>(profile.mean + OUTER_DEVIATIONS * profile.deviation))
    cdef Window window = outer_window(profile, spin)
    cdef double digits = max(log_size(profile) + FULL_DIGITS, SPARE_DIGITS)
    cdef double copies = profile.copies * profile.unerased.p, majority = sqrt(2 * digits * copies)
    cdef double shifts = majority * ensemble.odds if profile.part != HOLEVO else 0
    cdef double shifted_rows = min(shifts, SHIFT_SPAN) / (2 * ensemble.qubit.gap + DBL_MIN)
    rows[0] = min(spin + 1.0, window.rows + shifted_rows)
    cdef double terms = majority / lattice_stride(copies / 4, 2 * ensemble.odds, digits)
    cdef double groups = min(shifts / SHIFT_SPAN, terms) + (2 if terms else 1)
    # A group's projection takes n³/2, and a term's factorisation n³/6. Each group also walks down
    # the Wigner matrix to its window.
    cdef double work = (
        (groups / 2 + terms / 6) * (rows[0] + SET_UP_ROWS) ** 3 + groups * window.row * rows[0]
    )
    if profile.unerased.q > 0:  # then d has both parities
        work *= 2
    return work / FAINT_SAVING if log_size(profile) < -FAINT_DIGITS else work


cdef bint within_limits(
    Workspace *space, const Ensemble *ensemble, Part part, double log_unit
) except -1 nogil:
    """Return whether the windows of the blocks are small enough to evaluate."""
    if ensemble.two_spins:
        return two_spins_within_limits(space, ensemble, part, log_unit)
    if ensemble.m <= ALWAYS_EXACT:
        return True
    cdef Profile profile = make_profile(ensemble, part, log_unit)
    cdef double rows
    cdef double work = estimate_work(&profile, &rows)
    return rows <= MAX_ROWS and work <= MAX_WORK


cdef bint parities_agree(const Profile *profile, double tolerance) noexcept nogil:
    """Return whether even and odd numbers of classical copies add the same to the sum.

    They do if the terms are smooth in N, in d and in the number of singlets. Near θ = π/2 they are
    not: there a block's middle level, or the lack of one, shows.
    """
    cdef const Ensemble *ensemble = profile.ensemble
    cdef double digits = max(log_size(profile) - log(tolerance), 0) + SPARE_DIGITS
    cdef double copies = profile.copies * profile.unerased.p
    return (
        ensemble.qubit.c > SMOOTH_COSINE and far_from_zero(profile)
        and min(copies, ensemble.m - profile.copies - profile.mean) > SMOOTH_COUNT
        and lattice_stride(copies / 2, ensemble.odds, digits) > 1
    )


cdef double spin_sum(
    Workspace *space, const Ensemble *ensemble, Part part, double log_unit, double tolerance
) except? -1 nogil:
    """Return a part of the key bit's entropy in units of exp(log_unit) nats.

    The Holevo part includes what the classical copies tell, so it is ln 2 less the entropy.
    """
    if ensemble.two_spins:
        return two_spin_sum(space, ensemble, part, log_unit, tolerance)
    cdef Profile profile = make_profile(ensemble, part, log_unit)
    cdef double rows
    if profile.character.decay > 0:  # the Wigner recurrence gathers roundings above the window
        rows = profile.mean * profile.character.decay / ensemble.qubit.gap
        tolerance = max(tolerance, ROUNDING_PER_ROW * rows)
    cdef double total = sum_one_parity(space, &profile, ensemble.m % 2, tolerance)
    if ensemble.classical.p == 0:
        return total
    if parities_agree(&profile, tolerance):
        return 2 * total
    return total + sum_one_parity(space, &profile, 1 - ensemble.m % 2, tolerance)
