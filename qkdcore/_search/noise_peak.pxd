from .peak cimport Goal, Sample

# Writes the score at the noise q. Returns True if it gave a rough one, where that was allowed.
ctypedef int (*NoiseScore)(void *context, double q, bint rough, double *out) except -1 nogil

cdef struct NoiseSearch:
    NoiseScore score
    void *context
    Goal goal           # its precision is in y
    double tie          # scores this close are equal; then an end of the range wins
    double hint, faint  # two more noises for the grid; 1/2 adds none
    bint sparse         # whether to take the shorter grid
    bint stay_at_half   # whether to trust a start at 1/2 that beats its neighbours


cdef int find_noise(const NoiseSearch *search, double start, Sample *best) except -1 nogil
