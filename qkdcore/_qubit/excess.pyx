"""One noisy key bit's entropies, in nats, measured from the entropy h(q) of the added noise.

After a long block of distillation, Eve's and Bob's entropies both lie exponentially close to h(q),
and the rate is the difference of what they have above it. With g(z) = ln 2 - h((1 - z)/2), Eve's
phase bias z = |1 - 2e| and the noise's bias y = 1 - 2q, her excess is

    H(X|E) - h(q) = g(z) + g(y) - g(√(z² + y² - z²y²)).
"""

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, M_LN2, copysign, exp, expm1, fabs, log, log1p, sqrt, tanh

from .._kernels.scalar.classical cimport information_at, log_odds, log_sum

# Under this x, eight terms of the series of 1 - ln(1 + x)/x are good to a rounding. Above it, the
# difference itself loses two digits at most.
cdef double SMALL_RATIO = 0.01
# If z² and y² are both under this, the excess comes from its series, in 25 terms at most. Otherwise
# its closed form loses little more than one digit.
cdef double SMALL_SQUARE = 0.1
cdef double LOG_FAINT = -20  # under this ln z, the excess is proportional to z² to a rounding
cdef double CERTAIN_ODDS = 40  # past these log-odds, h(w) is w (1 - ln w) to a rounding


cdef inline double capacity(Flip flip) noexcept nogil:
    """Return ln 2 - h(p)."""
    return information_at(log_odds(flip.p, flip.bias)) if flip.p > 0 else M_LN2


cdef Noise make_noise(double q) noexcept nogil:
    cdef Noise noise
    noise.flip = Flip(q, 1 - 2 * q)
    noise.floor = -q * log(q) - (1 - q) * log1p(-q) if q > 0 else 0
    noise.room = capacity(noise.flip)
    return noise


cdef double log_bias(Flip flip) noexcept nogil:
    return log1p(-2 * flip.p) if flip.p < 0.25 else log(flip.bias)


cdef inline double log_shortfall(double x) noexcept nogil:
    """Return 1 - ln(1 + x)/x."""
    if fabs(x) > SMALL_RATIO:
        return 1 - log1p(x) / x if x < INFINITY else 1
    return x * (1.0 / 2 - x * (1.0 / 3 - x * (1.0 / 4 - x * (1.0 / 5 - x * (
        1.0 / 6 - x * (1.0 / 7 - x * (1.0 / 8 - x / 9))
    )))))


cdef inline double entropy_slope(double low, double shift, Flip high) noexcept nogil:
    """Return (h(high) - h(low)) / shift for high = low + shift, from three positive terms."""
    return log_odds(high.p, high.bias) + log_shortfall(shift / low) - log_shortfall(
        -shift / (1 - low)
    )


cdef double holevo(Flip phase, Flip noise) noexcept nogil:
    """Return I(X:E) = h(e) - h(λ2)."""
    cdef double spread = 4 * phase.p * (1 - phase.p), xx = spread * noise.bias * noise.bias
    cdef double length = sqrt(xx + phase.bias * phase.bias)
    cdef double shift = xx / (2 * (length + phase.bias))
    if not shift > 0:
        return 0
    return shift * entropy_slope(2 * spread * noise.p * (1 - noise.p) / (1 + length), shift, phase)


cdef double excess_series(double a, double c) noexcept nogil:
    """Return the excess over a c, for a = z² and c = y², from g(z) = Σ z^2k / (2k (2k - 1))."""
    cdef double both = a + c - a * c, total = 0, term = 1, gap = 1, power_a = 1, power_c = 1
    cdef int k = 1
    while fabs(term) > DBL_EPSILON * total:
        term = gap / (2 * k * (2 * k - 1))  # gap = (a^k + c^k - both^k) / (a c)
        total += term
        gap = both * gap - power_a * (1 - a) - power_c * (1 - c)
        power_a, power_c, k = power_a * a, power_c * c, k + 1
    return total


cdef Share eve_share(double log_phase_bias, const Noise *noise) noexcept nogil:
    """Return Eve's share if she holds a qubit with this ln |1 - 2e|."""
    cdef double log_z = max(log_phase_bias, LOG_FAINT), y = noise.flip.bias, excess
    cdef Flip phase = Flip(-0.5 * expm1(log_z), exp(log_z))
    cdef double z = phase.bias, information
    if z >= y and z * z >= SMALL_SQUARE:
        information = holevo(phase, noise.flip)
        return Share(log(noise.room - information), information)
    if y * y >= SMALL_SQUARE:  # the excess is symmetric in z and y
        excess = capacity(phase) - holevo(noise.flip, phase)
    else:
        excess = (z * y) ** 2 * excess_series(z * z, y * y)
    information = noise.room - excess
    if information < excess:
        information = holevo(phase, noise.flip)
    return Share(log(excess) + 2 * (log_phase_bias - log_z), information)


cdef Share bob_share(double odds, const Noise *noise) noexcept nogil:
    """Return Bob's share if, before the noise, his bit is right with these log-odds."""
    cdef double log_wrong = -odds - log1p(exp(-odds)), shift = exp(log_wrong) * noise.flip.bias
    cdef Flip after = Flip(noise.flip.p + shift, noise.flip.bias * tanh(odds / 2))
    if odds == INFINITY:
        return Share(-INFINITY, noise.room)
    if noise.flip.p == 0 and odds > CERTAIN_ODDS:
        return Share(log_wrong + log1p(odds), capacity(after))
    cdef double slope = entropy_slope(noise.flip.p, shift, after)
    return Share(log_wrong + log(noise.flip.bias * slope), capacity(after))


cdef double squash(double margin) noexcept nogil:
    """Map the real line and its ends onto [-1, 1], keeping the sign and the order."""
    return margin / (1 + fabs(margin)) if fabs(margin) < INFINITY else copysign(1, margin)


cdef Verdict weigh_shares(
    Share eve, Share bob, const Noise *noise, double f, double beta, double length
) noexcept nogil:
    """Compare Eve's entropy with the leak. `length` scales the margin, so that it has a limit."""
    cdef double log_waste = log((1 - beta) * bob.information) if beta < 1 else -INFINITY
    if f > 1:
        log_waste = log(f - 1) + log_sum(log(noise.floor), bob.log_excess)
    cdef double log_cost = log_sum(bob.log_excess, log_waste), excess = exp(eve.log_excess)
    cdef double log_ratio = 0 if eve.log_excess == log_cost else eve.log_excess - log_cost, size
    cdef Verdict out
    if eve.information < excess:  # then it is the informations that keep their digits
        out.surplus = bob.information - eve.information - exp(log_waste)
        out.log_surplus = log(out.surplus) if out.surplus > 0 else -INFINITY
        if out.surplus < excess / 2:
            log_ratio = -log1p(-out.surplus / excess)
    else:
        size = max(eve.log_excess, log_cost) + log(-expm1(-fabs(log_ratio)))
        out.surplus = copysign(exp(size), log_ratio)
        out.log_surplus = size if log_ratio > 0 else -INFINITY
    # Without this division, a bit of which neither side knows anything would seem nearly a key.
    cdef double known = max((eve.information + bob.information) / noise.room, DBL_MIN)
    out.margin = squash(log_ratio / (known * length))
    return out
