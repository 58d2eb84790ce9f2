"""Where the weight of a sum over spin blocks lies, found without evaluating any block."""

from libc.math cimport INFINITY, M_LN2, asinh, exp, log, log1p, sinh, sqrt, tanh

from ..blocks.block cimport HOLEVO, REMAINDER
from ..scalar.classical cimport log_sum
from .spin_block cimport log_ladder_trace
from ..._schur cimport lattice_stride, log_binomial, log_spin_weight, make_coin
from ..._base.workspace cimport FLIPS, UNERASED, reserve, spend

# A remainder is at most a fifth of its profile, by measurement, and mostly far less. This guess at
# its usual share only sets how densely the blocks are sampled.
cdef double REMAINDER_SHARE = 0.1
cdef double WEIGHT_NANOSECONDS = 150  # only paces the checks for Ctrl-C


cdef void add_blanks(Profile *profile) noexcept nogil:
    """Average a copy's factor with that of a blank, which is 1."""
    cdef const Coin *erased = &profile.ensemble.erased
    cdef double log_unerased = erased.log_q + profile.log_copy
    profile.log_copy = log_sum(erased.log_p, log_unerased)
    profile.unerased = make_coin(
        exp(log_unerased - profile.log_copy), exp(erased.log_p - profile.log_copy)
    )


cdef Character character_of(const Qubit *qubit, Part part) noexcept nogil:
    """Return Tr ρ for a Holevo sum, Tr √ρ √σ for a whole one, Tr (ρ^¼ σ^¼)² for a remainder.

    Each is, in block N, the character of a 2×2 matrix with determinant λ1 λ2.
    """
    cdef double root = 8 if part == REMAINDER else 4, gap = qubit.gap
    if part != HOLEVO:
        gap = root * asinh(qubit.c * sinh(qubit.gap / root))
    cdef double decay = 0.5 * (qubit.gap - gap)
    return Character(gap, decay, qubit.minor.log_q - decay + log1p(exp(-gap)))


cdef double log_character(const Character *character, count spin) noexcept nogil:
    return log_ladder_trace(spin, character.gap) - spin * character.decay


cdef Profile make_profile(const Ensemble *ensemble, Part part, double log_unit) noexcept nogil:
    cdef Profile profile
    profile.ensemble, profile.part, profile.log_unit = ensemble, part, log_unit
    profile.character, profile.log_copy = character_of(&ensemble.qubit, part), 0
    if ensemble.two_spins:
        profile.log_copy = character_of(&ensemble.second, part).log_one
    elif part != HOLEVO:
        profile.log_copy = M_LN2 + 0.5 * (ensemble.flip.log_p + ensemble.flip.log_q)
    profile.unerased = Coin(1, 0, 0, -INFINITY)
    if ensemble.erased.p > 0:
        add_blanks(&profile)
    cdef double log_qubit = profile.character.log_one + ensemble.classical.log_q
    cdef double log_one = log_sum(log_qubit, ensemble.classical.log_p + profile.log_copy)
    cdef double share = exp(log_qubit - log_one), drift = share * tanh(profile.character.gap / 2)
    profile.log_total = ensemble.m * log_one
    profile.relative = min(
        exp(log_unit - profile.log_total), REMAINDER_SHARE if part == REMAINDER else 1
    )
    profile.copies = ensemble.m * (1 - share)
    profile.mean = ensemble.m * drift
    profile.deviation = sqrt(ensemble.m * max(share - drift * drift, 0))
    return profile


cdef double log_remainder_scale(const Ensemble *ensemble) noexcept nogil:
    """Return m ln Tr (ρ^¼ σ^¼)², which the remainder's logarithm stays under."""
    return make_profile(ensemble, REMAINDER, 0).log_total


cdef inline double log_copies_weight(const Profile *profile, count spin, count u) noexcept nogil:
    cdef const Ensemble *ensemble = profile.ensemble
    return (
        log_binomial(ensemble.m, u, &ensemble.classical) + u * profile.log_copy
        + log_spin_weight(ensemble.m - u, spin, &ensemble.qubit.minor)
    )


cdef inline double singlet_pull(const Profile *profile) noexcept nogil:
    cdef const Ensemble *ensemble = profile.ensemble
    return exp(
        ensemble.qubit.minor.log_p + ensemble.qubit.minor.log_q
        + 2 * (ensemble.classical.log_q - ensemble.classical.log_p - profile.log_copy)
    )


cdef inline double next_singlet(double pull, count room, count spin, count w) noexcept nogil:
    """Return by what factor w + 1 singlets outweigh w, which leave u = room - 2w copies."""
    cdef double u = room - 2 * w
    return pull * (u * (u - 1) / ((w + 1.0) * (w + spin + 2)))


cdef count likeliest_singlets(double pull, count room, count spin) noexcept nogil:
    cdef count low = 0, high = room // 2, w
    while low < high:
        w = (low + high) // 2
        if next_singlet(pull, room, spin, w) > 1:
            low = w + 1
        else:
            high = w
    return low


cdef int weigh_copies(
    Workspace *space, const Profile *profile, count spin, double depth, Copies *out
) except -1 nogil:
    """List the numbers u of classical copies that weigh over exp(-depth) of the heaviest."""
    cdef const Ensemble *ensemble = profile.ensemble
    cdef count room = ensemble.m - spin
    if ensemble.classical.p == 0:
        out[0] = Copies(0, 2, 1, log_copies_weight(profile, spin, 0), reserve(space, FLIPS, 1))
        out.weight[0] = 1
        return 0
    cdef double pull = singlet_pull(profile)
    cdef count singlets = likeliest_singlets(pull, room, spin)
    cdef count mode = room - 2 * singlets
    # Of the number of singlets, from the curvature of the weights' logarithm at the mode.
    cdef double variance = 1 / (
        4 / (mode + 1.0) + 1 / (singlets + 1.0) + 1 / (singlets + spin + 2.0)
    )
    cdef count stride = lattice_stride(variance, 0, depth)
    # Bernstein's inequality, and a step for the rounding of each of the mode and the stride.
    cdef count reach = <count>((sqrt(2 * depth * variance) + depth / 3) / stride) + 2
    cdef double *weight = reserve(space, FLIPS, 2 * reach + 1) + reach
    cdef double lead = log_copies_weight(profile, spin, mode), lightest = exp(-depth), term
    cdef count[2] ends
    cdef count side, direction, i, u, w, edge
    weight[0] = 1
    for side in range(2):
        direction, i, term = 2 * side - 1, 0, 1
        while i < reach:
            u = mode - 2 * stride * direction * (i + 1)
            if u < 0 or u > room:
                break
            if stride > LONGEST_WALK:
                term = exp(log_copies_weight(profile, spin, u) - lead)
            elif side:
                edge = singlets + stride * i
                for w in range(edge, edge + stride):
                    term *= next_singlet(pull, room, spin, w)
            else:
                edge = singlets - stride * i
                for w in range(edge - stride, edge):
                    term *= 1 / next_singlet(pull, room, spin, w)
            i += 1
            weight[direction * i] = term
            if term <= lightest:
                break
        ends[side] = i
    out[0] = Copies(
        mode + 2 * stride * ends[0], 2 * stride, ends[0] + ends[1] + 1, lead + log(stride),
        weight - ends[0],
    )
    return spend(space, WEIGHT_NANOSECONDS * out.n)


cdef inline count binomial_reach(count n, const Coin *coin, double depth) noexcept nogil:
    """Return how far from its mean a binomial law can be over exp(-depth); Bernstein's bound."""
    return <count>(sqrt(2 * depth * n * coin.p * coin.q) + depth) + 1


cdef void spread_binomially(
    count n, const Coin *coin, double weight, double cut, count top, count bottom, Copies *out
) noexcept nogil:
    """Add weight × Binomial(n, coin) to the lists of `drop_blanks`, from its mode to the cut."""
    cdef count mode = min(<count>((n + 1) * coin.p), n), u = mode
    cdef double peak = weight * exp(log_binomial(n, mode, coin)), term = peak
    while u >= bottom and term > cut:
        out[(top - u) & 1].weight[(top - u) >> 1] += term
        term *= u * coin.q / ((n - u + 1) * coin.p)
        u -= 1
    u, term = mode, peak
    while u < min(n, top):
        u += 1
        term *= (n - u + 1) * coin.p / (u * coin.q)
        if not term > cut:
            break
        out[(top - u) & 1].weight[(top - u) >> 1] += term


cdef int drop_blanks(
    Workspace *space, const Profile *profile, const Copies *copies, double depth, Copies *out
) except -1 nogil:
    """Turn the numbers of copies into those of unerased ones: a list for each parity.

    Blanks change no block, so only these numbers matter. A list may be empty.
    """
    cdef const Coin *coin = &profile.unerased
    cdef count most = copies.first, fewest = most - (copies.n - 1) * copies.step, i, side
    cdef count reach = binomial_reach(most, coin, depth)
    cdef count top = min(<count>(most * coin.p) + reach, most)
    cdef count bottom = max(<count>(fewest * coin.p) - reach, 0), size = (top - bottom) // 2 + 1
    cdef double *weight = reserve(space, UNERASED, 2 * size)
    for i in range(2 * size):
        weight[i] = 0
    for side in range(2):
        out[side] = Copies(top - side, 2, size, copies.log_lead, weight + side * size)
    cdef double cut = exp(-depth) / reach
    for i in range(copies.n):
        spread_binomially(most - i * copies.step, coin, copies.weight[i], cut, top, bottom, out)
    for side in range(2):
        while out[side].n and out[side].weight[out[side].n - 1] == 0:
            out[side].n -= 1
        while out[side].n and out[side].weight[0] == 0:
            out[side].first, out[side].n = out[side].first - 2, out[side].n - 1
            out[side].weight += 1
    return spend(space, (WEIGHT_NANOSECONDS + reach) * copies.n)


cdef double log_profile(const Profile *profile, count spin, const Copies *copies) noexcept nogil:
    cdef double total = 0
    cdef count i
    for i in range(copies.n):
        total += copies.weight[i]
    return copies.log_lead + log(total) + log_character(&profile.character, spin) - profile.log_unit
