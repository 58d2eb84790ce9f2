"""The best weights for expected frequencies φ, by a primal-dual interior-point method.

Eve takes each option of a choice with the chance y, and none with the rest. She minimises
Σ φ_c ln(φ_c/ν_c), and the weights are the multipliers. At the solution

    w_c ν_c = φ_c,    slack = (the best gain in its choice) - (its own gain),    y slack = 0.

The result is a proposal: no length relies on its accuracy.
"""

import numpy as np

from libc.math cimport INFINITY, expm1, fabs, fmax, isfinite, log, log1p
from libc.string cimport memset

from .attacks cimport (
    MAX_CHOICES, MAX_CLASSES, ONE_PHOTON, Attacks, Choice, intensities_in, list_attacks
)
from .tangent cimport Tangent, tangent_at, touching_odds

cdef enum:
    SIZE = MAX_CLASSES + 1  # the class of all other pulses comes last
    NONE = 2  # the index of "no click" among a choice's options
    # Random settings over the whole range take 18 steps on average.
    MAX_STEPS = 80

# The search ends at this gap, as a share of γ times the chance of a counted click.
cdef double TOLERANCE = 1e-11
# At high loss rounding keeps the gap above that. So below this gap, the search also ends after
# PATIENCE steps that bring nothing.
cdef double NEAR_ENOUGH = 1e-6
cdef int PATIENCE = 4
# A step goes this share of the way to the nearest boundary.
cdef double REACH = 0.99
# The start lets an option explain this share of its rarest class.
cdef double FIRST_SHARE = 0.25
# And it has y × slack at this share of the chance of a counted click.
cdef double FIRST_PRODUCT = 0.01
# The step of the difference quotient for Q's curvature, in a tangent's position.
cdef double NUDGE = 1e-4


cdef struct Point:
    double[MAX_CHOICES][3] y, slack
    double[SIZE] excess  # w - 1
    double[SIZE] nu  # in a step only


cdef struct Linearised:
    double[MAX_CHOICES][2][SIZE] effect  # dν/dy
    double[MAX_CHOICES][2] misfit  # of the slacks' definition
    double[SIZE] nu, shortfall  # shortfall is φ - w ν
    # The inverse of a choice's own 2 × 2 block, as L D L^T.
    double[MAX_CHOICES][2] softness
    double[MAX_CHOICES] coupling
    # The system that is left for the weights, as L D L^T; row c holds column c of L.
    double[SIZE][SIZE] factor
    double[SIZE] pivot
    double position  # of the tangent at Eve's error rate


cdef struct Search:
    Attacks attacks
    int size, pairs
    double[SIZE] phi
    double[SIZE] weight  # beside w - 1, which has no digits left where w is tiny
    double clicks
    Point at
    Linearised linear


cdef Tangent touching(const Attacks *attacks, double log_odds, double *position) noexcept nogil:
    """Return the tangent at an error rate. The iteration contracts by γ² or faster."""
    cdef Tangent tangent
    cdef double miss
    cdef int _
    position[0] = log_odds / (1 + attacks.delta)
    for _ in range(30):
        tangent = tangent_at(position[0], attacks.delta, attacks.q)
        miss = log_odds - touching_odds(position[0], &tangent, attacks.delta)
        if fabs(miss) < 1e-13:
            break
        position[0] += miss / (1 + attacks.delta)
    return tangent


cdef inline double shorten(double length, double value, double change) noexcept nogil:
    return -value / change if value + length * change < 0 else length


cdef void start(Search *search, const double *frequencies) noexcept nogil:
    cdef const Choice *choice
    cdef int c, index, option, classes = search.attacks.classes
    cdef double y, product
    memset(&search.at, 0, sizeof(Point))
    search.size, search.pairs, search.clicks = classes + 1, 0, 0
    for c in range(classes):
        search.phi[c], search.weight[c] = frequencies[c], 1
        search.clicks += frequencies[c]
    search.phi[classes], search.weight[classes] = 1 - search.clicks, 1
    product = FIRST_PRODUCT * search.clicks
    for index in range(search.attacks.choices):
        choice = &search.attacks.choice[index]
        search.pairs += choice.options + 1
        search.at.y[index][NONE] = 1
        for option in range(choice.options):
            y = 1
            for c in range(classes):
                y = shorten(y, frequencies[c] + product, -choice.chance[option][c])
            search.at.y[index][option] = y * FIRST_SHARE
            search.at.y[index][NONE] -= y * FIRST_SHARE
        for option in range(3):
            if search.at.y[index][option] > 0:
                search.at.slack[index][option] = product / search.at.y[index][option]


cdef void add_square(Linearised *linear, double *row, double scale, int size) noexcept nogil:
    """Add scale × row row^T to L D L^T. Forming the matrix would lose its soft directions."""
    cdef double pivot, share, entry
    cdef int c, d
    for c in range(size):
        entry = row[c]
        if entry == 0:
            continue
        pivot = linear.pivot[c] + scale * entry * entry
        share = scale * entry / pivot
        scale *= linear.pivot[c] / pivot
        linear.pivot[c] = pivot
        for d in range(c + 1, size):
            row[d] -= entry * linear.factor[c][d]
            linear.factor[c][d] += share * row[d]


cdef void add_choice(Search *search, int index, double curvature) noexcept nogil:
    """Eliminate one choice's y. `curvature` is that of its gain in ln(y[1]/y[0])."""
    cdef Linearised *linear = &search.linear
    cdef const double *y = search.at.y[index]
    cdef const double *slack = search.at.slack[index]
    cdef double right = slack[0] / y[0], none = slack[NONE] / y[NONE], wrong, determinant
    cdef double first = right + none + curvature / y[0] ** 2
    cdef double[SIZE] row
    cdef int c
    linear.softness[index][0] = 1 / first
    for c in range(search.size):
        row[c] = linear.effect[index][0][c]
    add_square(linear, row, 1 / first, search.size)
    if search.attacks.choice[index].options == 1:
        return
    wrong = slack[1] / y[1]
    determinant = right * wrong + none * (right + wrong) + curvature * (
        right / y[1] ** 2 + wrong / y[0] ** 2 + none * (1 / y[0] + 1 / y[1]) ** 2
    )
    linear.coupling[index] = (none - curvature / (y[0] * y[1])) / first
    linear.softness[index][1] = first / determinant
    for c in range(search.size):
        row[c] = linear.effect[index][1][c] - linear.coupling[index] * linear.effect[index][0][c]
    add_square(linear, row, first / determinant, search.size)


cdef double linearise(Search *search) noexcept nogil:
    """Set up Newton's equations, and return about how far the weights' score is from the best."""
    cdef Attacks *attacks = &search.attacks
    cdef Linearised *linear = &search.linear
    cdef const Point *at = &search.at
    cdef const Choice *choice
    cdef int other = attacks.classes, c, index, option
    cdef const double *single = at.y[ONE_PHOTON]
    cdef Tangent tangent = touching(attacks, log(single[1] / single[0]), &linear.position)
    cdef double drop, gain, chance, counted = 0, error = 0, worst
    cdef double *effect
    memset(linear.nu, 0, sizeof(linear.nu))
    for index in range(attacks.choices):
        choice, worst = &attacks.choice[index], 0
        error += at.y[index][NONE] * at.slack[index][NONE]
        for option in range(choice.options):
            drop = expm1(choice.log_factor + (tangent.log[option] if index == ONE_PHOTON else 0))
            effect, gain = linear.effect[index][option], 0
            effect[other] = 0
            for c in range(other):
                chance = effect[c] = choice.chance[option][c]
                gain += chance * (at.excess[c] - at.excess[other])
                if c < attacks.intensities:
                    gain += chance * search.weight[c] * drop
                    effect[c] += chance * drop
                effect[other] -= chance
                linear.nu[c] += at.y[index][option] * effect[c]
            counted -= at.y[index][option] * effect[other]
            linear.misfit[index][option] = at.slack[index][NONE] - gain - at.slack[index][option]
            worst = fmax(worst, gain - at.slack[index][NONE])
            error += at.y[index][option] * fabs(at.slack[index][NONE] - gain)
        error += worst
    linear.nu[other] = 1 - counted
    memset(linear.factor, 0, sizeof(linear.factor))
    for c in range(search.size):
        linear.shortfall[c] = search.phi[c] - search.weight[c] * linear.nu[c]
        linear.pivot[c] = linear.nu[c] / search.weight[c]
    linear.shortfall[other] = counted - search.clicks - at.excess[other] * linear.nu[other]
    for c in range(search.size):
        error += linear.shortfall[c] ** 2 / fmax(search.phi[c], search.weight[c] * linear.nu[c])

    cdef Tangent near = tangent_at(linear.position + NUDGE, attacks.delta, attacks.q)
    cdef double key = 0, slope = (near.log[1] - tangent.log[1]) / (
        touching_odds(linear.position + NUDGE, &near, attacks.delta)
        - touching_odds(linear.position, &tangent, attacks.delta)
    )
    for c in range(attacks.intensities):
        key += search.weight[c] * linear.effect[ONE_PHOTON][1][c]
    for index in range(attacks.choices - 1, ONE_PHOTON, -1):
        add_choice(search, index, 0)
    add_choice(search, ONE_PHOTON, fmax(0, -key * single[1] * slope))
    return error


cdef inline void soften(const Search *search, int index, double *force) noexcept nogil:
    """Apply the inverse of a choice's own block."""
    cdef const Linearised *linear = &search.linear
    if search.attacks.choice[index].options == 1:
        force[0] *= linear.softness[index][0]
        force[1] = 0
    else:
        force[1] = (force[1] - linear.coupling[index] * force[0]) * linear.softness[index][1]
        force[0] = force[0] * linear.softness[index][0] - linear.coupling[index] * force[1]


cdef void newton(
    const Search *search, double target, const Point *trial, Point *step
) noexcept nogil:
    """Find the step towards y × slack = target, with the second-order term of a trial step."""
    cdef const Linearised *linear = &search.linear
    cdef const Point *at = &search.at
    cdef double[MAX_CHOICES][3] force
    cdef double[2] moved
    cdef double *change = step.excess
    cdef int c, d, index, option, options
    memset(step, 0, sizeof(Point))
    for c in range(search.size):
        # The target pads φ too, so that the weight of a very rare class falls in step with it.
        step.nu[c] = change[c] = (
            linear.shortfall[c] + target - trial.excess[c] * trial.nu[c]
        ) / search.weight[c]
    for index in range(search.attacks.choices):
        options = search.attacks.choice[index].options
        for option in range(3):
            if at.y[index][option] > 0:
                step.slack[index][option] = (
                    target - trial.y[index][option] * trial.slack[index][option]
                ) / at.y[index][option] - at.slack[index][option]
        for option in range(options):
            moved[option] = force[index][option] = (
                step.slack[index][option] - step.slack[index][NONE] - linear.misfit[index][option]
            )
        soften(search, index, moved)
        for option in range(options):
            for c in range(search.size):
                change[c] -= linear.effect[index][option][c] * moved[option]

    for c in range(search.size):
        for d in range(c + 1, search.size):
            change[d] -= linear.factor[c][d] * change[c]
    for c in range(search.size - 1, -1, -1):
        change[c] /= linear.pivot[c]
        for d in range(c + 1, search.size):
            change[c] -= linear.factor[c][d] * change[d]
        step.nu[c] -= linear.nu[c] * change[c] / search.weight[c]

    for index in range(search.attacks.choices):
        for option in range(search.attacks.choice[index].options):
            moved[option] = force[index][option]
            for c in range(search.size):
                moved[option] += linear.effect[index][option][c] * change[c]
        soften(search, index, moved)
        step.y[index][0], step.y[index][1] = moved[0], moved[1]
        step.y[index][NONE] = -moved[0] - moved[1]
        for option in range(3):
            if at.y[index][option] > 0:
                step.slack[index][option] -= (
                    at.slack[index][option] * step.y[index][option] / at.y[index][option]
                )


cdef double room(const Search *search, const Point *step) noexcept nogil:
    """Return the share of a step, at most all, that keeps everything positive."""
    cdef double length = 1 / REACH
    cdef int c, index, option
    for c in range(search.size):
        length = shorten(length, search.weight[c], step.excess[c])
    for index in range(search.attacks.choices):
        for option in range(3):
            length = shorten(length, search.at.y[index][option], step.y[index][option])
            length = shorten(length, search.at.slack[index][option], step.slack[index][option])
    return length * REACH


cdef double mean_product(const Search *search, const Point *step, double length) noexcept nogil:
    cdef double total = 0
    cdef int index, option
    for index in range(search.attacks.choices):
        for option in range(3):
            total += (search.at.y[index][option] + length * step.y[index][option]) * (
                search.at.slack[index][option] + length * step.slack[index][option]
            )
    return total / search.pairs


cdef void advance(Search *search) noexcept nogil:
    """Take one of Mehrotra's predictor-corrector steps."""
    cdef Point trial, step
    cdef int c, index, option
    memset(&step, 0, sizeof(Point))
    newton(search, 0, &step, &trial)
    cdef double now = mean_product(search, &trial, 0), length = room(search, &trial)
    cdef double target = now * (mean_product(search, &trial, length) / now) ** 3
    for c in range(search.size):
        trial.nu[c] *= length
    for index in range(search.attacks.choices):
        for option in range(3):
            trial.y[index][option] *= length
    newton(search, target, &trial, &step)
    length = room(search, &step)
    for c in range(search.size):
        search.weight[c] += length * step.excess[c]
        search.at.excess[c] += length * step.excess[c]
    for index in range(search.attacks.choices):
        for option in range(3):
            search.at.y[index][option] += length * step.y[index][option]
            search.at.slack[index][option] += length * step.slack[index][option]


cdef inline double log_weight(const Search *search, int c) noexcept nogil:
    return log1p(search.at.excess[c]) if fabs(search.at.excess[c]) < 0.5 else log(search.weight[c])


def best_weights(const double[::1] settings, const double[::1] frequencies, double gap=0):
    """Return ln w for each counted class, and Eve's y for each option of each choice.

    A `gap`, in nats per pulse, replaces the usual tolerance. Then α may be 1.
    """
    cdef Search search
    cdef int k = intensities_in(settings.shape[0], frequencies.shape[0]), c, index, steps, best = 0
    list_attacks(&search.attacks, &settings[0], k)
    log_weights, attack = np.zeros(3 * k), np.ones((search.attacks.choices, 2))
    cdef double[::1] logs = log_weights
    cdef double[:, ::1] taken = attack
    cdef double error, least = INFINITY, unit
    with nogil:
        start(&search, &frequencies[0])
        unit = gap / TOLERANCE if gap else search.clicks * settings[0] / (1 + settings[0])
        for steps in range(MAX_STEPS):
            error = linearise(&search) / unit
            if error < least:
                least, best = error, steps
                for c in range(3 * k):
                    logs[c] = log_weight(&search, c) - log_weight(&search, 3 * k)
                for index in range(search.attacks.choices):
                    taken[index, 0], taken[index, 1] = search.at.y[index][0], search.at.y[index][1]
            if error < TOLERANCE or not isfinite(error):
                break
            if least < NEAR_ENOUGH and steps - best >= PATIENCE:
                break
            advance(&search)
    return log_weights, attack


def scores(
    const double[:, ::1] settings, const double[:, ::1] frequencies,
    const double[::1] log_weights, const double[:, ::1] attack,
):
    """Return Σ φ ln w - ln Σ w ν under one attack, for each row of settings and frequencies.

    At the best weights and attack, this has the value and the derivatives of the optimum.
    """
    cdef int k = intensities_in(settings.shape[1], log_weights.shape[0]), row, index, option, c
    cdef Attacks attacks
    cdef const Choice *choice
    cdef Tangent tangent
    cdef double position, total, excess, log_factor
    cdef double[MAX_CLASSES] gain
    for c in range(3 * k):
        gain[c] = expm1(log_weights[c])
    result = np.empty(settings.shape[0])
    for row in range(settings.shape[0]):
        list_attacks(&attacks, &settings[row, 0], k)
        tangent = touching(&attacks, log(attack[ONE_PHOTON, 1] / attack[ONE_PHOTON, 0]), &position)
        total = excess = 0
        for index in range(attacks.choices):
            choice = &attacks.choice[index]
            for option in range(choice.options):
                log_factor = choice.log_factor + (tangent.log[option] if index == ONE_PHOTON else 0)
                for c in range(3 * k):
                    if choice.chance[option][c] != 0:
                        excess += attack[index, option] * choice.chance[option][c] * (
                            expm1(log_weights[c] + log_factor) if c < k else gain[c]
                        )
        for c in range(3 * k):
            total += frequencies[row, c] * log_weights[c]
        result[row] = total - log1p(excess)
    return result
