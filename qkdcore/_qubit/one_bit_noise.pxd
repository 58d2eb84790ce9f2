from .states cimport Channel


cdef double best_bit_noise(const Channel *channel, double p, double leak) noexcept nogil
