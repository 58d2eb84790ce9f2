"""H(α ρ^⊗m, β σ^⊗m) for any two qubit states, to an absolute tolerance."""

from libc.math cimport fabs, sqrt

from ..blocks.block cimport WHOLE, Term
from .spin_block cimport Ladders, ladder_entropy, ladder_window
from ..blocks.quadrature cimport Accuracy
from ..._schur cimport Coin, Window, coin_from_log, log_spin_weight
from ..._base.workspace cimport Scratch, count, spend

cdef struct State:
    Coin minor
    double gap, log_prior


cdef State make_state(double log_minor, double log_prior) noexcept nogil:
    cdef State state
    state.minor, state.log_prior = coin_from_log(log_minor), log_prior
    state.gap = max(state.minor.log_q - log_minor, 0)
    return state


cdef inline double log_top(count m, count spin, const State *state) noexcept nogil:
    return state.log_prior + log_spin_weight(m, spin, &state.minor)


def pair_entropy(
    count m, double c, double s, tuple first, tuple second, double tolerance, double max_work
):
    """Return H in nats, or None if that takes more than `max_work`.

    Each state is (ln λ2, ln prior). c and s are the overlaps of their eigenvectors.
    """
    cdef State[2] states
    states[0], states[1] = make_state(first[0], first[1]), make_state(second[0], second[1])
    # Each state's spin lies near m (λ1 - λ2), and both must reach a block for it to count.
    cdef double low = 0, high = m, mean, deviation, narrowest = m, contrast
    cdef int i
    for i in range(2):
        mean = m * (states[i].minor.q - states[i].minor.p)
        deviation = 2 * sqrt(m * states[i].minor.p * states[i].minor.q)
        low, high = max(low, mean - 9 * deviation - 60), min(high, mean + 9 * deviation + 60)
        narrowest = min(narrowest, deviation)
    # A step may move neither the weights nor their ratio far. Near N = 0 the sum ends abruptly.
    cdef count stride = 1
    if low > 0:
        contrast = fabs(states[0].gap - states[1].gap) + 1e-9
        stride = max(1, <count>min(narrowest / 8, 0.4 / contrast))

    cdef count lowest = <count>low + (m - <count>low) % 2, spin
    cdef double share = tolerance / max(high - low, 1), total = 0, work = 0
    cdef double[2] tops
    cdef int light
    cdef bint measuring
    cdef Ladders pair
    cdef Window window
    cdef Term term
    cdef Scratch scratch = Scratch()
    with nogil:
        for i in range(2):
            measuring, spin = i == 0, lowest
            while spin <= high and work <= max_work:
                tops[0], tops[1] = log_top(m, spin, &states[0]), log_top(m, spin, &states[1])
                light = tops[1] < tops[0]
                pair = Ladders(spin, c, s, states[light].gap, states[1 - light].gap)
                if measuring:
                    window = ladder_window(&pair, tops[light], tops[1 - light], WHOLE, share)
                    work += <double>window.rows * window.rows * (window.cols + window.rows / 3.0)
                else:
                    term = Term(tops[1 - light], tops[1 - light] - tops[light])
                    total += ladder_entropy(
                        &scratch.space, &pair, &term, 1, WHOLE, Accuracy(share, 1)
                    )
                spend(&scratch.space, 2000)
                spin += 2 * stride
    return stride * total if work <= max_work else None
