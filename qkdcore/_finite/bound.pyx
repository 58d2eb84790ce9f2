"""An upper bound on M - 1, rounding included, for any weights.

    M - 1 = Σ over Eve's choices of max(0, max over options of Σ_c chance_c (w_c factor_c - 1))

The class of all other pulses has the weight 1. For one photon a tangent replaces Q, so that the
maximum over e is at an end. The search for the tangent can only make the bound tighter.
"""

from libc.math cimport INFINITY, expm1, fabs, isnan

from .attacks cimport ONE_PHOTON, Attacks, Choice, intensities_in, list_attacks
from .tangent cimport Tangent, tangent_at

# 256 half-ulps. The longest chain, through the Poisson tail and on through both sums, has under
# 240 roundings, with exp, log and their kin counted as four each.
cdef double SLACK = 2.0 ** -45
ROUNDING = SLACK
# Covers chances that underflow, times the largest weight.
cdef double UNDERFLOW = 1e-200
# Tangents touch within e^-FURTHEST of both ends, and their odds stay far from underflow.
cdef double FURTHEST = 200
# Halvings of that range, down to the spacing of doubles near 1.
cdef int HALVINGS = 60


cdef inline double larger(double a, double b) noexcept nogil:
    """Unlike fmax, keep a NaN."""
    return a if a > b or isnan(a) else b


cdef double option_bound(
    const Attacks *attacks, const Choice *choice, int option, const double *log_weights,
    double log_tangent, double tangent_size,
) noexcept nogil:
    """Return at least Σ_c chance_c (w_c factor_c - 1)."""
    cdef double total = 0, exponent, term
    cdef int c
    for c in range(attacks.classes):
        if choice.chance[option][c] == 0:
            continue
        exponent = log_weights[c]
        if c < attacks.intensities:
            exponent += choice.log_factor + log_tangent
            exponent += SLACK * (fabs(log_weights[c]) - choice.log_factor + tangent_size)
        term = choice.chance[option][c] * expm1(exponent)
        total += term + SLACK * fabs(term)
    return total


cdef double one_photon_bound(const Attacks *attacks, const double *log_weights) noexcept nogil:
    """Return the larger end of the tangent that makes both ends most nearly equal."""
    cdef const Choice *choice = &attacks.choice[ONE_PHOTON]
    cdef double low = -FURTHEST, high = FURTHEST, middle, best = INFINITY
    cdef double[2] ends
    cdef Tangent tangent
    cdef int _, option
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        tangent = tangent_at(middle, attacks.delta, attacks.q)
        for option in range(2):
            ends[option] = option_bound(
                attacks, choice, option, log_weights, tangent.log[option], tangent.size[option]
            )
        if larger(ends[0], ends[1]) < best:
            best = larger(ends[0], ends[1])
        if ends[1] > ends[0]:
            low = middle
        else:
            high = middle
    return best


def excess_bound(const double[::1] settings, const double[::1] log_weights):
    """Return at least M - 1. The natural logarithms of the weights are at most 100 in size."""
    cdef Attacks attacks
    list_attacks(&attacks, &settings[0], intensities_in(settings.shape[0], log_weights.shape[0]))
    cdef double total = larger(one_photon_bound(&attacks, &log_weights[0]), 0), best
    cdef const Choice *choice
    cdef int index, option
    for index in range(ONE_PHOTON + 1, attacks.choices):
        choice, best = &attacks.choice[index], 0
        for option in range(choice.options):
            best = larger(option_bound(&attacks, choice, option, &log_weights[0], 0, 0), best)
        total += best
    return total + UNDERFLOW
