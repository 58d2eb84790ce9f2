/* -Tr X ln X of small positive matrices with eigenvalues up to 1, a matrix to a lane.
 *
 *     -x ln x = ∫ (x/(x + t) - x/(1 + t)) dt,     Tr X/(X + t) = s d/ds ln det(1 + sX) at s = 1/t
 *
 * Once X is tridiagonal, a node of that integral costs one pass over the rows, with no division.
 * No lane branches, as it would in an eigensolver. The error is absolute.
 */
#ifndef QKDCORE_MATRIX_ENTROPIES_H
#define QKDCORE_MATRIX_ENTROPIES_H

#include <math.h>
#include <stddef.h>

#include "simd.h"

/* Added to each pivot, so that an empty row has a reflection too. Its square does not underflow. */
#define LEAST_PIVOT 1e-40
/* So many rows multiply a determinant by under 1e240, since no node is under 1e-15. */
#define ROWS_PER_RESCALING 16

#define LANE(vector, lane) (((double *)&(vector))[lane])

typedef struct {
    int count;             /* even */
    const double *inverse; /* 1/t */
    const double *weight;
} EntropyRule;

/* The doubles that a batch takes: the lower triangles, and room to work. */
static inline size_t lanes_batch_size(size_t n) { return LANES * (n * (n + 1) / 2 + 6 * n); }

/* Apply the last reflection, X -= v w^T + w v^T, to the first n rows, and write y = X u. */
LANES_INLINE void reflect_triangles(lanes *row, ptrdiff_t n, const lanes *v, const lanes *w,
                                    const lanes *u, lanes *y) {
    if (n % 2) {
        *row -= 2.0 * v[0] * w[0];
        y[0] = *row++ * u[0];
    }
    for (ptrdiff_t i = n % 2; i < n; row += 2 * i + 3, i += 2) {
        lanes *const next = row + i + 1;
        const lanes v0 = v[i], w0 = w[i], u0 = u[i], v1 = v[i + 1], w1 = w[i + 1], u1 = u[i + 1];
        const lanes corner = next[i] -= v1 * w0 + w1 * v0;
        lanes sum0 = (row[i] -= 2.0 * v0 * w0) * u0 + corner * u1;
        lanes sum1 = (next[i + 1] -= 2.0 * v1 * w1) * u1 + corner * u0;
        for (ptrdiff_t j = 0; j < i; j++) {
            const lanes v_j = v[j], w_j = w[j], u_j = u[j];
            const lanes upper = row[j] - v0 * w_j - w0 * v_j, lower = next[j] - v1 * w_j - w1 * v_j;
            row[j] = upper, next[j] = lower;
            sum0 += upper * u_j, sum1 += lower * u_j;
            y[j] = y[j] + upper * u0 + lower * u1;
        }
        y[i] = sum0, y[i + 1] = sum1;
    }
}

/* Householder's reduction, from the last row up. squares[i] links the rows i - 1 and i. */
LANES_INLINE void reduce_triangles(lanes *matrix, ptrdiff_t n, lanes *diagonal, lanes *squares,
                                   lanes *scratch) {
    const lanes zero = {0};
    lanes *v = scratch, *w = v + n, *u = w + n, *y = u + n;
    for (ptrdiff_t j = 0; j < n; j++) v[j] = w[j] = zero;
    for (ptrdiff_t last = n - 1; last > 0; last--) {
        const lanes *const row = matrix + last * (last + 1) / 2, v_last = v[last], w_last = w[last];
        lanes square = zero, norm, along = zero;
        diagonal[last] = row[last] - 2.0 * v_last * w_last;
        for (ptrdiff_t j = 0; j < last - 1; j++) {
            u[j] = row[j] - v_last * w[j] - w_last * v[j];
            square += u[j] * u[j];
        }
        const lanes pivot =
            row[last - 1] - v_last * w[last - 1] - w_last * v[last - 1] + LEAST_PIVOT;
        squares[last] = square += pivot * pivot;
        if (last == 1) break;
        for (int lane = 0; lane < LANES; lane++)
            LANE(norm, lane) = copysign(sqrt(LANE(square, lane)), LANE(pivot, lane));
        const lanes scale = 1.0 / (square + norm * pivot);
        u[last - 1] = pivot + norm;
        reflect_triangles(matrix, last, v, w, u, y);
        for (ptrdiff_t j = 0; j < last; j++) along += u[j] * y[j];
        along *= 0.5 * scale;
        for (ptrdiff_t j = 0; j < last; j++) w[j] = scale * (y[j] - along * u[j]);
        lanes *const spare = v;
        v = u, u = spare;
    }
    diagonal[0] = matrix[0] - 2.0 * v[0] * w[0], squares[0] = zero;
}

/* `entries` holds the lower triangles row by row, interleaved, and is overwritten. It is most
 * accurate with the large entries last. */
LANES_INLINE void matrix_entropies_body(double *entries, int n, const EntropyRule *rule,
                                        double *out) {
    const lanes zero = {0};
    lanes *const matrix = (lanes *)entries, *const diagonal = matrix + (ptrdiff_t)n * (n + 1) / 2;
    lanes *const squares = diagonal + n, trace = zero, total = zero;
    reduce_triangles(matrix, n, diagonal, squares, squares + n);
    for (int k = 0; k < n; k++) trace += diagonal[k];
    for (int node = 0; node < rule->count; node += 2) {
        /* The last two leading minors of 1 + sX, and s times their derivatives */
        lanes minor[2], slope[2], before[2], slope_before[2];
        const double *const s = rule->inverse + node;
        LANES_UNROLL for (int r = 0; r < 2; r++) {
            before[r] = zero + 1.0, slope_before[r] = zero;
            slope[r] = s[r] * diagonal[0], minor[r] = 1.0 + slope[r];
        }
        for (int k = 1; k < n; k++) {
            LANES_UNROLL for (int r = 0; r < 2; r++) {
                const lanes entry = s[r] * diagonal[k], link = s[r] * s[r] * squares[k];
                const lanes gain = entry * minor[r] - link * before[r];
                const lanes bend = gain - link * (before[r] + slope_before[r]);
                before[r] = minor[r], slope_before[r] = slope[r];
                minor[r] += gain, slope[r] += entry * slope[r] + bend;
            }
            if (k % ROWS_PER_RESCALING == 0)
                LANES_UNROLL for (int r = 0; r < 2; r++) {
                    const lanes scale = 1.0 / minor[r];
                    minor[r] *= scale, slope[r] *= scale;
                    before[r] *= scale, slope_before[r] *= scale;
                }
        }
        LANES_UNROLL for (int r = 0; r < 2; r++)
            total += rule->weight[node + r] * (slope[r] / minor[r] - s[r] / (1 + s[r]) * trace);
    }
    *(lanes *)out = total;
}

LANES_DISPATCH(matrix_entropies, (double *entries, int n, const EntropyRule *rule, double *out),
               (entries, n, rule, out))

#endif
