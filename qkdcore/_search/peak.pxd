# A function to maximise, which writes its value.
ctypedef int (*Score)(void *context, double x, double *out) except -1 nogil

cdef struct Function:
    Score score
    void *context
    double low, high  # its domain

cdef struct Sample:
    double x, value


cdef int refine(
    const Function *function, Sample left, Sample right, double precision, Sample *best
) except -1 nogil
cdef int climb(
    const Function *function, double start, double step, double precision, Sample *best
) except -1 nogil
cdef int survey(
    const Function *function, const double *grid, int n, double precision, Sample *best
) except -1 nogil
