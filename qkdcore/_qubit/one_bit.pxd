from .._kernels.scalar.classical cimport Uncertainty
from .states cimport Channel

cdef enum:
    BATCH = 64

cdef struct OneBit:
    Channel channel
    double p, q
    Uncertainty eve, bob  # the results, without their logarithms


cdef void solve_one_bit(OneBit *bits, int n) noexcept nogil
