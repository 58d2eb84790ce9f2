from ..._base.workspace cimport Workspace, count


cdef struct Overlap:
    # M(τ) = constant + Σ amplitude cos(frequency τ), where no term is negative at τ = 0.
    double constant
    double deficit  # 1 - M(0), with relative accuracy
    count terms
    const double *amplitude
    const double *frequency

cdef struct Integral:
    # Logarithms of entropies in nats.
    double value         # -inf where cancellation leaves nothing
    double magnitude     # the integral of the absolute value
    double lower, upper  # allowing for rounding


cdef double log_peak(const Overlap *overlap) noexcept nogil
cdef int power_integral(
    Workspace *space, const Overlap *overlap, double power, bint classical, double peak_error,
    Integral *out,
) except -1 nogil
