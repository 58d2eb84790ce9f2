from ..blocks.block cimport Part
from .profile cimport Ensemble
from ..._base.workspace cimport Workspace


cdef bint two_spins_within_limits(
    Workspace *space, const Ensemble *ensemble, Part part, double log_unit
) except -1 nogil
cdef double two_spin_sum(
    Workspace *space, const Ensemble *ensemble, Part part, double log_unit, double tolerance
) except? -1 nogil
