"""Eve's states for one first-round block, when its flips are not independent.

Their eigenvectors have no closed form. Each block is replaced by a nearby one whose eigenvalues
are exact numbers, and the distance between the two is carried into every bound.
"""

import itertools
import math
from collections import Counter
from fractions import Fraction
from functools import partial

import numpy as np
from flint import arb

from .balls import ball, total, within
from .blocks import Block, Corner
from .fourier import Transform
from .layout import Layout, Part, Truncation
from .rounding_bounds import Diagonalised, Floats, overlaps, trace_distance
from .terms import OverlapTerms
from .work import Work

# Past these, the products of blocks that the work pays for hold too little to improve a bound.
_MAX_PRODUCTS = 20_000
_MAX_FACTORS = 40


def overlap_drift(*sides: Diagonalised) -> arb:
    """Bound how far these blocks' part of M(τ) is from the true one, over 1 + 2|τ|.

    The square root of GGᵀ moves up to √2 times as far as G.
    """
    return arb(2).sqrt() * trace_distance(*sides)


class Pair:
    """One block of both approximate states, with overlaps that are off by `slack`."""

    def __init__(self, left: Floats, right: Floats, overlaps: Floats, slack: arb) -> None:
        self._left, self._right, self._overlaps, self._slack = left, right, overlaps, slack
        self.symmetric = left is right
        self.log_spectra = 2 * np.log(left), 2 * np.log(right)
        self.mass = float(left @ left + right @ right) / 2
        self._corner = Corner([], [], [])

    def corner(self, rows: int, columns: int) -> Corner:
        if rows > len(self._corner.left) or columns > len(self._corner.right):
            rows, columns = max(rows, len(self._corner.left)), max(columns, len(self._corner.right))
            slack = within(self._slack)
            self._corner = Corner(
                [arb(root) ** 2 for root in self._left[:rows].tolist()],
                [arb(root) ** 2 for root in self._right[:columns].tolist()],
                [[slack + x for x in row] for row in self._overlaps[:rows, :columns].tolist()],
            )
        return self._corner


class ApproximateStates:
    """States near σ±. `error` bounds their distance in trace norm, and that of M(τ)/(1+2|τ|)."""

    def __init__(self, layout: Layout, plan: Truncation, work: Work) -> None:
        work.spend(plan.cost)
        self._work, self._terms = work, OverlapTerms()
        self._pairs: list[Pair] = []
        moved = kept = arb(0)
        for part in layout.parts(plan):
            sides = part.sides(layout.law)
            moved += overlap_drift(*sides)
            kept += total(side.least_trace() for side in sides)
            self._add(part, sides[0], sides[-1], plan.accuracy)
        self.error = (moved + (1 - kept)).abs_upper()

    def transform(self, m2: int) -> Transform:
        return self._terms.transform(m2, self.error, self._work)

    def distance(self, m2: int) -> arb:
        """Bound the distance in trace norm from the true states, for m2 blocks."""
        return (1 + self.error) ** m2 - 1

    def blocks(self, m2: int) -> list[Block]:
        """Return the likeliest products of m2 blocks, or none if m2 is too large."""
        if m2 > _MAX_FACTORS:
            return []
        pairs = sorted(self._pairs, key=lambda pair: -pair.mass)
        while math.comb(len(pairs) + m2 - 1, m2) > _MAX_PRODUCTS:
            pairs.pop()
        blocks = []
        for factors in itertools.combinations_with_replacement(pairs, m2):
            orders = math.factorial(m2) // math.prod(map(math.factorial, Counter(factors).values()))
            mass = orders * math.prod(pair.mass for pair in factors)
            blocks.append(Block(mass, factors, partial(ball, Fraction(orders, 2))))
        self._work.spend(len(blocks) * (1e-5 + 2e-7 * m2))
        return sorted(blocks, key=lambda block: -block.importance)

    def _add(self, part: Part, plus: Diagonalised, minus: Diagonalised, accuracy: float) -> None:
        rough, slack = overlaps(plus, part.frame.signs, minus)
        self._pairs.append(Pair(plus.roots, minus.roots, rough, slack))
        if plus is not minus:
            self._pairs.append(Pair(minus.roots, plus.roots, rough.T, slack))
        self._terms.add(plus.roots, minus.roots, rough, slack, len(part.offsets), accuracy)
