from ..._base.workspace cimport Workspace
from .matrix_batch cimport Batch


cdef int open_spectra(Workspace *space, double tolerance, Batch *out) except -1 nogil
cdef int add_from_spectrum(
    Workspace *space, const double *log_levels, const double *overlap, Py_ssize_t n, bint holevo,
    Batch *batch,
) except -1 nogil
cdef int eigenvalues(Workspace *space, double *matrix, Py_ssize_t n) except -1 nogil
cdef bint spectrum_suffices(
    double log_top, Py_ssize_t n, bint holevo, double tolerance
) noexcept nogil
