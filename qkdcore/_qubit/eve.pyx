"""Eve's uncertainty H(X|E) after one round: which formula serves where. See docs/method.md."""

from libc.math cimport M_LN2, exp, fabs, log, log1p, sqrt

from .._kernels.blocks.block cimport HOLEVO, REMAINDER, WHOLE
from .._kernels.scalar.classical cimport from_information, from_log_nats, log_odds, repetition
from .._entropy cimport spin_sum, within_limits
from .one_bit cimport OneBit, solve_one_bit
from .._kernels.scalar.overlap cimport Integral, Overlap, log_peak, power_integral
from .._kernels.spins.profile cimport Ensemble, Qubit, log_remainder_scale
from .._kernels.spins.short_blocks cimport LONGEST_SHORT, Kind, Mixture, Split, short_block_entropy
from .._schur cimport coin_from_log, make_coin
from .states cimport LOG_ZERO, MAX_BRANCHES, Branch, eve_qubit, overlap_deficit

# Under this many nats the information is computed instead of the entropy, which would keep under
# ten digits of it. Above, the Holevo blocks would need more spare levels than they have.
cdef double SMALL_INFORMATION = 0.02
# Under this many nats of information the entropy's tolerance shrinks in proportion, since a
# threshold depends on the digits of both.
cdef double AMPLE_INFORMATION = 0.2
# Where m(1-2q)² is under this, the information is additive to as many digits.
cdef double ADDITIVE = 1e-13
# Two spins are dear unless their blocks' eigenvalues keep the digits of the information. So under
# this m(1-2q)², what it lacks to be additive is taken as linear in that, which is good to about
# 1e-9. And the tolerance grows as the information shrinks, at most so far: eight digits are left.
cdef double NEARLY_ADDITIVE = 1e-4
cdef double MOST_SLACK = 100
cdef double TINY_INFORMATION = 1e-250  # its blocks' tolerances would underflow
cdef double SUBADDITIVE_SAFETY = 1 + 1e-12  # covers the rounding of one bit's information
cdef double WEIGHT_ROUNDING = 2e-16  # of a block's weight, for each unit of its logarithm
# The remainder is skipped once its scale is under this many tolerances. It is at most a fifth of
# that scale, so this loses four tolerances at worst, on the safe side.
cdef double NEGLIGIBLE_REMAINDER = 20
# The first-order integral is trusted until it has cancelled by this many digits, as powers of e:
# its 1e-14 then becomes 1e-12. By LOST_DIGITS it no longer tells even the result's size.
cdef double TRUSTED_DIGITS = 4
cdef double LOST_DIGITS = 25
# Ends the search for a unit, further down than any error rate and noise in doubles can cancel.
cdef double DEEPEST_DIGITS = 1200
cdef double SIZEABLE = 0.2  # a sum of this many units has its digits, within five tolerances
# The plain sum over short blocks has an absolute error, which roundings keep above this.
cdef double LEAST_ABSOLUTE_ERROR = 3e-15
# H(X|E) is at most M(0)^m, and for short blocks mostly over this share of it. That only sets the
# absolute tolerance: a result that is OVERESTIMATE times smaller still is not used.
cdef double LIKELY_SHARE = 0.3
cdef double OVERESTIMATE = 4


cdef Overlap make_overlap(
    const Channel *channel, double q, double *amplitude, double *frequency
) noexcept nogil:
    """Return M(τ) = Σ P (cos²θ + 2 sin²θ √(λ1λ2) cos(τ ln(λ1/λ2))), in the arrays given."""
    cdef Overlap overlap = Overlap(0, 0, 0, amplitude, frequency)
    cdef const Branch *branch
    cdef Qubit qubit
    cdef int i
    for i in range(channel.n):
        branch = &channel.branch[i]
        if q == 0.5:
            overlap.constant += branch.probability
            continue
        qubit = eve_qubit(branch, q)
        overlap.constant += branch.probability * qubit.c * qubit.c
        overlap.deficit += branch.probability * overlap_deficit(branch, q)
        frequency[overlap.terms] = qubit.gap
        amplitude[overlap.terms] = 2 * branch.probability * qubit.s * qubit.s * exp(
            0.5 * (qubit.minor.log_p + qubit.minor.log_q)
        )
        overlap.terms += amplitude[overlap.terms] > 0
    return overlap


cdef double eve_log_overlap(const Channel *channel, double q) noexcept nogil:
    """Return ln M(0), the rate at which her uncertainty falls with m."""
    cdef double[MAX_BRANCHES] amplitude, frequency
    cdef Overlap overlap = make_overlap(channel, q, amplitude, frequency)
    return log_peak(&overlap)


cdef inline bint has_two_spins(const Channel *channel) noexcept nogil:
    return channel.n == 2 and channel.branch[1].error > 0 and channel.branch[1].bias > 0


cdef Ensemble make_ensemble(const Channel *channel, count m, double q) noexcept nogil:
    cdef Ensemble ensemble
    ensemble.m, ensemble.qubit = m, eve_qubit(&channel.branch[0], q)
    ensemble.classical, ensemble.flip, ensemble.odds = make_coin(0, 1), make_coin(0.5, 0.5), 0
    ensemble.erased = make_coin(0, 1)
    ensemble.two_spins = has_two_spins(channel)
    if ensemble.two_spins:
        ensemble.second = eve_qubit(&channel.branch[1], q)
    cdef double copy, blank
    if channel.n > 1:
        copy = channel.branch[1].probability
        blank = channel.branch[2].probability if channel.n == 3 else 0
        ensemble.classical = make_coin(copy + blank, channel.branch[0].probability)
        if blank:
            ensemble.erased = make_coin(blank / (copy + blank), copy / (copy + blank))
        if channel.branch[1].error > 0:  # else the copy is blank
            ensemble.flip = make_coin(q, 1 - q) if q > 0 else coin_from_log(LOG_ZERO)
            ensemble.odds = log_odds(q, 1 - 2 * q) if q > 0 else -<double>LOG_ZERO
    return ensemble


cdef inline Kind kind_of(const Branch *branch, double q) noexcept nogil:
    cdef double variance = branch.error * (1 - branch.error), across = (1 - 2 * q) * sqrt(variance)
    cdef double major = (1 + sqrt(4 * across * across + branch.bias * branch.bias)) / 2
    return Kind(
        branch.probability, branch.error, across, major, 4 * variance * q * (1 - q) / major ** 2
    )


cdef bint from_short_blocks(
    Workspace *space, const Channel *channel, count m, double q, double tolerance, Uncertainty *out
) except -1 nogil:
    """Take the plain sum. Return False unless entropy and information are of ordinary size."""
    cdef Mixture mixture
    cdef double deficit = 0
    cdef int i
    for i in range(channel.n):
        deficit += channel.branch[i].probability * overlap_deficit(&channel.branch[i], q)
    cdef double overlap = exp(m * log1p(-min(deficit, 1.0)))
    cdef double size = min(LIKELY_SHARE * overlap, (1 - overlap) * (M_LN2 / AMPLE_INFORMATION))
    if tolerance * size < LEAST_ABSOLUTE_ERROR:
        return False
    mixture.m, mixture.flip, mixture.first = m, q, kind_of(&channel.branch[0], q)
    mixture.second.probability = mixture.copy = mixture.blank = 0
    if has_two_spins(channel):
        mixture.second = kind_of(&channel.branch[1], q)
    else:
        for i in range(1, channel.n):
            if channel.branch[i].error > 0:
                mixture.copy += channel.branch[i].probability
            else:
                mixture.blank += channel.branch[i].probability
    cdef Split split
    if not short_block_entropy(space, &mixture, tolerance * size, &split):
        return False
    if not OVERESTIMATE * split.entropy > size:
        return False
    if split.information < split.entropy:
        out[0] = from_information(split.information / M_LN2)
    else:
        out[0] = from_log_nats(log(split.entropy))
    return True


cdef bint from_blocks(
    Workspace *space, const Ensemble *ensemble, const Integral *first, double tolerance,
    Uncertainty *out,
) except -1 nogil:
    """Add the blocks' remainder to the first-order bound. Return False if past the limits."""
    cdef double unit = first.value, value = 0
    tolerance = max(tolerance, WEIGHT_ROUNDING * fabs(first.magnitude))
    if first.value > first.magnitude - TRUSTED_DIGITS:
        if log_remainder_scale(ensemble) - unit > log(NEGLIGIBLE_REMAINDER * tolerance):
            if not within_limits(space, ensemble, REMAINDER, unit):
                return False
            value = spin_sum(space, ensemble, REMAINDER, unit, tolerance)
        out[0] = from_log_nats(unit + log1p(max(value, 0)))
        return True
    # The integral cancels, as it does for nearly orthogonal states and odd m. So take everything
    # from the blocks, lowering the unit until the result is not lost in the tolerance.
    unit = max(unit, first.magnitude - LOST_DIGITS)
    while unit > first.magnitude - DEEPEST_DIGITS and within_limits(space, ensemble, WHOLE, unit):
        value = spin_sum(space, ensemble, WHOLE, unit, tolerance)
        if value > SIZEABLE:
            out[0] = from_log_nats(unit + log(value))
            return True
        unit += log(max(value, tolerance))
    return False


cdef double one_bit_information(const Channel *channel, double q) noexcept nogil:
    """Return her information for m = 1. By subadditivity, m bits give at most m times it."""
    cdef OneBit bit
    bit.channel, bit.p, bit.q = channel[0], 0, q
    solve_one_bit(&bit, 1)
    return bit.eve.information


cdef int from_twin(
    Workspace *space, const Channel *channel, count m, double q, double tolerance, Uncertainty *out
) except -1 nogil:
    """Scale the share that her information lacks to be additive, from a twin with less noise."""
    cdef double twin = (1 - sqrt(NEARLY_ADDITIVE / m)) / 2
    cdef double additive = m * one_bit_information(channel, q)
    cdef double twin_additive = m * one_bit_information(channel, twin)
    cdef int outcome = eve_uncertainty(space, channel, m, twin, False, tolerance, out)
    cdef double lack = (1 - out.information / twin_additive) * (additive / twin_additive)
    out[0] = from_information(additive * (1 - lack if outcome == IS_EXACT else SUBADDITIVE_SAFETY))
    return outcome


cdef int eve_uncertainty(
    Workspace *space, const Channel *channel, count m, double q, bint bound, double tolerance,
    Uncertainty *out,
) except -1 nogil:
    """Write H(X|E) for a block of m, and return an Outcome."""
    if not bound and m <= LONGEST_SHORT and from_short_blocks(space, channel, m, q, tolerance, out):
        return IS_EXACT
    cdef double information = m * M_LN2 * one_bit_information(channel, q)  # an upper bound
    if not bound:
        if m * (1 - 2 * q) ** 2 < ADDITIVE or information < TINY_INFORMATION:
            out[0] = from_information(information / M_LN2)
            return IS_EXACT
        if channel.n == 1 and channel.branch[0].bias == 0:
            out[0] = repetition(m, q, 1 - 2 * q)
            return IS_EXACT

    cdef bint two_spins = has_two_spins(channel)
    cdef bint blocks = not bound and (m <= MAX_M_TWO_SPINS or not two_spins)
    if blocks and two_spins and 2 * m * (1 - 2 * q) ** 2 < NEARLY_ADDITIVE:
        return from_twin(space, channel, m, q, tolerance, out)
    cdef Ensemble ensemble
    cdef double unit
    if blocks:
        ensemble = make_ensemble(channel, m, q)
        unit = log(information)
        if information < SMALL_INFORMATION and within_limits(space, &ensemble, HOLEVO, unit):
            tolerance *= min(SMALL_INFORMATION / information, MOST_SLACK) if two_spins else 1
            information *= spin_sum(space, &ensemble, HOLEVO, unit, tolerance)
            out[0] = from_information(information / M_LN2)
            return IS_EXACT

    cdef double[MAX_BRANCHES] amplitude, frequency
    cdef Overlap overlap = make_overlap(channel, q, amplitude, frequency)
    cdef Integral first
    power_integral(space, &overlap, m, False, 0, &first)
    if blocks and information >= SMALL_INFORMATION:
        tolerance *= min(information * (1 / AMPLE_INFORMATION), 1)
        if from_blocks(space, &ensemble, &first, tolerance, out):
            return IS_EXACT
    out[0] = from_log_nats(first.lower)
    information *= SUBADDITIVE_SAFETY / M_LN2
    if blocks and information < out.information:  # near q = 1/2, subadditivity is the better bound
        out[0] = from_information(information)
    return IS_BOUND
