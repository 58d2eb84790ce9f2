/* The hot loop: -ln det(1 - F_A F_B) at several quadrature nodes t at once, one node per SIMD lane.
 *
 * With A = diag(a), B = S diag(b) S^T and g = b/(b + t), a node needs the matrix P = S diag(g) S^T
 * (lanes_project) and, for each scaling of A, one LDL^T factorisation (lanes_log_det).
 * The code is written once, and compiled for the baseline CPU and again for AVX2 with FMA.
 */
#ifndef QKDCORE_LANES_H
#define QKDCORE_LANES_H

#include <math.h>
#include <stddef.h>

#if defined(__GNUC__)
#define LANES 4
typedef double lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#define LANES_INLINE static inline __attribute__((always_inline))
#define LANES_UNROLL _Pragma("GCC unroll 4")
#else
#define LANES 1
typedef double lanes;
#define LANES_INLINE static inline
#define LANES_UNROLL
#endif

typedef struct {
    int rows;              /* a multiple of 4; the padding has a = 0 and zero overlaps */
    int cols;
    int holevo;            /* measure against B = diag(b): P becomes P - diag(g). Needs cols = rows */
    const double *overlap; /* S, row-major */
    const double *a, *b;
    double t[LANES];
    double *scratch;       /* lanes_scratch(rows, cols) doubles */
} LaneBlock;

typedef struct {
    lanes *g, *vacancy, *diagonal, *weight, *inverse, *panel, *p, *u;
    ptrdiff_t step; /* odd, so that the rows of p and u spread over the cache sets */
} LaneArrays;

static inline size_t lanes_scratch(size_t rows, size_t cols) {
    return LANES * (6 * cols + 5 * rows + 2 * (rows + 2) * (rows + 1));
}

LANES_INLINE LaneArrays lanes_arrays(const LaneBlock *block) {
    LaneArrays x;
    x.step = block->rows + 1;
    x.g = (lanes *)block->scratch;
    x.vacancy = x.g + block->cols;
    x.diagonal = x.vacancy + block->cols;
    x.weight = x.diagonal + block->rows;
    x.inverse = x.weight + block->rows;
    x.panel = x.inverse + block->rows;
    x.p = x.panel + 4 * block->cols + 2 * block->rows;
    x.u = x.p + (block->rows + 2) * x.step;
    return x;
}

/* g, 1 - g and the diagonal of P. */
LANES_INLINE void occupy_body(const LaneBlock *block) {
    const LaneArrays x = lanes_arrays(block);
    const lanes t = *(const lanes *)block->t;
    const int cols = block->cols;
    for (int l = 0; l < cols; l++) {
        const lanes inverse = 1.0 / (block->b[l] + t);
        x.g[l] = block->b[l] * inverse;
        x.vacancy[l] = t * inverse;
    }
    if (block->holevo) return;
    for (int i = 0; i < block->rows; i += 4) {
        const double *s = block->overlap + (ptrdiff_t)i * cols;
        lanes sum[4] = {0};
        for (int l = 0; l < cols; l++)
            LANES_UNROLL for (int r = 0; r < 4; r++)
                sum[r] += (s[r * cols + l] * s[r * cols + l]) * x.g[l];
        LANES_UNROLL for (int r = 0; r < 4; r++) x.diagonal[i + r] = sum[r];
    }
}

/* The weights F_A of the first n rows for A scaled by `scale`, and Tr F_A F_B. */
LANES_INLINE void weigh_body(const LaneBlock *block, int n, double scale, double *trace) {
    const LaneArrays x = lanes_arrays(block);
    const lanes t = *(const lanes *)block->t;
    lanes sum = {0};
    for (int k = 0; k < n; k++) {
        const double a = scale * block->a[k];
        if (block->holevo) {
            x.weight[k] = a / (a * x.vacancy[k] + t);
        } else {
            x.weight[k] = a / (a + t);
            sum += x.weight[k] * x.diagonal[k];
        }
    }
    *(lanes *)trace = sum;
}

/* Rows [first, last) of the lower triangle of P, in tiles of 4 by 2. */
LANES_INLINE void project_body(const LaneBlock *block, int first, int last) {
    const LaneArrays x = lanes_arrays(block);
    const int cols = block->cols;
    for (int i = first; i < last; i += 4) {
        for (int r = 0; r < 4; r++) {
            const double *s = block->overlap + (ptrdiff_t)(i + r) * cols;
            if (block->holevo) {
                /* g_l - g_i, in a form that keeps its digits near 0 and near 1 */
                const lanes g = x.g[i + r], vacancy = x.vacancy[i + r];
                for (int l = 0; l < cols; l++)
                    x.panel[4 * l + r] = s[l] * (x.g[l] * vacancy - g * x.vacancy[l]);
                x.panel[4 * (i + r) + r] *= 0.0; /* a fused multiply leaves a residue here */
            } else {
                for (int l = 0; l < cols; l++) x.panel[4 * l + r] = s[l] * x.g[l];
            }
        }
        for (int j = 0; j < i + 4; j += 2) {
            const double *s0 = block->overlap + (ptrdiff_t)j * cols, *s1 = s0 + cols;
            lanes left[4] = {0}, right[4] = {0};
            for (int l = 0; l < cols; l++)
                LANES_UNROLL for (int r = 0; r < 4; r++) {
                    left[r] += x.panel[4 * l + r] * s0[l];
                    right[r] += x.panel[4 * l + r] * s1[l];
                }
            LANES_UNROLL for (int r = 0; r < 4; r++) {
                x.p[(i + r) * x.step + j] = left[r];
                x.p[(i + r) * x.step + j + 1] = right[r];
            }
        }
    }
}

typedef struct {
    lanes deficit; /* 1 - det, accurate while it is small */
    lanes square;  /* det^2, less what was moved to `logs` */
    double logs[LANES];
} LaneDeterminant;

/* Take in the pivot 1 - weight * entry. At the smallest t the matrix is singular to working
 * precision; the 1e-32 keeps that pivot finite, and moves the integral by one rounding. */
LANES_INLINE void lanes_pivot(LaneDeterminant *det, const lanes *weight, const lanes *entry,
                              lanes *inverse) {
    const lanes loss = *weight * *entry, pivot = 1.0 - loss, square = pivot * pivot + 1e-32;
    *inverse = *weight * pivot / square;
    det->deficit += loss * (1.0 - det->deficit);
    det->square *= square;
}

/* -ln det(1 - diag(weight) P) over the first n rows (n even), two columns at a time. */
LANES_INLINE void log_det_body(const LaneBlock *block, int n, double *out) {
    const LaneArrays x = lanes_arrays(block);
    LaneDeterminant det = {0};
    double *square = (double *)&det.square, *deficit = (double *)&det.deficit;
    det.square += 1.0;
    for (int j = 0; j < n; j += 2) {
        lanes *u0 = x.u + j * x.step, *u1 = u0 + x.step;
        for (int k = 0; k < j; k++) {
            x.panel[2 * k] = u0[k] * x.inverse[k];
            x.panel[2 * k + 1] = u1[k] * x.inverse[k];
        }
        for (int i = j; i < n; i += 4) {
            lanes *u = x.u + i * x.step, left[4], right[4];
            LANES_UNROLL for (int r = 0; r < 4; r++) {
                left[r] = x.p[(i + r) * x.step + j];
                right[r] = x.p[(i + r) * x.step + j + 1];
            }
            for (int k = 0; k < j; k++)
                LANES_UNROLL for (int r = 0; r < 4; r++) {
                    left[r] += u[r * x.step + k] * x.panel[2 * k];
                    right[r] += u[r * x.step + k] * x.panel[2 * k + 1];
                }
            LANES_UNROLL for (int r = 0; r < 4; r++) {
                u[r * x.step + j] = left[r];
                u[r * x.step + j + 1] = right[r];
            }
        }
        lanes_pivot(&det, x.weight + j, u0 + j, x.inverse + j);
        const lanes factor = u1[j] * x.inverse[j];
        for (int i = j + 1; i < n; i++) x.u[i * x.step + j + 1] += x.u[i * x.step + j] * factor;
        lanes_pivot(&det, x.weight + j + 1, u1 + j + 1, x.inverse + j + 1);
        if (j % 4 == 2)
            for (int lane = 0; lane < LANES; lane++)
                if (square[lane] < 1e-140 || square[lane] > 1e40) {
                    det.logs[lane] += log(square[lane]);
                    square[lane] = 1.0;
                }
    }
    for (int lane = 0; lane < LANES; lane++)
        out[lane] = det.logs[lane] == 0 && fabs(deficit[lane]) < 0.25
                        ? -log1p(-deficit[lane])
                        : -0.5 * (det.logs[lane] + log(square[lane]));
}

static int lanes_use_avx2 = 0;

#if defined(__GNUC__) && defined(__x86_64__)
#define LANES_AVX2 __attribute__((target("avx2,fma")))
#define LANES_CPU_HAS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
#else
#define LANES_AVX2
#define LANES_CPU_HAS_AVX2 0
#endif

#define LANES_DISPATCH(name, parameters, arguments)                          \
    LANES_AVX2 static void name##_avx2 parameters { name##_body arguments; } \
    static void lanes_##name parameters {                                    \
        if (lanes_use_avx2) name##_avx2 arguments;                           \
        else name##_body arguments;                                          \
    }

LANES_DISPATCH(occupy, (const LaneBlock *block), (block))
LANES_DISPATCH(weigh, (const LaneBlock *block, int n, double scale, double *trace),
               (block, n, scale, trace))
LANES_DISPATCH(project, (const LaneBlock *block, int first, int last), (block, first, last))
LANES_DISPATCH(log_det, (const LaneBlock *block, int n, double *out), (block, n, out))

static inline void lanes_select(int portable) { lanes_use_avx2 = !portable && LANES_CPU_HAS_AVX2; }

#endif
