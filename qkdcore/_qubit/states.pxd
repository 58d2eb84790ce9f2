from .._kernels.spins.profile cimport Qubit

cdef enum Protocol:
    BB84, SIX_STATE

cdef enum:
    LOG_ZERO = -2000  # stands for ln 0: far under the product of any two doubles, yet finite
    MAX_BRANCHES = 3

cdef struct Branch:
    # One value of the bit error, which Eve knows, and the phase error rate e that goes with it.
    double probability
    double error  # min(e, 1 - e): Eve's states are the same for both
    double bias   # |1 - 2e|, kept apart because it cannot be recovered from e near 1/2

cdef struct Channel:
    # Three branches are a qubit, a classical copy (e = 1/2) and a blank (e = 0), in this order.
    int n
    Branch branch[<int>MAX_BRANCHES]


cdef Qubit eve_qubit(const Branch *branch, double q) noexcept nogil
cdef double overlap_deficit(const Branch *branch, double q) noexcept nogil


# Inline, because it is a good part of a rate at m = 1.
cdef inline void fill_channel(
    Channel *channel, Protocol protocol, double p, double px, double py
) noexcept nogil:
    """Write the distinct branches. If one of two is classical (e is 0 or 1/2), it comes last."""
    channel.n = 1
    if protocol == BB84:
        channel.branch[0] = channel.branch[1] = Branch(1, px, 1 - 2 * px)
        return
    cdef double low = min(px, py), high = max(px, py), both
    cdef Branch agree = Branch(
        1 - p, max((high - p) + low, 0) / (2 * (1 - p)),
        min(((0.5 - px) + (0.5 - py)) / (1 - p), 1),
    )
    cdef Branch differ = agree
    if p > 0:
        both = (p - high) + low if p > low < high else p - (high - low)  # the nearer two first
        differ = Branch(p, max(both, 0) / (2 * p), min((high - low) / p, 1))
    if agree.error == differ.error and agree.bias == differ.bias:
        channel.branch[0] = channel.branch[1] = Branch(1, agree.error, agree.bias)
        return
    channel.n = 2
    cdef bint swap = agree.bias == 0 or (agree.error == 0 and differ.bias != 0)
    channel.branch[<int>swap], channel.branch[1 - swap] = agree, differ
