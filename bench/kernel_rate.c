/* Runs the hot kernel alone, and a loop of independent multiply-adds that shows the core's peak. */
#include "determinants.h"

/* -ln det(1 - W S) det(1 + W S) for the given weights, `repeats` times over. */
void run_kernel(int rows, const double *overlap, const double *levels, int repeats, double *out) {
    LaneBlock block = {rows, rows, 0, overlap, overlap, levels, levels, {0}, NULL};
    char *memory = calloc(lanes_scratch(rows, rows) + 8, sizeof(double));
    block.scratch = (double *)(memory + 64 - (size_t)memory % 64);
    for (int lane = 0; lane < LANES; lane++) block.t[lane] = 1;
    lanes_select();
    lanes_adopt_overlap(&block);
    lanes_weigh(&block, 0, rows, 1, out);
    for (int i = 0; i < repeats; i++) lanes_log_det(&block, 0, rows, 1, out);
    free(memory);
}

LANES_INLINE void peak_body(long steps, double *state) {
    lanes sum[12], factor = *(lanes *)state;
    for (int i = 0; i < 12; i++) sum[i] = factor + (double)i;
    for (long step = 0; step < steps; step++)
        _Pragma("GCC unroll 12") for (int i = 0; i < 12; i++) sum[i] = sum[i] * factor + factor;
    for (int i = 0; i < 12; i++) *(lanes *)state += sum[i];
}

LANES_DISPATCH(peak, (long steps, double *state), (steps, state))

/* 12 LANES multiply-adds for each step. */
void run_peak(long steps, double *state) {
    lanes_select();
    lanes_peak(steps, state);
}
