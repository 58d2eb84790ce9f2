from .._base.workspace cimport Workspace


cdef double entropy_from_spectrum(
    Workspace *space, const double *log_levels, const double *overlap, Py_ssize_t n, bint holevo
) except? -1 nogil
