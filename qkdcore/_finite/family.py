"""Counts that came with no plan: the best plan of a fixed family, at the price of a union bound.

A member is a function of its place in the grid below and of the run's settings, and of nothing
else. The counts decide only which members are looked at. Never let them into `member`, not even
as a first guess for the solver: the family would no longer be fixed, and the bound would be void.
"""

import math
from functools import cache

import numpy as np

from .._base.arrays import Floats
from .._link.setting import LASER
from .expected import proposed_weights, usual_delta
from .length import LengthTerms, Weighting, terms
from .setting import MAX_SIGNALS, PASSIVE, Nominal, Run
from .tallies import matching_bases

# Doubling an axis costs 1/γ bits, about 1% of all that finite size costs. These are spaced so
# that a finer grid would win back less than that.
_LOSSES_DB = 130 * np.linspace(0, 1, 64) ** 2
_DARK_PER_TRANSMITTANCE = np.logspace(-7, 0.5, 64)
_MISALIGNMENTS = 0.25 * np.linspace(0, 1, 128) ** 3
_DELTAS = np.logspace(-9.5, -0.1, 128)
_AXES = (_LOSSES_DB, _DARK_PER_TRANSMITTANCE, _MISALIGNMENTS, _DELTAS)

# A search takes some 40 members, and stops soon after this many.
_MAX_MEMBERS = 120

Place = tuple[int, ...]


def _shape(run: Run) -> Place:
    """Return the grid's shape. A given α spares an axis, as do dark clicks that act as errors."""
    losses, darks, misalignments, deltas = map(len, _AXES)
    lit = run.source == LASER or run.receiver == PASSIVE
    return losses, darks if lit else 1, misalignments, deltas if run.alpha is None else 1


def family_size(run: Run) -> int:
    return math.prod(_shape(run))


def member(run: Run, place: Place) -> tuple[Run, Weighting]:
    """Return the run with its α, and the weights."""
    loss_db, dark, misalignment, delta = (float(a[i]) for a, i in zip(_AXES, place, strict=True))
    link = Nominal(loss_db, min(dark * 10.0 ** (-loss_db / 10), 0.5), misalignment)
    run = run._replace(alpha=run.alpha or 1 + delta)
    # The pulses that a stopped run took are a count like any other.
    fixed = run._replace(signals=MAX_SIGNALS) if run.open_ended else run
    return run, proposed_weights(fixed, link)


def _nearest_place(run: Run, counts: Floats) -> Place:
    """Return the member whose link is roughly that of the counts."""
    sent, clicked, tested, wrong = matching_bases(run, counts)
    gains = np.clip(clicked / sent, 1e-30, 0.999)
    mu = np.array(run.intensities)
    usual, weakest = int(np.argmax(counts[0])), int(np.argmin(mu))
    eta, dark = gains[usual], 0.0
    if run.source == LASER:
        light = -np.log1p(-gains)  # dark + η μ
        eta = light[usual] / max(mu[usual], 1e-3)
        if mu[usual] > 1.5 * mu[weakest]:
            eta = max((light[usual] - light[weakest]) / (mu[usual] - mu[weakest]), eta / 10)
            dark = max(light[weakest] - eta * mu[weakest], 0.0)
    error = (wrong[usual] + 0.5) / (tested[usual] + 1)
    delta = usual_delta(counts.sum(), math.log(family_size(run) / run.eps_sec))
    values = (-10 * math.log10(eta), dark / eta, error - dark / gains[usual] / 2, delta)
    return tuple(
        int(np.argmin(np.abs(axis[:size] - value)))
        for axis, size, value in zip(_AXES, _shape(run), values, strict=True)
    )


def best_member(run: Run, counts: Floats, leak: float) -> tuple[Run, Weighting, LengthTerms]:
    """Return a member that no neighbour beats on these counts, and its length's terms."""
    shape, plans = _shape(run), family_size(run)

    @cache
    def balance(place: Place) -> float:
        # Without the leak, so that the choice depends on the counts alone, to the last bit.
        return terms(*member(run, place), counts, 0.0, plans).balance

    def improved(place: Place, axis: int) -> Place:
        """Walk along one axis, with longer strides while they gain."""
        for sign in (1, -1):
            stride = 1
            while stride:
                index = min(max(place[axis] + sign * stride, 0), shape[axis] - 1)
                moved = (*place[:axis], index, *place[axis + 1 :])
                if balance(moved) > balance(place):
                    place, stride = moved, 2 * stride
                else:
                    stride //= 2
        return place

    place, before = _nearest_place(run, counts), None
    while place != before and balance.cache_info().currsize < _MAX_MEMBERS:
        before = place
        for axis in reversed(range(len(shape))):
            place = improved(place, axis)
    chosen, weighting = member(run, place)
    return chosen, weighting, terms(chosen, weighting, counts, leak, plans)
