"""Secret bits per pulse at given settings. See docs/link-theory.md.

Eve knows each pulse's photon number. For a click she holds nothing (no photon), BB84's qubit (one),
or Alice's bit before the noise (more).

    rate = gain × P(a block passes) × (H(X|E) - f H(X|Y)) / length
"""

from libc.math cimport (
    INFINITY, M_LN2, M_LN10, exp, expm1, fabs, log, log1p, nextafter, sinh, sqrt
)

from .._base.workspace cimport Scratch, count, spend
from .._kernels.scalar.classical cimport Uncertainty, log_odds, log_sum, repetition
from .._qubit.distillation cimport bb84_share, log_passing
from .._qubit.eve cimport IS_EXACT, eve_uncertainty
from .._qubit.excess cimport Verdict, bob_share, make_noise, weigh_shares
from .._qubit.states cimport Branch, Channel
from .clicks cimport click_gain, live_share, with_afterpulses, wrong_gain
from .record cimport Rows, seek, settings_of

from .setting import LASER

cdef extern from "plain.h" nogil:
    enum: PLAIN_BATCH

    ctypedef struct PlainBatch:
        double[PLAIN_BATCH] loss_db, dark, misalignment, f, afterpulse, held_off
        double[PLAIN_BATCH] mu, empty, q, floor
        double[PLAIN_BATCH] gain, qber, rate, log_rate

    void lanes_select()
    void lanes_plain_rates(PlainBatch *batch, int n, bint laser, bint memory)

lanes_select()

cdef double NEARLY_HALF = nextafter(0.5, 0)
# Above this many bits per click, plain subtraction keeps twelve digits of a rate at m = 1.
cdef double PLAIN_SURPLUS = 1e-3
# These only pace the checks for Ctrl-C.
cdef double PLAIN_NANOSECONDS = 30
cdef double SOLVE_NANOSECONDS = 1e4


cdef inline double click_chance(const Line *line, double arrives, Flip *error) noexcept nogil:
    """Return the gain of a pulse that arrives with this probability, and write its error rate."""
    cdef double gain = click_gain(arrives, line.dark)
    error.p = min(wrong_gain(arrives, line.dark, line.misalignment) / gain, 0.5)
    error.bias = (1 - 2 * line.misalignment) * arrives / gain
    return gain


cdef inline void set_dark(Line *line, double dark) noexcept nogil:
    line.dark = dark
    line.single_yield = click_chance(line, line.eta, &line.single_error)


cdef inline double held_off(const Settings *link) noexcept nogil:
    return link.dead_time * link.clock if link.dead_time > 0 else 0  # no clock is NaN


cdef Line make_line(bint laser, const Settings *link) noexcept nogil:
    cdef Line line
    line.laser, line.misalignment, line.f = laser, link.misalignment, link.f
    line.thermal_dark, line.afterpulse, line.held_off = link.dark, link.afterpulse, held_off(link)
    line.eta = exp(-0.1 * M_LN10 * link.loss_db)
    set_dark(&line, link.dark)
    return line


cdef Pulse make_pulse(double mu) noexcept nogil:
    cdef double lit = -expm1(-mu)
    return Pulse(mu, 1 - lit if lit < 0.5 else exp(-mu), lit)


cdef Clicks count_clicks(Line *line, const Pulse *pulse) noexcept nogil:
    """Also give the line the afterpulses of these pulses, which changes its single photons."""
    cdef Clicks clicks
    cdef double arrives = -expm1(-line.eta * pulse.mu) if line.laser else line.eta, single, lit
    if line.afterpulse > 0:
        set_dark(line, with_afterpulses(arrives, line.thermal_dark, line.afterpulse))
    clicks.gain = click_chance(line, arrives, &clicks.error)
    if line.laser:
        single = line.single_yield * pulse.mu * pulse.empty
        lit = arrives * (1 - line.dark) + line.dark * pulse.lit
        clicks.blank, clicks.qubit = line.dark * pulse.empty / clicks.gain, single / clicks.gain
        clicks.copy = max(lit - single, 0) / clicks.gain
    else:
        clicks.blank, clicks.qubit, clicks.copy = 0, 1, 0
    if line.held_off > 0:
        clicks.gain *= live_share(clicks.gain, line.held_off)
    return clicks


cdef Noisy add_noise(const Line *line, const Processing *processing, double q) noexcept nogil:
    cdef Noisy noisy
    cdef Flip error = line.single_error
    noisy.noise = make_noise(q)
    noisy.single = bb84_share(error, error, processing.distil, &noisy.noise, processing.tolerance)
    noisy.log_single_passing = log_passing(error, processing.distil)
    return noisy


cdef inline double log_share(double share, double others) noexcept nogil:
    return log(share) if share < 0.5 else log1p(-others)


cdef double log_all_blank(const Clicks *clicks, double length) noexcept nogil:
    """Return ln of the share of empty pulses' blocks among those that pass.

    That is a0^b over ((1 + z)^b + (1 - z)^b) / 2, with z = 1 - 2E. Its distance from 1 is all that
    Eve knows of very faint pulses, so it keeps its relative accuracy.
    """
    cdef double z = clicks.error.bias, half_odds = 0.5 * length * log_odds(clicks.error.p, z)
    cdef double log_blank = length * log_share(clicks.blank, clicks.qubit + clicks.copy)
    if half_odds < 1:
        return log_blank - 0.5 * length * log1p(-z * z) - log1p(2 * sinh(half_odds / 2) ** 2)
    return log_blank - (length - 1) * M_LN2 - log_passing(clicks.error, length)


cdef Share distilled_share(
    const Clicks *clicks, const Noisy *noisy, double length, double log_pass
) noexcept nogil:
    """Return Eve's share of the kept bit. She knows it unless its pulses all had one photon, or
    all had none."""
    cdef double log_blank = log_all_blank(clicks, length), room = noisy.noise.room
    cdef double log_single = length * log_share(clicks.qubit, clicks.blank + clicks.copy) + (
        noisy.log_single_passing - log_pass
    )
    cdef double single = exp(log_single), known = max(-expm1(log_blank) - single, 0)
    return Share(
        log_sum(log_single + noisy.single.log_excess, log_blank + log(room)),
        single * noisy.single.information + known * room,
    )


cdef Channel eve_channel(const Line *line, const Clicks *clicks) noexcept nogil:
    """Return her distinct branches, in the order that `eve_uncertainty` expects."""
    cdef Channel channel
    cdef Flip error = line.single_error
    cdef Branch qubit = Branch(clicks.qubit, error.p, error.bias)
    cdef Branch copy = Branch(clicks.copy, 0.5, 0), blank = Branch(clicks.blank, 0, 1)
    if error.bias == 0:  # her qubit is a copy too
        copy.probability += clicks.qubit
        qubit, blank.probability = blank, 0
    channel.branch[0], channel.branch[1], channel.branch[2] = qubit, copy, blank
    cdef int i
    channel.n = 0
    for i in range(3):
        channel.branch[channel.n] = channel.branch[i]
        channel.n += channel.branch[i].probability > 0
    return channel


cdef inline double guessing_bias(const Line *line, const Clicks *clicks) noexcept nogil:
    """Return 1 - 2 P(Eve is wrong), if she measures each pulse by itself, as Helstrom would."""
    cdef double e = line.single_error.p
    return min(clicks.copy + clicks.qubit * 2 * sqrt(e * (1 - e)), 1)


cdef inline Share in_nats(Uncertainty side) noexcept nogil:
    return Share(side.log_entropy + log(M_LN2), side.information * M_LN2)


cdef int solve_block(
    Workspace *space, const Line *line, const Clicks *clicks, const Processing *processing,
    Flip noise, Verdict *out,
) except -1 nogil:
    """Weigh a block of m, and return the Outcome."""
    cdef Channel channel = eve_channel(line, clicks)
    cdef count m = <count>processing.m
    cdef Uncertainty eve, bob = repetition(
        m, clicks.error.p + noise.p * clicks.error.bias, clicks.error.bias * noise.bias
    )
    cdef int outcome = IS_EXACT
    cdef double bias
    if processing.guessing:
        bias = guessing_bias(line, clicks) * noise.bias
        eve = repetition(m, (1 - bias) / 2, bias)
    else:
        outcome = eve_uncertainty(
            space, &channel, m, noise.p, processing.bound, processing.tolerance, &eve
        )
    cdef Noise none = make_noise(0)  # a block's entropies have no floor in common
    out[0] = weigh_shares(in_nats(eve), in_nats(bob), &none, line.f, 1, m)
    return outcome


cdef int solve(
    Workspace *space, const Line *line, const Clicks *clicks, const Processing *processing,
    const Noisy *noisy, Rate *out,
) except -1 nogil:
    cdef double b = processing.distil, log_pass = 0
    cdef const Noise *noise = &noisy.noise
    cdef Verdict verdict
    out.exact = True
    if processing.m > 1:
        out.exact = solve_block(space, line, clicks, processing, noise.flip, &verdict) == IS_EXACT
    else:
        log_pass = log_passing(clicks.error, b)
        verdict = weigh_shares(
            distilled_share(clicks, noisy, b, log_pass),
            bob_share(b * log_odds(clicks.error.p, clicks.error.bias), noise),
            noise, line.f, 1, b,
        )
    cdef double log_scale = log_pass + log(clicks.gain / (processing.m * b * M_LN2))
    out.value, out.log = verdict.surplus * exp(log_scale), verdict.log_surplus + log_scale
    out.margin = verdict.margin
    return spend(space, SOLVE_NANOSECONDS)


cdef int solve_at(
    Workspace *space, bint laser, const Settings *link, bint bound, double tolerance, Rate *out
) except -1 nogil:
    """As `solve`, from the settings. At q = 1/2 there is no key, and the margin is the limit."""
    cdef Line line = make_line(laser, link)
    cdef Pulse pulse = make_pulse(link.mu)
    cdef Clicks clicks = count_clicks(&line, &pulse)
    cdef Processing processing = Processing(link.m, link.distil, bound, tolerance, False)
    cdef Noisy noisy = add_noise(&line, &processing, min(link.q, NEARLY_HALF))
    solve(space, &line, &clicks, &processing, &noisy, out)
    if link.q == 0.5:
        out.log, out.value = -INFINITY, min(out.value, 0.0) if line.f > 1 else 0
    return 0


def margin(link, bint bound, double tolerance, double loss_db):
    """Return a smooth number with the rate's sign, for one valid `Link` at another loss."""
    cdef Settings settings = settings_of(link)
    settings.loss_db = loss_db
    cdef bint laser = link.source == LASER
    cdef Scratch scratch = Scratch()
    cdef Rate rate
    with nogil:
        solve_at(&scratch.space, laser, &settings, bound, tolerance, &rate)
    return rate.margin


def array_rates(Rows rows, bint bound, double tolerance, double[:, :] out, signed char[:] exact):
    """Fill the rows of `out` with the rate, its logarithm, the gain and the error rate."""
    cdef Scratch scratch = Scratch()
    cdef PlainBatch batch
    cdef Pulse pulse = make_pulse(0)
    cdef Noise noise = make_noise(0)
    cdef const Settings *link
    cdef Rate rate
    cdef bint memory = False
    cdef bint[PLAIN_BATCH] in_blocks
    cdef Py_ssize_t start = 0, i, j, n
    with nogil:
        while start < exact.shape[0]:
            n = min(<Py_ssize_t>PLAIN_BATCH, exact.shape[0] - start)
            for j in range((n + 3) & ~3):
                link = seek(rows, start + min(j, n - 1))
                batch.loss_db[j] = link.loss_db
                if start and rows.is_curve:  # the rest is still there
                    continue
                if link.mu != pulse.mu:
                    pulse = make_pulse(link.mu)
                if link.q != noise.flip.p:
                    noise = make_noise(link.q)
                batch.dark[j], batch.f[j] = link.dark, link.f
                batch.misalignment[j] = link.misalignment
                batch.afterpulse[j], batch.held_off[j] = link.afterpulse, held_off(link)
                memory |= link.afterpulse + link.dead_time > 0
                batch.q[j], batch.floor[j] = link.q, noise.floor
                batch.mu[j], batch.empty[j] = pulse.mu, pulse.empty
                in_blocks[j] = link.m * link.distil > 1
            # Next to a block, this costs nothing.
            lanes_plain_rates(&batch, (n + 3) & ~3, rows.laser, memory)
            for j in range(n):
                i = start + j
                rate.value, rate.exact = batch.rate[j], True
                rate.log = batch.log_rate[j] if rate.value > 0 else -INFINITY
                if in_blocks[j] or not fabs(rate.value) > PLAIN_SURPLUS * batch.gain[j]:
                    solve_at(&scratch.space, rows.laser, seek(rows, i), bound, tolerance, &rate)
                out[0, i], out[1, i], exact[i] = rate.value, rate.log, rate.exact
                out[2, i], out[3, i] = batch.gain[j], min(batch.qber[j], 0.5)
            spend(&scratch.space, PLAIN_NANOSECONDS * n)
            start += n
