/* The one model of Bob's clicks, for asymptotic rates and finite runs. It has no branch and no
 * call, so loops over it vectorise. `arrives` is the chance that some light is detected. */
#ifndef QKDCORE_CLICKS_H
#define QKDCORE_CLICKS_H

/* The chance of a click. */
static inline double click_gain(double arrives, double dark) {
    return arrives + dark * (1 - arrives);
}

/* The chance of a click with the wrong bit: the gain times the error rate. */
static inline double wrong_gain(double arrives, double dark, double misalignment) {
    return misalignment * arrives + dark * (1 - arrives) / 2;
}

/* `dark` with the afterpulses, which are `afterpulse` times the gain that includes them.
 * `arrives` is the mean over all pulses. */
static inline double with_afterpulses(double arrives, double dark, double afterpulse) {
    return dark + afterpulse * click_gain(arrives, dark) / (1 - afterpulse * (1 - arrives));
}

/* The share of the pulses that meet live detectors, where each click blinds `held_off` pulses. */
static inline double live_share(double gain, double held_off) { return 1 / (1 + held_off * gain); }

#endif
