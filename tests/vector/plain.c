/* A batch of links, against the textbook formulas. */
#include "plain.h"

#include "check.h"

static void check_link(const PlainBatch *at, int i, int laser, int memory) {
    const real eta = powl(10, -at->loss_db[i] / 10.L), mu = at->mu[i], q = at->q[i];
    const real d = at->misalignment[i], arrives = laser ? -expm1l(-eta * mu) : eta;
    real dark = at->dark[i];
    for (int turn = 0; memory && turn < 40; turn++)
        dark = at->dark[i] + at->afterpulse[i] * (dark + arrives - dark * arrives);
    const real gain = dark + arrives - dark * arrives, yield = dark + eta - dark * eta;
    const real qber = (d * arrives + (1 - arrives) * dark / 2) / gain;
    const real e = (d * eta + (1 - eta) * dark / 2) / yield;
    const real blank = laser ? dark * expl(-mu) : 0, single = laser ? yield * mu * expl(-mu) : yield;
    const real minor = (1 - sqrtl(1 - 16 * e * (1 - e) * q * (1 - q))) / 2;
    const real eve = blank * logl(2) + single * (logl(2) - nats(e) + nats(minor)) +
                     (gain - blank - single) * nats(q);
    const real rate = (eve - gain * at->f[i] * nats(qber + q - 2 * qber * q)) / logl(2);
    const real live = memory ? 1 / (1 + at->held_off[i] * gain) : 1;
    expect_digits("the gain", at->gain[i], live * gain, 1e-14);
    expect_digits("the error rate", at->qber[i], qber, 1e-14);
    expect("the rate", at->rate[i], live * rate, 1e-14 * live * gain);
    expect_digits("its logarithm", at->log_rate[i], logl(fabsl(at->rate[i])), 1e-15);
}

int main(void) {
    static PlainBatch at;
    lanes_select();
    for (int batch = 0; batch < 10; batch++) {
        for (int i = 0; i < PLAIN_BATCH; i++) {
            at.loss_db[i] = uniform(0, 70), at.dark[i] = pow(10, uniform(-9, -3));
            at.afterpulse[i] = uniform(0, 0.1), at.held_off[i] = pow(10, uniform(0, 5));
            at.misalignment[i] = uniform(0, 0.1), at.f[i] = uniform(1, 1.3);
            at.mu[i] = uniform(0.01, 2), at.empty[i] = exp(-at.mu[i]);
            at.q[i] = i % 3 ? uniform(0, 0.4) : 0, at.floor[i] = nats(at.q[i]);
        }
        lanes_plain_rates(&at, PLAIN_BATCH, batch % 2, batch > 5);
        for (int i = 0; i < PLAIN_BATCH; i++) check_link(&at, i, batch % 2, batch > 5);
    }
    return verdict();
}
