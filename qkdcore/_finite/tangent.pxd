cdef struct Tangent:
    # 2^γ Q(e) <= (1-e) exp(log[0]) + e exp(log[1]) for every e.
    double[2] log
    double[2] size  # the rounding error of each `log` is a few ulps of this


cdef Tangent tangent_at(double position, double delta, double q) noexcept nogil
cdef double touching_odds(double position, const Tangent *tangent, double delta) noexcept nogil
