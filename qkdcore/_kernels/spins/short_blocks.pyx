"""The key bit's entropy for short blocks, as a plain sum over spin blocks with an absolute error.

    H = Σ P(N, j) (h(prior) + S(A) - S(X))

N is the spin of the first kind of qubit, and j the spin of the second kind or the majority among
the copies. A is the block's state for one key bit, whose entropy is known, and X its mixture with
the mirror image. In the basis of Z, X is A with the entries between even and odd rows multiplied by
the bias of the prior. For equal priors it falls into two halves. See docs/method.md.
"""

from libc.math cimport M_LN2, log, log1p, sqrt
from libc.string cimport memset

from ..._base.workspace cimport (
    BLOCK, BLOCK_MASSES, BLOCK_TERMS, FLIPS, LADDER, NODES, SPINS, SPIN_TERMS, Slot, reserve, spend
)
from ..blocks.matrix_batch cimport LANES, Batch, add_matrix, batch_total, open_batch

cdef enum:
    SIZE = LONGEST_SHORT + 1
    # Past so many rows of one spin or of a matrix, the integral over a window is quicker. Measured.
    MOST_SPIN_ROWS = 48
    MOST_ROWS = 120

# Numbers of second systems, and blocks, that weigh under this many tolerances are not listed.
cdef double UNLISTED = 1e-3
# Leaving out rows of mass x lowers S(X) by up to x ln(rows/x). This much is allowed for the rows.
cdef double LOG_ROWS = 4
cdef double NANOSECONDS_PER_CUBE = 0.1  # only paces the checks for Ctrl-C

cdef struct Spin:
    # The block of spin N of one kind of qubit.
    double trace    # with the top level as 1
    double entropy  # of the normalised state; negative until it is needed
    double *tails   # tails[k] is the mass of the rows from k on, in that unit
    int rows        # that some block needs
    double *state   # normalised; entry (k, l) for k >= l is at l * rows + k

cdef struct Spins:
    const Kind *kind
    int last, width  # the highest spin, and the number of tails for each
    Spin spin[SIZE]

cdef struct Block:
    double probability
    int first, second  # N and j
    int rows           # of its larger matrix
    int kept           # rows of the first spin, if there is no second
    double cut         # the mass that each row of a second spin may leave out

cdef struct Sum:
    const Mixture *mixture
    bint two_spins
    Spins first, second
    int labels  # j is under this
    double bias[SIZE]
    double prior_entropy[SIZE]
    Block *blocks
    int n
    double share  # of the tolerance, for each block
    double loss   # of entropy for each unit of mass that is left out
    double known  # Σ P (h(prior) + S(A)), less the allowance for rows that are left out
    double listed, unlisted  # Σ P

cdef struct Level:
    int k, l  # the rows of the two spins

# C(n, k) and its root, and how often the spin N occurs among n qubits
cdef double[SIZE][SIZE] binomial, root_binomial, multiplicity


cdef void fill_tables() noexcept nogil:
    cdef int n, k
    binomial[0][0] = root_binomial[0][0] = multiplicity[0][0] = 1
    for n in range(1, SIZE):
        for k in range(n + 1):
            binomial[n][k] = binomial[n - 1][k] + (binomial[n - 1][k - 1] if k else 0)
            root_binomial[n][k] = sqrt(binomial[n][k])
            multiplicity[n][k] = (
                (multiplicity[n - 1][k - 1] if k else 0)
                + (multiplicity[n - 1][k + 1] if k < n - 1 else 0)
            )


fill_tables()


cdef void fill_powers(double base, int last, double *out) noexcept nogil:
    cdef int k
    out[0] = 1
    for k in range(last):
        out[k + 1] = out[k] * base


cdef int weigh_rows(
    Workspace *space, Slot slot, const Kind *kind, int last, Spins *out
) except -1 nogil:
    """Find the spins' traces and tails, from the characters of the state times diag(1, y)."""
    cdef int width = min(last, <int>MOST_SPIN_ROWS) + 2, n, k
    cdef double *tails = reserve(space, slot, (last + 2) * width) + width
    cdef double top = (1 - kind.error) / kind.major, bottom = kind.error / kind.major
    cdef double ratio = kind.ratio, trace = 1
    cdef const double *before
    cdef const double *earlier
    out.kind, out.last, out.width = kind, last, width
    memset(tails - width, 0, (last + 2) * width * sizeof(double))
    for n in range(last + 1):
        out.spin[n] = Spin(trace, -1, tails, 0, NULL)
        tails[0], before, earlier = trace, tails - width, tails - 2 * width
        for k in range(1, min(n + 1, width)):
            tails[k] = top * before[k] + bottom * before[k - 1] - ratio * earlier[k - 1]
        trace, tails = 1 + ratio * trace, tails + width
    return 0


cdef double spin_entropy(Spins *spins, int n) noexcept nogil:
    """Return the entropy of the levels r^k, k = 0..n."""
    cdef Spin *spin = &spins.spin[n]
    cdef double ratio = spins.kind.ratio, mean = 0
    cdef int k
    if spin.entropy < 0:
        for k in range(n, 0, -1):
            mean = ratio * (k + mean)
        spin.entropy = log(spin.trace) - (mean / spin.trace * log(ratio) if mean else 0)
    return spin.entropy


cdef inline int rows_above(const Spins *spins, int n, double mass) noexcept nogil:
    """Return how many rows leave out at most this share of the spin; too many if none do."""
    cdef const Spin *spin = &spins.spin[n]
    cdef int rows = 0
    mass *= spin.trace
    while rows < spins.width and spin.tails[rows] > mass:
        rows += 1
    return rows


cdef int fill_states(Workspace *space, Slot slot, Spins *spins) except -1 nogil:
    """Write the rows of each spin's state that are needed.

    For a qubit [[a, b], [b, d]], entry (k, l) is √(C(N, k)/C(N, l)) times the coefficient of y^l
    in (a + by)^(N-k) (b + dy)^k. Multiplying out adds only positive terms.
    """
    cdef Py_ssize_t width = 0, last = 0, n, k, l, rows
    cdef size_t size = 0
    for n in range(spins.last + 1):
        rows = spins.spin[n].rows
        if rows:
            width, last, size = max(width, rows), n, size + rows * rows
    cdef Py_ssize_t area = (width + 1) * width  # a row of zeros comes first
    cdef double *table = reserve(space, slot, 2 * area + size) + width
    cdef double *before = table + area
    cdef double *state = before + width * width
    cdef const Kind *kind = spins.kind
    cdef double a = (1 - kind.error) / kind.major, b = kind.across / kind.major
    cdef double d = kind.error / kind.major, scale
    cdef const double *column
    cdef const double *roots
    memset(table - width, 0, 2 * area * sizeof(double))
    table[0] = 1
    for n in range(last + 1 if width else 0):
        if n:
            table, before = before, table
            for k in range(min(n + 1, width) * width):
                table[k] = a * before[k] + b * before[k - width]
            for l in range(n + 1 if n < width else 0):
                column = before + l * width + n - 1
                table[l * width + n] = b * column[0] + d * column[-width]
        rows, roots = spins.spin[n].rows, root_binomial[n]
        spins.spin[n].state = state
        for l in range(rows):
            column, scale = table + l * width, 1 / (roots[l] * spins.spin[n].trace)
            for k in range(l, rows):
                state[k] = column[k] * roots[k] * scale
            state += rows
    return 0


cdef int most_second_systems(const Mixture *mixture, double lightest, double *left) noexcept nogil:
    """Return how many systems may not be of the first kind, adding the chance of more to `left`."""
    cdef double other = mixture.second.probability + mixture.copy + mixture.blank, chance
    cdef double[SIZE] firsts, others
    cdef int m = <int>mixture.m, u = m
    if other == 0:
        return 0
    fill_powers(mixture.first.probability, m, firsts)
    fill_powers(other, m, others)
    while u:
        chance = binomial[m][u] * firsts[m - u] * others[u]
        if chance > lightest:
            break
        left[0] += chance
        u -= 1
    return u


cdef void add_second_system(const Mixture *mixture, int u, double *law) noexcept nogil:
    """Step the weights of the labels from u systems to u + 1. A majority stands for its + sign."""
    cdef double up = mixture.copy * (1 - mixture.flip), down = mixture.copy * mixture.flip
    cdef double to_zero = 2 * down, below = law[0], here
    cdef int j
    if mixture.second.probability:
        up = mixture.second.probability * mixture.second.major
        down = to_zero = up * mixture.second.ratio
    law[u + 1] = law[u + 2] = 0
    law[0] = mixture.blank * law[0] + to_zero * law[1]
    for j in range(1, u + 2):
        here = law[j]
        law[j], below = up * below + mixture.blank * here + down * law[j + 1], here


cdef double *weigh_blocks(Workspace *space, Sum *total) except NULL nogil:
    """Return P(N, j) at N × labels + j, without the traces of the two parts."""
    cdef const Mixture *mixture = total.mixture
    cdef int m = <int>mixture.m, labels = total.labels, u, n, j
    cdef double *weights = reserve(space, SPIN_TERMS, (m + 1) * labels)
    cdef double[SIZE + 2] law
    cdef double[SIZE] tops
    cdef double singlets, weight
    memset(weights, 0, (m + 1) * labels * sizeof(double))
    fill_powers(mixture.first.probability * mixture.first.major, m, tops)
    law[0] = 1
    for u in range(labels):
        singlets = binomial[m][u] * tops[m - u]
        for n in range(m - u, -1, -2):
            weight = singlets * multiplicity[m - u][n]
            for j in range(u + 1):
                weights[n * labels + j] += weight * law[j]
            singlets *= mixture.first.ratio
        add_second_system(mixture, u, law)
    return weights


cdef int list_blocks(Workspace *space, Sum *total, double tolerance) except -1 nogil:
    """List the blocks that can add to the entropy, and share the tolerance among them."""
    cdef const Mixture *mixture = total.mixture
    cdef const double *weights = weigh_blocks(space, total)
    cdef double odds = mixture.flip / (1 - mixture.flip), wrong = 1, probability
    cdef double[SIZE] traces
    cdef int n, j
    for j in range(total.labels):
        if total.two_spins or j == 0:
            traces[j] = total.second.spin[j].trace if j else 1
            total.bias[j], total.prior_entropy[j] = 0, M_LN2
            continue
        wrong *= odds
        traces[j], total.bias[j] = 1 + wrong, (1 - wrong) / (1 + wrong)
        total.prior_entropy[j] = log1p(wrong) - wrong / (1 + wrong) * log(wrong) if wrong else 0
    total.blocks = <Block *>reserve(space, BLOCK_TERMS, 4 * (mixture.m + 1) * total.labels)
    total.n = 0
    for n in range(mixture.m + 1):
        for j in range(total.labels):
            probability = weights[n * total.labels + j] * total.first.spin[n].trace * traces[j]
            if probability * total.prior_entropy[j] > UNLISTED * tolerance:
                total.blocks[total.n] = Block(probability, n, j, 0, 0, 0)
                total.n += 1
            else:
                total.unlisted += probability
    total.share = tolerance / max(total.n, 1)
    total.loss = LOG_ROWS - log(total.share)
    return 0


cdef inline double row_mass(const Spin *spin, int k) noexcept nogil:
    return (spin.tails[k] - spin.tails[k + 1]) / spin.trace


cdef inline int first_rows(const Sum *total, const Block *block, int l) noexcept nogil:
    """Return how many rows of the first spin go with row l of the second."""
    cdef double mass = row_mass(&total.second.spin[block.second], l)
    return rows_above(&total.first, block.first, block.cut / mass) if mass > block.cut else 0


cdef double size_product(Sum *total, Block *block, double budget) noexcept nogil:
    """Choose the rows of a block of two spins, and return the mass that is left out."""
    cdef Spin *first = &total.first.spin[block.first]
    cdef Spin *second = &total.second.spin[block.second]
    cdef double left = 0
    cdef int[2] halves = [0, 0]
    cdef int l, rows
    block.cut = budget / (block.second + 1)
    for l in range(block.second + 1):
        rows = first_rows(total, block, l)
        if rows > MOST_SPIN_ROWS:
            block.rows = MOST_ROWS + 1
            return 0
        left += row_mass(second, l) * first.tails[rows] / first.trace
        halves[l % 2] += (rows + 1) // 2
        halves[1 - l % 2] += rows // 2
        first.rows, second.rows = max(first.rows, rows), max(second.rows, l + 1 if rows else 0)
    block.rows = max(halves[0], halves[1])
    return left


cdef int size_blocks(Sum *total) noexcept nogil:
    """Choose each block's rows, and return the most that a matrix has."""
    cdef Block *block
    cdef Spin *spin
    cdef double budget, left, entropy
    cdef int most = 0, i
    for i in range(total.n):
        block = total.blocks + i
        entropy, spin = total.prior_entropy[block.second], &total.first.spin[block.first]
        if block.probability * entropy < total.share:
            total.unlisted += block.probability
            continue
        budget = total.share / (block.probability * total.loss)
        if total.two_spins:
            left = size_product(total, block, budget)
            entropy += spin_entropy(&total.second, block.second)
        else:
            block.kept = rows_above(&total.first, block.first, budget)
            if block.kept > MOST_SPIN_ROWS:
                return MOST_ROWS + 1
            left, spin.rows = spin.tails[block.kept] / spin.trace, max(spin.rows, block.kept)
            block.rows = block.kept if block.second else (block.kept + 1) // 2
        entropy += spin_entropy(&total.first, block.first) - total.loss * left
        total.known += block.probability * entropy
        total.listed += block.probability
        most = max(most, block.rows)
    return most


cdef const int *by_size(Workspace *space, const Sum *total, int most) except NULL nogil:
    """Return the blocks' numbers, the largest first."""
    cdef int *order = <int *>reserve(space, FLIPS, total.n // 2 + 1)
    cdef int[MOST_ROWS + 2] starts
    cdef int i
    memset(starts, 0, (most + 2) * sizeof(int))
    for i in range(total.n):
        starts[most - total.blocks[i].rows + 1] += 1
    for i in range(most):
        starts[i + 1] += starts[i]
    for i in range(total.n):
        order[starts[most - total.blocks[i].rows]] = i
        starts[most - total.blocks[i].rows] += 1
    return order


cdef void add_one_spin(const Sum *total, const Block *block, Batch *batch) noexcept nogil:
    cdef const Spin *spin = &total.first.spin[block.first]
    cdef double bias = total.bias[block.second]
    cdef const double *column
    cdef double *out
    cdef int last = block.kept - 1, _half, k, l
    if block.second:
        out = add_matrix(batch, block.kept, block.probability)
        for l in range(last, -1, -1):
            column, k = spin.state + l * spin.rows, last
            if (last - l) % 2:
                out[0], out, k = bias * column[k], out + LANES, k - 1
            while k > l:
                out[0], out[LANES] = column[k], bias * column[k - 1]
                out, k = out + 2 * LANES, k - 2
            out[0], out = column[l], out + LANES
        return
    for _half in range(min(block.kept, 2)):
        out = add_matrix(batch, last // 2 + 1, block.probability)
        for l in range(last, -1, -2):
            column = spin.state + l * spin.rows
            for k in range(last, l - 1, -2):
                out[0], out = column[k], out + LANES
        last -= 1


cdef void add_two_spins(const Sum *total, const Block *block, Batch *batch) noexcept nogil:
    cdef const Spin *first = &total.first.spin[block.first]
    cdef const Spin *second = &total.second.spin[block.second]
    cdef int[MOST_SPIN_ROWS + 1] rows
    cdef Level[MOST_ROWS] levels
    cdef int most = 0, half, n, k, l, i, j
    cdef double[MOST_SPIN_ROWS + 1] across
    cdef const double *column
    cdef double *out
    for l in range(second.rows):
        rows[l] = first_rows(total, block, l)
        most = max(most, rows[l])
    for half in range(2):
        n = 0
        for k in range(most - 1, -1, -1):
            for l in range((k + half) % 2, second.rows, 2):
                if k < rows[l]:
                    levels[n] = Level(k, l)
                    n += 1
        out = add_matrix(batch, n, block.probability)
        for i in range(n):
            k, column = levels[i].l, first.state + levels[i].k * first.rows
            for l in range(second.rows):
                across[l] = second.state[min(k, l) * second.rows + max(k, l)]
            for j in range(i + 1):
                out[0], out = column[levels[j].k] * across[levels[j].l], out + LANES


cdef bint short_block_entropy(
    Workspace *space, const Mixture *mixture, double tolerance, Split *out
) except -1 nogil:
    """Write the entropy within an absolute tolerance. Return False if the blocks are too large."""
    cdef Sum total
    total.mixture, total.two_spins = mixture, mixture.second.probability > 0
    total.known = total.listed = total.unlisted = 0
    total.labels = most_second_systems(mixture, UNLISTED * tolerance, &total.unlisted) + 1
    if total.two_spins:
        if total.labels > MOST_SPIN_ROWS:
            return False
        weigh_rows(space, BLOCK_MASSES, &mixture.second, total.labels - 1, &total.second)
    weigh_rows(space, SPINS, &mixture.first, <int>mixture.m, &total.first)
    list_blocks(space, &total, tolerance)
    cdef int most = size_blocks(&total), i
    if most > MOST_ROWS:
        return False
    fill_states(space, LADDER, &total.first)
    if total.two_spins:
        fill_states(space, BLOCK, &total.second)

    cdef const int *order = by_size(space, &total, most)
    cdef const Block *block
    cdef Batch batch
    cdef double work = 0
    open_batch(space, NODES, most, total.share, &batch)
    for i in range(total.n):
        block = total.blocks + order[i]
        if block.rows == 0:
            break
        if total.two_spins:
            add_two_spins(&total, block, &batch)
        else:
            add_one_spin(&total, block, &batch)
        work += (block.rows + 10.0) * (block.rows + 10.0) * (block.rows + 10.0)
    out.entropy = total.known - batch_total(&batch)
    out.information = M_LN2 * (total.listed + total.unlisted) - out.entropy
    spend(space, NANOSECONDS_PER_CUBE * work)
    return True
