from .._kernels.classical cimport Uncertainty
from .states cimport Channel
from .._base.workspace cimport Workspace, count

cdef enum Outcome:
    IS_EXACT
    IS_BOUND   # asked for, or past the limits
    TWO_SPINS  # neither branch is classical: the result is the bound, and the caller may do better


cdef double eve_log_overlap(const Channel *channel, double q) noexcept nogil
cdef int eve_uncertainty(
    Workspace *space, const Channel *channel, count m, double q, bint bound, double tolerance,
    Uncertainty *out,
) except -1 nogil
