"""The best added noise at m = 1, from the root of the rate's slope.

With b = 1 - 2q, z = 1 - 2p, s = 4e(1 - e) and φ(x) = atanh(x)/x, the slope in q has the sign of

    g = Σ P s φ(√(1 - s + s b²)) - f beta z² φ(z b).

In b² this is the Stieltjes transform of a density with the signs +, - and + at most, of which the
first change is at 1/z². So g has two roots at most, and (1 - z² b²) g has one minimum at most. The
rate is not positive at q = 1/2, so a key can only be at the root nearest to q = 0.
"""

from libc.math cimport INFINITY, exp, log1p, sqrt

# The search runs in y = ln(2q / (1 - 2q)). Under LOW a noise gains under 2e-11 bits, and past
# HIGH the slope has reached its limit.
cdef double LOW = -24
cdef double HIGH = 19
cdef double PRECISION = 1e-7  # in y, which leaves the rate within 1e-14 of its maximum
cdef double NARROWEST_DIP = 0.01  # in y; the rate falls too little in a narrower one to have a key
cdef double BLANK = 1e-280  # a smaller s adds nothing, and its logarithm may not be finite
cdef double GOLDEN = 0.381966
cdef int MAX_STEPS = 100  # a guard against NaN; under twenty are usual

cdef struct Bit:
    const Channel *channel
    double p, leak


cdef inline double stretch(double length, double rest) noexcept nogil:
    """Return φ(length), given rest = 1 - length²."""
    return log1p(2 * length * (1 + length) / rest) / (2 * length) if length else 1


cdef double slope(const Bit *point, double y) noexcept nogil:
    """Return g."""
    cdef double odds = exp(y), b = 1 / (1 + odds), q = 0.5 * odds * b, z = 1 - 2 * point.p
    cdef double wrong = point.p + q * z, total = 0, spread, bias
    cdef int i
    for i in range(point.channel.n):
        spread = 4 * point.channel.branch[i].error * (1 - point.channel.branch[i].error)
        bias = point.channel.branch[i].bias
        if spread > BLANK:
            total += point.channel.branch[i].probability * spread * stretch(
                sqrt(bias * bias + spread * b * b), 4 * spread * q * (1 - q)
            )
    return total - point.leak * z * z * stretch(z * b, 4 * wrong * (1 - wrong))


cdef double dip(const Bit *point) noexcept nogil:
    """Return a y at which the slope is negative, if there is one, by golden sections."""
    cdef double low = LOW, high = HIGH, best = HIGH, least = INFINITY, y = 0, value, wrong
    while high - low > NARROWEST_DIP:
        value = slope(point, y)
        if value < 0:
            return y
        wrong = point.p + (1 - 2 * point.p) * 0.5 / (1 + exp(-y))
        value *= wrong * (1 - wrong)
        if value < least:
            best, y, least = y, best, value
        low, high = (y, high) if y < best else (low, y)
        y = best + GOLDEN * (high - best if high - best > best - low else low - best)
    return best


cdef double best_bit_noise(const Channel *channel, double p, double leak) noexcept nogil:
    """Return the q of the rate's first maximum, by the Illinois form of false position.

    `leak` is f beta. Where there is no key, the result means nothing.
    """
    cdef Bit bit = Bit(channel, p, leak)
    cdef const Bit *point = &bit
    cdef double rising = LOW, falling = HIGH, up = slope(point, LOW), down, y = LOW, value
    if not up > 0:
        return 0
    down = slope(point, HIGH)
    if not down < 0:
        falling = dip(point)
        down = slope(point, falling)
        if not down < 0:
            return 0
    cdef int side = 0, _step
    for _step in range(MAX_STEPS):
        y = rising + (falling - rising) * up / (up - down)
        value = slope(point, y)
        if value > 0:
            rising, up, down, side = y, value, down / 2 if side > 0 else down, 1
        else:
            falling, down, up, side = y, value, up / 2 if side < 0 else up, -1
        if value == 0 or falling - rising < PRECISION:
            break
    return 0.5 / (1 + exp(-y))
