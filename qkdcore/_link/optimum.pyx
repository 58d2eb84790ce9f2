"""The intensity and the added noise that suit a link best, at one pair of block lengths.

The search for ln mu runs inside one for y = ln(2q / (1 - 2q)), since the best q may be 1e-9 or
nearly 1/2. A rough survey of y finds the right hill, and a climb finds its top.
"""

from libc.math cimport INFINITY, M_LN2, M_LOG2E, NAN, exp, fabs, isnan, log, log1p, sqrt

from .._base.workspace cimport Scratch, Workspace, spend
from .._kernels.scalar.classical cimport log_odds, log_sum
from .._qubit.excess cimport squash
from .._search.peak cimport Function, Sample, climb, survey
from .rate cimport (
    Clicks, Line, Noisy, Processing, Pulse, Rate, add_noise, count_clicks, make_line, make_pulse,
    solve,
)
from .record cimport Rows, Settings, seek, settings_of

from .setting import LASER

# The best intensity is at most about 1, and tiny only where misalignment nearly ends the key.
USUAL_MU = 0.5
cdef double LOG_USUAL_MU = log(USUAL_MU), LOG_LOWEST_MU = log(1e-12), LOG_HIGHEST_MU = log(4)
# An optimum under this intensity may lie on the plateau where no light is sent. The next search
# then starts afresh.
cdef double LOG_FAINT_MU = log(1e-3)
# At the highest y, 1 - 2q is 1e-6, so a margin is within 1e-12 of its limit. The lowest stands for
# q = 0, and a climb starts no lower than FLAT_Y, or its slope would be lost in roundings.
# Distillation moves both down with the error rate, as far as UNDERFLOW_Y.
cdef double HIGHEST_Y = 14, FLAT_Y = -14, LOWEST_Y = -36, UNDERFLOW_Y = -700
cdef double LEAST_GAIN = 1e-13  # relative; for less, no noise and the shorter block are preferred

cdef enum:
    GRID_POINTS = 6

# With FLAT_Y before it. Checked against brute force: the score has one hill between neighbours.
cdef double[GRID_POINTS] GRID = [-6, -2.5, -0.7, 0.7, 2.5, 6]

cdef struct Effort:
    double tolerance  # of the entropies
    double mu_step, mu_precision  # in ln mu
    double y_precision

# A score's error is about the square of a precision.
cdef Effort ROUGH = Effort(1e-5, 0.1, 0.051, 0.1)
cdef Effort FINE = Effort(1e-13, 0.01, 1e-6, 1e-5)
cdef Effort FINE_BLOCKS = Effort(1e-11, 0.01, 2e-5, 2e-4)
cdef double Y_STEP = 0.1
# How wrong a rough search may be: by ROUGH_PER_BIT for each bit of a block, in the logarithm of the
# rate and in the margin times the length. The first may also be off by ROUGH_LOG, the second by
# ROUGH_MARGIN, and a rate near 0 by ROUGH_BITS for each block that is sent. Set by trial, well
# above the errors seen; on random links the result then matches brute force.
cdef double ROUGH_PER_BIT = 3e-3, ROUGH_LOG = 0.1, ROUGH_MARGIN = 0.03, ROUGH_BITS = 2e-3
# From this error rate of single photons on, Eve guesses each bit as well as Bob does, at any
# intensity. That rules out every one-way key.
cdef double ONE_WAY_LIMIT = (1 - sqrt(0.5)) / 2
# Above this many nats per click, plain subtraction keeps enough digits to lead a search.
cdef double PLAIN_SURPLUS = 1e-4
cdef double PLAIN_NANOSECONDS = 50  # only paces the checks for Ctrl-C

cdef struct Trial:
    double score, mu, q, y
    Rate rate

cdef struct Search:
    Workspace *space
    Line line
    Processing processing
    double mu, q  # NaN where free
    bint by_margin
    double lowest_y, flat_y
    Effort effort
    Noisy noisy  # at the present q
    double single_excess
    Trial trial, best


cdef bint plain_rate(const Search *search, const Clicks *clicks, Trial *out) noexcept nogil:
    """Score single bits by plain subtraction. Return False where that would lose too much."""
    cdef double floor = search.noisy.noise.floor, room = search.noisy.noise.room
    cdef double t = clicks.error.p + search.noisy.noise.flip.p * clicks.error.bias
    cdef double bob = -t * log(t) - (1 - t) * log1p(-t) if t > 0 else 0
    cdef double excess = clicks.blank * room + clicks.qubit * search.single_excess
    cdef double cost = search.line.f * bob - floor
    out.rate.exact, out.rate.log = True, -INFINITY
    if excess - cost > PLAIN_SURPLUS and not search.by_margin:
        out.score = clicks.gain * (excess - cost) * M_LOG2E
        out.rate.log, out.rate.margin = log(out.score), 1
        return True
    cdef double known = room - excess + M_LN2 - bob
    if cost - excess > PLAIN_SURPLUS and known > PLAIN_SURPLUS:
        out.score = out.rate.margin = squash(log(excess / cost) * room / known)
        return True
    return False


cdef inline void weigh_single_photons(Search *search) noexcept nogil:
    search.noisy = add_noise(&search.line, &search.processing, search.trial.q)
    search.single_excess = exp(search.noisy.single.log_excess)


cdef int score_mu(void *context, double log_mu, double *out) except -1 nogil:
    """Rank by rate; without a key, by how nearly there is one, which leads towards it."""
    cdef Search *search = <Search *>context
    cdef Trial *trial = &search.trial
    trial.mu = exp(log_mu) if isnan(search.mu) else search.mu
    cdef Pulse pulse = make_pulse(trial.mu)
    cdef Clicks clicks = count_clicks(&search.line, &pulse)
    if search.line.afterpulse > 0:  # their error rate then depends on the intensity
        weigh_single_photons(search)
    cdef double length = search.processing.m * search.processing.distil
    if length > 1 or not plain_rate(search, &clicks, trial):
        solve(search.space, &search.line, &clicks, &search.processing, &search.noisy, &trial.rate)
        trial.score = trial.rate.margin
        if trial.rate.log > -INFINITY and not search.by_margin:
            trial.score = exp(trial.rate.log / length)  # the root cannot underflow
    if trial.score > search.best.score:
        search.best = trial[0]
    out[0] = trial.score
    return spend(search.space, PLAIN_NANOSECONDS)


cdef int score_y(void *context, double y, double *out) except -1 nogil:
    """Score a noise at its best intensity."""
    cdef Search *search = <Search *>context
    search.trial.y, search.trial.q = y, search.q
    if isnan(search.q):
        search.trial.q = 0.5 / (1 + exp(-y)) if y > search.lowest_y else 0
    if search.line.afterpulse == 0:
        weigh_single_photons(search)
    if not isnan(search.mu):
        return score_mu(context, 0, out)
    cdef Function function = Function(score_mu, context, LOG_LOWEST_MU, LOG_HIGHEST_MU)
    cdef double start = log(search.best.mu)
    if start < LOG_FAINT_MU and search.best.score <= 0:
        start = LOG_USUAL_MU
    cdef Sample top
    climb(&function, start, search.effort.mu_step, search.effort.mu_precision, &top)
    out[0] = top.value
    return 0


cdef Function noise_function(Search *search) noexcept nogil:
    """Set the range of y. The noise that helps is at most about the kept bit's error rate."""
    cdef double b = search.processing.distil, shift = 0
    cdef Pulse usual
    if b > 1:
        usual = make_pulse(exp(LOG_USUAL_MU) if isnan(search.mu) else search.mu)
        count_clicks(&search.line, &usual)  # for its afterpulses
        shift = (b - 1) * log_odds(search.line.single_error.p, search.line.single_error.bias)
    search.lowest_y = max(LOWEST_Y - shift, UNDERFLOW_Y)
    search.flat_y = max(FLAT_Y - shift, UNDERFLOW_Y)
    return Function(score_y, search, search.lowest_y, HIGHEST_Y)


cdef inline void set_effort(Search *search, Effort effort) noexcept nogil:
    """Scores at different efforts do not compare, so the best point keeps only its place."""
    search.effort, search.processing.tolerance = effort, effort.tolerance
    search.best.score = -INFINITY


cdef int search_roughly(Search *search) except -1 nogil:
    set_effort(search, ROUGH)
    search.best.mu = exp(LOG_USUAL_MU)
    cdef Function function = noise_function(search)
    cdef Sample top
    if not isnan(search.q):
        return score_y(search, 0, &top.value)
    cdef double[GRID_POINTS + 1] grid
    cdef int i
    grid[0] = search.flat_y
    for i in range(GRID_POINTS):
        grid[i + 1] = GRID[i]
    return survey(&function, grid, GRID_POINTS + 1, ROUGH.y_precision, &top)


cdef int search_finely(Search *search) except -1 nogil:
    """Climb from the best point so far."""
    set_effort(search, FINE_BLOCKS if search.processing.m > 1 else FINE)
    cdef Function function = noise_function(search)
    cdef Sample top
    if not isnan(search.q):
        return score_y(search, 0, &top.value)
    cdef double start = max(search.best.y, search.flat_y)
    cdef double step = Y_STEP * min(max(1, fabs(start)), -FLAT_Y)  # the plateau needs long ones
    climb(&function, start, step, search.effort.y_precision, &top)
    cdef Trial noisy = search.best
    search.q = 0  # the very search that q = 0 would get, so that no rounding ranks it lower
    search_roughly(search)
    search_finely(search)
    search.q = NAN
    if search.best.score < noisy.score - LEAST_GAIN * fabs(noisy.score):
        search.best = noisy
    return 0


cdef inline void set_link(Search *search, bint laser, const Settings *link) noexcept nogil:
    search.line, search.mu, search.q = make_line(laser, link), link.mu, link.q
    search.processing.m, search.processing.distil = link.m, link.distil


cdef inline bint hopeless(const Search *search) noexcept nogil:
    """Ask before the search, when the line has no afterpulses and so its least error rate."""
    cdef double error = search.line.single_error.p
    return search.q == 0.5 or (search.processing.distil == 1 and error >= ONE_WAY_LIMIT)


cdef double rough_cap(Search *search, bint guessing) except? 1 nogil:
    """Search roughly, and return a cap on the best log rate."""
    cdef const Rate *found = &search.best.rate
    cdef double length = search.processing.m * search.processing.distil
    search.processing.guessing = guessing
    search_roughly(search)
    search.processing.guessing = False
    if (found.margin + ROUGH_PER_BIT) * length < -ROUGH_MARGIN:
        return -INFINITY
    cdef Pulse pulse = make_pulse(max(search.best.mu, exp(LOG_USUAL_MU)))
    cdef double gain = count_clicks(&search.line, &pulse).gain
    return log_sum(log(ROUGH_BITS * gain / length), found.log + ROUGH_LOG + ROUGH_PER_BIT * length)


cdef double contend(Search *search, double log_rival, bint *beaten) except? 1 nogil:
    """Search only as finely as it takes to tell whether a rival is beaten.

    Return a cap on the log rate.
    """
    cdef double cap = rough_cap(search, True) if search.processing.m > 1 else INFINITY
    if cap > log_rival:
        cap = rough_cap(search, False)
    beaten[0] = False
    if cap > log_rival:
        search_finely(search)
        cap = search.best.rate.log
        beaten[0] = cap > log_rival + LEAST_GAIN
    return cap


def tune(link, bint bound, bint by_margin, near):
    """Return the best (log rate, margin, mu, q, exact) of a valid `Link`. NaN marks what is free.

    The best has the largest margin if `by_margin`, or if there is no key. `near` is a link with mu
    and q on the right hill, if one is known.
    """
    cdef Scratch scratch = Scratch()
    cdef Settings settings = settings_of(link)
    cdef double mu = settings.mu, q = settings.q
    cdef Search search
    search.space, search.by_margin = &scratch.space, by_margin
    search.processing = Processing(1, 1, bound, 0, False)
    set_link(&search, link.source == LASER, &settings)
    if hopeless(&search):
        return -INFINITY, -1.0, USUAL_MU if isnan(mu) else mu, 0.0 if isnan(q) else q, True
    cdef bint cold = near is None
    if not cold:
        search.best.mu, search.best.y = near.mu, log(2 * near.q) - log1p(-2 * near.q)
    with nogil:
        if cold:
            search_roughly(&search)
        search_finely(&search)
    cdef Trial best = search.best
    return best.rate.log, best.rate.margin, best.mu, best.q, best.rate.exact


def improve(
    Rows rows, const signed char[:] capped, bint bound, double[:, :] best, signed char[:] exact
):
    """Put the rows' one pair of lengths in `best` wherever they beat it.

    `best` holds the log rate, mu, m, q and distil. Where `capped` is set, a link's best rate is at
    most that of the one before it. So one search caps the rates of a whole stretch, and most points
    that these lengths cannot win need none. No result depends on that.
    """
    cdef Scratch scratch = Scratch()
    cdef Search search
    search.space, search.by_margin = &scratch.space, False
    search.processing = Processing(1, 1, bound, 0, False)
    cdef double cap = INFINITY
    cdef Rate *found = &search.best.rate
    cdef Py_ssize_t i
    cdef bint beaten = False
    found.exact = True
    with nogil:
        for i in range(exact.shape[0]):
            if not capped[i]:
                cap = INFINITY
            set_link(&search, rows.laser, seek(rows, i))
            if hopeless(&search):
                continue
            if cap > best[0, i]:
                cap = contend(&search, best[0, i], &beaten)
                if beaten:
                    best[0, i], best[1, i], best[3, i] = found.log, search.best.mu, search.best.q
                    best[2, i], best[4, i] = search.processing.m, search.processing.distil
            exact[i] &= found.exact
