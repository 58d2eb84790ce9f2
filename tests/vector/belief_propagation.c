/* One layer's update against the tanh rule, and its parities against a plain loop. */
#include "belief_propagation.h"

#include "check.h"

#define MAX_SIZE 300
#define MAX_DEGREE 30

static int16_t before[MAX_DEGREE * (MAX_SIZE + STRIP)], beliefs[COUNT(before)];
static int16_t messages[COUNT(before)];
static EdgeStrip edges[MAX_DEGREE];
static uint8_t syndrome[MAX_SIZE + STRIP];
static int32_t columns[MAX_DEGREE], shifts[MAX_DEGREE];
static const real nat = BELIEF_UNIT / 0.693147180559945309417L;

/* The errors of the messages' sizes. Unlike their scatter, their mean would move a threshold. */
static real excess;
static int messages_seen;

static Layer random_layer(int size, int degree, double surest) {
    for (int e = 0; e < degree; e++) columns[e] = degree - 1 - e, shifts[e] = rand() % size;
    for (int z = 0; z < COUNT(syndrome); z++) syndrome[z] = rand() % 2;
    for (int i = 0; i < COUNT(before); i++)
        before[i] = beliefs[i] = (int16_t)(uniform(-surest, surest) * nat);
    memset(messages, 0, sizeof messages);
    return (Layer){size, degree, columns, shifts};
}

static int place(const Layer *layer, int edge, int check) {
    return columns[edge] * (layer->size + STRIP) + (check + shifts[edge]) % layer->size;
}

static void check_layer(int size, int degree, double surest) {
    const Layer layer = random_layer(size, degree, surest);
    uint8_t parities[MAX_SIZE];
    lanes_layer_parities(&layer, beliefs, parities);
    /* A second update takes back the first one's messages, and so must change nothing. */
    for (int pass = 0; pass < 2; pass++)
        lanes_update_layer(&layer, syndrome, beliefs, messages, edges);
    for (int z = 0; z < size; z++) {
        int parity = 0;
        for (int e = 0; e < degree; e++) parity ^= before[place(&layer, e, z)] < 0;
        expect("a parity", parities[z], parity, 0);
        for (int e = 0; e < degree; e++) {
            real product = 1 - 2 * syndrome[z];
            for (int other = 0; other < degree; other++)
                product *= other == e ? 1 : tanhl(before[place(&layer, other, z)] / nat / 2);
            const int message = beliefs[place(&layer, e, z)] - before[place(&layer, e, z)];
            const real exact = 2 * atanhl(product) * nat;
            expect("a message", message, exact, lanes_use_avx2 ? 5 : 2);
            if (fabsl(exact) > 1) excess += abs(message) - fabsl(exact), messages_seen++;
        }
    }
}

/* A bit that many checks agree on must not overflow into its opposite. */
static void check_saturation(void) {
    const Layer layer = random_layer(STRIP + 1, 2, 0);
    memset(syndrome, 0, sizeof syndrome);
    for (int sign = -1; sign < 2; sign += 2) {
        for (int i = 0; i < COUNT(beliefs); i++) beliefs[i] = (int16_t)(sign * SUREST_INPUT);
        for (int check = 0; check < 40; check++) {
            memset(messages, 0, sizeof messages);
            lanes_update_layer(&layer, syndrome, beliefs, messages, edges);
            for (int z = 0; z < layer.size; z++)
                expect("a sure belief", sign * beliefs[place(&layer, 0, z)] > SUREST_INPUT, 1, 0);
        }
    }
}

int main(void) {
    static const int sizes[] = {1, 5, STRIP - 1, STRIP, STRIP + 1, 2 * STRIP - 1, 128, MAX_SIZE};
    for (lanes_select(); lanes_use_avx2 >= 0; lanes_use_avx2--) {
        excess = messages_seen = 0;
        for (int i = 0; i < COUNT(sizes); i++) {
            check_layer(sizes[i], 2, 10);
            check_layer(sizes[i], 3, 1);
            check_layer(sizes[i], 7, 8);
            check_layer(sizes[i], MAX_DEGREE, 10);
        }
        expect("the mean error", (double)(excess / messages_seen), 0, 0.5);
        check_saturation();
    }
    return verdict();
}
