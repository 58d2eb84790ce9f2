"""An upper bound on M - 1, rounding included, for any weights.

    M - 1 = Σ over Eve's choices of max(0, the largest gain of an option)

The class of all other pulses has the weight 1. For one photon a tangent replaces Q, so that the
maximum over e is at an end. Every tangent gives a bound, so a search for one can only tighten it.
"""

from libc.math cimport INFINITY, exp, expm1, fabs
from libc.string cimport memset

from .attacks cimport (
    MAX_CELLS, MAX_CHOICES, NO_KEY, X_LABELS, Z_LABELS, ByIntensity, Options, Pick, Pulse, Table,
    add_chances, class_of, describe, factor_of, pick_best, set_labels, set_tangent, settings_in,
)
from .tangent cimport Tangent, touching_odds

# 256 half-ulps. The longest chain, through the Poisson tail and on through all the sums, has under
# 240 roundings, with exp, log and their kin counted as four each.
cdef double SLACK = 2.0 ** -45
ROUNDING = SLACK
# Covers chances that underflow, times the largest weight.
cdef double UNDERFLOW = 1e-200
# Tangents touch within e^-FURTHEST of both ends, and their odds stay far from underflow.
cdef double FURTHEST = 200
MAX_POSITION = FURTHEST
# Halvings of that range, down to the spacing of doubles near 1.
cdef int HALVINGS = 60

cdef struct Bound:
    Pulse pulse
    const double *log_weights
    ByIntensity[MAX_CELLS] value
    Pick[MAX_CHOICES] picks
    double[2] position  # of the tangents, for the keys of Z and of X


cdef void value_cells(Bound *bound, int first, int last) noexcept nogil:
    """Write at least sent × (w × factor - 1), for the cells whose factors are in a range."""
    cdef const Pulse *pulse = &bound.pulse
    cdef double exponent, term
    cdef int cell, i, factor
    for cell in range(pulse.table.cells):
        if not first <= pulse.table.cell[cell].factor < last:
            continue
        for i in range(pulse.table.intensities):
            factor = factor_of(pulse, cell, i)
            exponent = bound.log_weights[class_of(pulse.table, cell, i)]
            if factor != NO_KEY:
                exponent += pulse.log_factor[factor] + SLACK * (fabs(exponent) + pulse.size[factor])
            term = pulse.sent[cell][i] * expm1(exponent)
            bound.value[cell][i] = term + SLACK * fabs(term)


cdef bint too_steep(const Bound *bound, int labels, double position) noexcept nogil:
    """Whether Eve's best options for one photon err more often than where the tangent touches."""
    cdef const Pulse *pulse = &bound.pulse
    cdef const Table *table = pulse.table
    cdef ByIntensity[MAX_CELLS] chances
    cdef double[2] weighted = [0, 0]
    cdef Tangent tangent
    cdef double weight
    cdef int index, cell, i, wrong
    memset(chances, 0, sizeof(chances))
    for index in range(pulse.choices):
        if table.photons[pulse.choice[index].group] == 1:
            add_chances(pulse, index, &bound.picks[index], 1, chances)
    for cell in range(table.cells):
        for i in range(table.intensities):
            wrong = factor_of(pulse, cell, i) - labels
            if 0 <= wrong < 2:
                weight = exp(bound.log_weights[class_of(table, cell, i)])
                weighted[wrong] += chances[cell][i] * weight
    tangent.log[0], tangent.log[1] = pulse.log_factor[labels], pulse.log_factor[labels + 1]
    return weighted[1] > weighted[0] * exp(touching_odds(position, &tangent, pulse.settings.delta))


cdef void tighten(Bound *bound, int labels) noexcept nogil:
    """Set the tangent at which Eve gains least on one photon."""
    cdef Pulse *pulse = &bound.pulse
    cdef double low = -FURTHEST, high = FURTHEST, middle, gain, least = INFINITY, best = 0
    cdef int _, index
    for _ in range(HALVINGS):
        middle, gain = (low + high) / 2, 0
        set_tangent(pulse, labels, middle)
        value_cells(bound, labels, labels + 2)
        pick_best(pulse, bound.value, 1, bound.picks)
        for index in range(pulse.choices):
            if pulse.table.photons[pulse.choice[index].group] == 1:
                gain += bound.picks[index].gain
        if gain < least:
            least, best = gain, middle
        if gain == 0:
            break
        if too_steep(bound, labels, middle):
            low = middle
        else:
            high = middle
    set_tangent(pulse, labels, best)
    value_cells(bound, labels, labels + 2)
    bound.position[labels == X_LABELS] = best


def excess_bound(
    Options options, const double[::1] settings, const double[::1] log_weights, tangents=None,
    const double[::1] labels=None,
):
    """Return at least M - 1, and the tangents' positions for the keys of Z and of X.

    The natural logarithms of the weights are at most 100 in size. With no `tangents` they are
    searched for. `labels` holds ln of the factors of blocks or distillation, and replaces them.
    """
    cdef const Table *table = &options.table
    if log_weights.shape[0] != table.classes:
        raise ValueError(f"{log_weights.shape[0]} weights do not fit {table.classes} classes")
    cdef Bound bound
    bound.log_weights = &log_weights[0]
    bound.position[0], bound.position[1] = tangents or (0, 0)
    describe(&bound.pulse, table, settings_in(settings))
    set_tangent(&bound.pulse, Z_LABELS, bound.position[0])
    set_tangent(&bound.pulse, X_LABELS, bound.position[1])
    if labels is not None:
        set_labels(&bound.pulse, &labels[0], labels.shape[0])
    value_cells(&bound, NO_KEY, X_LABELS + 2)
    cdef int index
    if tangents is None and labels is None:
        tighten(&bound, Z_LABELS)
        for index in range(table.cells):
            if table.cell[index].factor == X_LABELS:
                tighten(&bound, X_LABELS)
                tighten(&bound, Z_LABELS)
    pick_best(&bound.pulse, bound.value, -1, bound.picks)
    cdef double total = 0
    for index in range(bound.pulse.choices):
        total += bound.picks[index].gain
    return total + UNDERFLOW, (bound.position[0], bound.position[1])
