"""What Eve can do to one pulse: independent choices, by photon number and by what she is told.

    gain of an option = Σ_i P_i(n) Σ over cells of sent × chance × (w × factor - 1)

P_i(n) is the largest Poisson probability within the tolerance where the inner sum is positive, and
the least elsewhere. options.py lists the options.
"""

import numpy as np

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.float cimport DBL_EPSILON
from libc.math cimport M_LN2, exp, expm1, isnan, log, log1p
from libc.string cimport memset

from .tangent cimport Tangent, tangent_at

# A Poisson tail ends at a term this small a share of it. Up to the highest intensity the rest is
# then less than that term, and far less than one rounding.
cdef double TAIL_END = 1e-20

cdef Settings _example
# Where each setting starts in a packed row.
PLACE = {
    name: field[1] // sizeof(double)
    for name, field in np.asarray(<Settings[:1]>&_example).dtype.fields.items()
}


cdef class Options:
    """Each group is a photon number, coefficients by option, cell and monomial, and `initial`."""

    def __cinit__(self, int intensities, bint laser, bint passive, list cells, list groups):
        cdef Table *table = &self.table
        if intensities > MAX_INTENSITIES or len(cells) > MAX_CELLS or len(groups) > MAX_GROUPS:
            raise ValueError("the table of options is larger than the kernels allow")
        table.intensities, table.laser, table.passive = intensities, laser, passive
        table.cells, table.groups = len(cells), len(groups)
        cdef int index
        for index in range(table.cells):
            table.cell[index] = cells[index]
        table.classes = (table.cell[table.cells - 1].row + 1) * intensities
        table.first_option[0] = 0
        for index in range(table.groups):
            table.photons[index] = groups[index][0]
            table.first_option[index + 1] = table.first_option[index] + len(groups[index][1])
        coefficients = np.concatenate([group[1] for group in groups])
        initial = np.concatenate([group[2] for group in groups]).tolist()
        places = np.nonzero(coefficients)
        terms = list(zip(places[1].tolist(), places[2].tolist(), coefficients[places].tolist()))
        starts = np.searchsorted(places[0], np.arange(len(initial) + 1)).tolist()
        table.first_term = <int *>PyMem_Malloc(len(starts) * sizeof(int))
        table.initial = <bint *>PyMem_Malloc(len(initial) * sizeof(bint))
        table.term = <Term *>PyMem_Malloc(len(terms) * sizeof(Term))
        if not (table.first_term and table.initial and table.term):
            raise MemoryError
        for index in range(len(starts)):
            table.first_term[index] = starts[index]
        for index in range(len(initial)):
            table.initial[index] = initial[index]
        for index in range(len(terms)):
            table.term[index] = Term(terms[index][0], terms[index][1], terms[index][2])

    def __dealloc__(self):
        PyMem_Free(self.table.first_term)
        PyMem_Free(self.table.initial)
        PyMem_Free(self.table.term)


def packed(dict named):
    """Return the kernels' settings as a row of doubles. Lists have all MAX_INTENSITIES places."""
    row = np.empty(sizeof(Settings) // sizeof(double))
    cdef double[::1] view = row
    (<Settings *>&view[0])[0] = named
    return row


cdef const Settings *settings_in(const double[::1] row) except NULL:
    if row.shape[0] * sizeof(double) != sizeof(Settings):
        raise ValueError(f"{row.shape[0]} numbers are no packed settings")
    return <const Settings *>&row[0]


cdef void share_out(const Table *table, const Settings *settings, ByIntensity *sent) noexcept nogil:
    cdef const double *chances[2]
    cdef const double *sampled[2]
    chances[BASIS_Z] = &settings.probabilities[0]
    chances[BASIS_X] = &settings.probabilities_x[0]
    sampled[BASIS_Z] = &settings.sample_z[0]
    sampled[BASIS_X] = &settings.sample_x[0]
    cdef double[2] scale = [settings.pz, 1 - settings.pz]
    cdef double total
    cdef const Cell *cell
    cdef int basis, c, i
    for basis in range(2):
        total = 0
        for i in range(table.intensities):
            total += chances[basis][i]
        scale[basis] /= total
    for c in range(table.cells):
        cell = &table.cell[c]
        for i in range(table.intensities):
            sent[c][i] = scale[cell.alice] * chances[cell.alice][i]
            if cell.part == KEPT:
                sent[c][i] *= 1 - sampled[cell.alice][i]
            elif cell.part == PUBLISHED:
                sent[c][i] *= sampled[cell.alice][i]


cdef void poisson(double mu, double *chances) noexcept nogil:
    """Write the chances of 0 to CUTOFF photons, and then that of more."""
    cdef double term = exp(-mu), tail = 0
    cdef int n
    for n in range(CUTOFF + 1):
        chances[n] = term
        term *= mu / (n + 1)
    n = CUTOFF + 1
    while term > TAIL_END * tail:
        tail += term
        n += 1
        term *= mu / n
    chances[CUTOFF + 1] = tail


cdef void poisson_range(
    const Settings *settings, int i, double *least, double *most
) noexcept nogil:
    cdef double mu = settings.intensities[i]
    cdef double reach = settings.intensity_tolerance * mu + settings.intensity_offset
    cdef double[CUTOFF + 2] other
    cdef int n
    if reach > 0:
        reach += 4 * DBL_EPSILON * (mu + reach)
    cdef double low = max(mu - reach, 0), high = mu + reach
    poisson(low, least)
    if reach > 0:
        poisson(high, other)
    for n in range(CUTOFF + 2):
        most[n] = least[n]
        if reach > 0:
            least[n], most[n] = min(least[n], other[n]), max(least[n], other[n])
    for n in range(1, CUTOFF + 1):
        if low < n < high:  # the chance of n photons peaks at μ = n
            poisson(n, other)
            most[n] = other[n]


cdef Choice *new_choice(Pulse *pulse, int group) noexcept nogil:
    cdef Choice *choice = &pulse.choice[pulse.choices]
    pulse.choices += 1
    memset(choice, 0, sizeof(Choice))
    choice.group = group
    return choice


cdef void list_choices(Pulse *pulse) noexcept nogil:
    """List them group by group."""
    cdef const Table *table = pulse.table
    cdef double[MAX_INTENSITIES][CUTOFF + 2] least, most
    cdef Choice *choice
    cdef int group, photons, n, i
    least[0][1] = most[0][1] = 1
    for i in range(table.intensities if table.laser else 0):
        poisson_range(pulse.settings, i, least[i], most[i])
    pulse.choices = 0
    for group in range(table.groups):
        photons = table.photons[group]
        for n in range(photons, (CUTOFF if photons > 1 else photons) + 1):
            choice = new_choice(pulse, group)
            for i in range(table.intensities):
                choice.least[i], choice.most[i] = least[i][n], most[i][n]
        for i in range(table.intensities if photons > 1 else 0):
            choice = new_choice(pulse, group)
            choice.least[i], choice.most[i] = least[i][CUTOFF + 1], most[i][CUTOFF + 1]


cdef double log_known_factor(double delta, double q) noexcept nogil:
    """Return ln (q^α + (1-q)^α)^(1/α), for a bit that Eve knows before the noise."""
    if q == 0:
        return 0
    return log1p(q * expm1(delta * log(q)) + (1 - q) * expm1(delta * log1p(-q))) / (1 + delta)


cdef void describe(Pulse *pulse, const Table *table, const Settings *settings) noexcept nogil:
    """Fill in all but one photon's factors, which `set_tangent` or `set_labels` gives."""
    cdef double s = settings.pz_bob, x = 1 - s, delta = settings.delta
    cdef int factor
    pulse.table, pulse.settings = table, settings
    pulse.monomial[:] = [1, s, x, s * s, s * x, x * x]
    share_out(table, settings, pulse.sent)
    list_choices(pulse)
    memset(pulse.log_factor, 0, sizeof(pulse.log_factor))
    pulse.log_factor[BLANK] = -M_LN2 * delta / (1 + delta)
    pulse.log_factor[KNOWN] = log_known_factor(delta, settings.q)
    for factor in range(FACTORS):
        pulse.size[factor] = -pulse.log_factor[factor]


cdef void set_tangent(Pulse *pulse, int labels, double position) noexcept nogil:
    """Bound Q by a tangent, for the key of Z_LABELS or of X_LABELS."""
    cdef Tangent tangent = tangent_at(position, pulse.settings.delta, pulse.settings.q)
    cdef int wrong
    for wrong in range(2):
        pulse.log_factor[labels + wrong] = pulse.log_factor[BLANK] + tangent.log[wrong]
        pulse.size[labels + wrong] = pulse.size[BLANK] + tangent.size[wrong]


cdef void set_labels(Pulse *pulse, const double *log_factors, int count) noexcept nogil:
    """Take the factors of blocks, or those of distillation, whose fifth serves all other bits."""
    cdef int label
    for label in range(min(count, 4)):
        pulse.log_factor[Z_LABELS + label] = log_factors[label]
    if count > 4:
        pulse.log_factor[BLANK] = pulse.log_factor[KNOWN] = log_factors[4]
    for label in range(FACTORS):
        pulse.size[label] = abs(pulse.log_factor[label])


cdef void pick_best(
    const Pulse *pulse, const ByIntensity *value, int photons, Pick *picks
) noexcept nogil:
    """Find Eve's best option in each choice, or in those of so many photons if that is not -1.

    `value` is sent × (w × factor - 1), by cell. A NaN is kept as the best gain.
    """
    cdef const Table *table = pulse.table
    cdef const Term *term
    cdef const Choice *choice
    cdef ByIntensity inner
    cdef double chance, gain
    cdef int k = table.intensities, first = 0, last, group, option, index, t, i, raised
    for group in range(table.groups):
        last = first
        while last < pulse.choices and pulse.choice[last].group == group:
            last += 1
        if photons == -1 or photons == table.photons[group]:
            for index in range(first, last):
                picks[index] = Pick(-1, 0, 0)
            for option in range(table.first_option[group], table.first_option[group + 1]):
                memset(inner, 0, sizeof(inner))
                for t in range(table.first_term[option], table.first_term[option + 1]):
                    term = &table.term[t]
                    chance = term.coefficient * pulse.monomial[term.monomial]
                    for i in range(k):
                        inner[i] += chance * value[term.cell][i]
                raised = 0
                for i in range(k):
                    raised |= (not inner[i] <= 0) << i
                for index in range(first, last if raised else first):
                    choice = &pulse.choice[index]
                    gain = 0
                    for i in range(k):
                        gain += inner[i] * (choice.most[i] if raised >> i & 1 else choice.least[i])
                    if gain > picks[index].gain or isnan(gain):
                        picks[index] = Pick(option, raised, gain)
        first = last


cdef void add_chances(
    const Pulse *pulse, int index, const Pick *pick, double scale, ByIntensity *chances
) noexcept nogil:
    """Add so many times the chance of each cell, where Eve takes this pick in a choice."""
    cdef const Table *table = pulse.table
    cdef const Choice *choice = &pulse.choice[index]
    cdef const Term *term
    cdef ByIntensity photons
    cdef double chance
    cdef int t, i
    if pick.option < 0:
        return
    for i in range(table.intensities):
        photons[i] = scale * (choice.most[i] if pick.raised >> i & 1 else choice.least[i])
    for t in range(table.first_term[pick.option], table.first_term[pick.option + 1]):
        term = &table.term[t]
        chance = term.coefficient * pulse.monomial[term.monomial]
        for i in range(table.intensities):
            chances[term.cell][i] += chance * photons[i] * pulse.sent[term.cell][i]
