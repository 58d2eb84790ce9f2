from libc.math cimport INFINITY, M_LN2, exp, fabs, log, log1p

from ..._base.workspace cimport count


cdef struct Uncertainty:
    # What is known of one key bit, in bits: each field has full relative accuracy.
    double entropy, information, log_entropy


cdef inline double log_sum(double x, double y) noexcept nogil:
    return x if y == -INFINITY else max(x, y) + log1p(exp(-fabs(x - y)))


cdef inline Uncertainty from_information(double information) noexcept nogil:
    return Uncertainty(1 - information, information, log1p(-information))


cdef inline Uncertainty from_log_nats(double log_nats) noexcept nogil:
    cdef double log_entropy = min(log_nats - log(M_LN2), 0.0), entropy = exp(log_entropy)
    return Uncertainty(entropy, 1 - entropy, log_entropy)


cdef double log_odds(double t, double bias) noexcept nogil
cdef double log_bhattacharyya(double t, double bias) noexcept nogil
cdef double information_at(double odds) noexcept nogil
cdef Uncertainty repetition(count m, double t, double bias) noexcept nogil
