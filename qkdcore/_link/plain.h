/* The rate at m = 1 by plain subtraction, for a batch of links. It has no branch and no call, so it
 * vectorises. rate.pyx has the same formulas in a form that never cancels. */
#ifndef QKDCORE_PLAIN_H
#define QKDCORE_PLAIN_H

#include <math.h>

#include "binary_entropy.h"
#include "clicks.h"

#define PLAIN_BATCH 64

typedef struct {
    double loss_db[PLAIN_BATCH], dark[PLAIN_BATCH], misalignment[PLAIN_BATCH], f[PLAIN_BATCH];
    double afterpulse[PLAIN_BATCH], held_off[PLAIN_BATCH]; /* the pulses that a click blinds */
    double mu[PLAIN_BATCH], empty[PLAIN_BATCH]; /* and exp(-mu) */
    double q[PLAIN_BATCH], floor[PLAIN_BATCH];  /* and h(q) in nats */
    double gain[PLAIN_BATCH], qber[PLAIN_BATCH], rate[PLAIN_BATCH];
    double log_rate[PLAIN_BATCH]; /* of its size */
} PlainBatch;

/* For -700 < x <= 0, write a power of two and return p, so that exp(x) = power (1 + p). */
LANES_INLINE double split_exp(double x, double *power) {
    const double shifter = 0x1.8p52 + 1023; /* leaves the rounded, biased exponent in the low bits */
    const double ln2_high = 0x1.62e42fee00000p-1, ln2_low = 0x1.a39ef35793c76p-33;
    const double shifted = x * 1.44269504088896341 + shifter, k = shifted - shifter;
    uint64_t bits;
    memcpy(&bits, &shifted, 8);
    bits <<= 52;
    memcpy(power, &bits, 8);
    /* |r| <= ln(2)/2, where 13 terms of the series are good to a rounding */
    const double r = (x - k * ln2_high) - k * ln2_low, z = r * r;
    const double even = 1. / 2 + z * (1. / 24 + z * (1. / 720 + z * (1. / 40320 +
                        z * (1. / 3628800 + z * (1. / 479001600)))));
    const double odd = 1. / 6 + z * (1. / 120 + z * (1. / 5040 + z * (1. / 362880 +
                       z * (1. / 39916800 + z * (1. / 6227020800)))));
    return r + z * (even + r * odd);
}

/* n is a multiple of 4. Without `memory`, `afterpulse` and `held_off` are taken as 0. */
LANES_INLINE void plain_rates_body(PlainBatch *at, int n, int laser, int memory) {
    const double ln2 = 0.693147180559945309, nepers_per_db = 0.230258509299404568;
    double eta[PLAIN_BATCH], arrives[PLAIN_BATCH], blank[PLAIN_BATCH], single[PLAIN_BATCH];
    double bob[PLAIN_BATCH], phase[PLAIN_BATCH], minor[PLAIN_BATCH], darks[PLAIN_BATCH];
    /* Fixed groups leave no scalar tail, so a value does not depend on its place. */
#define PLAIN_EACH(i) \
    for (int group = 0; group < n; group += 4) \
        for (int lane = 0, i = group; lane < 4; lane++, i++)
    PLAIN_EACH(i) {
        double power;
        const double p = split_exp(-nepers_per_db * at->loss_db[i], &power);
        arrives[i] = eta[i] = power + power * p;
        blank[i] = 0, single[i] = 1, darks[i] = at->dark[i];
    }
    if (laser) PLAIN_EACH(i) {
        double power;
        const double p = split_exp(-eta[i] * at->mu[i], &power);
        arrives[i] = (1 - power) - power * p;
        blank[i] = at->empty[i], single[i] = at->mu[i] * at->empty[i];
    }
    if (memory) PLAIN_EACH(i) {
        darks[i] = with_afterpulses(arrives[i], darks[i], at->afterpulse[i]);
    }
    PLAIN_EACH(i) {
        const double d = at->misalignment[i], q = at->q[i], dark = darks[i];
        at->gain[i] = click_gain(arrives[i], dark);
        at->qber[i] = wrong_gain(arrives[i], dark, d) / at->gain[i];
        bob[i] = at->qber[i] + q * (1 - 2 * at->qber[i]);
        const double yield = click_gain(eta[i], dark);
        blank[i] *= dark, single[i] *= yield;
        const double e = phase[i] = wrong_gain(eta[i], dark, d) / yield;
        const double spread = 4 * e * (1 - e), y = 1 - 2 * q, z = 1 - 2 * e;
        minor[i] = 2 * spread * q * (1 - q) / (1 + sqrt(spread * y * y + z * z));
    }
    binary_entropies_body(bob, n);
    binary_entropies_body(phase, n);
    binary_entropies_body(minor, n);
    PLAIN_EACH(i) {
        const double eve = blank[i] * ln2 + single[i] * (ln2 - phase[i] + minor[i]) +
                           (at->gain[i] - blank[i] - single[i]) * at->floor[i];
        at->rate[i] = (eve - at->gain[i] * at->f[i] * bob[i]) * (1 / ln2);
    }
    if (memory) PLAIN_EACH(i) {
        const double live = live_share(at->gain[i], at->held_off[i]);
        at->gain[i] *= live, at->rate[i] *= live;
    }
    PLAIN_EACH(i) at->log_rate[i] = branchless_log(fabs(at->rate[i]));
#undef PLAIN_EACH
}

LANES_DISPATCH(plain_rates, (PlainBatch *at, int n, int laser, int memory), (at, n, laser, memory))

#endif
