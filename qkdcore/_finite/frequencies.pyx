"""How often an honest link gives each class of detections. No length relies on this."""

import numpy as np

from libc.math cimport expm1
from libc.string cimport memset

from .._link.clicks cimport click_gain, live_share, with_afterpulses, wrong_gain
from .attacks cimport (
    BOTH_ARMS, KNOWN, MAX_CELLS, MAX_INTENSITIES, MINUS, NO_KEY, PLUS, RIGHT,
    WRONG, ByIntensity, Cell, Options, class_of, settings_in, share_out,
)

# A class that never occurs would get the weight 0, and one stray count would cost the whole key.
# So weights are chosen as if every class had this many counts more, were all pulses of its kind.
# One such count then costs about as much as privacy amplification does, and the expected key
# loses next to nothing.
cdef double STRAY_COUNTS = 1e-6
# The class of all other pulses keeps this chance, even where every pulse is counted.
cdef double LEAST_UNCOUNTED = 1e-9
cdef int NEWTON_STEPS = 6  # for a passive receiver's afterpulses; they reach a rounding

cdef struct Clicks:
    # By Bob's basis and by intensity: the chance that it alone clicks, and wrongly.
    ByIntensity[3] gain, wrong


cdef inline double arrival(const Table *table, double eta, double mu) noexcept nogil:
    return -expm1(-eta * mu) if table.laser else eta


cdef double passive_dark(double arrives, double dark, double afterpulse) noexcept nogil:
    """As `with_afterpulses`, for two independent arms that share the dark clicks."""
    cdef double total = dark, gain
    cdef int _
    for _ in range(NEWTON_STEPS if afterpulse else 0):
        gain = click_gain(arrives, total * (1 - total / 4))
        total += (dark + afterpulse * gain - total) / (
            1 - afterpulse * (1 - arrives) * (1 - total / 2)
        )
    return total


cdef class Channel:
    """`steps` has a row (share of the pulses, transmittance, dark) for each stretch of the run.

    `held_off` is the dead time in pulses. A run has `signals` pulses, or stops at `key_clicks` if
    that is not 0, after a number of pulses within `signal_limits`.
    """

    def __cinit__(
        self, const double[:, ::1] steps, *, double misalignment, double afterpulse,
        double held_off, double dark_max, double signals, double key_clicks, signal_limits,
    ):
        if steps.shape[1] * sizeof(double) != sizeof(Step):
            raise ValueError("a step is a share, a transmittance and dark")
        self.steps, self.misalignment, self.afterpulse = steps, misalignment, afterpulse
        self.held_off, self.dark_max = held_off, dark_max
        self.signals, self.key_clicks = signals, key_clicks
        self.fewest_signals, self.most_signals = signal_limits

    cdef void expect(
        self, const Table *table, const Settings *settings, Expected *out
    ) noexcept nogil:
        cdef Clicks clicks
        cdef Py_ssize_t step
        cdef ByIntensity either  # the chance of each intensity
        cdef double in_z = 0, in_x = 0
        cdef int index, i, c
        for i in range(table.intensities):
            in_z += settings.probabilities[i]
            in_x += settings.probabilities_x[i]
        for i in range(table.intensities):
            either[i] = settings.pz * settings.probabilities[i] / in_z
            either[i] += (1 - settings.pz) * settings.probabilities_x[i] / in_x
        memset(&clicks, 0, sizeof(Clicks))
        memset(out, 0, sizeof(Expected))
        for step in range(self.steps.shape[0]):
            out.gain += add_step(
                self, table, settings, either, <const Step *>&self.steps[step, 0], &clicks
            )
        cdef double[MAX_CELLS][MAX_INTENSITIES] sent
        cdef double[3] shares = [settings.pz_bob, 1 - settings.pz_bob, 1]
        cdef double[MAX_CLASSES] strays
        cdef double chance, stray, counted = 0
        cdef const Cell *cell
        share_out(table, settings, sent)
        memset(strays, 0, sizeof(strays))
        for index in range(table.cells):
            cell = &table.cell[index]
            if cell.factor != NO_KEY and cell.factor != KNOWN:  # one cell stands for a key's class
                continue
            for i in range(table.intensities):
                chance, stray = clicks.gain[cell.bob][i], shares[cell.bob]
                if cell.result == RIGHT:
                    chance -= clicks.wrong[cell.bob][i]
                elif cell.result == WRONG:
                    chance = clicks.wrong[cell.bob][i]
                elif cell.result == PLUS or cell.result == MINUS:
                    chance /= 2
                elif cell.bob != BOTH_ARMS:
                    stray *= 2
                c = class_of(table, index, i)
                out.chance[c] += sent[index][i] * chance
                strays[c] += sent[index][i] * stray
                if cell.factor == KNOWN and settings.key_from[i]:
                    out.key += sent[index][i] * chance
                    out.key_errors += sent[index][i] * clicks.wrong[cell.bob][i]
        out.signals = self.signals
        if self.key_clicks:
            out.signals = max(self.key_clicks / out.key, self.fewest_signals)
            out.signals = min(out.signals, self.most_signals)
        stray = STRAY_COUNTS / out.signals
        for c in range(table.classes):
            out.padded[c] = (1 - 2 * stray) * out.chance[c] + stray * strays[c]
            counted += out.padded[c]
        for c in range(table.classes if counted > 1 - LEAST_UNCOUNTED else 0):
            out.padded[c] *= (1 - LEAST_UNCOUNTED) / counted


cdef void add_active(
    Channel channel, const double *shares, double arrives, double dark, double live, int i,
    Clicks *clicks,
) noexcept nogil:
    cdef int basis
    for basis in range(2):
        clicks.gain[basis][i] += live * shares[basis] * click_gain(arrives, dark)
        clicks.wrong[basis][i] += (
            live * shares[basis] * wrong_gain(arrives, dark, channel.misalignment)
        )


cdef void add_passive(
    Channel channel, bint laser, const double *arm, const double *dark, double live, int i,
    Clicks *clicks,
) noexcept nogil:
    """A laser's light splits into independent parts, and one photon goes one way."""
    cdef double lit, alone
    cdef int basis, other
    for basis in range(2):
        other = 1 - basis
        lit = arm[basis] if laser else arm[basis] / (1 - arm[other])
        alone = live * (1 - arm[other]) * (1 - dark[other])
        clicks.gain[basis][i] += alone * click_gain(lit, dark[basis])
        clicks.wrong[basis][i] += alone * wrong_gain(lit, dark[basis], channel.misalignment)
    clicks.gain[BOTH_ARMS][i] += live * (
        click_gain(arm[0], dark[0]) * click_gain(arm[1], dark[1]) if laser
        else arm[0] * dark[1] + arm[1] * dark[0] + (1 - arm[0] - arm[1]) * dark[0] * dark[1]
    )


cdef double add_step(
    Channel channel, const Table *table, const Settings *settings, const double *sent,
    const Step *step, Clicks *clicks,
) noexcept nogil:
    """Add a step's clicks, and return its part of the chance of any click."""
    cdef double[2] shares = [settings.pz_bob, 1 - settings.pz_bob]
    cdef ByIntensity arrives
    cdef double[2] arm, darks
    cdef double mean = 0, dark, gain, own
    cdef int i, basis
    for i in range(table.intensities):
        arrives[i] = arrival(table, step.eta, settings.intensities[i])
        mean += arrives[i] * sent[i]
    if table.passive:
        dark = passive_dark(mean, step.dark, channel.afterpulse)
        gain = click_gain(mean, dark * (1 - dark / 4))
        # What passes dark_max must be stray light, which the beam splitter shares out. Counts that
        # broke the bound would score more than any real ones.
        own = min(dark / 2, channel.dark_max)
        for basis in range(2):
            darks[basis] = own + (dark - 2 * own) * shares[basis]
    else:
        dark = with_afterpulses(mean, step.dark, channel.afterpulse)
        gain = click_gain(mean, dark)
    cdef double live = step.share * live_share(gain, channel.held_off)
    for i in range(table.intensities):
        if not table.passive:
            add_active(channel, shares, arrives[i], dark, live, i, clicks)
            continue
        for basis in range(2):
            arm[basis] = arrival(table, step.eta * shares[basis], settings.intensities[i])
        add_passive(channel, table.laser, arm, darks, live, i, clicks)
    return live * gain


def frequencies(Options options, const double[::1] settings, Channel channel):
    """Return the fields of `Expected` by name, with a row for each class in its two lists."""
    cdef Expected expected
    channel.expect(&options.table, settings_in(settings), &expected)
    cdef int classes = options.table.classes, k = options.table.intensities
    return {
        "chance": np.array(<double[:classes]>&expected.chance[0]).reshape(-1, k),
        "gain": expected.gain,
        "key": expected.key,
        "key_errors": expected.key_errors,
        "signals": expected.signals,
    }
