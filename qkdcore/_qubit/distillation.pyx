"""Two-way advantage distillation in blocks of b qubits. See docs/preprocessing-theory.md.

A block passes if all its bits have the same error u, so with probability A = (1-p)^b + p^b. The bit
that is kept has Eve's qubit with the phase bias |1 - 2e_u|^b, and Alice then adds her noise.

    rate = A (H(X|E) - leak) / b
"""

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport (
    INFINITY, M_LN2, M_LOG2E, exp, expm1, fabs, log, log1p, nextafter, sqrt
)

from .._base.workspace cimport Scratch, spend
from .._kernels.scalar.classical cimport (
    Uncertainty, from_information, from_log_nats, log_odds, log_sum
)
from .excess cimport (
    Verdict, bob_share, eve_share, log_bias, make_noise, squash, weigh_shares
)
from .states cimport BB84, SIX_STATE, Branch, Channel, Protocol, fill_channel

from .states import PROTOCOLS

cdef double NEARLY_HALF = nextafter(0.5, 0)
cdef double GOLDEN = (1 + sqrt(5)) / 2
# How far under its minimum Eve's excess may come out, relative to it. About fifty roundings, so
# that the search ends before their noise leads it.
cdef double ATTACK_TOLERANCE = 1e-14
cdef int MAX_SECTIONS = 80  # by then the interval is narrower than a rounding
cdef double POINT_NANOSECONDS = 1e4  # only paces the checks for Ctrl-C

cdef enum:
    NUMBERS = 10

cdef struct Block:
    Flip bit, phase
    double length
    double[2] log_weight  # of u = 0 and u = 1, among the blocks that pass
    const Noise *noise

cdef struct Attack:
    double error  # the phase error rate of the bits with u = 1
    Share share
    double rank  # rises with her entropy, and resolves it at both ends of its range


cdef double log_passing(Flip error, double length) noexcept nogil:
    """Return ln A."""
    return length * log1p(-error.p) + log1p(exp(-length * log_odds(error.p, error.bias)))


cdef Block make_block(Flip bit, Flip phase, double length, const Noise *noise) noexcept nogil:
    cdef double odds = length * log_odds(bit.p, bit.bias)
    cdef Block block
    block.bit, block.phase, block.length, block.noise = bit, phase, length, noise
    block.log_weight[0] = -log1p(exp(-odds))
    block.log_weight[1] = block.log_weight[0] - odds
    return block


cdef Share kept_share(const Block *block, Flip agreeing, Flip differing) noexcept nogil:
    """Return Eve's share of the kept bit, from the phase error rates for u = 0 and u = 1."""
    cdef Share right = eve_share(block.length * log_bias(agreeing), block.noise)
    cdef Share wrong = eve_share(block.length * log_bias(differing), block.noise)
    return Share(
        log_sum(block.log_weight[0] + right.log_excess, block.log_weight[1] + wrong.log_excess),
        exp(block.log_weight[0]) * right.information + exp(block.log_weight[1]) * wrong.information,
    )


cdef inline Flip agreeing_phase(Flip bit, Flip phase, double error) noexcept nogil:
    """Return BB84's phase error rate for u = 0, given that for u = 1; 1/2 if it is more."""
    return Flip(
        min(max(phase.p - bit.p * error, 0) / (1 - bit.p), 0.5),
        min(max(phase.bias - bit.p * (1 - 2 * error), 0) / (1 - bit.p), 1),
    )


cdef Attack attack_at(const Block *block, double error) noexcept nogil:
    cdef Attack attack
    attack.error = error
    attack.share = kept_share(
        block, agreeing_phase(block.bit, block.phase, error), Flip(error, 1 - 2 * error)
    )
    attack.rank = attack.share.log_excess - log(max(attack.share.information, DBL_MIN))
    return attack


cdef Share worst_attack(
    const Block *block, double lowest, double highest, double tolerance
) noexcept nogil:
    """Return a lower bound on Eve's least entropy, by golden sections.

    Her entropy is convex in the share of Y errors. So it stays above the extensions of the chords
    through four points, and these dip under the lowest by at most GOLDEN times the points' spread.
    """
    cdef double inset = (highest - lowest) / (GOLDEN * GOLDEN), spread
    cdef Attack low = attack_at(block, lowest), high = attack_at(block, highest)
    cdef Attack left = attack_at(block, lowest + inset), right = attack_at(block, highest - inset)
    cdef Attack best
    cdef int sections = 0
    while True:
        best = left if left.rank <= right.rank else right
        best = low if low.rank < best.rank else high if high.rank < best.rank else best
        spread = max(low.rank, left.rank, right.rank, high.rank) - best.rank
        if spread <= tolerance + 4 * DBL_EPSILON * fabs(best.rank) or sections == MAX_SECTIONS:
            break
        sections, inset = sections + 1, inset / GOLDEN
        if left.rank <= right.rank:
            high, right = right, left
            left = attack_at(block, low.error + inset)
        else:
            low, left = left, right
            right = attack_at(block, high.error - inset)
    cdef double dip = min(GOLDEN * expm1(spread), 1)
    return Share(best.share.log_excess + log1p(-dip), best.share.information * (1 + dip))


cdef Share bb84_share(
    Flip bit, Flip phase, double length, const Noise *noise, double tolerance
) noexcept nogil:
    """Return Eve's share of the kept bit under her best attack, which BB84 does not reveal."""
    if length == 1 or bit.p == 0 or phase.p == 0 or phase.bias == 0:  # her choice is plain
        return eve_share(length * log_bias(phase), noise)
    cdef Block block = make_block(bit, phase, length, noise)
    # Outside this range one of the two phase error rates passes 1/2, or 0.
    cdef double lowest = max(0.5 * (1 - phase.bias / bit.p), 0), highest = min(phase.p / bit.p, 0.5)
    return worst_attack(&block, lowest, highest, tolerance)


cdef inline Flip six_state_phase(double p, double px, double py, bint differing) noexcept nogil:
    """Return the phase error rate that six-state's three rates fix for u = 0 or u = 1."""
    cdef Channel channel
    fill_channel(&channel, SIX_STATE, p, px, py)
    cdef const Branch *branch = &channel.branch[0]
    if channel.n == 2 and (channel.branch[1].probability < branch.probability) == differing:
        branch = &channel.branch[1]
    return Flip(branch.error, branch.bias)


cdef inline Uncertainty in_bits(Share share, const Noise *noise) noexcept nogil:
    cdef double information = share.information * M_LOG2E
    if information < 0.5:
        return from_information(information)
    return from_log_nats(log_sum(log(noise.floor), share.log_excess))


cdef void solve(
    Protocol protocol, double p, double length, double q, double px, double py, double f,
    double beta, double *out,
) noexcept nogil:
    """Write the NUMBERS that `point_terms` returns."""
    cdef Noise noise = make_noise(min(q, NEARLY_HALF))
    cdef Flip bit = Flip(p, 1 - 2 * p), phase = Flip(px, 1 - 2 * px)
    cdef Block block
    cdef Share eve, bob = bob_share(length * log_odds(p, bit.bias), &noise)
    if protocol == BB84:
        eve = bb84_share(bit, phase, length, &noise, ATTACK_TOLERANCE)
    else:
        block = make_block(bit, phase, length, &noise)
        eve = kept_share(
            &block, six_state_phase(p, px, py, False), six_state_phase(p, px, py, True)
        )
    cdef Verdict verdict = weigh_shares(eve, bob, &noise, f, beta, length)
    if q == 0.5:  # only the margin is taken as a limit
        eve.information = bob.information = 0
        verdict.surplus, verdict.log_surplus = (1 - f) * M_LN2, -INFINITY
    cdef Uncertainty hers = in_bits(eve, &noise), his = in_bits(bob, &noise)
    cdef double log_pass = log_passing(bit, length), log_scale = log_pass - log(length * M_LN2)
    out[0], out[1], out[2], out[3] = hers.entropy, his.entropy, hers.log_entropy, his.log_entropy
    out[4], out[5] = his.information, hers.information
    out[6], out[7] = verdict.surplus * exp(log_scale), verdict.log_surplus + log_scale
    out[8], out[9] = verdict.margin, exp(log_pass)


def point_terms(
    str protocol, double p, double distil, double q, double px, double py, double f, double beta
):
    """Return ten numbers at one valid point.

    They are H(X|E) and H(X|Y) of the kept bit, their logarithms, I(X:Y), I(X:E), the rate per
    sifted bit, its logarithm, the margin, and the probability that a block passes.
    """
    cdef double[NUMBERS] out
    solve(PROTOCOLS[protocol], p, distil, q, px, py, f, beta, out)
    return tuple(out)


def array_terms(str protocol, list inputs, double[:, :] out):
    """Fill `out` for arrays of valid points: the first numbers of `point_terms`, or the rate."""
    cdef const double[:] p, distil, q, px, py, f, beta
    p, distil, q, px, py, f, beta = inputs
    cdef Protocol kind = PROTOCOLS[protocol]
    cdef Scratch scratch = Scratch()
    cdef double[NUMBERS] numbers
    cdef Py_ssize_t i, row, rows = min(out.shape[0], <Py_ssize_t>NUMBERS)
    with nogil:
        for i in range(p.shape[0]):
            solve(kind, p[i], distil[i], q[i], px[i], py[i], f[i], beta[i], numbers)
            for row in range(rows):
                out[row, i] = numbers[6 if rows == 1 else row]
            spend(&scratch.space, POINT_NANOSECONDS)


def margin(
    str protocol, double p, double distil, double q, double px, double py, double f, double beta
):
    """Return a number in [-1, 1] with the rate's sign. Takes the limits distil = inf and q = 1/2.

    In long blocks Eve's excess falls as |1 - 2e_0|^2b, and Bob's as (p / (1-p))^b.
    """
    if distil < INFINITY:
        return point_terms(protocol, p, distil, q, px, py, f, beta)[8]
    cdef Flip bit = Flip(p, 1 - 2 * p), phase
    if PROTOCOLS[protocol] == BB84:  # she makes no Y errors
        phase = agreeing_phase(bit, Flip(px, 1 - 2 * px), 0)
    else:
        phase = six_state_phase(p, px, py, False)
    if bit.bias == 0 or phase.bias == 0:
        return -1.0
    cdef Noise noise = make_noise(min(q, NEARLY_HALF))
    if beta < 1 or (f > 1 and q > 0):  # the leak stays above h(q)
        if phase.p == 0:
            return 1.0 if beta * noise.room > (f - 1) * noise.floor else -1.0
        return squash(log_bias(phase))
    return squash(log_bias(phase) + log_odds(p, bit.bias) / 2)
