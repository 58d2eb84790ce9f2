from ..._base.workspace cimport Workspace


cdef double entropy_from_spectrum(
    Workspace *space, const double *log_levels, const double *overlap, Py_ssize_t n, bint holevo
) except? -1 nogil
cdef int eigenvalues(Workspace *space, double *matrix, Py_ssize_t n) except -1 nogil
cdef double trace_x_log_x(Workspace *space, double *matrix, Py_ssize_t n) except? -1 nogil
cdef bint spectrum_suffices(
    double log_top, Py_ssize_t n, bint holevo, double tolerance
) noexcept nogil
