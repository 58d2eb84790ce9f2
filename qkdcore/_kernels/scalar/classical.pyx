"""What a receiver of noisy copies knows of a uniform bit.

A flip probability t travels with its bias 1 - 2t, since neither gives the other at both ends.
"""

from libc.math cimport INFINITY, M_LN2, exp, fabs, log, log1p, sqrt, tanh

from ..._schur cimport Coin, fold_stride, lattice_stride, log_binomial, make_coin
from ..._base.workspace cimport BLOCK, Scratch, reserve


cdef double log_odds(double t, double bias) noexcept nogil:
    """Return ln((1 - t) / t)."""
    return log1p(bias / t) if t > 0.1 else log1p(-t) - log(t)


cdef double log_bhattacharyya(double t, double bias) noexcept nogil:
    """Return ln 2√(t(1 - t))."""
    return 0.5 * (log1p(-bias * bias) if bias < 0.5 else log(4 * t * (1 - t)))


cdef double information_at(double odds) noexcept nogil:
    """Return ln 2 less the entropy of a bit with these log-odds (>= 0), in nats."""
    cdef double x
    if odds < 2:
        x = tanh(odds / 2)
        return 0.5 * (x * odds + log1p(-x * x))
    x = exp(-odds)
    return M_LN2 - log1p(x) - odds * x / (1 + x)


cdef inline double entropy_per_miss(double odds) noexcept nogil:
    """Return (a+b) h(b/(a+b)) / b, for the probabilities a >= b of one outcome; odds = ln(a/b)."""
    cdef double x = exp(-odds)
    return odds + ((1 + x) * log1p(x) / x if odds < 40 else 1.0)


cdef Uncertainty repetition(count m, double t, double bias) noexcept nogil:
    """Return the uncertainty left by m copies, each flipped with probability t.

    The sums run over the majority d = m - 2 (flips), whose log-odds are d ln((1-t)/t).
    """
    if t == 0:
        return Uncertainty(0, 1, -INFINITY)
    if bias == 0:
        return Uncertainty(1, 0, 0)
    cdef double odds = log_odds(t, bias), total = 0, chance = 1, term
    cdef count stride = fold_stride(lattice_stride(m * t * (1 - t), 2 * odds, 35), m)
    cdef count first = stride if m % 2 else 0, d = first
    cdef Coin coin
    if m * bias * bias < 0.5:
        coin = make_coin(t, 1 - t)
        chance = exp(log_binomial(m, (m - d) // 2, &coin))
        while True:
            total += chance * (1 + exp(-d * odds)) * information_at(d * odds)
            d += 2 * stride
            if d > min(m, m * bias + 9.5 * sqrt(m) + 2):
                return from_information(stride * total / M_LN2)
            if stride == 1:
                chance *= (m - d + 2) * (1 - t) / ((m + d) * t)
            else:
                chance = exp(log_binomial(m, (m - d) // 2, &coin))

    coin = make_coin(0.5, 0.5)
    cdef double lead = log_binomial(m, (m - d) // 2, &coin) - 0.5 * d * odds
    while True:
        term = chance * entropy_per_miss(d * odds) * (1 if d else 0.5)
        total += term
        d += 2 * stride
        if d > m or term < 1e-17 * total:
            return from_log_nats(m * log_bhattacharyya(t, bias) + lead + log(stride * total))
        if stride == 1:
            chance *= (m - d + 2) * t / ((m + d) * (1 - t))
        else:
            chance = exp(log_binomial(m, (m - d) // 2, &coin) - 0.5 * d * odds - lead)


cdef Uncertainty from_outcomes(
    const double *log_likelihood, const double *evidence, Py_ssize_t n
) noexcept nogil:
    """Return what a symmetric channel leaves, given each outcome's log-odds."""
    cdef double lead = -INFINITY, information = 0, total = 0
    cdef Py_ssize_t i
    for i in range(n):
        information += exp(log_likelihood[i]) * information_at(fabs(evidence[i]))
        lead = max(lead, log_likelihood[i] - max(evidence[i], 0))
    if information < M_LN2 / 2:
        return from_information(information / M_LN2)
    for i in range(n):
        total += (
            exp(log_likelihood[i] - max(evidence[i], 0) - lead)
            * entropy_per_miss(fabs(evidence[i]))
        )
    return from_log_nats(lead + log(total / 2))


def law_uncertainty(const double[:, ::1] law):
    """Return (entropy, information, ln entropy) from one draw of a law of `laws.pyx`."""
    cdef Uncertainty result = from_outcomes(&law[0, 0], &law[1, 0], law.shape[1])
    return result.entropy, result.information, result.log_entropy


def classes_uncertainty(
    const double[::1] log_multiplicity, const double[:, ::1] counts, const double[:, ::1] law
):
    """Return the same from several draws. Each row of `counts` is one frequency class of them."""
    cdef Py_ssize_t n = counts.shape[0], row, i
    cdef Scratch scratch = Scratch()
    cdef double *likelihood = reserve(&scratch.space, BLOCK, 2 * n)
    cdef double *evidence = likelihood + n
    cdef Uncertainty result
    with nogil:
        for row in range(n):
            likelihood[row], evidence[row] = log_multiplicity[row], 0
            for i in range(counts.shape[1]):
                if counts[row, i]:
                    likelihood[row] += counts[row, i] * law[0, i]
                    evidence[row] += counts[row, i] * law[1, i]
        result = from_outcomes(likelihood, evidence, n)
    return result.entropy, result.information, result.log_entropy
