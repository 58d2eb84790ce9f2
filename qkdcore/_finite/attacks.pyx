"""What Eve can do to one pulse: independent choices, by photon number and by what she is told.

Settings arrive packed as α - 1, pz, q, the k intensities and their k probabilities. k = 1 stands
for a single-photon source.
"""

from libc.math cimport M_LN2, exp, expm1, log, log1p
from libc.string cimport memset

# The Poisson tail is summed up to here. At intensities up to 10 the rest is below 1e-20 of it,
# which is less than one rounding.
cdef int LAST_PHOTONS = 60


cdef int intensities_in(Py_ssize_t settings, Py_ssize_t classes) except -1:
    """Return k, given the lengths of the packed settings and of a list over the classes."""
    cdef int k = classes // 3
    if not 1 <= k <= MAX_INTENSITIES or classes != 3 * k or settings != 3 + 2 * k:
        raise ValueError(f"{settings} packed settings do not fit {classes} classes")
    return k


cdef double log_known_factor(double delta, double q) noexcept nogil:
    """Return ln (q^α + (1-q)^α)^(1/α), for a bit that Eve knows before the noise."""
    if q == 0:
        return 0
    return log1p(q * expm1(delta * log(q)) + (1 - q) * expm1(delta * log1p(-q))) / (1 + delta)


cdef Choice *new_choice(Attacks *attacks, int options, double log_factor) noexcept nogil:
    cdef Choice *choice = &attacks.choice[attacks.choices]
    attacks.choices += 1
    memset(choice, 0, sizeof(Choice))
    choice.options, choice.log_factor = options, log_factor
    return choice


cdef void add_told(
    Attacks *attacks, const double *sent, double both_z, double both_x, double log_known
) noexcept nogil:
    """Add the pulses whose basis and bit Eve is told: one choice for each basis."""
    cdef Choice *key = new_choice(attacks, 1, log_known)
    cdef Choice *test = new_choice(attacks, 2, 0)
    cdef int i, k = attacks.intensities
    for i in range(k):
        key.chance[0][i] = sent[i] * both_z
        test.chance[0][k + i] = test.chance[1][2 * k + i] = sent[i] * both_x


cdef void list_attacks(Attacks *attacks, const double *settings, int k) noexcept nogil:
    cdef double delta = settings[0], both_z = settings[1] ** 2, both_x = (1 - settings[1]) ** 2
    cdef const double *mu = settings + 3
    cdef const double *probability = settings + 3 + k
    cdef double log_blank = -M_LN2 * delta / (1 + delta), total = 0
    cdef double[MAX_INTENSITIES] sent, tail  # the chance of an intensity and a photon number
    cdef int i, n
    attacks.intensities, attacks.classes, attacks.choices = k, 3 * k, 0
    attacks.delta, attacks.q = delta, settings[2]
    for i in range(k):
        total += probability[i]

    cdef Choice *single = new_choice(attacks, 2, log_blank)
    for i in range(k):
        sent[i] = probability[i] / total * exp(-mu[i]) * mu[i] if k > 1 else 1
        single.chance[0][i] = single.chance[1][i] = sent[i] * both_z
        single.chance[0][k + i] = single.chance[1][2 * k + i] = sent[i] * both_x
    if k == 1:
        return

    cdef Choice *empty = new_choice(attacks, 1, log_blank)
    cdef double none
    for i in range(k):
        none = probability[i] / total * exp(-mu[i])
        empty.chance[0][i] = none * both_z
        empty.chance[0][k + i] = empty.chance[0][2 * k + i] = none * both_x / 2

    cdef double log_known = log_known_factor(delta, attacks.q)
    for n in range(2, CUTOFF + 1):
        for i in range(k):
            sent[i] *= mu[i] / n
        add_told(attacks, sent, both_z, both_x, log_known)
    for i in range(k):
        memset(tail, 0, sizeof(tail))
        for n in range(CUTOFF + 1, LAST_PHOTONS + 1):
            sent[i] *= mu[i] / n
            tail[i] += sent[i]
        add_told(attacks, tail, both_z, both_x, log_known)
