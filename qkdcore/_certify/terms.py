"""From the spectra and overlaps of many blocks to a few terms of M(τ)."""

import numpy as np
from flint import arb

from .fourier import Term, Transform
from .rounding_bounds import Floats, rounding, size
from .work import Work

# Merging moves ln H(X|E) by about 1e-5, with at most 3700 terms left; fewer are kept as they are.
_MERGE_ABOVE = 3000
_NODES_PER_E_FOLD = 256
_FINEST_SCALE = 1e-3  # below this frequency the nodes are evenly spaced


class OverlapTerms:
    """Collects Σ s t overlap² cos(τ ln(s²/t²)). `error` (1 + 2|τ|) bounds what that is off by."""

    def __init__(self) -> None:
        self._weights: list[Floats] = [np.zeros(0)]
        self._frequencies: list[Floats] = [np.zeros(0)]
        self.error = arb(0)

    def add(
        self, left: Floats, right: Floats, overlaps: Floats, slack: arb, copies: int, floor: float
    ) -> None:
        """Add a block with these singular values, but for terms that total less than `floor`.

        The true overlaps are at most 1, and within `slack` of these in Frobenius norm.
        """
        self.error += copies * size(left) * size(right) * slack * (2 + slack)
        weights = copies * np.outer(left, right) * overlaps**2
        logs = [np.array([2 * float(arb(x).log()) for x in s.tolist()]) for s in (left, right)]
        # A weight has a few roundings, and a frequency as many as the two logarithms in it.
        scales = 1 + np.add.outer(np.abs(logs[0]), np.abs(logs[1]))
        self.error += rounding(8) * _sum(weights * scales)
        kept = weights > floor / weights.size
        self.error += _sum(weights[~kept])
        self._weights.append(weights[kept])
        self._frequencies.append(np.abs(np.subtract.outer(*logs))[kept])

    def transform(self, n: int, error: arb, work: Work) -> Transform:
        """Return M^n, for an M within `error` (1 + 2|τ|) of the blocks that were added."""
        weights, frequencies = np.concatenate(self._weights), np.concatenate(self._frequencies)
        work.spend(1e-7 * len(weights))
        error, spread = error + self.error, arb(0)
        if len(weights) > _MERGE_ABOVE:
            weights, frequencies, lost, spread = _merge(weights, frequencies)
            error += lost
        terms = list(map(Term, map(arb, weights.tolist()), map(arb, frequencies.tolist())))
        return Transform(terms, n, work, error=error, spread=spread)


def _sum(numbers: Floats) -> arb:
    """Bound a sum of non-negative numbers from above."""
    return size(np.sqrt(numbers)) ** 2


def _merge(weights: Floats, frequencies: Floats) -> tuple[Floats, Floats, arb, arb]:
    """Share each term between the two nearest nodes of a grid, keeping its mean frequency.

    Return the nodes' weights and frequencies, and the `error` and `spread` that `Transform` needs.
    """
    count = 2 + int(_NODES_PER_E_FOLD * np.log1p(frequencies.max() / _FINEST_SCALE))
    nodes = _FINEST_SCALE * np.expm1(np.arange(count + 1) / _NODES_PER_E_FOLD)
    below = np.searchsorted(nodes, frequencies, side="right") - 1
    gaps = np.diff(nodes)[below]
    share = (frequencies - nodes[below]) / gaps
    places = np.concatenate([below, below + 1])
    parts = np.concatenate([weights * (1 - share), weights * share])
    merged = np.asarray(np.bincount(places, parts), np.float64)
    # A node's weight has a rounding for each part, and a part's frequency a few.
    lost = rounding(1) * _sum(merged * (np.bincount(places) + 1 + nodes[: len(merged)]))
    used = np.flatnonzero(merged)
    spread = _sum(weights * gaps**2) / 3  # a quarter would do, but for roundings
    return merged[used], nodes[used], lost, spread
