/* The sum over a rule's nodes, for matrices that are built from known eigenvalues. */
#include "matrix_entropies.h"

#include "check.h"

int main(void) {
    static Matrix s, x;
    static const double inverse[] = {1e-3, 0.7, 40, 1e5, 1e9, 1e12};
    static const double weight[] = {500, 2, 0.03, 1e-5, 1e-9, 1e-12};
    const EntropyRule rule = {COUNT(inverse), inverse, weight};
    double *const entries = malloc(lanes_batch_size(MAX_ROWS) * sizeof(double)), out[LANES];
    lanes_select();
    for (int n = 1; n <= MAX_ROWS; n++) {
        real levels[MAX_ROWS], wanted[LANES] = {0};
        for (int lane = 0; lane < LANES; lane++) {
            const int rows = n > lane ? n - lane : 0; /* the others are padding */
            for (int k = 0; k < rows; k++) {
                levels[k] = lane % 2 ? exp(uniform(-40, -2)) : uniform(0, 1.0 / rows);
                for (int i = 0; i < rule.count; i++)
                    wanted[lane] += weight[i] * levels[k] *
                                    (1 / (levels[k] + 1 / inverse[i]) - 1 / (1 + 1 / inverse[i]));
            }
            random_reflection(rows, s);
            projected(s, levels, rows, rows, x);
            for (int i = 0, at = lane; i < n; i++)
                for (int j = 0; j <= i; j++, at += LANES) entries[at] = i < rows ? x[i][j] : 0;
        }
        lanes_matrix_entropies(entries, n, &rule, out);
        for (int lane = 0; lane < LANES; lane++) expect("the sum", out[lane], wanted[lane], 1e-14);
    }
    free(entries);
    return verdict();
}
