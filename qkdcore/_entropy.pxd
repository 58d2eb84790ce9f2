from ._block cimport Part
from ._schur cimport Coin
from ._workspace cimport Workspace, count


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
    Coin flip       # the chance that such a copy is wrong
    double odds     # ln(flip.q / flip.p)


cdef double log_remainder_scale(const Ensemble *ensemble) noexcept nogil
cdef bint within_limits(const Ensemble *ensemble, Part part, double log_unit) noexcept nogil
cdef double spin_sum(
    Workspace *space, const Ensemble *ensemble, Part part, double log_unit, double tolerance
) except? -1 nogil
