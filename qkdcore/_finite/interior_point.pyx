"""One of Mehrotra's predictor-corrector steps towards the best weights.

In each choice Eve takes its columns with chances y that add to 1. At the solution

    w_c ν_c = φ_c,    slack = (the best gain in its choice) - (its own gain),    y slack = 0.

Eliminating y leaves a system for the weights: a diagonal, plus for each choice the covariance of
its columns' effects with the weights y/slack. It is factorised from those rows, by Gram-Schmidt,
since forming the matrix would lose its soft directions.
"""

from libc.string cimport memset

# A step goes this share of the way to the nearest boundary.
cdef double REACH = 0.99


cdef struct Step:
    double *y
    double *slack
    double[MAX_SIZE] excess, nu


cdef struct System:
    # A row for each column but its choice's stiffest: its effect less the mean of those before it.
    int rows, stride
    int[MAX_CHOICES] stiffest
    double *row  # by unknown, then by row
    double *scale
    double *share  # of a row's column in the mean that includes it
    double *force
    double *scratch
    # L D L^T; row c of `factor` holds column c of L.
    double[MAX_SIZE][MAX_SIZE] factor
    double[MAX_SIZE] pivot


cdef inline int padded(int length) noexcept nogil:
    return (length + 3) & ~3


cdef Py_ssize_t work_size(int capacity, int size) noexcept nogil:
    return padded(capacity + size) * (2 * size + 8)


cdef inline double dot(const double *a, const double *b, int length) noexcept nogil:
    """Four sums, so that the loop vectorises. The length is a multiple of 4."""
    cdef double[4] sums = [0, 0, 0, 0]
    cdef int i, lane
    for i in range(0, length, 4):
        for lane in range(4):
            sums[lane] += a[i + lane] * b[i + lane]
    return (sums[0] + sums[2]) + (sums[1] + sums[3])


cdef void list_rows(const Problem *problem, System *system) noexcept nogil:
    cdef const double *y = problem.at.y
    cdef const double *slack = problem.at.slack
    cdef const double *effect
    cdef const double *base
    cdef double[MAX_SIZE] mean
    cdef double total, own, entry
    cdef int index, m, column, first, c, r = 0
    for index in range(problem.choices):
        first = problem.member[index][0]
        for m in range(1, problem.members[index]):
            column = problem.member[index][m]
            if y[column] * slack[first] > y[first] * slack[column]:
                first = column
        # Effects count from that column's, which its huge weight would otherwise cancel.
        system.stiffest[index], total = first, y[first] / slack[first]
        base = problem.effect + first * problem.size
        memset(mean, 0, problem.size * sizeof(double))
        for m in range(problem.members[index]):
            column = problem.member[index][m]
            if column == first:
                continue
            own, effect = y[column] / slack[column], problem.effect + column * problem.size
            system.share[r] = own / (total + own)
            system.scale[r] = total * system.share[r]
            total += own
            for c in range(problem.size):
                entry = system.row[c * system.stride + r] = effect[c] - base[c] - mean[c]
                mean[c] += system.share[r] * entry
            r += 1


cdef void factorise(const Problem *problem, System *system) noexcept nogil:
    cdef int size = problem.size, stride = system.stride, c, d, r, length
    cdef double *scaled = system.force
    cdef double *first
    cdef double *other
    cdef double multiple
    for r in range(size * stride):
        system.scratch[r] = system.row[r]
    for c in range(size):
        # The diagonal's rows join one by one, as their unknowns come up.
        first, length = system.scratch + c * stride, padded(system.rows + c + 1)
        first[system.rows + c], system.scale[system.rows + c] = 1, problem.stiffness[c]
        for r in range(length):
            scaled[r] = system.scale[r] * first[r]
        system.pivot[c] = dot(scaled, first, length)
        for d in range(c + 1, size):
            other = system.scratch + d * stride
            multiple = system.factor[c][d] = dot(scaled, other, length) / system.pivot[c]
            for r in range(length):
                other[r] -= multiple * first[r]


cdef void newton(
    const Problem *problem, System *system, double target, const Step *trial, Step *step
) noexcept nogil:
    """Find the step towards y × slack = target, with the second-order term of a trial step."""
    cdef const Iterate *at = &problem.at
    cdef double *force = system.force
    cdef double *change = step.excess
    cdef double base, mean, later
    cdef int size = problem.size, length = padded(system.rows), index, m, column, first, c, d, r = 0
    for column in range(problem.columns):
        step.slack[column] = (
            target - trial.y[column] * trial.slack[column]
        ) / at.y[column] - at.slack[column]
    memset(force, 0, length * sizeof(double))
    for index in range(problem.choices):
        first, mean = system.stiffest[index], 0
        base = step.slack[first] - problem.misfit[first]
        for m in range(problem.members[index]):
            column = problem.member[index][m]
            if column != first:
                force[r] = step.slack[column] - problem.misfit[column] - base - mean
                mean += system.share[r] * force[r]
                force[r] *= system.scale[r]
                r += 1
    for c in range(size):
        # The target pads φ too, so that the weight of a very rare class falls in step with it.
        step.nu[c] = 0 if c >= problem.classes else (
            problem.shortfall[c] + target - trial.excess[c] * trial.nu[c]
        ) / at.weight[c]
        change[c] = step.nu[c] - dot(system.row + c * system.stride, force, length)

    for c in range(size):
        for d in range(c + 1, size):
            change[d] -= system.factor[c][d] * change[c]
    for c in range(size - 1, -1, -1):
        change[c] /= system.pivot[c]
        for d in range(c + 1, size):
            change[c] -= system.factor[c][d] * change[d]
        step.nu[c] -= problem.stiffness[c] * change[c]

    memset(system.scratch, 0, length * sizeof(double))
    for c in range(size):
        for r in range(length):
            system.scratch[r] += system.row[c * system.stride + r] * change[c]
    r = system.rows
    for index in range(problem.choices - 1, -1, -1):
        first, later = system.stiffest[index], 0
        for m in range(problem.members[index] - 1, -1, -1):
            column = problem.member[index][m]
            if column != first:
                r -= 1
                step.y[column] = (
                    force[r] + system.scale[r] * system.scratch[r] - system.share[r] * later
                )
                later += step.y[column]
        step.y[first] = -later
    for column in range(problem.columns):
        step.slack[column] -= at.slack[column] * step.y[column] / at.y[column]


cdef inline double shorten(double length, double value, double change) noexcept nogil:
    return -value / change if value + length * change < 0 else length


cdef double room(const Problem *problem, const Step *step) noexcept nogil:
    """Return the share of a step, at most all, that keeps everything positive."""
    cdef double length = 1 / REACH
    cdef int c
    for c in range(problem.classes):
        length = shorten(length, problem.at.weight[c], step.excess[c])
    for c in range(problem.columns):
        length = shorten(length, problem.at.y[c], step.y[c])
        length = shorten(length, problem.at.slack[c], step.slack[c])
    return length * REACH


cdef double mean_product(const Problem *problem) noexcept nogil:
    cdef double total = 0
    cdef int c
    for c in range(problem.columns):
        total += problem.at.y[c] * problem.at.slack[c]
    return total / problem.columns


cdef void advance(Problem *problem) noexcept nogil:
    cdef Iterate *at = &problem.at
    cdef System system
    cdef Step trial, step
    cdef int c, size = problem.size
    system.rows = problem.columns - problem.choices
    cdef int stride = padded(problem.columns + size)
    system.stride, system.row = padded(system.rows + size), problem.work
    memset(problem.work, 0, stride * (size + 5) * sizeof(double))
    system.scale, step.y, step.slack = (
        problem.work + size * stride,
        problem.work + (size + 1) * stride,
        problem.work + (size + 2) * stride,
    )
    trial.y, trial.slack = step.slack + stride, step.slack + 2 * stride
    system.share, system.force = step.slack + 3 * stride, step.slack + 4 * stride
    system.scratch = step.slack + 5 * stride
    list_rows(problem, &system)
    factorise(problem, &system)

    memset(step.excess, 0, size * sizeof(double))
    memset(step.nu, 0, size * sizeof(double))
    newton(problem, &system, 0, &step, &trial)
    cdef double now = mean_product(problem), length = room(problem, &trial), then = 0
    for c in range(problem.columns):
        trial.y[c] *= length
        then += (at.y[c] + trial.y[c]) * (at.slack[c] + length * trial.slack[c])
    for c in range(size):
        trial.nu[c] *= length
    then /= now * problem.columns
    newton(problem, &system, now * then * then * then, &trial, &step)
    length = room(problem, &step)
    for c in range(problem.classes):
        at.weight[c] += length * step.excess[c]
        at.excess[c] += length * step.excess[c]
    for c in range(problem.columns):
        at.y[c] += length * step.y[c]
        at.slack[c] += length * step.slack[c]
