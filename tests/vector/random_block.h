/* A block for the determinants' checks, with the matrix S in full precision. */
#include "determinants.h"

#include "check.h"

/* The first node gives a tiny logarithm, and the last makes the pivots' product leave its range. */
static const double NODES[] = {1e7, 20, 0.3, 1e-3};
static double overlap[MAX_ROWS * MAX_ROWS], squares[MAX_ROWS * MAX_ROWS], a[MAX_ROWS], b[MAX_ROWS];
static Matrix s, p;

static LaneBlock random_block(int rows, int cols, int holevo) {
    LaneBlock block = {.rows = rows, .cols = cols, .holevo = holevo, .overlap = overlap,
                       .squares = squares, .a = a, .b = b};
    random_reflection(cols, s);
    for (int l = 0; l < cols; l++) a[l] = 3 * pow(0.95, l), b[l] = 2 * pow(0.9, l);
    for (int k = 0; k < rows * cols; k++)
        overlap[k] = s[k / cols][k % cols], squares[k] = overlap[k] * overlap[k];
    memcpy(block.t, NODES, sizeof block.t);
    block.scratch = calloc(lanes_scratch(rows, cols), sizeof(double));
    return block;
}
