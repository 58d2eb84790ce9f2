"""The entropy of one pair of positive matrices, with full relative accuracy.

    H(A, B) = Tr (A+B) ln(A+B) - Tr A ln A - Tr B ln B = -∫ ln det(1 - F_A F_B) dt,  F_A = A/(A+t)

This file picks the levels that count and takes the first-order term, ∫ Tr F_A F_B dt, in closed
form. The rest of the integral is numerical. See docs/method.md.
"""

from libc.math cimport INFINITY, exp, expm1, fabs, log
from libc.string cimport memset

from .quadrature cimport Accuracy, Levels, Scaling, integrate
from ..._base.workspace cimport BLOCK, BLOCK_MASSES, BLOCK_TERMS, reserve

# Leaving out a level of mass x lowers H by at most x (1 + ln(the rest / x)). This is the usual
# size of that factor; where it is larger, the error is still on the safe side.
cdef double LOSS_PER_MASS = 20
# Levels are lowered to this, which keeps their products finite. Only the first-order term can tell,
# so that takes huge ones from their logarithms.
cdef double LOG_CEILING = 300
cdef double HUGE = 1e130  # just under exp(LOG_CEILING)
cdef double LOG_HOLEVO_CEILING = 290
# Above this, the larger of two levels may have been lowered, so their ratio comes from logarithms.
cdef double LARGE = 1e100
# Under this, four terms of the series of x / (1 - exp(-x)) are good to 1e-14, and the quotient
# itself would lose more.
cdef double SERIES_END = 0.1

cdef struct Masses:
    double *a
    double *b
    double *of_a
    double *of_b  # follows `of_a` in memory

cdef struct Kept:
    Levels levels
    double *log_a
    double *log_b


cdef double lightest_kept(const double *mass, int n, double budget) noexcept nogil:
    """Return a cut such that the masses under it add up to at most the budget."""
    cdef double cut = budget, dropped
    cdef int i
    while True:
        dropped = 0
        for i in range(n):
            if mass[i] < cut:
                dropped += mass[i]
        if not dropped > budget:
            return cut
        cut *= 0.5 * budget / dropped


cdef int weigh_levels(
    Workspace *space, const Block *block, double log_unit, double weight_a, double weight_b,
    bint holevo, Masses *out,
) except -1 nogil:
    """Find what each level can add: it needs both mass, and weight under the other matrix."""
    cdef int rows = block.rows, cols = block.cols, k, l
    cdef double *a = reserve(space, BLOCK_MASSES, 2 * (rows + cols))
    cdef double *b = a + rows
    cdef double *mass_a = b + cols
    cdef double *mass_b = mass_a + rows
    cdef const double *row
    cdef double level, under_b
    for k in range(rows):
        a[k] = exp(min(block.log_a[k] - log_unit, LOG_CEILING))
    for l in range(cols):
        b[l] = a[l] if block.mirrored else exp(min(block.log_b[l] - log_unit, LOG_CEILING))
        mass_b[l] = 0
    for k in range(rows):
        row, level = block.overlap + k * cols, a[k]
        for l in range(cols):
            mass_b[l] += row[l] * row[l] * level
    for k in range(rows):
        row, under_b = block.overlap + k * cols, mass_b[k] if block.mirrored else 0
        for l in range(0 if block.mirrored else cols):
            under_b += row[l] * row[l] * b[l]
        if holevo:  # an empty level counts too, if the rotation moves weight into it
            mass_a[k] = weight_b * (a[k] + under_b)
        else:
            mass_a[k] = min(weight_a * a[k], weight_b * under_b) if a[k] < HUGE else INFINITY
    for l in range(cols):
        if block.mirrored and (holevo or weight_a == weight_b):  # keep the same levels of both
            mass_b[l] = mass_a[l]
        else:
            mass_b[l] = min(weight_b * b[l], weight_a * mass_b[l]) if b[l] < HUGE else INFINITY
    out[0] = Masses(a, b, mass_a, mass_b)
    return 0


cdef inline int padded_count(const double *mass, int n, double cut) noexcept nogil:
    """Return how many masses reach the cut, rounded up to the kernels' tiles of 4."""
    cdef int kept = 0, i
    for i in range(n):
        kept += mass[i] >= cut
    return (kept + 3) & ~3


cdef int keep_levels(
    Workspace *space, const Block *block, const Masses *masses, double log_unit, double budget,
    bint holevo, Kept *kept,
) except -1 nogil:
    """Copy out all levels but the lightest, whose masses add up to at most the budget."""
    cdef int rows = block.rows, cols = block.cols, k, l, i, j
    cdef const double *mass_a = masses.of_a
    cdef const double *mass_b = masses.of_b
    cdef double cut = lightest_kept(mass_a, rows + cols, budget)
    cdef int height = padded_count(mass_a, rows, cut), width = padded_count(mass_b, cols, cut)
    cdef size_t area = <size_t>height * width, index
    cdef double *kept_a = reserve(space, BLOCK, 2 * area + 2 * height + 3 * width)
    cdef double *kept_b = kept_a + height
    kept.log_a, kept.log_b = kept_b + width, kept_b + width + height
    cdef int *column = <int *>(kept.log_b + width)
    cdef double *overlap = kept.log_b + 2 * width
    cdef double *squares = overlap + area
    cdef const double *source
    cdef double *target
    memset(kept_a, 0, (2 * (height + width) + width + area) * sizeof(double))
    cdef int n_columns = 0
    for l in range(cols):
        if mass_b[l] >= cut:
            kept_b[n_columns], kept.log_b[n_columns] = masses.b[l], block.log_b[l] - log_unit
            column[n_columns] = l
            n_columns += 1
    i = 0
    for k in range(rows):
        if mass_a[k] >= cut:
            kept_a[i], kept.log_a[i] = masses.a[k], block.log_a[k] - log_unit
            source, target = block.overlap + k * cols, overlap + i * width
            for j in range(n_columns):
                target[j] = source[column[j]]
            i += 1
    for index in range(area):
        squares[index] = overlap[index] * overlap[index]
    kept.levels = Levels(height, width, holevo, False, kept_a, kept_b, overlap, squares)
    return 0


cdef double first_order(const Kept *kept, double scale, double log_scale) noexcept nogil:
    """Return ∫ Tr F_A F_B dt = Σ S² ab ln(a/b) / (a - b), with A scaled."""
    cdef const Levels *block = &kept.levels
    cdef double total = 0, a, low, x, y
    cdef int k, l
    for k in range(block.rows):
        a = scale * block.a[k]
        if a == 0:
            continue
        for l in range(block.cols):
            low = min(a, block.b[l])
            x = fabs(kept.log_a[k] + log_scale - kept.log_b[l])
            if low >= HUGE:
                y = min(kept.log_a[k] + log_scale, kept.log_b[l])
                y += 2 * log(fabs(block.overlap[k * block.cols + l]))
                total += exp(y) * (x / -expm1(-x) if x else 1)
                continue
            if x < SERIES_END:
                y = x * x
                x = 1 + x / 2 + y * (1.0 / 12 - y * (1.0 / 720 - y * (1.0 / 30240)))
            else:
                x /= 1 - (low / max(a, block.b[l]) if low < LARGE else exp(-x))
            total += block.squares[k * block.cols + l] * low * x
    return total


cdef double block_entropy(
    Workspace *space, const Block *block, const Term *terms, int n_terms, Part part,
    Accuracy accuracy,
) except? -1 nogil:
    """Return the sum of the terms, in nats. They come by rising shift, from 0 up."""
    cdef double heaviest = -INFINITY, weight_a = 0, weight_b = 0
    cdef int j
    for j in range(n_terms):
        heaviest = max(heaviest, terms[j].log_weight)
    cdef Scaling *scalings = <Scaling *>reserve(space, BLOCK_TERMS, 4 * n_terms)
    for j in range(n_terms):
        scalings[j].weight = exp(terms[j].log_weight - heaviest)
        scalings[j].scale = exp(-terms[j].shift)
        weight_a += scalings[j].weight * scalings[j].scale
        weight_b += scalings[j].weight
    if not weight_a > 0:
        return 0

    # All of an information can lie in its top levels, so there a larger unit keeps them in range.
    cdef double log_scale = 0
    for j in range(block.rows if part == HOLEVO else 0):
        log_scale = max(log_scale, block.log_a[j] + heaviest - LOG_HOLEVO_CEILING)
    cdef double scale = exp(log_scale)
    heaviest -= log_scale
    accuracy = Accuracy(accuracy.absolute / scale, accuracy.expected / scale)

    cdef Masses masses
    cdef Kept kept
    accuracy.absolute /= 2  # half for the levels, and half for the integral
    cdef double budget = accuracy.absolute / LOSS_PER_MASS, total = 0
    weigh_levels(space, block, -heaviest, weight_a, weight_b, part == HOLEVO, &masses)
    keep_levels(space, block, &masses, -heaviest, budget, part == HOLEVO, &kept)
    if kept.levels.rows == 0 or kept.levels.cols == 0:
        return 0
    if n_terms == 1 and terms[0].shift == 0:
        kept.levels.mirrored = block.mirrored
    if part == WHOLE:
        for j in range(n_terms):
            total += scalings[j].weight * first_order(&kept, scalings[j].scale, -terms[j].shift)
    cdef double rest = integrate(space, &kept.levels, scalings, n_terms, accuracy)
    return -scale * rest if part == HOLEVO else total + rest
