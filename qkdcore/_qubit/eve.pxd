from .._kernels.scalar.classical cimport Uncertainty
from .states cimport Channel
from .._base.workspace cimport Workspace, count

cdef enum Outcome:
    IS_EXACT
    IS_BOUND  # asked for, or past the limits

cdef enum:
    MAX_M_TWO_SPINS = 300  # where neither of two branches is classical, so blocks have two spins


cdef double eve_log_overlap(const Channel *channel, double q) noexcept nogil
cdef int eve_uncertainty(
    Workspace *space, const Channel *channel, count m, double q, bint bound, double tolerance,
    Uncertainty *out,
) except -1 nogil
