/* The binary entropy, against the C library's logarithm. */
#include "binary_entropy.h"

#include "check.h"

int main(void) {
    static double t[2000], values[2000];
    lanes_select();
    for (int i = 0; i < COUNT(t); i++) t[i] = i % 2 ? uniform(0, 0.5) : exp(uniform(-690, -1));
    t[0] = 0, t[1] = 0.5;
    memcpy(values, t, sizeof t);
    lanes_binary_entropies(values, COUNT(t));
    for (int i = 0; i < COUNT(t); i++) expect_digits("h(t)", values[i], nats(t[i]), 1e-15);
    return verdict();
}
