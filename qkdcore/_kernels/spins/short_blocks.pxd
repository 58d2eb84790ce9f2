from ..._base.workspace cimport Workspace, count

cdef enum:
    LONGEST_SHORT = 150

cdef struct Kind:
    # A kind of qubit. Its state is [[1 - error, across], [across, error]], and Z mirrors it.
    double probability, error, across
    double major, ratio  # λ1 and λ2/λ1

cdef struct Mixture:
    # m systems. Each is, by a public coin, a qubit of one of two kinds, a noisy copy or a blank.
    # A second kind of qubit goes with no copies and no blanks.
    count m
    Kind first, second
    double copy, blank  # their probabilities
    double flip         # the chance that a copy is wrong

cdef struct Split:
    # How ln 2 divides, in nats.
    double entropy, information


cdef bint short_block_entropy(
    Workspace *space, const Mixture *mixture, double tolerance, Split *out
) except -1 nogil
