from ..._base.workspace cimport Workspace


cdef struct Levels:
    # A = diag(a) and B = S diag(b) S^T, padded with zeros to multiples of 4.
    int rows, cols
    bint holevo    # measure against B = diag(b)
    bint mirrored  # a = b and S is symmetric, with one unscaled term
    const double *a
    const double *b
    const double *overlap
    const double *squares

cdef struct Accuracy:
    double absolute
    double expected  # a rough upper bound on the result, which caps the density of the nodes

cdef struct Scaling:
    # Stands for weight × H(scale × A, B).
    double weight, scale
    int first, last  # the rows that count at the present nodes
    bint finished


cdef double integrate(
    Workspace *space, const Levels *levels, Scaling *scalings, int n_terms, Accuracy accuracy
) except? -1 nogil
