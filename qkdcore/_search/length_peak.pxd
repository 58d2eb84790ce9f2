ctypedef int (*LengthScore)(void *context, double length, double *out) except -1 nogil

cdef struct Run:
    # Rising lengths: those that are listed, or else first, first + step, ...
    Py_ssize_t n
    double first, step
    const double *listed


cdef class Candidates:
    cdef Run runs[2]
    cdef int count
    cdef bint searched
    cdef list arrays

    cdef int visit(self, LengthScore score, void *context, double tie) except -1 nogil
