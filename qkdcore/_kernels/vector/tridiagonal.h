/* Householder's reduction of a symmetric matrix, after which a determinant costs one pass.
 *
 * LAPACK's dsytrd, from SciPy's OpenBLAS on one Skylake core, takes 6 times as long at 24 and 48
 * rows, 4.5 times at 96 and twice at 380. Importing it takes as long as thousands of rates.
 */
#ifndef QKDCORE_TRIDIAGONAL_H
#define QKDCORE_TRIDIAGONAL_H

#include "rows.h"

/* A squared norm that is not worth a reflection, and may underflow. The top level is about 1. */
#define EMPTY_ROW 1e-100

/* The totals of four vectors. */
LANES_INLINE void rows_totals(const lanes *sum, double *out) {
#if LANES == 4
    const lanes a = sum[0], b = sum[1], c = sum[2], d = sum[3];
    const lanes ab = (lanes){a[0], b[0], a[2], b[2]} + (lanes){a[1], b[1], a[3], b[3]};
    const lanes cd = (lanes){c[0], d[0], c[2], d[2]} + (lanes){c[1], d[1], c[3], d[3]};
    ROW_AT(out, 0) = (lanes){ab[0], ab[1], cd[0], cd[1]} + (lanes){ab[2], ab[3], cd[2], cd[3]};
#else
    for (int r = 0; r < 4; r++) out[r] = rows_total(sum + r);
#endif
}

/* Apply the last reflection to rows i to i + 3, A -= v w^T + w v^T, and add their part of A u to y.
 * The tile on the diagonal is kept whole, so its columns alone give its part. */
LANES_INLINE void reflect_rows(double *rows, ptrdiff_t step, ptrdiff_t i, const double *v,
                               const double *w, const double *u, double *y) {
    const lanes zero = {0};
    lanes v_row[4], w_row[4], u_row[4], sum[4] = {0};
    LANES_UNROLL for (int r = 0; r < 4; r++)
        v_row[r] = v[i + r] - zero, w_row[r] = w[i + r] - zero, u_row[r] = u[i + r] - zero;
    for (ptrdiff_t j = 0; j < i; j += LANES) {
        const lanes v_j = ROW_AT(v, j), w_j = ROW_AT(w, j), u_j = ROW_AT(u, j);
        lanes y_j = ROW_AT(y, j);
        LANES_UNROLL for (int r = 0; r < 4; r++) {
            const lanes entry = ROW_AT(rows + r * step, j) - v_row[r] * w_j - w_row[r] * v_j;
            ROW_AT(rows + r * step, j) = entry;
            sum[r] += entry * u_j, y_j += entry * u_row[r];
        }
        ROW_AT(y, j) = y_j;
    }
    rows_totals(sum, y + i);
    for (ptrdiff_t j = i; j < i + 4; j += LANES) {
        const lanes v_j = ROW_AT(v, j), w_j = ROW_AT(w, j);
        lanes y_j = ROW_AT(y, j);
        LANES_UNROLL for (int r = 0; r < 4; r++) {
            const lanes entry = ROW_AT(rows + r * step, j) - v_row[r] * w_j - w_row[r] * v_j;
            ROW_AT(rows + r * step, j) = entry;
            y_j += entry * u_row[r];
        }
        ROW_AT(y, j) = y_j;
    }
}

/* Reduce from the last row up, which is most accurate with the large entries last.
 *
 * n is a multiple of 4. Only the 4 by 4 tiles on and under the diagonal are read. squares[i] is
 * the square of the entry that links rows i and i + 1. `scratch` takes 4n doubles. Each pass
 * applies one reflection and prepares the next, so the matrix is read once for each. */
LANES_INLINE void tridiagonalise_body(double *matrix, int n, ptrdiff_t step, double *diagonal,
                                      double *squares, double *scratch) {
    double *v = scratch, *w = v + n, *u = w + n, *y = u + n;
    memset(scratch, 0, 4 * (size_t)n * sizeof(double));
    for (ptrdiff_t last = n - 1; last >= 0; last--) {
        const double *row = matrix + last * step, v_last = v[last], w_last = w[last];
        const ptrdiff_t end = (last + 4) & ~3;
        for (ptrdiff_t j = 0; j < end; j += LANES)
            ROW_AT(u, j) = ROW_AT(row, j) - v_last * ROW_AT(w, j) - w_last * ROW_AT(v, j);
        diagonal[last] = u[last];
        if (last == 0) break;
        for (ptrdiff_t j = last; j < end; j++) u[j] = 0;
        const double square = squares[last - 1] = rows_dot(u, u, end);
        const double norm = copysign(sqrt(square), u[last - 1]);
        const double scale = square > EMPTY_ROW ? 1 / (square + norm * u[last - 1]) : 0;
        u[last - 1] += norm;
        for (ptrdiff_t i = 0; i < last; i += 4)
            reflect_rows(matrix + i * step, step, i, v, w, u, y);
        const double along = 0.5 * scale * rows_dot(u, y, end);
        for (ptrdiff_t j = 0; j < end; j += LANES)
            ROW_AT(w, j) = scale * (ROW_AT(y, j) - along * ROW_AT(u, j));
        double *const spare = v;
        v = u, u = spare;
    }
}

LANES_DISPATCH(tridiagonalise,
               (double *matrix, int n, ptrdiff_t step, double *diagonal, double *squares,
                double *scratch),
               (matrix, n, step, diagonal, squares, scratch))

#endif
