from libc.stdint cimport int64_t

ctypedef fused scalar:
    double
    double complex

cdef enum:
    LABEL, PARENT, SIZE, COLUMN  # the fields of a node

cdef struct Embedding:
    # As in `Irrep`
    Py_ssize_t size
    const int64_t *start
    const int64_t *source
    const int64_t *factor
    const double *coefficient


cdef class Layout:
    cdef const int64_t[:, ::1] nodes, factors
    cdef const int64_t[::1] start, source, factor
    cdef const double[::1] coefficient
    cdef int64_t[::1] offset  # of each node's levels, which its matrix follows
    cdef Py_ssize_t widest_row, largest

    cdef Embedding embedding(self, Py_ssize_t node) noexcept nogil


cdef void extend(
    const scalar *parent, Py_ssize_t size, const scalar *base, Py_ssize_t d, Embedding child,
    scalar *row, scalar *out,
) noexcept nogil
