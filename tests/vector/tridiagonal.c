/* Householder's reduction, against the determinants of the matrix that it started from. */
#include "tridiagonal.h"

#include "check.h"

int main(void) {
    static Matrix s, p;
    static double matrix[MAX_ROWS * MAX_ROWS], diagonal[MAX_ROWS], squares[MAX_ROWS];
    static double scratch[4 * MAX_ROWS];
    lanes_select();
    for (int n = 4; n <= MAX_ROWS; n += 4) {
        real spectrum[MAX_ROWS];
        for (int i = 0; i < n; i++) spectrum[i] = uniform(0, 1);
        random_reflection(n, s);
        projected(s, spectrum, n, n, p);
        for (int k = 0; k < n * n; k++) matrix[k] = p[k / n][k % n];
        lanes_tridiagonalise(matrix, n, n, diagonal, squares, scratch);
        for (real t = 0.1; t < 100; t *= 3) {
            real wanted = 1, got = 1, pivot = 1;
            for (int i = 0; i < n; i++) {
                wanted *= spectrum[i] + t;
                got *= pivot = diagonal[i] + t - (i ? squares[i - 1] / pivot : 0);
            }
            expect_digits("det(T + t)", got, wanted, 1e-13);
        }
    }
    return verdict();
}
