"""The closed form at m = 1, for a batch of points at once.

    H(X|Y) = h(t),   I(X:E) = Σ P (h(e) - h(λ2))

Where one of these differences cancels, a form with terms of one sign takes over.
"""

from libc.math cimport M_LN2, M_LOG2E, fabs, log1p, sqrt

from .._kernels.scalar.classical cimport information_at, log_odds
from .states cimport Branch

cdef extern from "binary_entropy.h" nogil:
    void lanes_select()
    void lanes_binary_entropies(double *values, int n)

lanes_select()


cdef inline double bregman(double x) noexcept nogil:
    """Return (1+x) ln(1+x) - x, for x >= -1."""
    if fabs(x) > 0.01:
        return (1 + x) * log1p(x) - x if x > -1 else 1.0
    return x * x * (1.0 / 2 - x * (1.0 / 6 - x * (1.0 / 12 - x * (1.0 / 20 - x * (
        1.0 / 30 - x * (1.0 / 42 - x * (1.0 / 56))
    )))))


cdef inline double minor_eigenvalue(const Branch *branch, double q) noexcept nogil:
    cdef double spread = 4 * branch.error * (1 - branch.error)
    cdef double length = sqrt(spread * (1 - 2 * q) ** 2 + branch.bias ** 2)
    return 2 * spread * q * (1 - q) / (1 + length)


cdef double small_information(const Branch *branch, double q) noexcept nogil:
    """Return h(e) - h(λ2), from the shift that takes the eigenvalues (1-e, e) to (λ1, λ2)."""
    cdef double e = branch.error, z = branch.bias, xx = 4 * e * (1 - e) * (1 - 2 * q) ** 2
    if xx == 0:
        return 0
    cdef double shift = xx / (2 * (sqrt(xx + z * z) + z))
    return (1 - e) * bregman(shift / (1 - e)) + e * bregman(-shift / e) + shift * log_odds(e, z)


cdef inline void settle(Uncertainty *out, double entropy, double information) noexcept nogil:
    """Convert to bits, trusting the smaller of the two."""
    if information < entropy:
        out.information = information * M_LOG2E
        out.entropy = 1 - out.information
    else:
        out.entropy = entropy * M_LOG2E
        out.information = 1 - out.entropy


cdef void solve_one_bit(OneBit *bits, int n) noexcept nogil:
    """Fill in both sides of up to BATCH points."""
    cdef double[5 * BATCH + 4] values
    cdef int i, j, used = 0
    cdef OneBit *bit
    cdef const Branch *branch
    for i in range(n):
        bit = bits + i
        values[used] = bit.p + bit.q * (1 - 2 * bit.p)
        used += 1
        for j in range(bit.channel.n):
            branch = &bit.channel.branch[j]
            values[used], values[used + 1] = branch.error, minor_eigenvalue(branch, bit.q)
            used += 2
    for j in range(4):
        values[used + j] = 0
    lanes_binary_entropies(values, (used + 3) & ~3)

    cdef double entropy, information, known, unknown, bias
    used = 0
    for i in range(n):
        bit = bits + i
        entropy, information = values[used], M_LN2 - values[used]
        if information < 0.002:
            bias = (1 - 2 * bit.p) * (1 - 2 * bit.q)
            information = information_at(log_odds((1 - bias) / 2, bias))
        settle(&bit.bob, entropy, information)
        used += 1
        entropy = information = 0
        for j in range(bit.channel.n):
            branch = &bit.channel.branch[j]
            known = values[used] - values[used + 1]
            unknown = M_LN2 - known
            if known < 0.002:
                known = small_information(branch, bit.q)
            elif unknown < 0.01:
                unknown = values[used + 1] + information_at(log_odds(branch.error, branch.bias))
            information += branch.probability * known
            entropy += branch.probability * unknown
            used += 2
        settle(&bit.eve, entropy, information)
