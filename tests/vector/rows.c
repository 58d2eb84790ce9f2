/* The operations on rows, against the inner products that they must give or keep. */
#include "rows.h"

#include "check.h"

#define ROWS 7
#define SWEEPS 12 /* Jacobi's method takes about six at this size */

static double x[ROWS * MAX_ROWS], y[ROWS * MAX_ROWS], out[ROWS * MAX_ROWS];

static real dot(const double *u, const double *v, int n, int stride) {
    real sum = 0;
    for (int k = 0; k < n; k++) sum += (real)u[k * stride] * v[k * stride];
    return sum;
}

static void check_products(int n) {
    for (int lower = 0; lower < 2; lower++) {
        memset(out, 0, sizeof out);
        lanes_products(x, ROWS, y, ROWS, n, lower, out);
        for (int i = 0; i < ROWS; i++)
            for (int j = 0; j < (lower ? i + 1 : ROWS); j++)
                expect("a product", out[i * ROWS + j], dot(x + i * n, y + j * n, n, 1), 1e-14);
    }
    double square;
    lanes_scaled(x, y, n, out, &square);
    for (int k = 0; k < n; k++) expect("a scaled entry", out[k], x[k] * y[k], 0);
    expect_digits("a scaled row's square", square, dot(out, out, n, 1), 1e-15);
}

/* A reflection keeps the inner products of the rows, once their column in `out` is counted. */
static void check_elimination(int n, int pivot, int at) {
    double squares[ROWS];
    memcpy(y, x, sizeof x);
    for (int i = 0; i < ROWS; i++) squares[i] = dot(x + i * n, x + i * n, n, 1);
    lanes_eliminate(y, ROWS, n, pivot, at, squares, out);
    memset(y + pivot * n, 0, n * sizeof(double));
    for (int i = 0; i < ROWS; i++) {
        expect("the eliminated column", y[i * n + at], 0, 0);
        expect_digits("a remaining square", squares[i], dot(y + i * n, y + i * n, n, 1), 1e-15);
        for (int j = 0; j <= i; j++)
            expect("a reflected product", dot(y + i * n, y + j * n, n, 1) + out[i] * out[j],
                   dot(x + i * n, x + j * n, n, 1), 3e-14);
    }
}

/* Rotations make the rows orthogonal, and keep the inner products of the columns. */
static void check_scan_tasks(int n) {
    double norms[ROWS], worst[2] = {0};
    memcpy(y, x, sizeof x);
    for (int i = 0; i < ROWS; i++) norms[i] = sqrtl(dot(x + i * n, x + i * n, n, 1));
    for (int step = 0; step < SWEEPS * ROWS; step++)
        lanes_sweep(y, ROWS, n, step % ROWS, 1e-15, norms, worst);
    for (int i = 0; i < ROWS; i++)
        for (int j = 0; j <= i; j++)
            expect("a cosine", dot(y + i * n, y + j * n, n, 1) / (norms[i] * norms[j]), i == j, 1e-14);
    for (int k = 0; k < n; k++)
        for (int l = 0; l <= k; l++)
            expect("a rotated product", dot(y + k, y + l, ROWS, n), dot(x + k, x + l, ROWS, n), 3e-14);
}

int main(void) {
    lanes_select();
    for (int n = 8; n <= MAX_ROWS; n += 4) {
        for (int k = 0; k < ROWS * n; k++) x[k] = uniform(-1, 1), y[k] = uniform(-1, 1);
        check_products(n);
        check_elimination(n, n % ROWS, n - 3);
        check_scan_tasks(n);
    }
    return verdict();
}
