/* The binary entropy of a whole array. The C library's logarithm does not vectorise; this does. */
#ifndef QKDCORE_BINARY_ENTROPY_H
#define QKDCORE_BINARY_ENTROPY_H

#include <stdint.h>

#include "simd.h"

/* ln x for 0 < x <= 1, to two units in the last place; finite at 0. */
LANES_INLINE double branchless_log(double x) {
    const uint64_t one = 0x3ff0000000000000, root_half = 0x3fe6a09e667f3bcd;
    const uint64_t fraction = 0x000fffffffffffff, two_to_52 = 0x4330000000000000;
    uint64_t bits, exponent;
    double power;
    x *= 0x1p54; /* out of the subnormal range */
    memcpy(&bits, &x, 8);
    bits += one - root_half; /* so that x = 2^power times a number between 1/√2 and √2 */
    exponent = (bits >> 52) | two_to_52;
    bits = (bits & fraction) + root_half;
    memcpy(&power, &exponent, 8);
    memcpy(&x, &bits, 8);
    power -= 0x1p52 + 1023 + 54;
    /* ln x = 2 atanh s */
    const double s = (x - 1) / (x + 1), z = s * s, w = z * z;
    const double odd = 2. / 3 + w * (2. / 7 + w * (2. / 11 + w * (2. / 15 + w * (2. / 19))));
    const double even = 2. / 5 + w * (2. / 9 + w * (2. / 13 + w * (2. / 17 + w * (2. / 21))));
    return power * 0.693147180559945309 + (2 * s + s * (z * odd + w * even));
}

/* Replace each t <= 1/2 by h(t) in nats. n is a multiple of 4. */
LANES_INLINE void binary_entropies_body(double *values, int n) {
    /* Fixed groups leave no scalar tail, so a value does not depend on its place. */
    for (int start = 0; start < n; start += 4)
        for (int i = 0; i < 4; i++) {
            const double t = values[start + i], rest = 1 - t, rounding = t - (1 - rest);
            values[start + i] = rounding - t * branchless_log(t) - rest * branchless_log(rest);
        }
}

LANES_DISPATCH(binary_entropies, (double *values, int n), (values, n))

#endif
