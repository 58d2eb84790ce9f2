"""The protocols, as data: the qubit states that Eve holds for given error rates.

For the phase error rate e and added noise q, her state has the Bloch vector
x = 2(1-2q)√(e(1-e)), z = |1-2e| if the key bit is 0, and its mirror image in Z if it is 1.
"""

from libc.math cimport atanh, hypot, log, sqrt

from .._schur cimport coin_from_log

PROTOCOLS = {"bb84": BB84, "six-state": SIX_STATE}


cdef Qubit eve_qubit(const Branch *branch, double q) noexcept nogil:
    """Return her state in its eigenbasis. Needs q < 1/2 or e < 1/2."""
    cdef double e = branch.error, x = 2 * (1 - 2 * q) * sqrt(e * (1 - e))
    cdef double length = min(hypot(x, branch.bias), 1), log_major = log((1 + length) / 2)
    cdef double log_minor = log(4 * e * (1 - e)) + log(q * (1 - q)) - log_major
    log_minor = max(log_minor, <double>LOG_ZERO)
    cdef Qubit qubit
    qubit.c, qubit.s = min(branch.bias / length, 1), min(x / length, 1)
    qubit.gap = 2 * atanh(length) if length < 0.5 else log_major - log_minor
    qubit.minor = coin_from_log(log_minor)
    return qubit


cdef double overlap_deficit(const Branch *branch, double q) noexcept nogil:
    """Return 1 - Tr √ρ √(ZρZ)."""
    cdef double spread = 4 * branch.error * (1 - branch.error)
    return spread * (1 - 2 * q) ** 2 / (1 + 2 * sqrt(spread * q * (1 - q)))


def branches(str protocol, double p, double px, double py):
    """Return (probability, error, bias) for each distinct branch."""
    cdef Channel channel
    fill_channel(&channel, PROTOCOLS[protocol], p, px, py)
    return [
        (channel.branch[i].probability, channel.branch[i].error, channel.branch[i].bias)
        for i in range(channel.n)
    ]


def qubit_state(double error, double bias, double q):
    """Return (cos θ, sin θ, ln(λ1/λ2), ln λ2) of Eve's state in one branch."""
    cdef Branch branch = Branch(1, error, bias)
    cdef Qubit qubit = eve_qubit(&branch, q)
    return qubit.c, qubit.s, qubit.gap, qubit.minor.log_p
