/* What the checks share. Their references are plain loops in long double. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_ROWS 40
#define COUNT(array) ((int)(sizeof(array) / sizeof(*(array))))

typedef long double real;
typedef real Matrix[MAX_ROWS][MAX_ROWS];

static int compared, failed;

static inline void expect(const char *what, double got, real wanted, real tolerance) {
    compared++;
    if (fabsl(got - wanted) <= tolerance) return;
    if (failed++ < 10) printf("%s is %.17g, not %.17Lg\n", what, got, wanted);
}

static inline void expect_digits(const char *what, double got, real wanted, real relative) {
    expect(what, got, wanted, relative * fabsl(wanted));
}

static inline int verdict(void) {
    printf("%d of %d values agree\n", compared - failed, compared);
    return failed || !compared;
}

static inline double uniform(double low, double high) {
    return low + (high - low) * rand() / RAND_MAX;
}

static inline real nats(real t) { return t > 0 ? -t * logl(t) - (1 - t) * log1pl(-t) : 0; }

/* A random symmetric matrix whose square is 1: the reflection in n/2 orthonormal vectors. */
static inline void random_reflection(int n, Matrix s) {
    static Matrix v;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) s[i][j] = i == j, v[i][j] = uniform(-1, 1);
    for (int k = 0; k < n / 2; k++) {
        for (int earlier = 0; earlier <= k; earlier++) {
            real dot = 0;
            for (int j = 0; j < n; j++) dot += v[k][j] * v[earlier][j];
            for (int j = 0; j < n; j++)
                v[k][j] = earlier < k ? v[k][j] - dot * v[earlier][j] : v[k][j] / sqrtl(dot);
        }
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++) s[i][j] -= 2 * v[k][i] * v[k][j];
    }
}

/* -ln det(1 - diag(weight) P) over the rows [first, last), by Gaussian elimination. */
static inline real minus_log_det(const real *weight, Matrix p, int first, int last) {
    static Matrix loss;
    real total = 0;
    for (int i = first; i < last; i++)
        for (int j = first; j < last; j++) loss[i][j] = weight[i] * p[i][j];
    for (int k = first; k < last; k++) {
        total -= log1pl(-loss[k][k]);
        for (int i = k + 1; i < last; i++)
            for (int j = k + 1; j < last; j++)
                loss[i][j] += loss[i][k] * loss[k][j] / (1 - loss[k][k]);
    }
    return total;
}

/* P = S diag(g) S^T, for the first rows of S. */
static inline void projected(Matrix s, const real *g, int rows, int cols, Matrix p) {
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < rows; j++) {
            p[i][j] = 0;
            for (int l = 0; l < cols; l++) p[i][j] += s[i][l] * g[l] * s[j][l];
        }
}
