"""The options that a search for weights works with, and what they gain at its present weights.

A choice may have hundreds of options, each at every corner of the intensities' tolerance. Few
matter, so the search starts with some and adds those that would gain most.
"""

from libc.math cimport expm1, fabs, log
from libc.string cimport memset

from .attacks cimport (
    FACTORS, MAX_CELLS, MAX_INTENSITIES, NO_KEY, X_LABELS, Z_LABELS, ByIntensity, Table,
    add_chances, class_of, factor_of, pick_best, set_tangent,
)
from .interior_point cimport Iterate
from .tangent cimport Tangent, tangent_at, touching_odds

cdef enum:
    LABELS = 6  # Z_LABELS, and then X_LABELS

# The step of the difference quotient for Q's curvature, in a tangent's position.
cdef double NUDGE = 1e-4
# Under this share of its terms, an option's lead over the columns is a rounding error.
cdef double NOISE = 4e-15


cdef Py_ssize_t labelled_size(int capacity) noexcept nogil:
    return capacity * LABELS * MAX_INTENSITIES


cdef inline bint is_single(const Columns *columns, int column) noexcept nogil:
    cdef const Pulse *pulse = &columns.pulse
    return pulse.table.photons[pulse.choice[columns.column[column].choice].group] == 1


cdef inline ByIntensity *labelled(const Columns *columns, int column) noexcept nogil:
    return <ByIntensity *>columns.labelled + column * LABELS


cdef inline int key_unknown(const Columns *columns, int label, int i) noexcept nogil:
    """Return the unknown of the class that holds a label's key bits."""
    cdef const Table *table = columns.pulse.table
    cdef int cell = 0
    while table.cell[cell].factor != Z_LABELS + label:
        cell += 1
    return columns.unknown[class_of(table, cell, i)]


cdef void add_column(Columns *columns, int index, Pick pick) noexcept nogil:
    cdef Problem *problem = &columns.problem
    cdef int column = problem.columns
    columns.column[column].choice = index
    columns.column[column].pick = pick
    problem.member[index][problem.members[index]] = column
    problem.members[index] += 1
    problem.columns += 1
    fill_column(columns, column)


cdef void fill_column(Columns *columns, int column) noexcept nogil:
    """Set the effect of a column, but for the factors of the tangents that move."""
    cdef const Pulse *pulse = &columns.pulse
    cdef const Table *table = pulse.table
    cdef int size = columns.problem.size, other = columns.problem.classes - 1, cell, i, c, factor
    cdef double *chance = columns.chance + column * size
    cdef double *drop = columns.drop + column * size
    cdef double *effect = columns.problem.effect + column * size
    cdef ByIntensity[MAX_CELLS] cells
    memset(cells, 0, table.cells * sizeof(ByIntensity))
    memset(chance, 0, size * sizeof(double))
    memset(drop, 0, size * sizeof(double))
    memset(labelled(columns, column), 0, LABELS * sizeof(ByIntensity))
    add_chances(pulse, columns.column[column].choice, &columns.column[column].pick, 1, cells)
    for cell in range(table.cells):
        for i in range(table.intensities):
            if cells[cell][i] == 0:
                continue
            c, factor = columns.unknown[class_of(table, cell, i)], factor_of(pulse, cell, i)
            chance[c] += cells[cell][i]
            chance[other] -= cells[cell][i]
            if factor >= Z_LABELS and columns.tangents:
                labelled(columns, column)[factor - Z_LABELS][i] = cells[cell][i]
            elif factor != NO_KEY:
                drop[c] += cells[cell][i] * expm1(pulse.log_factor[factor])
    for c in range(size):
        effect[c] = chance[c] + drop[c]
        columns.fixed_drop[column * size + c] = drop[c]


cdef double touch(Pulse *pulse, int labels, double log_odds, double *position) noexcept nogil:
    """Set the tangent at an error rate, and return d ln c1 / d log_odds there."""
    cdef double delta = pulse.settings.delta, q = pulse.settings.q, miss
    cdef Tangent tangent
    cdef int _
    position[0] = log_odds / (1 + delta)
    for _ in range(30):  # the iteration contracts by γ² or faster
        tangent = tangent_at(position[0], delta, q)
        miss = log_odds - touching_odds(position[0], &tangent, delta)
        if fabs(miss) < 1e-13:
            break
        position[0] += miss / (1 + delta)
    set_tangent(pulse, labels, position[0])
    cdef Tangent near = tangent_at(position[0] + NUDGE, delta, q)
    return (near.log[1] - tangent.log[1]) / (
        touching_odds(position[0] + NUDGE, &near, delta)
        - touching_odds(position[0], &tangent, delta)
    )


cdef void place_tangents(Columns *columns) noexcept nogil:
    """Let each tangent touch at Eve's error rate, and give the columns their slopes in it."""
    cdef Problem *problem = &columns.problem
    cdef const Iterate *at = &problem.at
    cdef const ByIntensity *chances
    cdef int k = columns.pulse.table.intensities, tangent, label, column, wrong, i, c
    cdef int place, start
    cdef int[MAX_INTENSITIES] unknown
    cdef double[2] weighted, slope, fall
    cdef double steepness
    for tangent in range(columns.tangents):
        label, place = (X_LABELS - Z_LABELS) * tangent, problem.classes + tangent
        weighted[0] = weighted[1] = 0
        for i in range(k):
            unknown[i] = key_unknown(columns, label, i)
        for column in range(problem.columns):
            chances = labelled(columns, column) + label
            for i in range(k if is_single(columns, column) else 0):
                for wrong in range(2 if unknown[i] >= 0 else 0):
                    weighted[wrong] += at.y[column] * at.weight[unknown[i]] * chances[wrong][i]
        if weighted[0] == 0 or weighted[1] == 0:  # no key is made in this basis
            weighted[0] = weighted[1] = 1
        steepness = touch(
            &columns.pulse, Z_LABELS + label, log(weighted[1] / weighted[0]),
            &columns.position[tangent],
        )
        for wrong in range(2):
            fall[wrong] = expm1(columns.pulse.log_factor[Z_LABELS + label + wrong])
        slope[1] = min(steepness, 0) * (1 + fall[1])
        slope[0] = -slope[1] * weighted[1] / weighted[0]
        problem.stiffness[place] = -slope[1] * weighted[1] if slope[1] else 1
        for column in range(problem.columns):
            if not is_single(columns, column):
                continue
            chances, start = labelled(columns, column) + label, column * problem.size
            problem.effect[start + place] = 0
            for i in range(k):
                if unknown[i] < 0:
                    continue
                c = start + unknown[i]
                columns.drop[c] = columns.fixed_drop[c] + (
                    fall[0] * chances[0][i] + fall[1] * chances[1][i]
                )
                problem.effect[c] = columns.chance[c] + columns.drop[c]
                problem.effect[start + place] += at.weight[unknown[i]] * (
                    slope[0] * chances[0][i] + slope[1] * chances[1][i]
                )


cdef double measure(Columns *columns) noexcept nogil:
    """Set up Newton's equations, and return about how far the weights' score is from the best."""
    cdef Problem *problem = &columns.problem
    cdef const Iterate *at = &problem.at
    cdef int other = problem.classes - 1, index, m, column, start, c
    cdef double[MAX_SIZE] ahead
    cdef double gain, best, worst, counted = 0, error = 0
    place_tangents(columns)
    for c in range(other):
        ahead[c], problem.nu[c] = at.excess[c] - at.excess[other], 0
    for index in range(problem.choices):
        column = problem.member[index][0]
        best, worst = at.slack[column], 0
        problem.misfit[column] = 0
        error += at.y[column] * best
        for m in range(1, problem.members[index]):
            column = problem.member[index][m]
            start, gain = column * problem.size, 0
            for c in range(other):
                gain += (
                    columns.chance[start + c] * ahead[c] + columns.drop[start + c] * at.weight[c]
                )
                problem.nu[c] += at.y[column] * problem.effect[start + c]
            counted -= at.y[column] * problem.effect[start + other]
            columns.column[column].pick.gain = gain
            problem.misfit[column] = best - gain - at.slack[column]
            worst = max(worst, gain - best)
            error += at.y[column] * fabs(best - gain)
        error += worst
    problem.nu[other] = 1 - counted
    for c in range(other):
        problem.shortfall[c] = columns.phi[c] - at.weight[c] * problem.nu[c]
    problem.shortfall[other] = counted - columns.clicks - at.excess[other] * problem.nu[other]
    for c in range(problem.classes):
        problem.stiffness[c] = problem.nu[c] / at.weight[c]
        error += problem.shortfall[c] ** 2 / max(columns.phi[c], at.weight[c] * problem.nu[c])
    return error


cdef double price(Columns *columns) noexcept nogil:
    """Make the offers, and return by how much they beat the columns, in all."""
    cdef const Problem *problem = &columns.problem
    cdef const Iterate *at = &problem.at
    cdef const Pulse *pulse = &columns.pulse
    cdef const Table *table = pulse.table
    cdef const Pick *known
    cdef Pick *offer
    cdef ByIntensity[MAX_CELLS] value
    cdef ByIntensity largest
    cdef double[FACTORS] fall
    cdef int other = problem.classes - 1, cell, i, c, index, m
    cdef double best, noise, lead = 0
    for c in range(FACTORS):
        fall[c] = expm1(pulse.log_factor[c])
    memset(largest, 0, sizeof(largest))
    for cell in range(table.cells):
        for i in range(table.intensities):
            c = columns.unknown[class_of(table, cell, i)]
            value[cell][i] = 0 if c < 0 else pulse.sent[cell][i] * (
                at.excess[c] - at.excess[other] + at.weight[c] * fall[factor_of(pulse, cell, i)]
            )
            largest[i] = max(largest[i], value[cell][i])
    pick_best(pulse, value, -1, columns.offer)
    for index in range(problem.choices):
        offer, noise = &columns.offer[index], 0
        best = at.slack[problem.member[index][0]]
        for i in range(table.intensities):
            noise += NOISE * largest[i] * pulse.choice[index].most[i]
            if pulse.choice[index].least[i] == pulse.choice[index].most[i]:
                offer.raised &= ~(1 << i)
        for m in range(1, problem.members[index]):
            known = &columns.column[problem.member[index][m]].pick
            best = max(best, known.gain)
            if known.option == offer.option and known.raised == offer.raised:
                offer.option = -1
        if offer.option >= 0 and offer.gain > best + noise:
            lead += offer.gain - best
        else:
            offer.option = -1
    return lead
