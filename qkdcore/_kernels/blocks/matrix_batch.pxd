from ..._base.workspace cimport Slot, Workspace

cdef extern from "simd.h" nogil:
    enum: LANES

cdef struct Batch:
    # Gathers Σ weight × (-Tr X ln X) over positive matrices X whose eigenvalues are at most 1.
    double total
    double tolerance  # for each matrix, with its weight
    int used
    int rows[LANES]
    double weights[LANES]
    double *entries


cdef int open_batch(
    Workspace *space, Slot slot, int most_rows, double tolerance, Batch *out
) except -1 nogil
cdef double *add_matrix(Batch *batch, int rows, double weight) noexcept nogil
cdef double batch_total(Batch *batch) noexcept nogil
