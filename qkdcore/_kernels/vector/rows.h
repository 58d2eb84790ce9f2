/* Operations on the rows of a matrix. Each length is a multiple of 4, padded with zeros. */
#ifndef QKDCORE_ROWS_H
#define QKDCORE_ROWS_H

#include <math.h>
#include <stddef.h>

#include "simd.h"

#define ROW_AT(row, k) (*(lanes *)((row) + (k)))

LANES_INLINE double rows_total(const lanes *sum) {
    double total = 0;
    for (int lane = 0; lane < LANES; lane++) total += ((const double *)sum)[lane];
    return total;
}

LANES_INLINE double rows_dot(const double *x, const double *y, int n) {
    lanes even = {0}, odd = {0};
    int k = 0;
    for (; k + 2 * LANES <= n; k += 2 * LANES) {
        even += ROW_AT(x, k) * ROW_AT(y, k);
        odd += ROW_AT(x, k + LANES) * ROW_AT(y, k + LANES);
    }
    if (k < n) even += ROW_AT(x, k) * ROW_AT(y, k);
    even += odd;
    return rows_total(&even);
}

/* out[i][j] = x[i] . y[j], for all j or, if `lower`, at least for j <= i. */
LANES_INLINE void products_body(const double *x, int x_rows, const double *y, int y_rows, int n,
                                int lower, double *out) {
    for (ptrdiff_t i = 0; i < x_rows; i++) {
        const ptrdiff_t end = lower ? i + 1 : y_rows;
        ptrdiff_t j = 0;
        for (; j < end && j + 4 <= y_rows; j += 4) {
            lanes sum[4] = {0};
            for (int k = 0; k < n; k += LANES)
                LANES_UNROLL for (int r = 0; r < 4; r++)
                    sum[r] += ROW_AT(x + i * n, k) * ROW_AT(y + (j + r) * n, k);
            LANES_UNROLL for (int r = 0; r < 4; r++) out[i * y_rows + j + r] = rows_total(sum + r);
        }
        for (; j < end; j++) out[i * y_rows + j] = rows_dot(x + i * n, y + j * n, n);
    }
}

/* out = x * y entry by entry, and its squared norm. */
LANES_INLINE void scaled_body(const double *x, const double *y, int n, double *out,
                              double *square) {
    lanes sum = {0};
    for (int k = 0; k < n; k += LANES) {
        const lanes entry = ROW_AT(x, k) * ROW_AT(y, k);
        ROW_AT(out, k) = entry;
        sum += entry * entry;
    }
    *square = rows_total(&sum);
}

/* Reflect the rows whose square is positive, so that row `pivot` keeps only its entry `at`.
 * That column moves to `out`, and the squares of what is left are computed anew. */
LANES_INLINE void eliminate_body(double *rows, int count, int n, int pivot, int at,
                                 double *squares, double *out) {
    double *v = rows + (ptrdiff_t)pivot * n;
    const double norm = copysign(sqrt(squares[pivot]), v[at]);
    const double head = 1 + v[at] / norm;
    for (int k = 0; k < n; k++) v[k] /= norm;
    v[at] = squares[pivot] = 0;
    for (int i = 0; i < count; i++) {
        double *x = rows + (ptrdiff_t)i * n;
        out[i] = 0;
        if (!(squares[i] > 0)) continue;
        const double rest = rows_dot(x, v, n), along = x[at] + rest / head;
        out[i] = x[at] * (head - 1) + rest;
        x[at] = 0;
        lanes sum = {0};
        for (int k = 0; k < n; k += LANES) {
            const lanes entry = ROW_AT(x, k) - along * ROW_AT(v, k);
            ROW_AT(x, k) = entry;
            sum += entry * entry;
        }
        squares[i] = rows_total(&sum);
    }
    out[pivot] = norm;
}

/* Rotate row i against each later row, to make the two orthogonal. `norms` are kept up to date.
 * `worst` gathers the largest cosine between two rows, and the largest tangent of a rotation. */
LANES_INLINE void sweep_body(double *rows, int count, int n, int i, double floor, double *norms,
                             double *worst) {
    double *x = rows + (ptrdiff_t)i * n;
    for (int j = i + 1; j < count; j++) {
        double *y = rows + (ptrdiff_t)j * n;
        const double cosine = rows_dot(x, y, n) / (norms[i] * norms[j]);
        if (!(fabs(cosine) > floor)) continue;
        /* tan 2θ = 2 cosine ratio / (1 - ratio²), with the ratio of the norms at most 1 */
        const int heavier = norms[i] >= norms[j];
        const double ratio = heavier ? norms[j] / norms[i] : norms[i] / norms[j];
        const double gap = (1 - ratio) * (1 + ratio), cross = 2 * cosine * ratio;
        const double tangent = cross / (gap + sqrt(gap * gap + cross * cross));
        const double c = 1 / sqrt(1 + tangent * tangent), s = c * (heavier ? tangent : -tangent);
        lanes x_sum = {0}, y_sum = {0};
        for (int k = 0; k < n; k += LANES) {
            const lanes new_x = c * ROW_AT(x, k) + s * ROW_AT(y, k);
            const lanes new_y = c * ROW_AT(y, k) - s * ROW_AT(x, k);
            ROW_AT(x, k) = new_x, ROW_AT(y, k) = new_y;
            x_sum += new_x * new_x, y_sum += new_y * new_y;
        }
        norms[i] = sqrt(rows_total(&x_sum)), norms[j] = sqrt(rows_total(&y_sum));
        if (fabs(cosine) > worst[0]) worst[0] = fabs(cosine);
        if (fabs(tangent) > worst[1]) worst[1] = fabs(tangent);
    }
}

LANES_DISPATCH(products,
               (const double *x, int x_rows, const double *y, int y_rows, int n, int lower,
                double *out),
               (x, x_rows, y, y_rows, n, lower, out))
LANES_DISPATCH(scaled,
               (const double *x, const double *y, int n, double *out, double *square),
               (x, y, n, out, square))
LANES_DISPATCH(eliminate,
               (double *rows, int count, int n, int pivot, int at, double *squares, double *out),
               (rows, count, n, pivot, at, squares, out))
LANES_DISPATCH(sweep,
               (double *rows, int count, int n, int i, double floor, double *norms, double *worst),
               (rows, count, n, i, floor, norms, worst))

#endif
