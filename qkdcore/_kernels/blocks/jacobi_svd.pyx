"""Eigenvalues and eigenvectors of F Fᵀ from F, however small they are.

Householder's reflections with complete pivoting make F triangular, and one-sided Jacobi rotations
make its columns orthogonal. Unlike an eigensolver's, their errors are small beside each row of F
and beside each column, which is what keeps the digits of a graded matrix.

LAPACK's dgejsv is the same method, but cannot stop at the lightest level that counts. On graded
Wigner matrices it takes 2 to 3 times as long at 12 to 48 rows, and 10 times at 100 (SciPy's
OpenBLAS, one Skylake core).
"""

from libc.math cimport fabs, log, sqrt

from ..._base.workspace cimport spend

from ..._base.results import ConvergenceError

cdef extern from "rows.h" nogil:
    void lanes_select()
    void lanes_products(
        const double *x, int x_rows, const double *y, int y_rows, int n, int lower, double *out
    )
    void lanes_scaled(
        const double *x, const double *y, int n, double *out, double *square
    )
    void lanes_eliminate(
        double *rows, int count, int n, int pivot, int at, double *squares, double *out
    )
    void lanes_sweep(
        double *rows, int count, int n, int i, double floor, double *norms, double *worst
    )

lanes_select()

cdef double ROUNDING = 2e-16
cdef int MAX_SWEEPS = 60  # a guard against NaN; under ten are usual


cdef void scale_row(
    const double *x, const double *y, int width, double *out, double *square
) noexcept nogil:
    """Write x · y entry by entry, and its squared norm."""
    lanes_scaled(x, y, width, out, square)


cdef void row_products(Rows x, Rows y, bint lower, double *out) noexcept nogil:
    """Write x yᵀ, or at least its lower triangle."""
    lanes_products(x.entries, x.count, y.entries, y.count, x.width, lower, out)


cdef int largest(const double *values, int n) noexcept nogil:
    cdef int i, best = 0
    for i in range(1, n):
        if fabs(values[i]) > fabs(values[best]):
            best = i
    return best


cdef int triangularise(
    Workspace *space, Rows factor, double *squares, double lightest, bint complete, Rows *columns,
    double *taken,
) except -1 nogil:
    """Write the columns of L, where L Lᵀ is F Fᵀ less a positive part under `lightest`."""
    cdef int pivot, i
    cdef double *column = columns.entries
    for i in range(factor.count):
        taken[i] = False
    columns.count = 0
    while columns.count < factor.count:
        pivot = largest(squares, factor.count)
        if not (squares[pivot] > lightest or complete):
            break
        for i in range(columns.width):
            column[i] = 0
        if squares[pivot] > lightest:
            i = largest(factor.entries + <size_t>pivot * factor.width, factor.width)
            lanes_eliminate(factor.entries, factor.count, factor.width, pivot, i, squares, column)
            spend(space, 0.5 * factor.count * factor.width)
        else:  # a direction that holds nothing gets the lightest level
            pivot = 0
            while taken[pivot]:
                pivot += 1
            column[pivot] = sqrt(lightest)
        taken[pivot] = True
        columns.count += 1
        column += columns.width
    return 0


cdef int orthogonalise(Workspace *space, Rows rows, double *norms) except -1 nogil:
    cdef double[2] worst
    cdef double *row
    cdef double floor
    cdef int sweep, i
    for i in range(rows.count):
        row = rows.entries + <size_t>i * rows.width
        lanes_products(row, 1, row, 1, rows.width, False, norms + i)
        norms[i] = sqrt(norms[i])
    for sweep in range(MAX_SWEEPS):
        # A tiny cosine of a graded matrix is no rounding at first, and may be all of an overlap.
        floor = ROUNDING if sweep else 0
        worst[0] = worst[1] = 0
        for i in range(rows.count - 1):
            lanes_sweep(rows.entries, rows.count, rows.width, i, floor, norms, worst)
            spend(space, (rows.count - i) * (50.0 + rows.width))
        # A rotation disturbs the other cosines by about the product of two of them, or of one
        # and its angle.
        if worst[0] * min(1, rows.count * max(worst[0], worst[1])) < ROUNDING * sqrt(rows.width):
            return 0
    with gil:
        raise ConvergenceError("the Jacobi rotations did not converge")


cdef int diagonalise_factor(
    Workspace *space, Rows factor, double *squares, double lightest, bint complete, Rows *vectors,
    double *log_levels,
) except -1 nogil:
    """Write the eigenvectors of F Fᵀ as rows, and the logarithms of their eigenvalues.

    `squares` holds the squared norms of F's rows; both are overwritten. Levels under `lightest`
    are left out, or raised to about that if the basis must be `complete`.
    """
    vectors.width = padded(factor.count)
    triangularise(space, factor, squares, lightest, complete, vectors, log_levels)
    orthogonalise(space, vectors[0], log_levels)
    cdef Py_ssize_t i, k
    for i in range(vectors.count):
        for k in range(factor.count):
            vectors.entries[i * vectors.width + k] /= log_levels[i]
        log_levels[i] = 2 * log(log_levels[i])
    return 0
