/* A mirrored block's determinants from its two halves, against dense matrices. */
#include "mirrored_determinants.h"

#include "random_block.h"

static void check_halves(int rows, int holevo, int folded) {
    LaneBlock block = random_block(rows, rows, holevo);
    if (folded) block.t[0] = 2 * block.t[1]; /* a fold serves the nodes up to its unit */
    Reduction reduction = {.unit = folded ? block.t[0] : a[0], .folded = folded};
    double out[LANES];
    lanes_reduce_halves(&block, &reduction);
    lanes_halves_log_det(&block, &reduction, out);
    for (int lane = 0; lane < LANES; lane++) {
        real f[MAX_ROWS], size = 0, known = 0;
        for (int k = 0; k < rows; k++) size += f[k] = a[k] / ((real)a[k] + block.t[lane]);
        projected(s, f, rows, rows, p);
        for (int k = 0; k < rows; k++) known += holevo ? -log1pl(-f[k] * f[k]) : f[k] * p[k][k];
        expect("the rest of -ln det", out[lane], minus_log_det(f, p, 0, rows) - known, 1e-12 * size);
    }
    free(block.scratch);
}

int main(void) {
    lanes_select();
    for (int rows = 4; rows <= MAX_ROWS; rows += 12) {
        check_halves(rows, 0, 0);
        check_halves(rows, 1, 0);
        check_halves(rows, 0, 1);
    }
    return verdict();
}
