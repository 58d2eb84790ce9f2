/* The determinants of determinants.h for a mirrored block, at many nodes from one reduction.
 *
 * A + B has the eigenvalues of the two halves K = √A (1 ± S) √A, so
 * det(1 - F_A F_B) = det(K₊ + t) det(K₋ + t) / det(A + t)². The roundings go with the top level.
 * Where that is too high, A and K are first folded to A/(A + t₀) and K/(K + t₀): then they go with
 * t₀, and the reduction serves the nodes up to t₀.
 */
#ifndef QKDCORE_MIRRORED_DETERMINANTS_H
#define QKDCORE_MIRRORED_DETERMINANTS_H

#include <float.h>

#include "determinants.h"
#include "tridiagonal.h"

/* A node is high if no level is over this many times t: then no row's factor is far from 1. */
#define HIGH_NODE 8.0
/* A squared minor is scaled back once it is this far from 1. Four more rows move a minor by under
 * 1e100, since no node is 1e21 times under the top level. */
#define MINOR_RANGE 1e40
/* In a fold, a pivot changes what a row adds by about the product of their levels. Under this, even
 * hundreds of such changes are less than a rounding. */
#define FAINT_PAIR 1e-19

typedef struct {
    double unit; /* t₀, or the top level if nothing is folded */
    int folded;
    double log_det; /* of 1 - F_A F_B at t₀, if folded */
} Reduction;

typedef struct {
    /* In the reduction's unit, and with the rows in reverse order. */
    double *level, *root, *rest, *diagonal, *squares, *work, *matrix;
} Halves;

/* They take the place of P. */
LANES_INLINE Halves halves_of(const LaneBlock *block) {
    const ptrdiff_t n = block->rows;
    double *const at = (double *)lanes_arrays(block).p;
    const Halves x = {at, at + n, at + 2 * n, at + 3 * n, at + 5 * n, at + 7 * n, at + 11 * n};
    return x;
}

/* Replace a small Y by Y/(1 + Y), four rank-one updates in a pass. Returns ln det(1 + Y). */
LANES_INLINE double fold(double *matrix, ptrdiff_t n, ptrdiff_t step, const double *level,
                         double *columns) {
    double log_det = 0, excess = 0;
    for (ptrdiff_t tile = 0; tile < n; tile += 4) {
        for (ptrdiff_t j = 0; j < tile; j += LANES)
            LANES_UNROLL for (int r = 0; r < 4; r++)
                ROW_AT(columns + r * n, j) = ROW_AT(matrix + (tile + r) * step, j);
        for (ptrdiff_t i = tile; i < n; i++)
            LANES_UNROLL for (int r = 0; r < 4; r++)
                columns[r * n + i] = matrix[i * step + tile + r];
        for (int r = 0; r < 4; r++) {
            double *x = columns + r * n;
            const ptrdiff_t k = tile + r;
            for (const double *earlier = columns; earlier < x; earlier += n) {
                const double along = earlier[k];
                for (ptrdiff_t j = 0; j < n; j += LANES) ROW_AT(x, j) -= along * ROW_AT(earlier, j);
            }
            const double scale = 1 / sqrt(1 + x[k]);
            excess += x[k] * (1 + excess);
            for (ptrdiff_t j = 0; j < n; j += LANES) ROW_AT(x, j) *= scale;
        }
        if (fabs(excess) > SMALL_DEFICIT) log_det += log1p(excess), excess = 0;
        const double pivots = level[tile] + level[tile + 1] + level[tile + 2] + level[tile + 3];
        ptrdiff_t light = 0;
        while (light < n && level[light] * pivots < FAINT_PAIR) light++;
        light &= ~3;
        for (ptrdiff_t i = light; i < n; i += 2) {
            double *row = matrix + i * step, upper[4], lower[4];
            LANES_UNROLL for (int r = 0; r < 4; r++)
                upper[r] = columns[r * n + i], lower[r] = columns[r * n + i + 1];
            for (ptrdiff_t j = light; j <= (i | 3); j += LANES) {
                lanes a0 = ROW_AT(row, j), a1 = ROW_AT(row + step, j);
                LANES_UNROLL for (int r = 0; r < 4; r++) {
                    a0 -= upper[r] * ROW_AT(columns + r * n, j);
                    a1 -= lower[r] * ROW_AT(columns + r * n, j);
                }
                ROW_AT(row, j) = a0, ROW_AT(row + step, j) = a1;
            }
        }
    }
    return log_det + log1p(excess);
}

LANES_INLINE void reduce_halves_body(const LaneBlock *block, Reduction *reduction) {
    const Halves x = halves_of(block);
    const ptrdiff_t n = block->rows;
    const ptrdiff_t step = n | 4; /* no power of 2, so that the rows spread over the cache sets */
    for (ptrdiff_t i = 0; i < n; i++) {
        const double a = block->a[n - 1 - i], whole = reduction->unit + reduction->folded * a;
        x.root[i] = sqrt(x.level[i] = a / whole), x.rest[i] = sqrt(reduction->unit / whole);
    }
    reduction->log_det = 0;
    for (int half = 0; half < 2; half++) {
        for (ptrdiff_t i = 0; i < n; i++) {
            const double *s = block->overlap + (ptrdiff_t)(n - i) * n - 1;
            const double root = half ? -x.root[i] : x.root[i];
            for (ptrdiff_t j = 0; j <= (i | 3); j += LANES) {
#if LANES == 4
                const lanes reversed = {s[-j], s[-j - 1], s[-j - 2], s[-j - 3]};
#else
                const lanes reversed = s[-j];
#endif
                ROW_AT(x.matrix + i * step, j) = root * ROW_AT(x.root, j) * reversed;
            }
        }
        if (reduction->folded) {
            reduction->log_det += fold(x.matrix, n, step, x.level, x.work);
            for (ptrdiff_t i = 0; i < n; i++)
                for (ptrdiff_t j = 0; j <= (i | 3); j += LANES)
                    ROW_AT(x.matrix + i * step, j) *= x.rest[i] * ROW_AT(x.rest, j);
        }
        for (ptrdiff_t i = 0; i < n; i++) x.matrix[i * step + i] += x.level[i];
        const ptrdiff_t at = half * n;
        lanes_tridiagonalise(x.matrix, (int)n, step, x.diagonal + at, x.squares + at, x.work);
    }
}

/* Subtract Tr F_A F_B. */
LANES_INLINE void subtract_trace(const LaneBlock *block, double *out) {
    lanes *const g = lanes_arrays(block).g, trace = {0};
    const ptrdiff_t n = block->rows;
    for (ptrdiff_t k = 0; k < n; k++) g[k] = block->a[k] / (block->a[k] + *(const lanes *)block->t);
    for (ptrdiff_t i = 0; i < n; i += 4) {
        const double *s = block->squares + i * n;
        lanes even[4] = {0}, odd[4] = {0};
        for (ptrdiff_t l = 0; l < i; l += 2)
            LANES_UNROLL for (int r = 0; r < 4; r++)
                even[r] += s[r * n + l] * g[l], odd[r] += s[r * n + l + 1] * g[l + 1];
        LANES_UNROLL for (int r = 0; r < 4; r++) {
            lanes sum = 2.0 * (even[r] + odd[r]);
            LANES_UNROLL for (ptrdiff_t l = 0; l < 4; l++) sum += s[r * n + i + l] * g[i + l];
            trace += g[i + r] * sum;
        }
    }
    *(lanes *)out -= trace;
}

/* ln of the determinants' quotient at low nodes, by the recurrence of the leading minors.
 * Everything is multiplied by `inverse`, which stands for 1/t. */
LANES_INLINE void quotient_by_minors(const LaneBlock *block, const lanes *inverse, double *out) {
    const Halves x = halves_of(block);
    const ptrdiff_t n = block->rows;
    const lanes zero = {0}, square = *inverse * *inverse;
    lanes minor[2] = {zero + 1.0, zero + 1.0}, link[2] = {0};
    for (int lane = 0; lane < LANES; lane++) out[lane] = 0;
    for (ptrdiff_t end = n; end > 0; end -= 4) {
        LANES_UNROLL for (ptrdiff_t k = end - 1; k >= end - 4; k--) {
            lanes scale = 1.0 / (1.0 + (block->holevo ? 2 : 1) * x.level[k] * *inverse);
            LANES_UNROLL for (int half = 0; half < 2; half++) {
                const lanes last = minor[half];
                if (half && block->holevo) scale = zero + 1.0;
                minor[half] = (1.0 + x.diagonal[half * n + k] * *inverse) * scale * last -
                              scale * link[half];
                link[half] = (k ? x.squares[half * n + k - 1] : 0) * square * scale * last;
            }
        }
        for (int half = 0; half < 2; half++) {
            lanes size = minor[half] * minor[half] + link[half] * link[half];
            double *const sizes = (double *)&size;
            int in_range = 1;
            for (int lane = 0; lane < LANES; lane++)
                in_range &= (sizes[lane] > 1 / MINOR_RANGE) & (sizes[lane] < MINOR_RANGE);
            if (in_range) continue;
            for (int lane = 0; lane < LANES; lane++) {
                sizes[lane] = sqrt(sizes[lane] + DBL_MIN);
                out[lane] += log(sizes[lane]);
            }
            minor[half] /= size, link[half] /= size;
        }
    }
    const lanes product = minor[0] * minor[1];
    for (int lane = 0; lane < LANES; lane++)
        out[lane] += log(fabs(((const double *)&product)[lane]) + DBL_MIN);
}

/* The same for the first `high` nodes, from its excess over 1, to which light rows add no error. */
LANES_INLINE void quotient_by_excess(const LaneBlock *block, const lanes *inverse, int high,
                                     double *out) {
    const Halves x = halves_of(block);
    const ptrdiff_t n = block->rows;
    lanes link[2] = {0}, excess = {0};
    double *const excesses = (double *)&excess;
    for (int lane = 0; lane < high; lane++) out[lane] = 0;
    for (ptrdiff_t k = n - 1; k >= 0; k--) {
        lanes over[2]; /* each pivot less 1 */
        LANES_UNROLL for (int half = 0; half < 2; half++) {
            over[half] = (x.diagonal[half * n + k] - link[half]) * *inverse;
            link[half] = (k ? x.squares[half * n + k - 1] : 0) * *inverse / (1.0 + over[half]);
        }
        const lanes a = x.level[k] * *inverse, plain = block->holevo ? 2.0 * a : a * (2.0 + a);
        excess += (over[0] + over[1] * (1.0 + over[0]) - plain) / (1.0 + plain) * (1.0 + excess);
        for (int lane = 0; lane < high; lane++)
            if (fabs(excesses[lane]) > SMALL_DEFICIT)
                out[lane] += log1p(excesses[lane]), excesses[lane] = 0;
    }
    for (int lane = 0; lane < high; lane++) out[lane] += log1p(excesses[lane]);
}

/* -ln det(1 - F_A F_B) less Tr F_A F_B, or for a Holevo block less its value for S = 1. */
LANES_INLINE void halves_log_det_body(const LaneBlock *block, const Reduction *reduction,
                                      double *out) {
    const lanes t = *(const lanes *)block->t;
    const lanes inverse = (reduction->unit - (double)reduction->folded * t) / t;
    int high = 0; /* so many lanes, since the nodes fall */
    while (high < LANES && ((const double *)&inverse)[high] < HIGH_NODE) high++;
    if (high < LANES) quotient_by_minors(block, &inverse, out);
    if (high > 0) quotient_by_excess(block, &inverse, high, out);
    *(lanes *)out = -reduction->log_det - *(lanes *)out;
    if (!block->holevo) subtract_trace(block, out);
}

LANES_DISPATCH(reduce_halves, (const LaneBlock *block, Reduction *reduction), (block, reduction))
LANES_DISPATCH(halves_log_det, (const LaneBlock *block, const Reduction *reduction, double *out),
               (block, reduction, out))

#endif
