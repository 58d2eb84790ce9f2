"""Entropies of many copies from the overlap M(τ) = Tr ρ^(½+iτ) σ^(½-iτ) of one copy.

    first-order bound:   H >= (π/4) ∫ M(τ)^m / cosh²(πτ) dτ
    commuting states:    H  = ∫ M(τ)^m / ((1 + 4τ²) cosh πτ) dτ

The cost does not grow with m. See docs/method.md.
"""

from libc.math cimport (
    INFINITY, M_LN2, M_PI, cosh, exp, expm1, fabs, floor, fmod, log, log1p, sinh, sqrt
)

from ..._base.workspace cimport Scratch, spend

cdef double DIGITS = 36  # as a power of e: the precision of a double
cdef double STEP_DIGITS = 3  # more for the step, since the weight grows towards its pole
# The step comes from the integrand at τ = iy. Any y under the pole at 1/2 is valid, so the search
# for the best is coarse: from HIGHEST down, by the factor DESCENT.
cdef double HIGHEST = 0.45
cdef double DESCENT = 0.6
cdef double MAX_SINH = 350  # keeps sinh² finite
cdef double LONGEST_JUMP = 100  # in τ: past the end of any integral, and finite
# Allowances that make the bounds safe: for the rounding of the whole sum, and for that of a phase
# or a logarithm, which the power magnifies. They are about 100 and 10 roundings: estimates, which
# the tests check against high-precision values.
cdef double SUM_ROUNDING = 3e-14
cdef double POWER_ROUNDING = 2e-15
cdef double TINY_VARIANCE = 1e-300  # stands for 0 in divisions
cdef double ROUNDER = 1.5 * 2.0 ** 52  # adding and subtracting it rounds to a whole number

cdef struct Sums:
    double total, magnitude


cdef double peak_of(const Overlap *overlap) noexcept nogil:
    cdef double peak = overlap.constant
    cdef count i
    for i in range(overlap.terms):
        peak += overlap.amplitude[i]
    return peak


cdef double log_peak(const Overlap *overlap) noexcept nogil:
    """Return ln M(0)."""
    return log1p(-overlap.deficit) if overlap.deficit < 0.5 else log(peak_of(overlap))


cdef double sampling_frequency(
    const Overlap *overlap, double peak, double power, double variance, double digits
) noexcept nogil:
    """Return 2π/step for the trapezoidal rule, from the integrand's size at τ = iy, y < 1/2."""
    cdef double y = min(HIGHEST, sqrt(2 * digits / (power * variance))), best = INFINITY
    cdef double growth, half, frequency
    cdef count i
    while True:
        growth = 0
        for i in range(overlap.terms):
            half = sinh(min(0.5 * y * overlap.frequency[i], MAX_SINH))
            growth += 2 * (overlap.amplitude[i] / peak) * half * half
        frequency = (digits + power * log1p(growth)) / y
        if not frequency <= best:
            return best
        best, y = frequency, DESCENT * y


cdef inline double sine(double x) noexcept nogil:
    """Return sin x for |x| <= π/2 from its series, which is quicker than the C library."""
    cdef double y = x * x, z = y * y
    cdef double odd = 1 / 6.0 + z * (1 / 5040.0 + z * (1 / 39916800.0 + z * (
        1 / 1307674368000.0 + z * (1 / 121645100408832000.0)
    )))
    cdef double even = 1 / 120.0 + z * (1 / 362880.0 + z * (1 / 6227020800.0 + z * (
        1 / 355687428096000.0 + z * (1 / 51090942171709440000.0)
    )))
    return x - x * y * (odd - y * even)


cdef double sum_squared_sines(const Overlap *overlap, double tau, double shift) noexcept nogil:
    """Return Σ amplitude sin²(frequency τ/2); with the shift 1/2, the same for cosines."""
    cdef double total = 0, scale = tau / (2 * M_PI), turns, value
    cdef count i
    for i in range(overlap.terms):
        turns = overlap.frequency[i] * scale
        value = sine(M_PI * (fabs(turns - ((turns + ROUNDER) - ROUNDER)) - shift))
        total += overlap.amplitude[i] * value * value
    return total


cdef int sum_nodes(
    Workspace *space, const Overlap *overlap, double power, bint classical, double variance,
    double digits, double step, Sums *out,
) except -1 nogil:
    """Sum (M / M(0))^power times the weight over the nodes, jumping from peak to peak."""
    cdef double peak = peak_of(overlap), decay = M_PI if classical else 2 * M_PI
    cdef double sign = -1 if fmod(power, 2) == 1 else 1
    cdef double total = 0, magnitude = 0, node = 0, tau = 0
    cdef double from_top, from_bottom, distance, term, clear
    while decay * tau < digits:
        from_top = sum_squared_sines(overlap, tau, 0)
        from_bottom = peak - from_top
        if from_bottom < from_top:
            from_bottom = overlap.constant + sum_squared_sines(overlap, tau, 0.5)
        distance = min(2 * min(from_top, from_bottom) / peak, 1.0)  # 1 - |M| / M(0)
        term = exp(power * log1p(-distance)) * (2 if node else 1)
        if classical:
            term /= (1 + 4 * tau * tau) * cosh(M_PI * tau)
        else:
            term *= 0.25 * M_PI / cosh(M_PI * tau) ** 2
        magnitude += term
        total += term if from_top < from_bottom else sign * term
        # √distance changes no faster than √(variance/2), so this much holds no further peak.
        clear = (sqrt(distance) - sqrt((digits - decay * tau) / power)) / sqrt(0.5 * variance)
        node += max(1, floor(min(clear, LONGEST_JUMP) / step))
        tau = node * step
        spend(space, 6.0 * overlap.terms + 60)
    out[0] = Sums(total, magnitude)
    return 0


cdef int power_integral(
    Workspace *space, const Overlap *overlap, double power, bint classical, double peak_error,
    Integral *out,
) except -1 nogil:
    """Integrate M^power. `peak_error` bounds the relative error of M itself."""
    cdef double peak = peak_of(overlap), variance = 0
    cdef count i
    if peak == 0:
        out[0] = Integral(-INFINITY, -INFINITY, -INFINITY, -INFINITY)
        return 0
    for i in range(overlap.terms):
        variance += overlap.amplitude[i] / peak * overlap.frequency[i] ** 2
    variance = max(variance, TINY_VARIANCE)
    # The peak at τ = 0 is this narrow, so the rest must be that much smaller to be left out.
    cdef double digits = DIGITS + 0.5 * log1p(power * variance)
    cdef double step = 2 * M_PI / sampling_frequency(
        overlap, peak, power, variance, digits + STEP_DIGITS
    )
    cdef Sums sums
    sum_nodes(space, overlap, power, classical, variance, digits, step, &sums)

    cdef double scale = power * log_peak(overlap), spread = sqrt(power * variance)
    cdef double noise = sums.magnitude * (SUM_ROUNDING + POWER_ROUNDING * spread)
    cdef double drift = POWER_ROUNDING * fabs(scale) + power * peak_error
    out.value = scale + log(step * max(sums.total, 0))
    out.magnitude = scale + log(step * sums.magnitude)
    out.upper = scale + drift + log(step * (max(sums.total, 0) + noise))
    # Jensen's inequality still gives a first-order bound where cancellation leaves no digit.
    cdef double jensen = log(spread / -expm1(-spread)) - 0.5 * spread - M_LN2 - SUM_ROUNDING
    out.lower = scale - drift + max(log(step * max(sums.total - noise, 0)), jensen)
    return 0


def entropy_bounds(
    double constant, double deficit, const double[::1] amplitude, const double[::1] frequency,
    double power, bint classical, double peak_error,
):
    """Return a lower and an upper bound on the logarithm of the integral, in bits."""
    cdef Overlap overlap = Overlap(constant, deficit, amplitude.shape[0], NULL, NULL)
    if overlap.terms:
        overlap.amplitude, overlap.frequency = &amplitude[0], &frequency[0]
    cdef Integral result
    cdef Scratch scratch = Scratch()
    with nogil:
        power_integral(&scratch.space, &overlap, power, classical, peak_error, &result)
    return result.lower - log(M_LN2), result.upper - log(M_LN2)
