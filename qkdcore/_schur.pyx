"""Schur-Weyl duality for qubits: Wigner blocks, and degeneracy weights as logarithms.

`spin` is always N = 2j, so a block has N + 1 rows.
"""

from libc.math cimport (
    INFINITY, M_LN2, M_PI, asin, exp, fabs, floor, frexp, ldexp, lgamma, log, log1p, sqrt
)

from ._base.workspace cimport WIGNER_COLUMNS, Scratch, reserve, spend

import numpy as np

cdef enum:
    TABULATED = 32  # from here on, four terms of Stirling's series are good to a rounding

# A stride of 2 needs terms that are smooth over at least this many steps; under it, none is tried.
cdef double SHORTEST_REACH = 4
# Under this cosine or sine the entries' squares vanish in doubles, and the recurrence would
# overflow.
cdef double SMALLEST_ENTRY = 1e-200
# A column is scaled back past this, before it has grown by more than the second. One more step
# grows it by under 1e210, so it stays finite.
cdef double RESCALE_ABOVE = 1e30
cdef double UNCHECKED_GROWTH = 1e60
cdef double START_RANGE = 1e4  # a column starts within this of 1, so most share their exponent
cdef double LOWEST_EXPONENT = -2000  # gives 0 as any lower one would, and fits an int

cdef struct Columns:
    # Row k of some columns of S is current × scale, with scale = 2^exponent.
    double *current
    double *previous
    double *exponent
    double *scale

cdef double[TABULATED] stirling_table
cdef int _n
for _n in range(1, TABULATED):
    stirling_table[_n] = lgamma(_n + 1) - (_n + 0.5) * log(_n) + _n - 0.5 * log(2 * M_PI)


cdef Coin make_coin(double p, double q) noexcept nogil:
    """Return the coin with p + q = 1, taking each logarithm from the smaller of the two."""
    if p < q:
        return Coin(p, q, log(p), log1p(-p))
    return Coin(p, q, log1p(-q), log(q))


cdef Coin coin_from_log(double log_p) noexcept nogil:
    cdef double p = exp(log_p)
    return Coin(p, 1 - p, log_p, log1p(-p))


cdef inline double stirling_error(count n) noexcept nogil:
    if n < TABULATED:
        return stirling_table[n]
    cdef double x = 1.0 / n, y = x * x
    return x * (1.0 / 12 - y * (1.0 / 360 - y * (1.0 / 1260 - y * (1.0 / 1680))))


cdef inline double log_ratio(
    double k, double n, double excess, double p, double log_p
) noexcept nogil:
    """Return ln(k / np), where excess = k - np."""
    if fabs(excess) < 0.5 * n * p:
        return log1p(excess / (n * p))
    return log(k / n) - log_p


cdef double log_binomial(count n, count k, const Coin *coin) noexcept nogil:
    """Return ln(C(n, k) p^k q^(n-k)).

    Stirling's form avoids differences of log-factorials, which lose eight digits at n = 10^7.
    """
    if k < 0 or k > n:
        return -INFINITY
    if k == 0:
        return n * coin.log_q if n else 0.0
    if k == n:
        return n * coin.log_p
    cdef double rest = n - k
    cdef double excess = k - n * coin.p if coin.p < coin.q else n * coin.q - rest
    return (
        stirling_error(n) - stirling_error(k) - stirling_error(n - k)
        + 0.5 * log(n / (2 * M_PI * k * rest))
        - k * log_ratio(k, n, excess, coin.p, coin.log_p)
        - rest * log_ratio(rest, n, -excess, coin.q, coin.log_q)
    )


cdef double log_spin_weight(count n, count spin, const Coin *minor) noexcept nogil:
    """Return ln(degeneracy × top eigenvalue) of a spin block of rho^⊗n.

    That is C(n, w) (N+1)/(n-w+1) λ1^(n-w) λ2^w with w = (n-N)/2, and λ2 = minor.p.
    """
    cdef count w = (n - spin) // 2
    return log_binomial(n, w, minor) + log((spin + 1.0) / (n - w + 1))


cdef count lattice_stride(double variance, double rate, double digits) noexcept nogil:
    """Return h such that h times every h-th term gives a sum within exp(-digits).

    The terms are a binomial weight with this variance, times a function of rate × index that is
    analytic within π of the real axis.
    """
    cdef double reach = sqrt(2 * digits * variance)
    if reach * rate > M_PI:
        reach = M_PI / rate
    if reach < SHORTEST_REACH:
        return 1
    cdef double frequency = digits / reach + reach / (2 * variance)
    if frequency > 2:
        return 1
    return <count>(M_PI / asin(frequency / 2))


cdef inline void scatter(
    const double *values, count k, count first, count last, count spin, Window window, double *out
) noexcept nogil:
    """Copy S[k, first..last] to each of its four mirror images that lies in the window."""
    cdef count l, row = window.row, col = window.col, rows = window.rows, cols = window.cols
    cdef count mirror = spin - k
    if 0 <= k - row < rows:
        for l in range(max(first, col), min(last + 1, col + cols)):
            out[(k - row) * cols + l - col] = values[l - first]
    if 0 <= k - col < cols:
        for l in range(max(first, row), min(last + 1, row + rows)):
            out[(l - row) * cols + k - col] = values[l - first]
    if 0 <= mirror - row < rows:
        for l in range(max(first, spin - col - cols + 1), min(last, spin - col) + 1):
            out[(mirror - row) * cols + spin - l - col] = (
                values[l - first] * (1 - 2 * ((mirror + l) & 1))
            )
    if 0 <= mirror - col < cols:
        for l in range(max(first, spin - row - rows + 1), min(last, spin - row) + 1):
            out[(spin - l - row) * cols + mirror - col] = (
                values[l - first] * (1 - 2 * ((mirror + l) & 1))
            )


cdef inline void first_row(
    count spin, double c, double s, count first, count width, Columns out
) noexcept nogil:
    """Start the columns first, ..., first + width - 1 at S[0, l]."""
    cdef Coin coin = make_coin(s * s, c * c)
    if s < c:
        coin.log_p = 2 * log(s)
    else:
        coin.log_q = 2 * log(c)
    cdef double start = 0.5 * log_binomial(spin, first, &coin)
    cdef double power = floor(start / M_LN2 + 0.5), entry = exp(start - power * M_LN2)
    cdef double scale = ldexp(1, <int>max(power, LOWEST_EXPONENT))
    cdef int shift
    cdef count i
    for i in range(width):
        out.current[i], out.previous[i], out.exponent[i] = entry, 0, power
        out.scale[i] = scale
        entry = entry * (s / c) * sqrt((spin - first - i) / (first + i + 1.0))
        if not 1 / START_RANGE < entry < START_RANGE:
            entry = frexp(entry, &shift)
            power += shift
            scale = ldexp(1, <int>max(power, LOWEST_EXPONENT))


cdef int wigner_window(
    Workspace *space, count spin, double c, double s, Window window, double *out
) except -1 nogil:
    """Write a window of S, the spin-N/2 form of the reflection [[c, s], [s, -c]], row by row.

        S[0, l]   = √C(N, l) c^(N-l) s^l
        S[k+1, l] = ((k c² + (N-k) s² - l) S[k, l]/(sc) - √(k(N-k+1)) S[k-1, l]) / √((k+1)(N-k))

    The recurrence is stable where k <= l <= N - k; the symmetries of S give the rest. Each column
    carries its own binary exponent, because its first entries leave the range of a double.
    """
    c, s = max(c, SMALLEST_ENTRY), max(s, SMALLEST_ENTRY)
    cdef count row_end = window.row + window.rows, col_end = window.col + window.cols
    cdef count first = max(window.row, window.col), last = max(row_end, col_end) - 1
    cdef count depth = min(row_end, col_end)
    if row_end + col_end - 2 > spin:
        first = min(first, spin + 1 - depth)
        last = max(last, spin - min(window.row, window.col))
    cdef count width = last - first + 1, k, i, low, high
    cdef double *current = reserve(space, WIGNER_COLUMNS, 5 * width)
    cdef double *previous = current + width
    cdef double *exponent = previous + width
    cdef double *scale = exponent + width
    cdef double *values = scale + width
    first_row(spin, c, s, first, width, Columns(current, previous, exponent, scale))

    cdef int shift, j
    cdef double below = 0, growth = 1, above, forward, backward, offset, lead, entry
    cdef count first_written = min(window.row, window.col, spin + 1 - max(row_end, col_end)), centre
    for k in range(min(depth, spin // 2 + 1)):
        low, high = max(first, k), min(last, spin - k)
        if k >= first_written:
            for i in range(low - first, high - first + 1):
                values[i] = current[i] * scale[i]
            scatter(values + (low - first), k, low, high, spin, window, out)
        if 2 * k + 2 > spin:
            break
        above = sqrt((k + 1.0) * (spin - k))
        forward, backward, below = 1 / (s * c * above), below / above, above
        # k c² + (N-k) s², as an integer plus the smaller of two corrections
        centre = k if s < c else spin - k
        offset = (spin - 2 * k) * (s * s if s < c else -c * c)
        low, high = max(low, k + 1) - first, min(high, spin - k - 1) - first
        lead = centre - first
        for j in range(<int>low, <int>high + 1):
            entry = ((lead - j) + offset) * forward * current[j] - backward * previous[j]
            previous[j], current[j] = current[j], entry
        growth *= (fabs(lead) + fabs(offset) + width) * forward + backward + 1
        if growth > UNCHECKED_GROWTH or k + 1 >= first_written:
            growth = 1
            for i in range(low, high + 1):
                if fabs(current[i]) > RESCALE_ABOVE or fabs(previous[i]) > RESCALE_ABOVE:
                    frexp(max(fabs(current[i]), fabs(previous[i])), &shift)
                    current[i], previous[i] = ldexp(current[i], -shift), ldexp(previous[i], -shift)
                    exponent[i] += shift
                    scale[i] = ldexp(1, <int>max(exponent[i], LOWEST_EXPONENT))
        spend(space, 4.0 * width)
    return 0


def reflection(count spin, double c, double s):
    """Return the whole matrix S of `wigner_window`, for c, s >= 0."""
    matrix = np.empty((spin + 1, spin + 1))
    cdef double[:, ::1] out = matrix
    cdef Scratch scratch = Scratch()
    with nogil:
        wigner_window(&scratch.space, spin, c, s, Window(0, 0, spin + 1, spin + 1), &out[0, 0])
    return matrix


def spin_log_weights(count n, double log_minor):
    """Return `log_spin_weight` for N = n % 2, n % 2 + 2, ..., n."""
    cdef Coin minor = coin_from_log(log_minor)
    return [log_spin_weight(n, spin, &minor) for spin in range(n % 2, n + 1, 2)]


def binomial_logs(count n, double p, count first, count last):
    """Return the logarithms of the binomial probabilities of first, ..., last."""
    cdef Coin coin = make_coin(p, 1 - p)
    return [log_binomial(n, k, &coin) for k in range(first, last + 1)]
