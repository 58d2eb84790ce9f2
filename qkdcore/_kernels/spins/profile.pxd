from libc.math cimport log

from ..blocks.block cimport Part
from ..._schur cimport Coin
from ..._base.workspace cimport Workspace, count


cdef enum:
    # Up to this many steps, a binomial weight is quicker to get from its neighbour than afresh.
    LONGEST_WALK = 8

cdef struct Qubit:
    # A state ρ and its mirror image ZρZ; ρ is tilted from the Z axis by θ.
    double c, s  # cos θ and sin θ
    double gap   # ln(λ1/λ2)
    Coin minor   # λ2 and λ1

cdef struct Ensemble:
    # m systems. Each is, by a public coin, a noisy classical copy of the bit or else the qubit.
    count m
    Qubit qubit
    Coin classical  # the chance of a classical copy
    Coin erased     # the chance that such a copy is a public blank instead
    Coin flip       # the chance that it is wrong, if it is not
    double odds     # ln(flip.q / flip.p)
    bint two_spins  # whether the copies are qubits too, of a second kind
    Qubit second

cdef struct Character:
    # What stands in for the blocks of one kind of qubit.
    double gap, decay  # block N is about exp(-N decay) Σ exp(-k gap)
    double log_one     # and one qubit, with its eigenvalues, is exp(log_one)

cdef struct Profile:
    # A stand-in for the blocks' entropies that has the same exponential dependence on N.
    const Ensemble *ensemble
    Part part
    double log_unit
    Character character
    double log_copy  # each classical copy multiplies a block by exp(log_copy)
    Coin unerased    # the share of that factor which is not from blanks
    double log_total
    double relative  # roughly the most that the result can be, as a share of the profile
    double mean, deviation  # of N
    double copies           # the mean number of classical copies, erased or not

cdef struct Copies:
    # The numbers of classical copies that count at one N: first, first - step, ...
    count first, step, n
    double log_lead
    double *weight  # relative to exp(log_lead)


cdef Character character_of(const Qubit *qubit, Part part) noexcept nogil
cdef double log_character(const Character *character, count spin) noexcept nogil
cdef Profile make_profile(const Ensemble *ensemble, Part part, double log_unit) noexcept nogil
cdef double log_remainder_scale(const Ensemble *ensemble) noexcept nogil
cdef int weigh_copies(
    Workspace *space, const Profile *profile, count spin, double depth, Copies *out
) except -1 nogil
cdef int drop_blanks(
    Workspace *space, const Profile *profile, const Copies *copies, double depth, Copies *out
) except -1 nogil
cdef double log_profile(const Profile *profile, count spin, const Copies *copies) noexcept nogil


cdef inline double log_size(const Profile *profile) noexcept nogil:
    """Return ln of roughly the most that the sum can be."""
    return log(profile.relative) + profile.log_total - profile.log_unit
