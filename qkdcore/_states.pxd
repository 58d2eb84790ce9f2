from ._entropy cimport Qubit

cdef enum Protocol:
    BB84, SIX_STATE

cdef struct Branch:
    # One value of the bit error, which Eve knows, and the phase error rate e that goes with it.
    double probability
    double error  # min(e, 1 - e): Eve's states are the same for both
    double bias   # |1 - 2e|, kept apart because it cannot be recovered from e near 1/2

cdef struct Channel:
    int n
    Branch branch[2]


cdef Channel make_channel(Protocol protocol, double p, double px, double py) noexcept nogil
cdef Qubit eve_qubit(const Branch *branch, double q) noexcept nogil
cdef double overlap_deficit(const Branch *branch, double q) noexcept nogil
cdef double one_bit_information(const Branch *branch, double q, double *entropy) noexcept nogil
