"""The best block length and added noise for one round of independent noise, at many points.

Lengths are ranked by coarse searches over the noise, and those that could be the best are searched
again in full. Nothing passes from one point to the next, so a result depends on its point alone.
"""

from libc.math cimport INFINITY, NAN, fabs, isnan, log, nextafter, sqrt

from .._base.workspace cimport Scratch, Workspace, count, spend
from .._kernels.scalar.classical cimport from_log_nats, log_sum
from .._kernels.spins.short_blocks cimport LONGEST_SHORT
from .._search.length_peak cimport Candidates
from .._search.noise_peak cimport NoiseSearch, find_noise
from .._search.peak cimport Goal, Sample
from .eve cimport IS_EXACT, eve_log_overlap, eve_uncertainty
from .one_bit cimport OneBit
from .one_bit_noise cimport best_bit_noise
from .single_round cimport Balance, balance, bob_uncertainty, solve_bit
from .states cimport Channel, Protocol, fill_channel

from .states import PROTOCOLS

cdef enum:
    LONGEST_UNLIKE = 16  # up to this m, the best noise for one length says little about the next
    MOST_VISITS = 2000   # both parities, with golden sections at every other sample

# A score is ln of the rate. Without a key it is KEYLESS (1 - margin), which leads towards one.
cdef double KEYLESS = -1e15
cdef double FINE = 2e-11  # the tolerance of a full search; its result is evaluated once more
cdef double ROUGH = 1e-6  # that of its grid
cdef double NOISE_TIE = 1e-15
cdef double LENGTH_TIE = 1e-13
# A coarse score is good to COARSE, and to RESOLUTION / m², since neighbouring lengths differ by
# some 4 / m² at a maximum. Lengths within CONTENDING times that of the best are searched in full.
cdef double COARSE = 1e-4
cdef double RESOLUTION = 0.05
cdef double CONTENDING = 4
# A tolerance of this times the margin moves a score by under 1. An evaluation takes the last margin
# times EXPECTED_MARGIN for its own, and is repeated if that was too much.
cdef double TOLERANCE_PER_MARGIN = 0.4
cdef double EXPECTED_MARGIN = 0.3

NO_KEY, SHORT, FINE_TOLERANCE, ROUGH_TOLERANCE = KEYLESS, LONGEST_UNLIKE, FINE, ROUGH

cdef struct Visit:
    double m, q, score
    double error  # of the score; 0 after a full search

cdef struct Search:
    Workspace *space
    OneBit sides
    double f, beta
    double given   # the noise; NaN if it is free
    bint several   # whether there are lengths to rank
    bint exact     # until an evaluation gives only a bound
    double m, error, margin  # of the search over the noise, and of its last evaluation
    int n, leader
    Visit visits[MOST_VISITS]


cpdef double likely_noise(double length) noexcept nogil:
    """Near the threshold the best total bias falls as the fourth root of the length."""
    return (1 - min(0.44, 1.75 * min(length, 1e12) ** -0.25)) / 2


cpdef double noise_precision(double length) noexcept nogil:
    """In long blocks the best noise nears the one at which the key ends."""
    return 1e-5 / max(1.0, length / 1000)


cpdef double faint_noise(double length) noexcept nogil:
    """Just under the threshold of the limit q → 1/2, the only key is at such a noise."""
    return 0.5 - 1e-7 / sqrt(length)


cdef bint is_extendible(const Channel *channel, double p) noexcept nogil:
    cdef double squares = 0, product = 1, weight, error
    cdef int i
    for i in range(2):
        weight = channel.branch[i].probability if channel.n == 2 else p if i else 1 - p
        error = channel.branch[i].error
        squares += weight * weight * (error * error + (1 - error) * (1 - error))
        product *= weight * weight * error * (1 - error)
    return squares - 4 * sqrt(product) < 0.5 - 1e-12


def forbids_key(str protocol, double p, double px, double py):
    """Return whether Eve could hold a copy of Bob's share, which rules out any one-way key.

    This is the test for a symmetric extension of Myhr et al., Phys. Rev. A 79, 042329 (2009).
    """
    cdef Channel channel
    fill_channel(&channel, PROTOCOLS[protocol], p, px, py)
    return is_extendible(&channel, p)


cdef inline Balance balance_of(const Search *search) noexcept nogil:
    return balance(&search.sides.eve, &search.sides.bob, search.m, search.f, search.beta)


cdef int evaluate(Search *search, double tolerance, Balance *out) except -1 nogil:
    cdef OneBit *sides = &search.sides
    if search.exact:  # or else the point is left to the caller
        search.exact = IS_EXACT == eve_uncertainty(
            search.space, &sides.channel, <count>search.m, sides.q, False, tolerance, &sides.eve
        )
    out[0] = balance_of(search)
    return 0


cdef int evaluate_coarsely(Search *search, Balance *out) except -1 nogil:
    cdef double allowed = TOLERANCE_PER_MARGIN * search.error, tolerance
    while True:
        tolerance = max(allowed * EXPECTED_MARGIN * search.margin, FINE)
        evaluate(search, tolerance, out)
        search.margin = min(fabs(out.margin), 1.0)
        if tolerance == FINE or not tolerance > allowed * search.margin:
            return 0


cdef bint bound_forbids_key(Search *search, Balance *out) noexcept nogil:
    """Try H(X|E) <= ln(1 + M(0)^m). It spares the tiny entropies, which are the dearest."""
    cdef double log_power = search.m * eve_log_overlap(&search.sides.channel, search.sides.q)
    search.sides.eve = from_log_nats(min(log_power, log(log_sum(0, log_power)) + 1e-12))
    out[0] = balance_of(search)
    return out.margin < 0 and search.sides.bob.information > 1e-3


cdef int score_noise(void *context, double q, bint rough, double *out) except -1 nogil:
    cdef Search *search = <Search *>context
    cdef Balance result
    search.sides.q = min(q, nextafter(0.5, 0))
    spend(search.space, 5000)
    if search.m == 1:
        solve_bit(&search.sides)
        result, rough = balance_of(search), False
    else:
        search.sides.bob = bob_uncertainty(search.sides.p, search.sides.q, search.m)
        if rough and search.m <= LONGEST_SHORT and bound_forbids_key(search, &result):
            pass
        elif search.error:
            rough = evaluate_coarsely(search, &result)
        else:
            rough = rough and search.m > LONGEST_UNLIKE
            evaluate(search, ROUGH if rough else FINE, &result)
    if q < 0.5 and result.log_rate > KEYLESS:
        out[0] = result.log_rate
    else:
        out[0] = KEYLESS * (1 - min(result.margin, 0.0))
    return rough


cdef double similar_noise(const Search *search, double m) noexcept nogil:
    """Return the best noise of the nearest length that has a key, or NaN if none tells."""
    cdef double nearest = INFINITY, q = NAN, distance
    cdef const Visit *other
    cdef int i
    for i in range(search.n):
        other = &search.visits[i]
        distance = max(other.m / m, m / other.m)
        if other.score > KEYLESS and min(other.m, m) > LONGEST_UNLIKE and distance < nearest:
            nearest, q = distance, other.q
    return q


cdef int tune_noise(Search *search, Visit *visit) except -1 nogil:
    """Find the best noise at the visit's length, to its error."""
    search.m, search.error, search.margin = visit.m, visit.error, 1
    if visit.m == 1 or not isnan(search.given):
        visit.q, visit.error, search.error = search.given, 0, 0
        if isnan(search.given):
            visit.q = best_bit_noise(&search.sides.channel, search.sides.p, search.f * search.beta)
        visit.score = 0
        if search.several:
            score_noise(search, visit.q, False, &visit.score)
        if visit.score > KEYLESS or not isnan(search.given):
            return 0
    cdef NoiseSearch noises = NoiseSearch(
        score_noise, search, Goal(noise_precision(visit.m), visit.error, KEYLESS), NOISE_TIE,
        likely_noise(visit.m), faint_noise(visit.m), False, False,
    )
    cdef double start = similar_noise(search, visit.m)
    cdef Sample best
    find_noise(&noises, start, &best)
    if not isnan(start) and best.value <= KEYLESS:
        find_noise(&noises, NAN, &best)
    visit.q, visit.score = best.x, best.value
    return 0


cdef int score_length(void *context, double m, double *out) except -1 nogil:
    cdef Search *search = <Search *>context
    if search.n and search.visits[search.leader].score > -log(m):
        out[0] = -log(m)  # a block holds one bit at most
        return 0
    cdef Visit visit = Visit(m, 0, 0, 0)
    if search.several and m <= LONGEST_SHORT:
        visit.error = min(COARSE, RESOLUTION / (m * m))
    tune_noise(search, &visit)
    search.n = min(search.n, MOST_VISITS - 1)
    search.visits[search.n], out[0] = visit, visit.score
    if visit.score > search.visits[search.leader].score:
        search.leader = search.n
    search.n += 1
    return 0


cdef const Visit *winner(Search *search) except NULL nogil:
    """Search the contenders in full, and return the best; the shortest of those that tie."""
    cdef Visit *visit = &search.visits[search.leader]
    cdef double least = visit.score - CONTENDING * visit.error, top = -INFINITY
    cdef int i
    for i in range(search.n):
        visit = &search.visits[i]
        if visit.error and visit.score > max(least - CONTENDING * visit.error, KEYLESS):
            visit.error = 0
            tune_noise(search, visit)
        top = max(top, visit.score)
    visit = NULL
    for i in range(search.n):
        if search.visits[i].score >= top - LENGTH_TIE:
            if visit == NULL or search.visits[i].m < visit.m:
                visit = &search.visits[i]
    return visit


def fill_best_blocks(
    str protocol, list inputs, Candidates lengths, bint free_noise, double[:, :] out,
    unsigned char[:] exact,
):
    """Write the best m and q for arrays of valid points. Without a key they mean nothing.

    Nor do they where `exact` is cleared, because a size was past the exact limits.
    """
    cdef const double[:] p, q, px, py, f, beta
    p, _, q, px, py, f, beta = inputs
    cdef Protocol kind = PROTOCOLS[protocol]
    cdef Scratch scratch = Scratch()
    cdef const Visit *best
    cdef Search search
    cdef Py_ssize_t i
    search.space, search.several = &scratch.space, lengths.count > 1 or lengths.runs[0].n > 1
    with nogil:
        for i in range(p.shape[0]):
            fill_channel(&search.sides.channel, kind, p[i], px[i], py[i])
            search.sides.p, search.f, search.beta = p[i], f[i], beta[i]
            search.given, search.exact = NAN if free_noise else q[i], True
            search.n = search.leader = 0
            out[0, i], out[1, i] = 1, 0.5  # the cheapest setting without a key
            if not is_extendible(&search.sides.channel, p[i]):
                lengths.visit(score_length, &search, LENGTH_TIE)
                best = winner(&search)
                if search.exact and best.score > KEYLESS:
                    out[0, i], out[1, i] = best.m, best.q
            exact[i] = search.exact
            spend(&scratch.space, 1000)
