"""Eve's uncertainty from the blocks of a first round: exact, bounded, or in the limit.

Where the blocks' roundings leave too few digits, each function returns a lower bound instead, and
False beside it.
"""

import math
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats
from .._kernels.qudits import products
from .._kernels.qudits.block_structure import block_structure, labels_within
from .._kernels.qudits.pruned import Pruned
from .first_round import FirstRound, Pair
from .uncertainty import LN2, SMALL_INFORMATION, TINY_INFORMATION, Side, from_information, from_log

# Under this ln H the first-order bound may be tight, and no rounding may take the result under it.
_MAY_BE_TIGHT = -15
# Under this one the blocks' overlaps can underflow, while their remainders cannot.
_MAY_UNDERFLOW = -100
_NARROW = 1e-11  # an enclosure of the first-order term that is as good as its value
_SIZEABLE = 0.1  # a sum of this many units has its digits, within ten tolerances
_DEEPEST = 2000  # ends the search for a unit, further down than doubles can cancel

# The pruned remainder is taken to this share of the first-order term, and lowered by the second.
_PRUNED_TOLERANCE = 1e-10
_PRUNED_ALLOWANCE = 1e-8
_NEARLY_ADDITIVE = 0.1  # under this information, m2 times that of one block can be the better bound


class _Effort(NamedTuple):
    """What a pruned bound may spend."""

    tolerance: float  # the loosest that gets this effort
    nanoseconds: float  # on the blocks, by their sizes: the result does not depend on the machine
    terms: int  # of the block structure, which is built once


# A rate, then the fine and the rough steps of a search, which takes hundreds of them.
_EFFORTS = (_Effort(1e-11, 1.5e9, 12_000), _Effort(1e-8, 2.5e7, 2000), _Effort(1, 2e6, 2000))


def eve_log_peak(first: FirstRound, tolerance: float) -> tuple[float, bool]:
    """Return ln M(0), the rate at which her uncertainty falls with m2."""
    overlap = first.overlap(tolerance, terms=False)
    return (overlap.log_peak, True) if overlap else (first.log_least_overlap(), False)


def eve_bound(first: FirstRound, m2: int, tolerance: float) -> Side:
    """Return the first-order lower bound."""
    overlap = first.overlap(tolerance)
    if overlap is None:
        return first.least_entropy(m2)
    return from_log(overlap.log_bounds(m2, classical=False)[0])


def eve_pruned(first: FirstRound, m2: int, tolerance: float) -> Side:
    """Return the first-order bound plus the remainder of the heaviest levels: a lower bound."""
    pairs = first.whole_pairs(tolerance)
    if pairs is None:
        return first.least_entropy(m2)
    overlap = first.overlap_of(pairs)
    lower = overlap.log_bounds(m2, classical=False)[0]
    if lower == -math.inf:
        return first.least_entropy(m2)
    effort = next(each for each in _EFFORTS if tolerance <= each.tolerance)
    degree = _highest_degree(m2)
    labels = _heaviest_labels(pairs, m2, degree + 1, effort.terms)
    structure = block_structure(tuple([len(levels) for levels, _ in labels]), m2, degree)
    weights = structure.log_weights(np.array([levels.sum() for levels, _ in labels]))
    rest = Pruned(structure.layout, labels, weights).remainder(
        effort.nanoseconds, lower, _PRUNED_TOLERANCE
    )
    bound = from_log(lower + math.log1p(max(rest / LN2 - _PRUNED_ALLOWANCE, 0.0)))
    if m2 * overlap.deficit < _NEARLY_ADDITIVE and (one := first.entropy(tolerance)):
        information = m2 * one.information * (1 + _PRUNED_ALLOWANCE + 100 * tolerance)
        if information < bound.information:  # by subadditivity
            return from_information(information)
    return bound


def _highest_degree(m2: int) -> int:
    """Return where to end the representations: by trial, past the rows that a budget reaches.

    It is at least m2, so that a label that is cut to it has no full columns: they would stand for
    a determinant that is no longer 1.
    """
    return max(12 + m2 // 2, 60 // m2, m2)


def _heaviest_labels(
    pairs: list[Pair], m2: int, size: int, terms: int
) -> list[tuple[Floats, Floats]]:
    """Return as many labels as so many terms hold, with their top levels, in order."""
    labels = []
    for pair in pairs:
        levels, overlap = pair.symmetric()
        order = np.argsort(-levels)[:size]
        labels.append((levels[order], overlap[order[:, None], order]))
    labels.sort(key=lambda label: -label[0][0])
    kept = labels_within([len(levels) for levels, _ in labels], m2, terms)
    return sorted(labels[:kept], key=lambda label: len(label[0]))  # so that the cache serves


def eve_exact(first: FirstRound, m2: int, tolerance: float) -> tuple[Side, bool]:
    """Return the sum over all blocks of m2 copies of the first round."""
    if m2 == 1:
        found = first.entropy(tolerance)
    else:
        pairs = first.whole_pairs(tolerance)
        found = None if pairs is None else _from_products(first, pairs, m2, tolerance)
    return (found, True) if found else (first.least_entropy(m2), False)


def _from_products(first: FirstRound, pairs: list[Pair], m2: int, tolerance: float) -> Side:
    labels = [pair.symmetric() for pair in pairs]
    structure = block_structure(tuple([len(levels) for levels, _ in labels]), m2)
    blocks = products.Products(structure.layout, labels)
    weights = structure.log_weights(blocks.log_determinants)

    information = m2 * blocks.deficit  # roughly, while it is small
    if information < TINY_INFORMATION or first.is_blank:
        return from_information(0.0)
    if information < SMALL_INFORMATION:
        share = blocks.total(weights, products.PART_HOLEVO, math.log(information), tolerance)
        return from_information(information * max(share, 0.0) / LN2)

    log_unit = log_power = m2 * math.log(blocks.peak) - 1
    lower = -math.inf
    if log_unit < _MAY_BE_TIGHT:
        lower, upper = first.overlap_of(pairs).log_bounds(m2, classical=False)
        if log_unit < _MAY_UNDERFLOW and upper - lower < _NARROW:
            rest = blocks.total(weights, products.PART_REMAINDER, lower, tolerance)
            return from_log(lower + math.log1p(max(rest, 0.0) / LN2))
    # Lower the unit until the result is not lost in the tolerance.
    while (value := blocks.total(weights, products.PART_WHOLE, log_unit, tolerance)) < _SIZEABLE:
        log_unit += math.log(max(value, tolerance))
        if log_unit < log_power - _DEEPEST:
            return from_log(lower)
    return from_log(max(log_unit + math.log(value / LN2), lower))
