"""Laws of the number w of flipped bits among m, where all orders of the flips are equally likely.

A law is an array of two rows: ln P(w), and the odds ln P(w)/P(m - w). The odds are kept apart
because the difference of the logarithms loses them where the law is nearly symmetric.
"""

from libc.math cimport INFINITY, atanh, exp, expm1, fabs, log, log1p, tanh

from ..._base.workspace cimport BLOCK, Scratch, count, reserve
from ..._schur cimport Coin, log_binomial, make_coin
from ..scalar.classical cimport log_sum

import numpy as np

# Stands for ln 0 as the chance of one flip: far under the product of any two doubles, yet finite.
cdef double LOG_ZERO = -2000
# A sum of probabilities above this has lost none of its terms to underflow.
cdef double TRUSTED = 1e-280


def urn_law(count m, double q, double bias, double correlation):
    """Return Pólya's law for the mean flip probability q = (1 - bias)/2. Uncorrelated: binomial."""
    law = np.empty((2, m + 1))
    cdef double[:, ::1] out = law
    cdef double growth = correlation / (1 - correlation), flip, keep, total = -INFINITY
    cdef count w, start = <count>(m * q + 0.5)
    for w in range(m):  # for now, the ratios P(w + 1) / P(w)
        flip, keep = q + w * growth, 1 - q + (m - w - 1) * growth
        if flip > TRUSTED:
            out[1, w] = log((m - w) * flip / ((w + 1) * keep))
        else:
            out[1, w] = log((m - w) / ((w + 1) * keep)) + (log(flip) if flip else LOG_ZERO)
    # Outwards from the mean, so that the logarithms are small, and exact, where the weight is.
    out[0, start] = 0
    for w in range(start, m):
        out[0, w + 1] = out[0, w] + out[1, w]
    for w in range(start, 0, -1):
        out[0, w - 1] = out[0, w] - out[1, w - 1]
    total = log_total(&out[0, 0], m + 1)
    for w in range(m + 1):
        out[0, w] -= total

    cdef double odds = 0
    out[1, m // 2] = 0
    for w in range((m - 1) // 2, -1, -1):
        odds += one_draw_odds(q + w * growth, bias)
        if 2 * w + 1 < m:
            odds += one_draw_odds(q + (m - w - 1) * growth, bias)
        out[1, w], out[1, m - w] = odds, -odds
    return law


cdef inline double one_draw_odds(double flip, double bias) noexcept nogil:
    if flip > TRUSTED:
        return log1p(bias / flip)
    return -log(flip) if flip else -LOG_ZERO


cdef double log_total(const double *logs, count n) noexcept nogil:
    cdef double top = -INFINITY, total = 0
    cdef count i
    for i in range(n):
        top = max(top, logs[i])
    for i in range(n):
        total += exp(logs[i] - top)
    return top + log(total)


def with_common_flip(const double[:, ::1] law, double q2):
    """Return the law after all m bits are flipped together with probability q2."""
    if q2 == 0:
        return law.base
    result = np.empty((2, law.shape[1]))
    cdef double[:, ::1] out = result
    cdef double kept = log1p(-q2), flipped = log(q2), half, lean
    cdef count m = law.shape[1] - 1, w
    for w in range(m + 1):
        out[0, w] = log_sum(kept + law[0, w], flipped + law[0, m - w])
        half = law[1, w] / 2
        lean = (1 - 2 * q2) * tanh(half)
        if fabs(lean) < 0.5:
            out[1, w] = 2 * atanh(lean)
        else:
            out[1, w] = log_sum(kept + half, flipped - half) - log_sum(kept - half, flipped + half)
    return result


cdef void convolve(
    const double *weights, count m, double p, double *power, double *total
) noexcept nogil:
    """Multiply out Σ weights[w] (p + (1-p) x)^w (1 - p + p x)^(m-w) by Horner's rule."""
    cdef count i, d
    cdef double rest = 1 - p
    total[0], power[0] = weights[m], 1
    for i in range(1, m + 1):
        total[i] = power[i] = 0
        for d in range(i, 0, -1):
            power[d] = rest * power[d] + p * power[d - 1]
            total[d] = p * total[d] + rest * total[d - 1] + weights[m - i] * power[d]
        power[0] *= rest
        total[0] = p * total[0] + weights[m - i] * power[0]


cdef void convolve_logs(const double *log_law, count m, double p, double *total) noexcept nogil:
    """Do the same in logarithms, which is far slower and cannot underflow."""
    cdef Coin error = make_coin(p, 1 - p)
    cdef count i, d
    total[0] = log_law[m]
    for i in range(1, m + 1):
        total[i] = -INFINITY
        for d in range(i, -1, -1):
            total[d] = log_sum(
                log_sum(log_law[m - i] + log_binomial(i, d, &error), error.log_p + total[d]),
                error.log_q + total[d - 1] if d else -INFINITY,
            )


def after_errors(const double[:, ::1] law, double p):
    """Return a law that favours few flips, after each bit is flipped again with probability p."""
    if p == 0:
        return law.base
    result = np.empty((2, law.shape[1]))
    cdef double[:, ::1] out = result
    cdef count m = law.shape[1] - 1, d
    cdef Scratch scratch = Scratch()
    cdef double *weights = reserve(&scratch.space, BLOCK, 4 * (m + 1))
    cdef double *chance = weights + m + 1
    cdef double *lead = chance + m + 1  # P(d) - P(m - d), which a difference would round away
    cdef double *spare = lead + m + 1
    cdef bint underflows = False
    with nogil:
        for d in range(m + 1):
            weights[d] = exp(law[0, d])
        convolve(weights, m, p, spare, chance)
        for d in range(m // 2 + 1):
            weights[d] *= -expm1(-law[1, d])
            weights[m - d] = -weights[d]
        convolve(weights, m, p, spare, lead)
        for d in range(m + 1):
            underflows |= chance[d] < TRUSTED
        if underflows:
            convolve_logs(&law[0, 0], m, p, spare)
        for d in range(m + 1):
            out[0, d] = spare[d] if chance[d] < TRUSTED else log(chance[d])
        for d in range((m + 1) // 2):
            out[1, d] = out[0, d] - out[0, m - d]
            if out[1, d] < 1 and chance[m - d] >= TRUSTED:
                out[1, d] = log1p(lead[d] / chance[m - d])
            out[1, m - d] = -out[1, d]
        if m % 2 == 0:
            out[1, m // 2] = 0
    return result
