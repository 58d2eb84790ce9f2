"""Key rates after one round, for one point or for arrays, and the rate from any two entropies."""

from libc.math cimport INFINITY, M_LN2, copysign, exp, expm1, fabs, log, log1p

from ._classical cimport (
    Uncertainty, binary_entropy, information_at, log_bhattacharyya, log_odds, repetition
)
from ._eve cimport IS_BOUND, IS_EXACT, TWO_SPINS, eve_log_overlap, eve_uncertainty
from ._states cimport Channel, Protocol, make_channel
from ._workspace cimport Scratch, Workspace, count, spend

from ._states import PROTOCOLS

OUTCOME_EXACT, OUTCOME_BOUND, OUTCOME_TWO_SPINS = IS_EXACT, IS_BOUND, TWO_SPINS

cdef double TINY = 1e-290  # under this, only the logarithms can be trusted
cdef double MAX_MARGIN = 1e9

cdef struct Point:
    double p, m, q, px, py, f, beta

cdef struct Balance:
    double rate, log_rate
    double margin  # has the rate's sign, is nearly linear in p, and has a limit as q → 1/2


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


cdef inline int uncertainties(
    Workspace *space, Protocol protocol, const Point *point, bint bound, double tolerance,
    Uncertainty *eve, Uncertainty *bob,
) except -1 nogil:
    """Write both sides and return the Outcome. At m = 1, `add_logs` completes them."""
    cdef double p = point.p, q = point.q, t = p + q * (1 - 2 * p), bias = (1 - 2 * p) * (1 - 2 * q)
    if point.m > 1:
        bob[0] = repetition(<count>point.m, t, bias)
    elif bias > 0.06:
        bob.entropy = binary_entropy(t) / M_LN2
        bob.information = 1 - bob.entropy
    else:
        bob.information = information_at(log_odds(t, bias)) / M_LN2
        bob.entropy = 1 - bob.information
    cdef Channel channel = make_channel(protocol, p, point.px, point.py)
    return eve_uncertainty(space, &channel, <count>point.m, q, bound, tolerance, eve)


cdef inline void add_logs(
    const Point *point, bint bound, Uncertainty *eve, Uncertainty *bob
) noexcept nogil:
    """Take the logarithms that m = 1 skips, since they would cost as much as the rate itself."""
    if point.m == 1:
        bob.log_entropy = log_of(bob)
        if not bound:
            eve.log_entropy = log_of(eve)


cdef tuple as_tuple(Uncertainty eve, Uncertainty bob, double length, double f, double beta):
    cdef Balance result = balance(&eve, &bob, length, f, beta)
    return (
        eve.entropy, bob.entropy, eve.log_entropy, bob.log_entropy, bob.information,
        eve.information, result.rate, result.log_rate, result.margin,
    )


def combine(tuple eve, tuple bob, double length, double f, double beta):
    """Return the numbers of `Terms` from each side's (entropy, information, ln entropy)."""
    return as_tuple(
        Uncertainty(eve[0], eve[1], eve[2]), Uncertainty(bob[0], bob[1], bob[2]), length, f, beta
    )


def point_terms(
    str protocol, double p, double m, double q, double px, double py, double f, double beta,
    bint bound, double tolerance,
):
    """Return the numbers of `Terms`, and the outcome, at one valid point."""
    cdef Point point = Point(p, m, q, px, py, f, beta)
    cdef Protocol kind = PROTOCOLS[protocol]
    cdef Scratch scratch = Scratch()
    cdef Uncertainty eve, bob
    cdef int outcome
    if m == 1:  # too short to be worth another thread's turn
        outcome = uncertainties(&scratch.space, kind, &point, bound, tolerance, &eve, &bob)
    else:
        with nogil:
            outcome = uncertainties(&scratch.space, kind, &point, bound, tolerance, &eve, &bob)
    add_logs(&point, bound, &eve, &bob)
    return as_tuple(eve, bob, m, f, beta), outcome


def array_terms(
    str protocol, const double[:] p, const double[:] m, const double[:] q, const double[:] px,
    const double[:] py, const double[:] f, const double[:] beta, bint bound, double tolerance,
    double[:, :] out, signed char[:] outcomes,
):
    """Fill `out` for arrays of valid points: the first 8 numbers of `Terms`, or the rate alone."""
    cdef Protocol kind = PROTOCOLS[protocol]
    cdef Scratch scratch = Scratch()
    cdef bint rate_alone = out.shape[0] == 1
    cdef Py_ssize_t i
    cdef Point point
    cdef Uncertainty eve, bob
    cdef Balance result
    with nogil:
        for i in range(p.shape[0]):
            point = Point(p[i], m[i], q[i], px[i], py[i], f[i], beta[i])
            outcomes[i] = uncertainties(&scratch.space, kind, &point, bound, tolerance, &eve, &bob)
            spend(&scratch.space, 100 if point.m == 1 else 5000)
            if rate_alone and eve.entropy > TINY:
                out[0, i] = surplus(&eve, &bob, point.f, point.beta) / point.m
                continue
            add_logs(&point, bound, &eve, &bob)
            result = balance(&eve, &bob, point.m, point.f, point.beta)
            if rate_alone:
                out[0, i] = result.rate
                continue
            out[0, i], out[1, i] = eve.entropy, bob.entropy
            out[2, i], out[3, i] = eve.log_entropy, bob.log_entropy
            out[4, i], out[5, i] = bob.information, eve.information
            out[6, i], out[7, i] = result.rate, result.log_rate


def log_overlaps(str protocol, double p, double q, double px, double py):
    """Return ln M(0) for Eve and for Bob: the rates at which their uncertainties fall with m."""
    cdef Channel channel = make_channel(PROTOCOLS[protocol], p, px, py)
    cdef double bias = (1 - 2 * p) * (1 - 2 * q)
    return eve_log_overlap(&channel, q), log_bhattacharyya(p + q * (1 - 2 * p), bias)
