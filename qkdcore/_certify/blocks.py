"""The remainder of H(X|E) over its first-order term, block by block.

The remainder only grows with the states, so any choice of blocks and eigenvectors gives a lower
bound. The probability that the choice leaves out limits what is missing from above.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray

from .balls import continuity, precision, rough_log, total
from .matrices import spectrum_cost, trace_x_log_x
from .work import Work

_SMALL_BUDGET = 2.0  # spent without asking whether it could settle the sign
_MAX_ROWS = 300  # of a block; one that large takes a fifth of all the work
# The share of H(X|E) that a cut may neglect: three steps a decade, then a few long ones.
_TOLERANCES = [10 ** (-k / 3) for k in (*range(3, 24), 24, 30, 36, 48, 60, 75, 90)]

Indices = NDArray[np.intp]


class Corner(NamedTuple):
    """Positive eigenvalues of two operators, and the overlaps of their eigenvectors."""

    left: list[arb]
    right: list[arb]
    overlaps: list[list[arb]]


class Factor(Protocol):
    """A pair of operators, of which blocks are tensor products."""

    @property
    def symmetric(self) -> bool:
        """Whether the two spectra are equal and the overlaps form a symmetric matrix."""

    @property
    def log_spectra(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Rough logarithms of the positive eigenvalues of each operator, largest first."""

    def corner(self, rows: int, columns: int) -> Corner:
        """Return at least this many of the largest eigenvalues of each operator."""


@dataclass
class Block:
    """A tensor product of factors. `weigh` gives its weight, with the prior ½ of the key bit."""

    importance: float
    factors: Sequence[Factor]
    weigh: Callable[[], arb]

    @cached_property
    def weight(self) -> arb:
        return self.weigh()

    @cached_property
    def symmetric(self) -> bool:
        return all(factor.symmetric for factor in self.factors)


class Cut(NamedTuple):
    """The eigenvectors to keep of a block: each row names one eigenvector of every factor."""

    block: Block
    left: Indices
    right: Indices


class Step(NamedTuple):
    """Bounds on H(X|E) in nats."""

    lower: arb
    upper: arb


def refine(
    blocks: list[Block],
    first_order: arb,
    distance: arb,
    guess: arb,
    budgets: Sequence[float],
    work: Work,
    shortfall: Callable[[], float] = lambda: 0.0,
) -> Iterator[Step]:
    """Yield the best bounds that each budget pays for, where they are new.

    The blocks come in order of importance, from states within `distance` of Eve's in trace norm.
    `first_order` is at most their first-order term, and `guess` is about H(X|E). The budgets
    come out of `work`. A large one is spent only while it could make up the `shortfall`, a share
    of H(X|E).
    """
    if not blocks or not guess > 0:
        return
    drift = continuity(1 + 2 * distance, distance)
    caution = 6.0 ** min(4, len(blocks[0].factors))
    tolerances = list(_TOLERANCES)
    missing = math.inf  # a generous guess at the share that the lower bound leaves out
    for budget in budgets:
        if budget > _SMALL_BUDGET and missing < shortfall():
            return
        cuts, cost = None, 0.0
        while tolerances and (
            finer := _cuts(blocks, tolerances[0], rough_log(guess), budget, work, reserve=cost)
        ):
            (cuts, cost), missing = finer, caution * tolerances.pop(0)
            if budget > _SMALL_BUDGET and 2 * missing < shortfall():
                break
        if cuts is None:
            continue
        work.spend(cost)
        if any(max(len(cut.left), len(cut.right)) == _MAX_ROWS for cut in cuts):
            missing = math.inf
        entropy, remainder, trace = _evaluate(cuts, 1 if guess > 1e-18 else 2, work)
        lower = (first_order + remainder).lower().max(entropy.lower())
        left_out = continuity(1 + distance, 1 + distance - trace)
        yield Step(lower - drift, entropy + left_out)


def _cuts(
    blocks: list[Block], tolerance: float, log_h: float, budget: float, work: Work, reserve: float
) -> tuple[list[Cut], float] | None:
    """Return what to keep and the cost of evaluating it, or None if that is too dear.

    Choosing is work too. It stops in time to leave the `reserve`, which pays for an earlier choice.
    """
    cuts, cost, start = [], 0.0, work.left
    for block in blocks:
        if block.importance < tolerance * blocks[0].importance:
            break
        floor = math.log(tolerance * blocks[0].importance) + log_h - rough_log(block.weight)
        left, right = (
            _largest([factor.log_spectra[side] for factor in block.factors], floor)
            for side in (0, 1)
        )
        size, count = (len(left), 2) if block.symmetric else (len(left) + len(right), 1)
        work.spend(len(block.factors) * (4e-5 + 2e-7 * (len(left) + len(right))))
        cost += 4e-4 + 1e-5 * len(block.factors) + count * spectrum_cost(size)
        cost += 3e-7 * len(left) * len(right) * (8 + len(block.factors))
        if cost + (start - work.left) > budget or max(cost, reserve) > work.left:
            return None
        cuts.append(Cut(block, left, right))
    return cuts, cost


def _largest(spectra: list[NDArray[np.float64]], floor: float) -> Indices:
    """Return the products whose logarithm is above `floor`, and at least the largest one."""
    if any(len(spectrum) == 0 for spectrum in spectra):
        return np.zeros((0, len(spectra)), np.intp)
    slack = max(0.0, sum(spectrum[0] for spectrum in spectra) - floor)
    indices, losses = np.zeros((1, 0), np.intp), np.zeros(1)
    for spectrum in spectra:
        extended = losses[:, None] + (spectrum[0] - spectrum[:_MAX_ROWS])
        old, new = np.nonzero(extended <= slack)
        order = np.argsort(extended[old, new], kind="stable")[:_MAX_ROWS]
        old, new = old[order], new[order]
        indices, losses = np.column_stack([indices[old], new]), extended[old, new]
    return indices


def _evaluate(cuts: list[Cut], newton_steps: int, work: Work) -> tuple[arb, arb, arb]:
    """Return the entropy, the remainder and the trace of the part of the states that is kept."""
    entropy = remainder = trace = arb(0)
    for cut in cuts:
        work.report()
        corner = _corner(cut)
        mass = total(corner.left) + total(corner.right)
        trace += cut.block.weight * mass
        if corner.left and corner.right:
            with precision(128 * newton_steps):
                exact, first_order = _entropy(corner, mass, cut.block.symmetric, newton_steps)
            entropy += cut.block.weight * mass * exact
            excess = (cut.block.weight * mass * (exact.lower() - first_order)).lower()
            if excess > 0:
                remainder += excess
    return entropy, remainder, trace


def _corner(cut: Cut) -> Corner:
    left, right = [arb(1)] * len(cut.left), [arb(1)] * len(cut.right)
    overlaps = [right] * len(left)
    for position, factor in enumerate(cut.block.factors):
        rows, columns = cut.left[:, position].tolist(), cut.right[:, position].tolist()
        part = factor.corner(max(rows, default=-1) + 1, max(columns, default=-1) + 1)
        left = [value * part.left[i] for value, i in zip(left, rows, strict=True)]
        right = [value * part.right[j] for value, j in zip(right, columns, strict=True)]
        overlaps = [
            [value * part.overlaps[i][j] for value, j in zip(row, columns, strict=True)]
            for row, i in zip(overlaps, rows, strict=True)
        ]
    return Corner(left, right, overlaps)


def _entropy(corner: Corner, mass: arb, symmetric: bool, newton_steps: int) -> tuple[arb, arb]:
    """Return H(A, B) and its first-order term, for the operators divided by `mass`."""
    left, right = ([value / mass for value in side] for side in (corner.left, corner.right))
    left_logs, right_logs = ([value.log() for value in side] for side in (left, right))
    right_roots = [value.sqrt() for value in right]
    coupling, first_order = [], arb(0)
    for a, log_a, overlaps in zip(left, left_logs, corner.overlaps, strict=True):
        root = a.sqrt()
        row = [root * overlap * other for overlap, other in zip(overlaps, right_roots, strict=True)]
        coupling.append(row)
        for entry, b, log_b in zip(row, right, right_logs, strict=True):
            gap = log_a - log_b
            # The logarithmic mean is (a - b)/gap, and lies between a and b.
            slope = gap / (a - b) if abs(float(gap)) > 1e-18 else 1 / a.union(b)
            first_order += entry * entry * slope

    # A + B has the spectrum of the Gram matrix of the weighted eigenvectors of both.
    if symmetric:
        grams = [arb_mat(coupling), -arb_mat(coupling)]
        diagonal = left
    else:
        upper = [[0] * len(left) + row for row in coupling]
        lower = [[*column] + [0] * len(right) for column in zip(*coupling, strict=True)]
        grams = [arb_mat(upper + lower)]
        diagonal = left + right
    for gram in grams:
        for index, value in enumerate(diagonal):
            gram[index, index] += value
    apart = total(v * log for v, log in zip(left + right, left_logs + right_logs, strict=True))
    return total(trace_x_log_x(gram, newton_steps) for gram in grams) - apart, first_order
