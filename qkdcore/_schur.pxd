from ._base.workspace cimport Workspace, count


cdef struct Coin:
    # Both probabilities and their logarithms, since p may be too small for a double.
    double p, q, log_p, log_q

cdef struct Window:
    # The rows [row, row + rows) and columns [col, col + cols) of a matrix.
    count row, col, rows, cols


cdef Coin make_coin(double p, double q) noexcept nogil
cdef Coin coin_from_log(double log_p) noexcept nogil
cdef double log_binomial(count n, count k, const Coin *coin) noexcept nogil
cdef double log_spin_weight(count n, count spin, const Coin *minor) noexcept nogil
cdef count lattice_stride(double variance, double rate, double digits) noexcept nogil
cdef int wigner_window(
    Workspace *space, count spin, double c, double s, Window window, double *out
) except -1 nogil


cdef inline count fold_stride(count stride, count n) noexcept nogil:
    """Return a stride that keeps the majorities of n votes symmetric about 0."""
    return (stride - 1) | 1 if n % 2 else stride
