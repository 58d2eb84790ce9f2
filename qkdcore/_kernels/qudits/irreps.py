"""Schur-Weyl duality for qudits: the irreducible representations of GL(d), box by box.

The representation of a Young diagram sits inside (its parent's) ⊗ C^d, where the parent lacks the
last box. It is the eigenspace of the Jucys-Murphy operator, the sum of the swaps of the new factor
with all earlier ones, for the box's content. That operator keeps weights, so the embedding is
sparse. A full column only multiplies by the determinant, so diagrams here have under d rows.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Floats
from ..._base.workspace import check_stop

Shape = tuple[int, ...]
Indices = NDArray[np.int64]


class Irrep(NamedTuple):
    """Vector v is Σ coefficient × e[factor] ⊗ parent[source], over start[v]:start[v+1]."""

    parent: Shape
    start: Indices
    source: Indices
    factor: Indices
    coefficient: Floats


def partitions(n: int, rows: int, widest: int | None = None) -> Iterator[Shape]:
    """Yield the Young diagrams with n boxes in at most this many rows."""
    if n == 0:
        yield ()
    elif rows:
        for first in range(min(n, widest or n), (n - 1) // rows, -1):
            for rest in partitions(n - first, rows - 1, first):
                yield (first, *rest)


def _hook_product(shape: Shape) -> int:
    return math.prod(
        length - column + sum(below > column for below in shape[row + 1 :])
        for row, length in enumerate(shape)
        for column in range(length)
    )


@functools.lru_cache(maxsize=4096)
def degeneracy(shape: Shape) -> int:
    """Return how often the representation occurs in the tensor power."""
    return math.factorial(sum(shape)) // _hook_product(shape)


def dimension(shape: Shape, d: int) -> int:
    boxes = (d + column - row for row, length in enumerate(shape) for column in range(length))
    return math.prod(boxes) // _hook_product(shape)


def lowest_degree(shape: Shape) -> int:
    """Return the least sum of indices that a vector of the representation has."""
    return sum(row * length for row, length in enumerate(shape))


def without_full_columns(shape: Shape, d: int) -> tuple[Shape, int]:
    """Return the rest of the diagram, and the power of the determinant that was taken out."""
    full = shape[-1] if len(shape) == d else 0
    return tuple(length - full for length in shape if length > full), full


def _eigenvectors(swaps: Any, weights: Indices) -> tuple[Indices, Any]:
    """Diagonalise a sparse operator within each weight space, batching those of one size."""
    from scipy import sparse

    group = np.unique(weights, axis=0, return_inverse=True)[1].ravel()
    sizes = np.bincount(group)[group]
    entries = swaps.tocoo()
    contents = np.empty(len(group), dtype=np.int64)
    place = np.empty_like(contents)
    parts = []
    for size in np.unique(sizes):
        members = np.flatnonzero(sizes == size)
        members = members[np.argsort(group[members], kind="stable")]
        place[members] = np.arange(len(members))
        inside = sizes[entries.row] == size
        blocks = np.zeros((len(members), size))
        blocks[place[entries.row[inside]], place[entries.col[inside]] % size] = entries.data[inside]
        values, vectors = np.linalg.eigh(blocks.reshape(-1, size, size))
        contents[members] = np.rint(values).ravel()
        spaces = members.reshape(-1, size)
        rows, columns = np.broadcast_arrays(spaces[:, :, None], spaces[:, None, :])
        parts.append((vectors.ravel(), rows.ravel(), columns.ravel()))
    data, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return contents, sparse.csc_matrix((data, (rows, columns)), shape=swaps.shape)


def _next_swaps(swaps: Any, embedding: Any, d: int) -> Any:
    """Return the Jucys-Murphy operator on C^d ⊗ (the child), from that on C^d ⊗ (its parent)."""
    from scipy import sparse

    index = np.arange(d * embedding.shape[0]).reshape(d, d, -1)
    identity = sparse.identity(d, format="csr")
    lift = sparse.kron(identity, embedding, format="csr")
    exchanged = lift[index.transpose(1, 0, 2).ravel()]
    return exchanged.T @ (sparse.kron(identity, swaps, format="csr") @ exchanged + lift)


@functools.lru_cache(maxsize=32)
def irreps(d: int, boxes: int, degree: float = math.inf) -> dict[Shape, Irrep]:
    """Return every diagram with 1 to `boxes` boxes and under d rows; parents come first.

    A vector's degree is the sum of its factors' indices. Those above `degree` are left out, which
    changes none of the others, and so are the diagrams that have no other.
    """
    from scipy import sparse

    table: dict[Shape, Irrep] = {}
    pending: list[tuple[Shape, Indices, Any]] = []
    if d > 1:
        pending.append(((), np.zeros((1, d), dtype=np.int64), sparse.csr_matrix((d, d))))
    while pending:
        check_stop()
        shape, weights, swaps = pending.pop()
        size = len(weights)
        weights = (np.eye(d, dtype=np.int64)[:, None] + weights).reshape(-1, d)
        low = np.flatnonzero(weights @ np.arange(d) <= degree)
        weights = weights[low]
        contents, vectors = _eigenvectors(swaps.tocsr()[low][:, low], weights)
        vectors = sparse.csc_matrix(
            (vectors.data, low[vectors.indices], vectors.indptr), shape=(d * size, len(low))
        )
        children = [(*shape, 1)] if len(shape) < d - 1 else []
        if shape and (len(shape) == 1 or shape[-2] > shape[-1]):
            children.append((*shape[:-1], shape[-1] + 1))
        for child in children:
            chosen = np.flatnonzero(contents == child[-1] - len(child))
            if not len(chosen):
                continue
            embedding = vectors[:, chosen]
            factor, source = np.divmod(embedding.indices.astype(np.int64), size)
            start = embedding.indptr.astype(np.int64)
            table[child] = Irrep(shape, start, source, factor, embedding.data)
            if sum(child) < boxes:
                pending.append((child, weights[chosen], _next_swaps(swaps, embedding, d)))
    return table
