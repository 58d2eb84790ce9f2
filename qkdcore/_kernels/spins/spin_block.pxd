from ..blocks.block cimport Part, Term
from ..blocks.quadrature cimport Accuracy
from ..._schur cimport Window
from ..._base.workspace cimport Workspace, count


cdef struct Ladders:
    # A = diag(exp(-k gap_a)) and B = S diag(exp(-l gap_b)) S in the spin-N/2 block.
    count spin
    double c, s, gap_a, gap_b


cdef double log_ladder_trace(count spin, double gap) noexcept nogil
cdef Window ladder_window(
    const Ladders *pair, double log_a, double log_b, Part part, double tolerance
) noexcept nogil
cdef double ladder_entropy(
    Workspace *space, const Ladders *pair, Term *terms, int n_terms, Part part, Accuracy accuracy
) except? -1 nogil
