"""Counts that came with no plan: the best plan of a fixed family, at the price of a union bound.

A member is a function of its place in the grid below and of the run's settings, and of nothing
else. The counts decide only which members are looked at. Never let them into `member`, not even
as a first guess for the solver: the family would no longer be fixed, and the bound would be void.
"""

import math
from functools import cache

import numpy as np

from .._base.arrays import Floats
from .._link import clicks
from .expected import proposed_weights, usual_delta
from .length import LengthTerms, terms
from .setting import Nominal, Run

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
    """Return the grid's shape. A given α, or a source with no empty pulses, spares an axis."""
    losses, darks, misalignments, deltas = map(len, _AXES)
    lit = len(run.intensities) > 1
    return losses, darks if lit else 1, misalignments, deltas if run.alpha is None else 1


def family_size(run: Run) -> int:
    return math.prod(_shape(run))


def member(run: Run, place: Place) -> tuple[Run, Floats]:
    """Return the run with its α, and the weights."""
    loss_db, dark, misalignment, delta = (float(a[i]) for a, i in zip(_AXES, place, strict=True))
    link = Nominal(loss_db, min(dark * clicks.transmittance(loss_db), 0.5), misalignment)
    run = run._replace(alpha=run.alpha or 1 + delta)
    return run, proposed_weights(run, link)


def _nearest_place(run: Run, counts: Floats) -> Place:
    """Return the member whose link is roughly that of the counts."""
    key, right, wrong = counts.reshape(3, -1)
    sent = run.signals * np.array(run.probabilities) * (run.pz**2 + (1 - run.pz) ** 2)
    gains = np.clip((key + right + wrong) / sent, 1e-30, 0.999)
    mu = np.array(run.intensities)
    usual, weakest = int(np.argmax(key)), int(np.argmin(mu))
    eta, dark = gains[usual], 0.0
    if len(mu) > 1:
        light = -np.log1p(-gains)  # dark + η μ
        eta = light[usual] / max(mu[usual], 1e-3)
        if mu[usual] > 1.5 * mu[weakest]:
            eta = max((light[usual] - light[weakest]) / (mu[usual] - mu[weakest]), eta / 10)
            dark = max(light[weakest] - eta * mu[weakest], 0.0)
    error = (wrong[usual] + 0.5) / (right[usual] + wrong[usual] + 1)
    delta = usual_delta(counts.sum(), math.log(family_size(run) / run.eps_sec))
    values = (-10 * math.log10(eta), dark / eta, error - dark / gains[usual] / 2, delta)
    return tuple(
        int(np.argmin(np.abs(axis[:size] - value)))
        for axis, size, value in zip(_AXES, _shape(run), values, strict=True)
    )


def best_member(run: Run, counts: Floats, leak: float) -> tuple[Run, Floats, LengthTerms]:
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
    chosen, weights = member(run, place)
    return chosen, weights, terms(chosen, weights, counts, leak, plans)
