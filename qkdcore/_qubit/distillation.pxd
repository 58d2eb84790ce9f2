from .excess cimport Flip, Noise, Share


cdef double log_passing(Flip error, double length) noexcept nogil
cdef Share bb84_share(
    Flip bit, Flip phase, double length, const Noise *noise, double tolerance
) noexcept nogil
