/* The traces and determinants of a block, against dense matrices. */
#include "random_block.h"

static void check_projection(int rows, int cols, int first, int holevo) {
    const LaneBlock block = random_block(rows, cols, holevo);
    const double scale = 0.7;
    double trace[LANES], square_trace[LANES], log_det[LANES];
    lanes_occupy(&block);
    lanes_weigh(&block, first, rows, scale, trace);
    lanes_project(&block, first, first, rows);
    lanes_square_trace(&block, first, rows, square_trace);
    lanes_log_det(&block, first, rows, 0, log_det);
    for (int lane = 0; lane < LANES; lane++) {
        real g[MAX_ROWS], f[MAX_ROWS], unrotated = 0, once = 0, twice = 0;
        for (int l = 0; l < cols; l++) g[l] = b[l] / ((real)b[l] + NODES[lane]);
        for (int k = 0; k < rows; k++) f[k] = scale * a[k] / ((real)scale * a[k] + NODES[lane]);
        projected(s, g, rows, cols, p);
        for (int i = first; i < rows; i++) {
            unrotated -= log1pl(-f[i] * g[i]);
            once += f[i] * p[i][i];
            for (int j = first; j < rows; j++) twice += f[i] * p[i][j] * f[j] * p[j][i];
        }
        const real whole = minus_log_det(f, p, first, rows);
        expect("-ln det", log_det[lane], whole - holevo * unrotated, 1e-12 * whole);
        if (holevo) continue;
        expect_digits("the trace", trace[lane], once, 1e-14);
        expect_digits("the square's trace", square_trace[lane], twice, 1e-14);
    }
    free(block.scratch);
}

/* With B = S A S, det(1 - F S) det(1 + F S) is the same determinant. */
static void check_mirrored(int rows) {
    const LaneBlock block = random_block(rows, rows, 0);
    double trace[LANES], log_det[LANES];
    lanes_weigh(&block, 0, rows, 1, trace);
    lanes_adopt_overlap(&block);
    lanes_log_det(&block, 0, rows, 1, log_det);
    for (int lane = 0; lane < LANES; lane++) {
        real f[MAX_ROWS], size = 0;
        for (int k = 0; k < rows; k++) size += f[k] = a[k] / ((real)a[k] + NODES[lane]);
        projected(s, f, rows, rows, p);
        expect("the mirrored -ln det", log_det[lane], minus_log_det(f, p, 0, rows), 1e-12 * size);
    }
    free(block.scratch);
}

int main(void) {
    lanes_select();
    for (int rows = 4; rows <= MAX_ROWS; rows += 12) {
        check_mirrored(rows);
        for (int holevo = 0; holevo < 2; holevo++)
            for (int first = 0; first < rows; first += 12) {
                check_projection(rows, rows, first, holevo);
                if (rows < MAX_ROWS) check_projection(rows, rows + 6, first, holevo);
            }
    }
    return verdict();
}
