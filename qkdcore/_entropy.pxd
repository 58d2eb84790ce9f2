from ._kernels.blocks.block cimport Part
from ._kernels.spins.profile cimport Ensemble
from ._base.workspace cimport Workspace


cdef bint within_limits(
    Workspace *space, const Ensemble *ensemble, Part part, double log_unit
) except -1 nogil
cdef double spin_sum(
    Workspace *space, const Ensemble *ensemble, Part part, double log_unit, double tolerance
) except? -1 nogil
