"""The block structure of n copies of a block-diagonal state. It depends on the sizes alone."""

import collections
import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Floats
from . import irreps
from .irreps import Indices, Irrep, Shape
from .products import Layout


class BlockStructure(NamedTuple):
    """Each block is a Kronecker product of one representation for each label that it involves.

    Diagrams that differ by full columns give the same block up to a factor, so they are merged:
    a block's weight is the sum, over its run of terms, of coefficient × Π determinant^power.
    """

    layout: Layout
    first_term: Indices
    log_coefficient: Floats
    powers: Floats  # by term and label; no columns if all are zero

    def log_weights(self, log_determinants: Floats) -> Floats:
        if not self.powers.size:
            return self.log_coefficient
        terms = self.log_coefficient + self.powers.dot(log_determinants)
        return np.logaddexp.reduceat(terms, self.first_term)


def _layout(
    sizes: tuple[int, ...], n: int, degree: float, blocks: list[tuple[tuple[int, Shape], ...]]
) -> Layout:
    """Number the representations, the labels' own first, and flatten their embeddings."""
    number: dict[tuple[int, Shape], int] = {(label, (1,)): label for label in range(len(sizes))}
    nodes = [(label, -1, size, 0) for label, size in enumerate(sizes)]
    built: list[Irrep] = []
    columns = 0
    for label, size in enumerate(sizes if n > 1 else ()):
        for shape, irrep in irreps.irreps(size, n, degree).items():
            if irrep.parent:
                number[label, shape] = len(nodes)
                nodes.append((label, number[label, irrep.parent], len(irrep.start) - 1, columns))
                columns += len(irrep.start) - 1
                built.append(irrep)
    factors = np.full((len(blocks), min(n, len(sizes))), -1, dtype=np.int64)
    for row, block in zip(factors, blocks, strict=True):
        row[: len(block)] = [number[key] for key in block]
    none = np.zeros(0, dtype=np.int64)
    return Layout(
        np.array(nodes, dtype=np.int64),
        factors,
        np.cumsum(
            np.concatenate([[0], *(np.diff(irrep.start) for irrep in built)]), dtype=np.int64
        ),
        np.concatenate([none, *(irrep.source for irrep in built)]),
        np.concatenate([none, *(irrep.factor for irrep in built)]),
        np.concatenate([np.zeros(0), *(irrep.coefficient for irrep in built)]),
    )


@functools.lru_cache(maxsize=256)
def _diagram_counts(size: int, n: int) -> Floats:
    """Return how many diagrams with at most `size` rows have 0 to n boxes."""
    counts = np.ones(n + 1)
    for height in range(2, size + 1):
        for boxes in range(height, n + 1):
            counts[boxes] += counts[boxes - height]
    return counts


def labels_within(sizes: Sequence[int], n: int, terms: int) -> int:
    """Return how many of the first labels a structure can have with at most so many terms."""
    counts = np.ones(1)
    for label, size in enumerate(sizes):
        counts = np.convolve(counts, _diagram_counts(size, n))[: n + 1]
        if counts[n] > terms:
            return label
    return len(sizes)


@functools.lru_cache(maxsize=16)
def block_structure(sizes: tuple[int, ...], n: int, degree: float = math.inf) -> BlockStructure:
    """Return the structure of n copies of a state whose blocks have these sizes.

    Its representations lack the vectors above `degree`, which must be at least the sizes less 1.
    """
    terms = collections.defaultdict(list)
    for labels in itertools.combinations_with_replacement(range(len(sizes)), n):
        counts = collections.Counter(labels)
        orders = math.factorial(n) // math.prod(map(math.factorial, counts.values()))
        options = [irreps.partitions(count, sizes[label]) for label, count in counts.items()]
        for shapes in itertools.product(*options):
            split = {
                label: irreps.without_full_columns(shape, sizes[label])
                for label, shape in zip(counts, shapes, strict=True)
            }
            block = tuple((label, rest) for label, (rest, _) in split.items() if rest)
            if any(irreps.lowest_degree(rest) > degree for _, rest in block):
                continue
            terms[block].append((orders * math.prod(map(irreps.degeneracy, shapes)), split))

    flat = [term for run in terms.values() for term in run]
    any_power = any(power for _, split in flat for _, power in split.values())
    powers = np.zeros((len(flat), len(sizes) if any_power else 0))
    for row, (_, split) in zip(powers, flat if any_power else (), strict=False):
        row[list(split)] = [power for _, power in split.values()]
    return BlockStructure(
        _layout(sizes, n, degree, list(terms)),
        np.cumsum([0, *map(len, terms.values())], dtype=np.int64)[:-1],
        np.array([math.log(coefficient) for coefficient, _ in flat]),
        powers,
    )
