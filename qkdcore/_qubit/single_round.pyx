"""Key rates after one round, for one point or for arrays, and the rate from any two entropies."""

from libc.math cimport INFINITY, M_LN2, copysign, exp, expm1, fabs, log, log1p

from .._kernels.scalar.classical cimport (
    Uncertainty, from_information, from_log_nats, log_bhattacharyya, repetition
)
from .eve cimport IS_EXACT, MAX_M_TWO_SPINS, eve_log_overlap, eve_uncertainty
from .one_bit cimport BATCH, OneBit, solve_one_bit
from .states cimport SIX_STATE, Channel, Protocol, fill_channel
from .._base.workspace cimport Scratch, Workspace, count, spend

from .uncertainty import Side
from .states import PROTOCOLS

LONGEST_TWO_SPINS = MAX_M_TWO_SPINS

cdef double TINY = 1e-290  # under this, only the logarithms can be trusted
cdef double MAX_MARGIN = 1e9


cdef inline double log_of(const Uncertainty *side) noexcept nogil:
    return log1p(-side.information) if side.entropy > 0.5 else log(side.entropy)


cdef inline double surplus(
    const Uncertainty *eve, const Uncertainty *bob, double f, double beta
) noexcept nogil:
    """Return H(X|E) less the leak, by whichever form does not cancel."""
    if eve.entropy > 0.5:
        return beta * bob.information - (f - 1) * bob.entropy - eve.information
    return eve.entropy - ((1 - beta) + f * beta * bob.entropy)


cdef Balance balance(
    const Uncertainty *eve, const Uncertainty *bob, double length, double f, double beta
) noexcept nogil:
    cdef double gap = surplus(eve, bob, f, beta), lead
    cdef double log_leak = (
        log(f) + bob.log_entropy if beta == 1 else log((1 - beta) + beta * bob.entropy)
    )
    cdef double log_ratio = 0 if eve.log_entropy == log_leak else eve.log_entropy - log_leak
    cdef Balance out
    if eve.entropy > TINY or fabs(gap) > TINY:
        if fabs(gap) < 0.1 * eve.entropy:
            log_ratio = -log1p(-gap / eve.entropy)
        out.rate = gap / length
        out.log_rate = log(gap) - log(length) if gap > 0 else -INFINITY
    else:
        lead = max(eve.log_entropy, log_leak) + log(-expm1(-fabs(log_ratio))) - log(length)
        out.rate = copysign(exp(lead), log_ratio)
        out.log_rate = lead if log_ratio > 0 else -INFINITY
    out.margin = log_ratio / max(eve.information + bob.information, TINY)
    out.margin = min(max(out.margin, -MAX_MARGIN), MAX_MARGIN)
    return out


cdef inline void add_logs(OneBit *sides) noexcept nogil:
    """Take the logarithms that m = 1 skips, since they would cost more than the rate itself."""
    sides.eve.log_entropy, sides.bob.log_entropy = log_of(&sides.eve), log_of(&sides.bob)


cdef void solve_bit(OneBit *sides) noexcept nogil:
    solve_one_bit(sides, 1)
    add_logs(sides)


cdef Uncertainty bob_uncertainty(double p, double q, double m) noexcept nogil:
    return repetition(<count>m, p + q * (1 - 2 * p), (1 - 2 * p) * (1 - 2 * q))


cdef int solve_block(
    Workspace *space, OneBit *sides, double m, bint bound, double tolerance
) except -1 nogil:
    """Fill in both sides for a block of m such bits, and return the Outcome."""
    sides.bob = bob_uncertainty(sides.p, sides.q, m)
    spend(space, 1e4)
    return eve_uncertainty(space, &sides.channel, <count>m, sides.q, bound, tolerance, &sides.eve)


cdef inline object as_side(const Uncertainty *side):
    return tuple.__new__(Side, (side.entropy, side.information, side.log_entropy))


cdef tuple as_terms(
    const Uncertainty *eve, const Uncertainty *bob, double length, double f, double beta, bint exact
):
    cdef Balance result = balance(eve, bob, length, f, beta)
    return (
        eve.entropy, bob.entropy, eve.log_entropy, bob.log_entropy, bob.information,
        eve.information, result.rate, result.log_rate, result.margin, 1.0, exact,
    )


def combine(eve_side, bob_side, double length, double f, double beta, bint exact):
    """Return the fields of `RateTerms` from both `Side`s."""
    cdef Uncertainty eve, bob
    eve.entropy, eve.information, eve.log_entropy = eve_side
    bob.entropy, bob.information, bob.log_entropy = bob_side
    return as_terms(&eve, &bob, length, f, beta, exact)


cdef bint solve_point(
    OneBit *sides, str protocol, double m, double px, double py, bint bound, double tolerance
) except -1:
    """Fill in both sides, given their p and q, and return whether that is exact."""
    fill_channel(&sides.channel, PROTOCOLS[protocol], sides.p, px, py)
    if m == 1 and not bound:
        solve_bit(sides)
        return True
    cdef Scratch scratch = Scratch()
    with nogil:
        return solve_block(&scratch.space, sides, m, bound, tolerance) == IS_EXACT


def point_sides(
    str protocol, double p, double m, double q, double px, double py, bint bound, double tolerance
):
    """Return Eve's `Side` and Bob's at one valid point, and whether they are exact."""
    cdef OneBit sides
    sides.p, sides.q = p, q
    exact = solve_point(&sides, protocol, m, px, py, bound, tolerance)
    return as_side(&sides.eve), as_side(&sides.bob), exact


def exact_terms(setting, double tolerance):
    """Return the fields of `RateTerms` for a plain `Setting`, or None if they would be a bound."""
    if setting.method == "bound":
        return None
    cdef OneBit sides
    cdef double m = setting.m
    sides.p, sides.q, px, py = setting.p, setting.q, setting.px, setting.py
    if not solve_point(
        &sides, setting.protocol, m, sides.p if px is None else px, sides.p if py is None else py,
        False, tolerance,
    ):
        return None
    return as_terms(&sides.eve, &sides.bob, m, setting.f, setting.beta, True)


def eve_with_copies(double p, double m, double q, double px, double py, double tolerance):
    """Return a lower bound for six-state: her `Side` with classical copies as her second kind."""
    cdef Channel channel
    fill_channel(&channel, SIX_STATE, p, px, py)
    channel.branch[1].error, channel.branch[1].bias = 0.5, 0
    cdef Uncertainty eve
    cdef Scratch scratch = Scratch()
    with nogil:
        eve_uncertainty(&scratch.space, &channel, <count>m, q, False, tolerance, &eve)
    cdef double allowance = 100 * tolerance + 2e-14 * m  # the accuracy of an exact value
    if eve.information < 0.5:
        eve = from_information(eve.information * (1 + 100 * allowance))
    else:
        eve = from_log_nats(eve.log_entropy + log(M_LN2) - allowance)
    return as_side(&eve)


def array_terms(
    str protocol, list inputs, bint bound, double tolerance, double[:, :] out,
    unsigned char[:] exact,
):
    """Fill `out` for arrays of valid points: the numbers of `RateTerms`, or the rate alone."""
    cdef const double[:] p, m, q, px, py, f, beta
    p, m, q, px, py, f, beta = inputs
    cdef Protocol kind = PROTOCOLS[protocol]
    cdef Scratch scratch = Scratch()
    cdef bint rate_alone = out.shape[0] == 1
    cdef Py_ssize_t start = 0, i, n
    cdef OneBit[BATCH] batch
    cdef OneBit *sides
    cdef Balance result
    cdef int outcome
    with nogil:
        while start < p.shape[0]:
            n = min(<Py_ssize_t>BATCH, p.shape[0] - start)
            for i in range(start, start + n):
                sides = &batch[i - start]
                sides.p, sides.q = p[i], q[i]
                fill_channel(&sides.channel, kind, p[i], px[i], py[i])
            solve_one_bit(batch, <int>n)  # next to a longer block, this costs nothing
            for i in range(start, start + n):
                sides, exact[i] = &batch[i - start], True
                if m[i] > 1 or bound:
                    outcome = solve_block(&scratch.space, sides, m[i], bound, tolerance)
                    exact[i] = outcome == IS_EXACT
                elif rate_alone and sides.eve.entropy > TINY:
                    out[0, i] = surplus(&sides.eve, &sides.bob, f[i], beta[i])
                    continue
                else:
                    add_logs(sides)
                result = balance(&sides.eve, &sides.bob, m[i], f[i], beta[i])
                if rate_alone:
                    out[0, i] = result.rate
                    continue
                out[0, i], out[1, i] = sides.eve.entropy, sides.bob.entropy
                out[2, i], out[3, i] = sides.eve.log_entropy, sides.bob.log_entropy
                out[4, i], out[5, i] = sides.bob.information, sides.eve.information
                out[6, i], out[7, i] = result.rate, result.log_rate
                out[8, i], out[9, i] = result.margin, 1
            spend(&scratch.space, 100.0 * n)
            start += n


def log_overlaps(str protocol, double p, double q, double px, double py):
    """Return ln M(0) for Eve and for Bob: the rates at which their uncertainties fall with m."""
    cdef Channel channel
    fill_channel(&channel, PROTOCOLS[protocol], p, px, py)
    cdef double bias = (1 - 2 * p) * (1 - 2 * q)
    return eve_log_overlap(&channel, q), log_bhattacharyya(p + q * (1 - 2 * p), bias)
