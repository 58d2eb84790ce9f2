from ..._base.workspace cimport Workspace


cdef struct Rows:
    # A row-major matrix. `width` is a multiple of 4, and what pads a row to it is zero.
    int count, width
    double *entries


cdef inline int padded(Py_ssize_t n) noexcept nogil:
    return <int>((n + 3) & ~3)


cdef void scale_row(
    const double *x, const double *y, int width, double *out, double *square
) noexcept nogil
cdef void row_products(Rows x, Rows y, bint lower, double *out) noexcept nogil
cdef int diagonalise_factor(
    Workspace *space, Rows factor, double *squares, double lightest, bint complete, Rows *vectors,
    double *log_levels,
) except -1 nogil
