"""The protocols, as data: the qubit states that Eve holds for given error rates.

For the phase error rate e and added noise q, her state has the Bloch vector
x = 2(1-2q)√(e(1-e)), z = |1-2e| if the key bit is 0, and its mirror image in Z if it is 1.
"""

from libc.math cimport M_LN2, atanh, fabs, hypot, log, log1p, sqrt

from ._classical cimport binary_entropy, information_at, log_odds
from ._schur cimport coin_from_log

PROTOCOLS = {"bb84": BB84, "six-state": SIX_STATE}

# Stands for ln 0 as an eigenvalue: far under the product of any two doubles, yet finite.
cdef double LOG_ZERO = -2000


cdef Channel make_channel(Protocol protocol, double p, double px, double py) noexcept nogil:
    """Return the distinct branches. If one of two is classical (e is 0 or 1/2), it comes last."""
    cdef Channel channel
    channel.n = 1
    if protocol == BB84:
        channel.branch[0] = channel.branch[1] = Branch(1, px, 1 - 2 * px)
        return channel
    cdef double low = min(px, py), high = max(px, py)
    cdef Branch agree = Branch(
        1 - p, max((high - p) + low, 0) / (2 * (1 - p)),
        min(((0.5 - px) + (0.5 - py)) / (1 - p), 1),
    )
    cdef Branch differ = agree
    if p > 0:
        differ = Branch(p, max(p - (high - low), 0) / (2 * p), min((high - low) / p, 1))
    if agree.error == differ.error and agree.bias == differ.bias:
        channel.branch[0] = channel.branch[1] = Branch(1, agree.error, agree.bias)
        return channel
    channel.n = 2
    cdef bint swap = agree.bias == 0 or (agree.error == 0 and differ.bias != 0)
    channel.branch[<int>swap], channel.branch[1 - swap] = agree, differ
    return channel


cdef Qubit eve_qubit(const Branch *branch, double q) noexcept nogil:
    """Return her state in its eigenbasis. Needs q < 1/2 or e < 1/2."""
    cdef double e = branch.error, x = 2 * (1 - 2 * q) * sqrt(e * (1 - e))
    cdef double length = min(hypot(x, branch.bias), 1), log_major = log((1 + length) / 2)
    cdef double log_minor = max(log(4 * e * (1 - e)) + log(q * (1 - q)) - log_major, LOG_ZERO)
    cdef double gap = 2 * atanh(length) if length < 0.5 else log_major - log_minor
    return Qubit(min(branch.bias / length, 1), min(x / length, 1), gap, coin_from_log(log_minor))


cdef double overlap_deficit(const Branch *branch, double q) noexcept nogil:
    """Return 1 - Tr √ρ √(ZρZ)."""
    cdef double spread = 4 * branch.error * (1 - branch.error)
    return spread * (1 - 2 * q) ** 2 / (1 + 2 * sqrt(spread * q * (1 - q)))


cdef inline double bregman(double x) noexcept nogil:
    """Return (1+x) ln(1+x) - x, for x >= -1."""
    if fabs(x) > 0.01:
        return (1 + x) * log1p(x) - x if x > -1 else 1.0
    return x * x * (1.0 / 2 - x * (1.0 / 6 - x * (1.0 / 12 - x * (1.0 / 20 - x * (
        1.0 / 30 - x * (1.0 / 42 - x * (1.0 / 56))
    )))))


cdef double one_bit_information(const Branch *branch, double q, double *entropy) noexcept nogil:
    """Return h(e) - h(λ2), what one qubit tells her, and set `entropy` to ln 2 less that."""
    cdef double e = branch.error, z = branch.bias, spread = 4 * e * (1 - e)
    cdef double xx = spread * (1 - 2 * q) ** 2, length = sqrt(xx + z * z)
    cdef double hidden = binary_entropy(2 * spread * q * (1 - q) / (1 + length))
    cdef double information = (binary_entropy(e) if z else M_LN2) - hidden, shift
    if information > 0.68:
        entropy[0] = hidden + information_at(log_odds(e, z))
        return information
    if xx == 0:
        information = 0
    elif information < 0.002:
        # The eigenvalues move apart by `shift`, which gives three terms of one sign.
        shift = xx / (2 * (length + z))
        information = (
            (1 - e) * bregman(shift / (1 - e)) + e * bregman(-shift / e) + shift * log_odds(e, z)
        )
    entropy[0] = M_LN2 - information
    return information


def branches(str protocol, double p, double px, double py):
    """Return (probability, error, bias) for each distinct branch."""
    cdef Channel channel = make_channel(PROTOCOLS[protocol], p, px, py)
    return [
        (channel.branch[i].probability, channel.branch[i].error, channel.branch[i].bias)
        for i in range(channel.n)
    ]


def qubit_state(double error, double bias, double q):
    """Return (cos θ, sin θ, ln(λ1/λ2), ln λ2) of Eve's state in one branch."""
    cdef Branch branch = Branch(1, error, bias)
    cdef Qubit qubit = eve_qubit(&branch, q)
    return qubit.c, qubit.s, qubit.gap, qubit.minor.log_p
