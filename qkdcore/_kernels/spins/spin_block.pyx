"""One spin block of two qubit states: find the window of it that counts, and take its entropy."""

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, ceil, exp, expm1, floor, log, sqrt

from ..blocks.block cimport HOLEVO, Block, block_entropy
from ..._schur cimport wigner_window
from ..._base.workspace cimport LADDER, reserve

cdef enum:
    # A Holevo block also needs the empty levels into which the rotation moves weight. The rotation
    # is slight wherever the information is small, so a few do. Set by trial.
    SPARE_LEVELS = 9
    # Under this many levels, looking for unreached ones costs more than it saves. Set by trial.
    FEW_LEVELS = 40
    # Chernoff's bound holds at any slope y. It is tried at STEEPEST_SLOPE and its halves, each with
    # and without the gap. The last is 2e-4.
    SLOPES = 16

cdef double STEEPEST_SLOPE = 8
# A window leaves out this many times less than the tolerance: a level costs up to about 20 times
# its mass, and there are four edges.
cdef double WINDOW_SAFETY = 100
cdef double FLAT = 1e-17  # a ladder that falls by less is level to rounding


cdef double log_ladder_trace(count spin, double gap) noexcept nogil:
    """Return ln Σ exp(-k gap), k = 0..spin."""
    if gap * spin < FLAT:
        return log(spin + 1.0)
    return log(expm1(-gap * (spin + 1)) / expm1(-gap))


cdef count levels_above(count spin, double gap, double log_excess) noexcept nogil:
    """Return how many levels to keep, so that the others weigh under exp(-log_excess)."""
    log_excess += log_ladder_trace(spin, gap)
    if log_excess <= 0:
        return 0
    return spin + 1 if log_excess >= gap * spin else <count>ceil(log_excess / gap)


cdef count levels_unreached(const Ladders *pair, double gap, double log_excess) noexcept nogil:
    """Return how many top levels hold under exp(-log_excess) of the rotated ladder with this gap.

    This is Chernoff's bound: Σ B_kk exp(-yk) is a character of a 2×2 matrix.
    """
    cdef double r = exp(-gap), cc = pair.c * pair.c, ss = pair.s * pair.s
    cdef double best = 0, y, z, trace, top
    cdef int trial
    for trial in range(2 * SLOPES):
        y = STEEPEST_SLOPE / (1 << (trial // 2)) + (gap if trial % 2 else 0)
        z = exp(-y)
        trace = cc + ss * r + z * (ss + cc * r)
        top = 0.5 * (trace + sqrt(max(trace * trace - 4 * z * r, 0))) + DBL_MIN
        best = max(best, (-log_excess - log(pair.spin + 1.0) - pair.spin * log(top)) / y)
    return <count>floor(min(best, <double>(pair.spin + 1)))


cdef Window ladder_window(
    const Ladders *pair, double log_a, double log_b, Part part, double tolerance
) noexcept nogil:
    """Return the levels that count, when the top ones have the logarithms log_a and log_b."""
    cdef double log_cut = log(tolerance / WINDOW_SAFETY)
    cdef count cols = levels_above(pair.spin, pair.gap_b, log_b - log_cut)
    if part == HOLEVO:
        cols = min(pair.spin + 1, cols + SPARE_LEVELS) if cols else 0
        return Window(0, 0, cols, cols)
    cdef count rows = levels_above(pair.spin, pair.gap_a, log_a - log_cut), row = 0, col = 0
    if max(rows, cols) > FEW_LEVELS:
        row = min(rows, levels_unreached(pair, pair.gap_b, log_b - log_cut))
        col = min(cols, levels_unreached(pair, pair.gap_a, log_a - log_cut))
    return Window(row, col, rows - row, cols - col)


cdef double ladder_entropy(
    Workspace *space, const Ladders *pair, Term *terms, int n_terms, Part part, Accuracy accuracy
) except? -1 nogil:
    """Return `block_entropy` for the pair. The terms come by rising shift, and are overwritten."""
    cdef double heaviest = -INFINITY, weight_a = 0, weight_b = 0
    cdef double nearest = 0 if part == HOLEVO else terms[0].shift
    cdef int j
    for j in range(n_terms):
        heaviest = max(heaviest, terms[j].log_weight)
    for j in range(n_terms):
        terms[j] = Term(terms[j].log_weight - heaviest, terms[j].shift - nearest)
        weight_a += exp(terms[j].log_weight - terms[j].shift)
        weight_b += exp(terms[j].log_weight)
    cdef Window window = ladder_window(
        pair, heaviest - nearest + log(weight_a), heaviest + log(weight_b), part, accuracy.absolute
    )
    if window.rows == 0 or window.cols == 0:
        return 0

    cdef double *log_a = reserve(space, LADDER, (window.rows + 1) * (window.cols + 1))
    cdef double *log_b = log_a + window.rows
    cdef double *overlap = log_b + window.cols
    cdef count k
    for k in range(window.rows):
        log_a[k] = heaviest - nearest - (window.row + k) * pair.gap_a
    for k in range(window.cols):
        log_b[k] = heaviest - (window.col + k) * pair.gap_b
    wigner_window(space, pair.spin, pair.c, pair.s, window, overlap)
    cdef bint mirrored = (
        nearest == 0 and pair.gap_a == pair.gap_b
        and window.row == window.col and window.rows == window.cols
    )
    cdef Block block = Block(<int>window.rows, <int>window.cols, log_a, log_b, overlap, mirrored)
    return block_entropy(space, &block, terms, n_terms, part, accuracy)
