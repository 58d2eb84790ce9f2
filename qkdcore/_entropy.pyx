"""Weighted sums of the entropies of spin blocks, for m copies of a state and its mirror image.

    H = Σ_N Σ_d weight(N, d) H(exp(-d odds) D_N, S_N D_N S_N)

N = 2j is the qubits' total spin, and d the majority among the classical copies. The sum over d is
taken for each N. The sum over N evaluates a few blocks and interpolates the rest against a cheap
profile, adding blocks until the result stands still. See docs/method.md.
"""

from libc.math cimport INFINITY, NAN, exp, fabs, isnan, log, sqrt

from ._kernels.block cimport HOLEVO, REMAINDER, Term
from ._kernels.classical cimport information_at
from ._kernels.ladder cimport Ladders, ladder_entropy, ladder_window, log_ladder_trace
from ._kernels.profile cimport Copies, Profile, Qubit, log_profile, log_size, make_profile, weigh_copies
from ._kernels.quadrature cimport Accuracy
from ._schur cimport Coin, Window, fold_stride, lattice_stride, log_binomial, make_coin
from ._base.workspace cimport SPIN_TERMS, SPINS, count, reserve, spend

# The limits of an exact evaluation: the rows of a window, and multiply-adds for each node.
cdef double MAX_ROWS = 750
cdef double MAX_WORK = 5e8
# Terms whose shifts lie this close together share a window and a projection.
cdef double SHIFT_SPAN = 60

cdef struct Lattice:
    # Spins, each standing for `stride` of them, and the state of the interpolation over them.
    count n, stride
    double *spin
    double *abscissa
    double *size  # the profile
    double *basis
    double *fitted


cdef double spin_value(
    Workspace *space, const Profile *profile, count spin, double tolerance
) except? -1 nogil:
    """Return what all blocks of one spin add to the sum."""
    cdef const Ensemble *ensemble = profile.ensemble
    cdef bint holevo = profile.part == HOLEVO
    cdef Copies copies
    weigh_copies(space, profile, spin, 4 + max(8, -log(tolerance)), &copies)
    cdef double expected = profile.relative * exp(log_profile(profile, spin, &copies))
    cdef double digits = max(log(expected / tolerance) + 4, 4)

    # A Holevo sum follows the true law of d. The others follow its geometric mean with its mirror.
    cdef Coin coin = ensemble.flip if holevo else make_coin(0.5, 0.5)
    cdef count fewest = copies.first - (copies.n - 1) * copies.step
    cdef count stride = lattice_stride(fewest * coin.p * coin.q, 2 * ensemble.odds, digits)
    stride = fold_stride(stride, fewest)
    cdef double typical = copies.first * (coin.q - coin.p)
    cdef double reach = typical + sqrt(2 * copies.first * digits) + 2
    cdef count last = <count>min(reach, <double>copies.first)
    cdef count d = stride if copies.first % 2 else 0, i, u
    cdef Term *terms = <Term *>reserve(space, SPIN_TERMS, 2 * (last // (2 * stride) + 1))
    cdef int n_terms = 0
    cdef double weight, shift, total = 0
    while d <= last:
        weight, shift = 0, d * ensemble.odds
        for i in range(copies.n):
            u = copies.first - i * copies.step
            if u >= d:
                weight += copies.weight[i] * exp(log_binomial(u, (u - d) // 2, &coin))
        if weight > 0:
            weight = copies.log_lead - profile.log_unit + log(weight * stride * (1 if d else 0.5))
            if holevo:  # what the classical copies tell by themselves
                total += (
                    exp(weight + log_ladder_trace(spin, profile.gap))
                    * (1 + exp(-shift)) * information_at(shift)
                )
            terms[n_terms] = Term(weight if holevo else weight + shift / 2, shift)
            n_terms += 1
        spend(space, 80.0 * copies.n)
        d += 2 * stride

    cdef const Qubit *qubit = &ensemble.qubit
    cdef Ladders pair = Ladders(spin, qubit.c, qubit.s, qubit.gap, qubit.gap)
    cdef int start = 0, end
    cdef Accuracy share
    while start < n_terms:
        end = start + 1
        while end < n_terms and (holevo or terms[end].shift - terms[start].shift < SHIFT_SPAN):
            end += 1
        share = Accuracy(tolerance * (end - start) / n_terms, expected)
        total += ladder_entropy(space, &pair, terms + start, end - start, profile.part, share)
        start = end
    return total


cdef int list_spins(
    Workspace *space, const Profile *profile, count parity, double tolerance, Lattice *out
) except -1 nogil:
    """List the spins of one parity that count, with their profile."""
    cdef double depth = max(profile.log_total - profile.log_unit - log(tolerance), 0) + 8
    cdef count capacity = <count>(sqrt(2 * depth) * profile.deviation + depth) + 40
    cdef double *memory = reserve(space, SPINS, 5 * capacity)
    out.n, out.stride, out.spin, out.abscissa = 0, 1, memory, memory + capacity
    out.size, out.basis = memory + 2 * capacity, memory + 3 * capacity
    out.fitted = memory + 4 * capacity
    # Without classical copies, remainder / profile falls like a power of N: so fit it in 1/N.
    cdef bint falling = (
        profile.part == REMAINDER and profile.copies == 0 and profile.mean > 10 * profile.deviation
    )
    if profile.mean > 10 * profile.deviation:  # else the lattice ends at N = 0, too near to thin
        out.stride = max(1, <count>(profile.deviation / 8))
    cdef count m = profile.ensemble.m, side, spin
    cdef count start = min(m, <count>max(profile.mean, profile.deviation))
    if (start - parity) % 2:
        start += -1 if start else 1
    cdef double log_cut = log(tolerance / (10 + profile.deviation)), size, previous
    cdef Copies copies
    for side in range(2):
        spin, previous = start + 2 * out.stride * side, -INFINITY
        while 0 <= spin <= m and out.n < capacity:
            weigh_copies(space, profile, spin, 30, &copies)
            size = log_profile(profile, spin, &copies) + log(out.stride)
            if size > log_cut:
                out.spin[out.n], out.fitted[out.n] = spin, 0
                out.abscissa[out.n] = profile.mean ** 2 / (spin + 1) if falling else spin
                out.size[out.n] = out.basis[out.n] = exp(size)
                out.n += 1
            elif size < previous:
                break
            spin, previous = spin + 2 * out.stride * (2 * side - 1), size
    return 0


cdef inline double lattice_value(
    Workspace *space, const Profile *profile, const Lattice *lattice, count i, double tolerance
) except? -1 nogil:
    cdef double stride = lattice.stride
    return stride * spin_value(space, profile, <count>lattice.spin[i], tolerance / stride)


cdef void find_ends(
    const Profile *profile, const Lattice *lattice, double smallest, count *ends
) noexcept nogil:
    """Find the lowest and the highest spin that can add `smallest`, or -1 if there is none.

    The nodes stay near the middle, and cannot see a part that grows exponentially outwards, as one
    does towards N = 0. So the fit must also match at these two. That part vanishes at N = 0 itself
    with the degeneracy, so the lower one keeps a little away from it.
    """
    cdef double lowest = min(profile.deviation / 3, 2 / profile.ensemble.qubit.gap) - 1
    cdef count i, side
    ends[0] = ends[1] = -1
    for i in range(lattice.n):
        if profile.relative * lattice.size[i] > smallest and lattice.spin[i] >= lowest:
            for side in range(2):
                if ends[side] < 0 or (lattice.spin[i] > lattice.spin[ends[side]]) == side:
                    ends[side] = i


cdef double sum_one_parity(
    Workspace *space, const Profile *profile, count parity, double tolerance
) except? -1 nogil:
    """Sum over N by Newton interpolation at Leja nodes, weighted by the profile.

    Each node is where the next basis function is largest, so an error in one block moves the sum
    by no more than that function's mass. If every spin becomes a node, the sum is the plain one.
    """
    cdef Lattice lattice
    list_spins(space, profile, parity, tolerance, &lattice)
    cdef double *basis = lattice.basis

    cdef double width = max(1, 1.25 * profile.deviation / lattice.stride)  # of a peak, in spins
    cdef count[2] ends
    find_ends(profile, &lattice, 300 * tolerance / width, ends)
    cdef double[2] end_values = [NAN, NAN]
    cdef count i, node, side
    cdef double total = 0, top, mass, miss, slack, change = INFINITY
    cdef int nodes = 0
    cdef bint settled = False
    # The blocks' errors add up in a plain sum, but average out in a fit to many spins.
    cdef double allowance = tolerance * min(lattice.n / 24.0, 2.5)
    while not settled:
        node, top, mass = 0, 0, 0
        for i in range(lattice.n):
            mass += fabs(basis[i])
            if fabs(basis[i]) > fabs(top):
                node, top = i, basis[i]
        if top == 0:
            break
        mass /= fabs(top)
        miss = lattice_value(space, profile, &lattice, node, allowance / mass)
        miss -= lattice.fitted[node]
        for i in range(lattice.n):
            basis[i] /= top
            lattice.fitted[i] += miss * basis[i]
            total += miss * basis[i]
            basis[i] *= lattice.abscissa[i] - lattice.abscissa[node]
        # These changes are what the fit lacked before. If it converges fast, it now lacks far less.
        nodes += 1
        slack = 15 if nodes < 10 else 3
        settled = change < slack * slack * tolerance and fabs(miss) * mass < slack * tolerance
        change = fabs(miss) * mass
        for side in range(2):
            i = ends[side]
            if settled and i >= 0 and basis[i] != 0:
                if isnan(end_values[side]):
                    end_values[side] = lattice_value(space, profile, &lattice, i, tolerance / width)
                settled = fabs(end_values[side] - lattice.fitted[i]) * width < 4 * tolerance
    return total


cdef bint within_limits(const Ensemble *ensemble, Part part, double log_unit) noexcept nogil:
    """Return whether the windows of the blocks are small enough to evaluate."""
    if ensemble.m <= 300:
        return True
    cdef Profile profile = make_profile(ensemble, part, log_unit)
    cdef const Qubit *qubit = &ensemble.qubit
    # The outermost blocks weigh little, but where a window is the whole block they are the largest.
    cdef count spin = min(ensemble.m, <count>(profile.mean + 6 * profile.deviation))
    cdef Ladders pair = Ladders(spin, qubit.c, qubit.s, qubit.gap, qubit.gap)
    cdef double log_top = (
        profile.log_total - log_unit + spin * profile.decay - log_ladder_trace(spin, profile.gap)
    )
    cdef Window window = ladder_window(&pair, log_top, log_top, part, 1e-8)
    cdef double digits = max(log_size(&profile) + 28, 4)
    cdef double majority = sqrt(2 * digits * profile.copies), rows = window.rows
    cdef double shifts = majority * ensemble.odds if part != HOLEVO else 0
    rows = min(spin + 1.0, rows + min(shifts, SHIFT_SPAN) / (2 * qubit.gap + 1e-300))
    cdef double terms = majority / lattice_stride(profile.copies / 4, 2 * ensemble.odds, digits)
    cdef double groups = min(shifts / SHIFT_SPAN, terms) + (2 if terms else 1)
    # Small windows still cost their set-up, and each group its walk down the Wigner matrix.
    cdef double work = (groups / 2 + terms / 6) * (rows + 20) ** 3 + groups * window.row * rows
    if log_size(&profile) < -8:  # a remainder this small needs few nodes, and fewer factorisations
        work /= 30
    return rows <= MAX_ROWS and work <= MAX_WORK


cdef bint parities_agree(const Profile *profile, double tolerance) noexcept nogil:
    """Return whether even and odd numbers of classical copies add the same to the sum.

    They do if the terms are smooth in N, in d and in the number of singlets. Near θ = π/2 they are
    not: there a block's middle level, or the lack of one, shows.
    """
    cdef const Ensemble *ensemble = profile.ensemble
    cdef double digits = max(log_size(profile) - log(tolerance), 0) + 4
    return (
        ensemble.qubit.c > 0.5 and profile.mean > 10 * profile.deviation
        and min(profile.copies, ensemble.m - profile.copies - profile.mean) > 100
        and lattice_stride(profile.copies / 2, ensemble.odds, digits) > 1
    )


cdef double spin_sum(
    Workspace *space, const Ensemble *ensemble, Part part, double log_unit, double tolerance
) except? -1 nogil:
    """Return a part of the key bit's entropy in units of exp(log_unit) nats.

    The Holevo part includes what the classical copies tell, so it is ln 2 less the entropy.
    """
    cdef Profile profile = make_profile(ensemble, part, log_unit)
    if profile.decay > 0:  # the Wigner recurrence gathers roundings on its way down to the window
        tolerance = max(tolerance, 1e-15 * profile.mean * profile.decay / ensemble.qubit.gap)
    cdef double total = sum_one_parity(space, &profile, ensemble.m % 2, tolerance)
    if ensemble.classical.p == 0:
        return total
    if parities_agree(&profile, tolerance):
        return 2 * total
    return total + sum_one_parity(space, &profile, 1 - ensemble.m % 2, tolerance)
