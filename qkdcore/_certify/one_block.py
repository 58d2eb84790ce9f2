"""H(X|E) for one first-round block with any law of flips, as a sum over the blocks of its spins."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import arb, arb_mat

from .balls import continuity, rough_log, total, within
from .layout import Layout, Truncation
from .matrices import from_floats, spectrum_cost, trace_x_log_x
from .rounding_bounds import Diagonalised, Floats, size, trace_distance
from .work import Work

# Truncation alone makes an enclosure up to this many times as wide as the plan's accuracy.
_EXPECTED_WIDTH = 100
# η in units of distance/√H. This one makes the two errors of `_precise` about equal.
_BALANCE = 10


class _Share(NamedTuple):
    """What one label adds to H(X|E), and its approximate blocks."""

    entropy: arb
    sides: list[Diagonalised]
    signs: Floats


def enclosures(layout: Layout, plan: Truncation, work: Work) -> Iterator[arb]:
    """Yield ever narrower enclosures in nats: from doubles, then with the widest shares redone."""
    work.spend(plan.cost)
    shares, kept = [], arb(0)
    for part in layout.parts(plan):
        sides = part.sides(layout.law)
        mixed = part.diagonalised(layout.both_laws, part.offsets[0])
        entropy = total(_entropy(side, part.frame.dimension) for side in sides)
        entropy -= len(sides) * _entropy(mixed, part.frame.dimension) / 2
        shares.append(_Share(entropy, sides, part.frame.signs))
        kept += total(side.least_trace() for side in sides)
    lower = total(_least(share.entropy) for share in shares)
    upper = total(share.entropy.upper() for share in shares) + (1 - kept) * arb.const_log2()
    yield lower.union(upper)

    floor = plan.accuracy / math.sqrt(plan.scale) / _EXPECTED_WIDTH
    for share in sorted(shares, key=lambda share: -rough_log(share.entropy.rad())):
        if not share.entropy.rad() > _EXPECTED_WIDTH * plan.accuracy:
            return
        sides = [side.truncated(floor) for side in share.sides]
        ranks = len(sides[0].roots), len(sides[-1].roots)
        cost = 1e-3 + 2e-6 * len(share.signs) * sum(ranks)
        cost += sum(map(spectrum_cost, (*ranks, sum(ranks))))
        if cost > work.left:
            return
        work.spend(cost)
        precise = len(sides) * _precise(sides[0], share.signs, sides[-1]) / 2
        if precise.rad() < share.entropy.rad():
            lower += _least(precise) - _least(share.entropy)
            upper += precise.upper() - share.entropy.upper()
            yield lower.union(upper)


def _least(entropy: arb) -> arb:
    """No share is negative, so a wide one need not drown the others."""
    return entropy.lower() if entropy > 0 else arb(0)


def _entropy(side: Diagonalised, dimension: int) -> arb:
    """Enclose -Tr A ln A for the true block A, whose trace is at most 2, by Fannes' argument."""
    distance = trace_distance(side).upper()
    if not distance < 1:
        return arb.nan()
    change = distance * (9 * dimension / distance).log()
    return within(change) - total(value * value.log() for value in side.values())


def _precise(plus: Diagonalised, signs: Floats, minus: Diagonalised) -> arb:
    """Enclose H(A, B) for the true blocks, with an error that shrinks with its square root.

    For roots that differ by D, GGᵀ <= (1 + η) G′G′ᵀ + (1 + 1/η) DDᵀ for every η > 0.
    """
    roots = np.concatenate([plus.roots, minus.roots])
    length = size(roots).upper()
    vectors = from_floats(np.hstack([plus.vectors, signs[:, None] * minus.vectors]))
    both = vectors * from_floats(np.diag(roots)) / length
    gram = both.transpose() * both
    rows, rank = gram.tolist(), len(plus.roots)
    apart = [[row[:rank] for row in rows[:rank]], [row[rank:] for row in rows[rank:]]]
    entropy = trace_x_log_x(gram) - total(trace_x_log_x(arb_mat(each)) for each in apart)
    entropy *= length * length

    distance = plus.distance.max(minus.distance).upper()
    stretch = 1 + (_BALANCE * distance / (entropy.abs_upper().sqrt() + distance)).upper()
    added = distance * distance * stretch / (stretch - 1)
    change = continuity(2 * stretch * (1 + distance) ** 2 + 2 * added, added)
    return ((entropy - change) / stretch).union(entropy * stretch + change)
