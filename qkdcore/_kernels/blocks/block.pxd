from .quadrature cimport Accuracy
from ..._base.workspace cimport Workspace


cdef enum Part:
    WHOLE      # H(A, B)
    REMAINDER  # H(A, B) less its first-order term
    HOLEVO     # H(A, B) for a diagonal B, less H(A, B); needs a mirrored block

cdef struct Block:
    # A = diag(a) and B = S diag(b) S^T, with a and b as logarithms and S row-major.
    int rows, cols
    const double *log_a
    const double *log_b
    const double *overlap
    bint mirrored  # a = b, and S is symmetric

cdef struct Term:
    # Stands for exp(log_weight) H(exp(-shift) A, B).
    double log_weight, shift


cdef double block_entropy(
    Workspace *space, const Block *block, const Term *terms, int n_terms, Part part,
    Accuracy accuracy,
) except? -1 nogil
