# A function to maximise, which writes its value.
ctypedef int (*Score)(void *context, double x, double *out) except -1 nogil

cdef struct Function:
    Score score
    void *context
    double low, high  # its domain

cdef struct Sample:
    double x, value

cdef struct Goal:
    # A search ends once x is known to the precision, or the maximum's value to the gain.
    double precision, gain
    double origin  # for a value under this, the gain is relative to its distance from there


cdef int refine_to(
    const Function *function, Sample left, Sample right, Goal goal, Sample *best
) except -1 nogil
cdef int climb_to(
    const Function *function, double start, double step, Goal goal, Sample *best
) except -1 nogil
cdef int climb(
    const Function *function, double start, double step, double precision, Sample *best
) except -1 nogil
cdef int survey(
    const Function *function, const double *grid, int n, double precision, Sample *best
) except -1 nogil
