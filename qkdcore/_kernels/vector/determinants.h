/* The hot loop: -ln det(1 - F_A F_B) at several quadrature nodes t at once, one node per SIMD lane.
 *
 * With A = diag(a), B = S diag(b) S^T and g = b/(b + t), a node needs the matrix P = S diag(g) S^T
 * (lanes_project) and, for each scaling of A, one LDL^T factorisation (lanes_log_det).
 */
#ifndef QKDCORE_DETERMINANTS_H
#define QKDCORE_DETERMINANTS_H

#include <math.h>
#include <stddef.h>

#include "simd.h"

/* At the smallest t the matrix is singular to working precision. Added to a pivot's square, this
 * squared rounding keeps the pivot finite, and moves the integral by one rounding. */
#define PIVOT_FLOOR 1e-32
/* A product of squared pivots moves to a logarithm once it is this far from 1. It is looked at
 * after at most eight pivots, each above PIVOT_FLOOR, so it stays a normal double. */
#define PRODUCT_RANGE 1e40
/* While 1 - det is under this, its own digits are better than those of the product. */
#define SMALL_DEFICIT 0.25

typedef struct {
    int rows;              /* a multiple of 4; the padding has a = 0 and zero overlaps */
    int cols;              /* even, and padded in the same way */
    int holevo;            /* measure against B = diag(b), so P becomes P - diag(g) */
    const double *overlap; /* S, row-major */
    const double *squares; /* its entries squared */
    const double *a, *b;
    double t[LANES];
    double *scratch; /* lanes_scratch(rows, cols) doubles */
} LaneBlock;

typedef struct {
    lanes *share, *g, *vacancy, *diagonal, *weight, *inverse, *panel, *p, *u;
    ptrdiff_t step; /* odd, so that the rows of p and u spread over the cache sets */
} LaneArrays;

static inline size_t lanes_scratch(size_t rows, size_t cols) {
    return LANES * (6 * cols + 9 * rows + 3 * (rows + 2) * (rows + 1));
}

LANES_INLINE LaneArrays lanes_arrays(const LaneBlock *block) {
    LaneArrays x;
    x.step = block->rows + 1;
    x.share = (lanes *)block->scratch; /* first, for the caller to read */
    x.g = x.share + block->rows;
    x.vacancy = x.g + block->cols;
    x.diagonal = x.vacancy + block->cols;
    x.weight = x.diagonal + block->rows;
    x.inverse = x.weight + block->rows;
    x.panel = x.inverse + 2 * block->rows;
    x.p = x.panel + 4 * block->cols + 4 * block->rows;
    x.u = x.p + (block->rows + 2) * x.step;
    return x;
}

/* g, 1 - g and the diagonal of P. */
LANES_INLINE void occupy_body(const LaneBlock *block) {
    const LaneArrays x = lanes_arrays(block);
    const lanes t = *(const lanes *)block->t;
    const ptrdiff_t cols = block->cols;
    for (ptrdiff_t l = 0; l < cols; l++) {
        const lanes inverse = 1.0 / (block->b[l] + t);
        x.g[l] = block->b[l] * inverse;
        x.vacancy[l] = t * inverse;
    }
    if (block->holevo) return;
    for (ptrdiff_t i = 0; i < block->rows; i += 4) {
        const double *s = block->squares + (ptrdiff_t)i * cols;
        lanes even[4] = {0}, odd[4] = {0};
        for (ptrdiff_t l = 0; l < cols; l += 2)
            LANES_UNROLL for (int r = 0; r < 4; r++) {
                even[r] += s[r * cols + l] * x.g[l];
                odd[r] += s[r * cols + l + 1] * x.g[l + 1];
            }
        LANES_UNROLL for (int r = 0; r < 4; r++) x.diagonal[i + r] = even[r] + odd[r];
    }
}

/* The weights F_A of rows [first, last) for A times `scale`; Tr F_A F_B, and each row's share. */
LANES_INLINE void weigh_body(const LaneBlock *block, int first, int last, double scale,
                             double *trace) {
    const LaneArrays x = lanes_arrays(block);
    const lanes t = *(const lanes *)block->t;
    lanes sum = {0};
    for (ptrdiff_t k = first; k < last; k++) {
        const double a = scale * block->a[k];
        if (block->holevo) {
            x.weight[k] = a / (a * x.vacancy[k] + t);
        } else {
            x.weight[k] = a / (a + t);
            sum += x.share[k] = x.weight[k] * x.diagonal[k];
        }
    }
    *(lanes *)trace = sum;
}

/* Rows [first, last) of the lower triangle of P, from column `left` on, in tiles of 4 by 2. */
LANES_INLINE void project_body(const LaneBlock *block, int left, int first, int last) {
    const LaneArrays x = lanes_arrays(block);
    const ptrdiff_t cols = block->cols;
    for (ptrdiff_t i = first; i < last; i += 4) {
        for (int r = 0; r < 4; r++) {
            const double *s = block->overlap + (ptrdiff_t)(i + r) * cols;
            if (block->holevo) {
                /* g_l - g_i, in a form that cannot cancel */
                const double b = block->b[i + r];
                const lanes inverse = 1.0 / (b + *(const lanes *)block->t);
                for (ptrdiff_t l = 0; l < cols; l++)
                    x.panel[4 * l + r] = (s[l] * (block->b[l] - b)) * x.vacancy[l] * inverse;
            } else {
                for (ptrdiff_t l = 0; l < cols; l++) x.panel[4 * l + r] = s[l] * x.g[l];
            }
        }
        for (ptrdiff_t j = left; j < i + 4; j += 2) {
            const double *s0 = block->overlap + (ptrdiff_t)j * cols, *s1 = s0 + cols;
            lanes even[4] = {0}, odd[4] = {0};
            for (ptrdiff_t l = 0; l < cols; l++)
                LANES_UNROLL for (int r = 0; r < 4; r++) {
                    even[r] += x.panel[4 * l + r] * s0[l];
                    odd[r] += x.panel[4 * l + r] * s1[l];
                }
            LANES_UNROLL for (int r = 0; r < 4; r++) {
                x.p[(i + r) * x.step + j] = even[r];
                x.p[(i + r) * x.step + j + 1] = odd[r];
            }
        }
    }
}

/* Put a symmetric S itself in the place of P. */
LANES_INLINE void adopt_overlap_body(const LaneBlock *block) {
    const LaneArrays x = lanes_arrays(block);
    const lanes zero = {0};
    for (ptrdiff_t i = 0; i < block->rows; i++)
        for (ptrdiff_t j = 0; j <= i; j++)
            x.p[i * x.step + j] = zero + block->overlap[(ptrdiff_t)i * block->cols + j];
}

/* Tr (diag(weight) P)^2 over an even number of rows. */
LANES_INLINE void square_trace_body(const LaneBlock *block, int first, int last, double *out) {
    const LaneArrays x = lanes_arrays(block);
    lanes total = {0};
    for (ptrdiff_t i = first; i < last; i += 2) {
        const lanes *p0 = x.p + i * x.step, *p1 = p0 + x.step, *w = x.weight;
        lanes sum[4] = {0};
        for (ptrdiff_t j = first; j < i; j += 2) {
            sum[0] += p0[j] * p0[j] * w[j];
            sum[1] += p0[j + 1] * p0[j + 1] * w[j + 1];
            sum[2] += p1[j] * p1[j] * w[j];
            sum[3] += p1[j + 1] * p1[j + 1] * w[j + 1];
        }
        total += w[i] * (2.0 * (sum[0] + sum[1]) + p0[i] * p0[i] * w[i]) +
                 w[i + 1] * (2.0 * (sum[2] + sum[3] + p1[i] * p1[i] * w[i]) +
                             p1[i + 1] * p1[i + 1] * w[i + 1]);
    }
    *(lanes *)out = total;
}

typedef struct {
    lanes deficit; /* 1 - det, accurate while it is small */
    lanes square;  /* det^2, less what was moved to `logs` */
    double logs[LANES];
} LaneDeterminant;

/* Take in the pivot 1 - weight * entry. */
LANES_INLINE void lanes_pivot(LaneDeterminant *det, double sign, const lanes *row_weight,
                              const lanes *entry, lanes *inverse) {
    const lanes weight = sign * *row_weight, loss = weight * *entry;
    const lanes pivot = 1.0 - loss, square = pivot * pivot + PIVOT_FLOOR;
    *inverse = weight * pivot / square;
    det->deficit += loss * (1.0 - det->deficit);
    det->square *= square;
}

/* -ln of the determinant, or of the product of two. */
LANES_INLINE void lanes_logarithm(const LaneDeterminant *det, double *out) {
    const double *square = (const double *)&det->square, *deficit = (const double *)&det->deficit;
    for (int lane = 0; lane < LANES; lane++)
        out[lane] = det->logs[lane] == 0 && fabs(deficit[lane]) < SMALL_DEFICIT
                        ? -log1p(-deficit[lane])
                        : -0.5 * (det->logs[lane] + log(square[lane]));
}

/* -ln det(1 - W P) over an even number of rows, for W = diag(weight), two columns at a time.
 * With signs = 2 it adds -ln det(1 + W P); side by side, the two hide each other's latency. */
LANES_INLINE void factorise(const LaneBlock *block, int first, int last, const int signs,
                            double *out) {
    const LaneArrays x = lanes_arrays(block);
    const ptrdiff_t n = last - first, tile = 4 / signs;
    const ptrdiff_t step = signs * x.step;
    const lanes *p = x.p + first * (x.step + 1), *weight = x.weight + first;
    LaneDeterminant det = {0};
    double *square = (double *)&det.square;
    det.square += 1.0;
    for (ptrdiff_t j = 0; j < n; j += 2) {
        const ptrdiff_t at = signs * j; /* column j, for the first sign */
        lanes *u0 = x.u + j * step, *u1 = u0 + step;
        for (ptrdiff_t k = 0; k < at; k++) {
            x.panel[2 * k] = u0[k] * x.inverse[k];
            x.panel[2 * k + 1] = u1[k] * x.inverse[k];
        }
        for (ptrdiff_t i = j; i < n; i += tile) {
            lanes *u = x.u + i * step, left[4], right[4];
            LANES_UNROLL for (int c = 0; c < 4; c++) {
                left[c] = p[(i + c / signs) * x.step + j];
                right[c] = p[(i + c / signs) * x.step + j + 1];
            }
            for (ptrdiff_t k = 0; k < at; k += signs)
                LANES_UNROLL for (int c = 0; c < 4; c++) {
                    const lanes entry = u[c / signs * step + k + c % signs];
                    left[c] += entry * x.panel[2 * (k + c % signs)];
                    right[c] += entry * x.panel[2 * (k + c % signs) + 1];
                }
            LANES_UNROLL for (int c = 0; c < 4; c++) {
                u[c / signs * step + at + c % signs] = left[c];
                u[c / signs * step + at + signs + c % signs] = right[c];
            }
        }
        lanes factor[2];
        LANES_UNROLL for (int s = 0; s < signs; s++) {
            lanes_pivot(&det, 1 - 2 * s, weight + j, u0 + at + s, x.inverse + at + s);
            factor[s] = u1[at + s] * x.inverse[at + s];
            const lanes next = u1[at + signs + s] + u1[at + s] * factor[s];
            lanes_pivot(&det, 1 - 2 * s, weight + j + 1, &next, x.inverse + at + signs + s);
        }
        for (ptrdiff_t i = j + 2; i < n; i++)
            LANES_UNROLL for (int s = 0; s < signs; s++)
                x.u[i * step + at + signs + s] += x.u[i * step + at + s] * factor[s];
        if (j % 4 == 2)
            for (int lane = 0; lane < LANES; lane++)
                if (square[lane] < 1 / PRODUCT_RANGE || square[lane] > PRODUCT_RANGE) {
                    det.logs[lane] += log(square[lane]);
                    square[lane] = 1.0;
                }
    }
    lanes_logarithm(&det, out);
}

LANES_INLINE void log_det_body(const LaneBlock *block, int first, int last, int both, double *out) {
    if (both) factorise(block, first, last, 2, out);
    else factorise(block, first, last, 1, out);
}

LANES_DISPATCH(occupy, (const LaneBlock *block), (block))
LANES_DISPATCH(adopt_overlap, (const LaneBlock *block), (block))
LANES_DISPATCH(weigh, (const LaneBlock *block, int first, int last, double scale, double *trace),
               (block, first, last, scale, trace))
LANES_DISPATCH(project, (const LaneBlock *block, int left, int first, int last),
               (block, left, first, last))
LANES_DISPATCH(square_trace, (const LaneBlock *block, int first, int last, double *out),
               (block, first, last, out))
LANES_DISPATCH(log_det, (const LaneBlock *block, int first, int last, int both, double *out),
               (block, first, last, both, out))

#endif
