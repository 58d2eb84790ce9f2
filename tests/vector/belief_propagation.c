/* One layer's update against the tanh rule, and its parities against a plain loop. */
#include "belief_propagation.h"

#include "check.h"

#define MAX_SIZE 300
#define MAX_DEGREE 30

static void check_layer(int size, int degree, double surest) {
    static int16_t before[MAX_DEGREE * MAX_SIZE + 2 * STRIP], beliefs[COUNT(before)];
    static int16_t messages[MAX_DEGREE * (MAX_SIZE + STRIP)];
    static EdgeStrip edges[MAX_DEGREE];
    uint8_t syndrome[MAX_SIZE], parities[MAX_SIZE];
    int32_t columns[MAX_DEGREE], shifts[MAX_DEGREE];
    const Layer layer = {size, degree, columns, shifts};
    const real nat = BELIEF_UNIT / logl(2);
    for (int e = 0; e < degree; e++) columns[e] = degree - 1 - e, shifts[e] = rand() % size;
    for (int z = 0; z < size; z++) syndrome[z] = rand() % 2;
    for (int i = 0; i < COUNT(before); i++)
        before[i] = beliefs[i] = (int16_t)(uniform(-surest, surest) * nat);
    memset(messages, 0, sizeof messages);
    lanes_layer_parities(&layer, beliefs, parities);
    /* A second update takes back the first one's messages, and so must change nothing. */
    for (int pass = 0; pass < 2; pass++)
        lanes_update_layer(&layer, syndrome, beliefs, messages, edges);
    for (int z = 0; z < size; z++) {
        int at[MAX_DEGREE], parity = 0;
        for (int e = 0; e < degree; e++)
            at[e] = columns[e] * size + (z + shifts[e]) % size, parity ^= before[at[e]] < 0;
        expect("a parity", parities[z], parity, 0);
        for (int e = 0; e < degree; e++) {
            real product = 1 - 2 * syndrome[z];
            for (int other = 0; other < degree; other++)
                product *= other == e ? 1 : tanhl(before[at[other]] / nat / 2);
            expect("a message", beliefs[at[e]] - before[at[e]], 2 * atanhl(product) * nat, 2);
        }
    }
}

int main(void) {
    static const int sizes[] = {1, 5, 64, STRIP, MAX_SIZE};
    lanes_select();
    for (int i = 0; i < COUNT(sizes); i++) {
        check_layer(sizes[i], 2, 10);
        check_layer(sizes[i], 3, 1);
        check_layer(sizes[i], 7, 8);
        check_layer(sizes[i], MAX_DEGREE, 10);
    }
    return verdict();
}
