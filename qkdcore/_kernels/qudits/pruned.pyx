"""A lower bound on the remainder of products.pyx, from as many levels as a budget of work allows.

Leaving out eigenvectors of both states can only lower the remainder. So every block keeps the
levels whose mass, with the block's multiplicity, is above one common cut.
"""

from libc.math cimport INFINITY, M_LN2, exp
from libc.stdint cimport int64_t

from ..blocks.block cimport REMAINDER, Block, Term, block_entropy
from .products cimport LABEL, PARENT, SIZE, Embedding, Layout, extend
from ..blocks.quadrature cimport Accuracy
from ..._base.workspace cimport LADDER, Scratch, reserve

import numpy as np

cdef enum:
    MAX_ROWS = 1300  # as in the exact sizes, for the memory

# As powers of e: a level this far under the unit adds only roundings, and the cut's precision.
cdef double LOWEST_CUT = -36
cdef double CUT_PRECISION = 0.04
# A block of n rows takes about BLOCK + SQUARE n² + CUBE n³ nanoseconds. Measured.
cdef double BLOCK_NANOSECONDS = 3000
cdef double SQUARE_NANOSECONDS = 25
cdef double CUBE_NANOSECONDS = 0.1


cdef class Pruned:
    """The representations of one state, given (levels, matrix) for each label; levels must fall.

    A node's levels go by rank, the highest first. Only its first `needed` get a matrix.
    """

    cdef Layout layout
    cdef list labels
    cdef const double[::1] log_weights
    cdef int64_t[::1] first  # where each node's entries begin in the next three
    cdef double[::1] levels
    cdef int64_t[::1] vector, rank  # the embedding's vector of each rank, and the inverse
    cdef int64_t[::1] needed
    # The rows of the block that was listed last: their levels, and their rank in each factor.
    cdef double[::1] row_levels
    cdef int64_t[:, ::1] row_ranks
    cdef int64_t[::1] ranks
    cdef Py_ssize_t rows

    def __init__(self, Layout layout, list labels, const double[::1] log_weights):
        if log_weights.shape[0] != layout.factors.shape[0]:
            raise ValueError("there must be one weight for each block")
        self.layout, self.labels, self.log_weights = layout, labels, log_weights
        self.first = np.cumsum(np.append(0, layout.nodes[:, <int>SIZE]), dtype=np.int64)
        cdef Py_ssize_t nodes = layout.nodes.shape[0], node
        self.levels = np.empty(self.first[nodes])
        self.vector, self.rank = np.empty((2, self.first[nodes]), dtype=np.int64)
        self.needed = np.zeros(nodes, dtype=np.int64)
        self.row_levels = np.empty(MAX_ROWS + 1)
        self.row_ranks = np.empty((MAX_ROWS + 1, layout.factors.shape[1]), dtype=np.int64)
        self.ranks = np.zeros(layout.factors.shape[1], dtype=np.int64)
        for node in range(nodes):
            levels = labels[node][0] if node < len(labels) else self.child_levels(node)
            self.rank_levels(node, levels)

    cdef object child_levels(self, Py_ssize_t node):
        cdef Embedding child = self.layout.embedding(node)
        cdef Py_ssize_t parent = self.first[self.layout.nodes[node, <int>PARENT]], v, entry
        cdef Py_ssize_t base = self.first[self.layout.nodes[node, <int>LABEL]]
        levels = np.empty(child.size)
        cdef double[::1] out = levels
        for v in range(child.size):
            entry = child.start[v]
            out[v] = self.levels[parent + self.rank[parent + child.source[entry]]]
            out[v] += self.levels[base + child.factor[entry]]
        return levels

    cdef int rank_levels(self, Py_ssize_t node, levels) except -1:
        cdef Py_ssize_t at = self.first[node], k
        if len(levels) != self.first[node + 1] - at:
            raise ValueError("the labels do not have the layout's sizes")
        cdef const double[::1] values = levels
        cdef const Py_ssize_t[::1] order = np.argsort(-levels, kind="stable")
        for k in range(order.shape[0]):
            self.levels[at + k], self.vector[at + k] = values[order[k]], order[k]
            self.rank[at + order[k]] = k
        return 0

    cdef void add_rows(
        self, Py_ssize_t block, Py_ssize_t i, double level, double cut
    ) noexcept nogil:
        """List the rows that the factors from i on can make, where `level` has their top levels."""
        cdef Py_ssize_t node = -1, k
        if i < self.ranks.shape[0]:
            node = self.layout.factors[block, i]
        if node < 0:
            self.row_levels[self.rows] = level
            for k in range(i):
                self.row_ranks[self.rows, k] = self.ranks[k]
            self.rows += 1
            return
        cdef const double *levels = &self.levels[self.first[node]]
        for k in range(self.first[node + 1] - self.first[node]):
            if not level + (levels[k] - levels[0]) > cut or self.rows > MAX_ROWS:
                break
            self.ranks[i], self.needed[node] = k, max(self.needed[node], k + 1)
            self.add_rows(block, i + 1, level + (levels[k] - levels[0]), cut)

    cdef Py_ssize_t list_rows(self, Py_ssize_t block, double cut) noexcept nogil:
        """List a block's rows above the cut, or MAX_ROWS + 1 of them, and return their number."""
        cdef double top = self.log_weights[block]
        cdef Py_ssize_t i
        for i in range(self.ranks.shape[0]):
            if self.layout.factors[block, i] >= 0:
                top += self.levels[self.first[self.layout.factors[block, i]]]
        self.rows = 0
        if top > cut:
            self.add_rows(block, 0, top, cut)
        return self.rows

    cdef bint fits(self, double cut, double nanoseconds) noexcept nogil:
        """Return whether the blocks above a cut fit the budget. If so, `needed` is set for them."""
        cdef Py_ssize_t block, n
        self.needed[:] = 0
        for block in range(self.log_weights.shape[0]):
            n = self.list_rows(block, cut)
            if n:
                nanoseconds -= BLOCK_NANOSECONDS
                nanoseconds -= n * n * (SQUARE_NANOSECONDS + CUBE_NANOSECONDS * n)
            if n > MAX_ROWS or nanoseconds < 0:
                return False
        return True

    cdef double choose_cut(self, double nanoseconds, double log_unit) noexcept nogil:
        cdef double low = log_unit + LOWEST_CUT, high = 0, middle
        while high - low > CUT_PRECISION:
            middle = (low + high) / 2
            if self.fits(middle, nanoseconds):
                high = middle
            else:
                low = middle
        self.fits(high, INFINITY)
        return high

    cdef void add_parents(self) noexcept nogil:
        """Make each node's parent keep the levels that the node is built from."""
        cdef Py_ssize_t node, parent, k, v, entry
        cdef Embedding child
        for node in range(self.needed.shape[0] - 1, -1, -1):
            parent = self.layout.nodes[node, <int>PARENT]
            if parent < 0:
                self.needed[node] = self.layout.nodes[node, <int>SIZE]
                continue
            child = self.layout.embedding(node)
            for k in range(self.needed[node]):
                v = self.vector[self.first[node] + k]
                for entry in range(child.start[v], child.start[v + 1]):
                    self.needed[parent] = max(
                        self.needed[parent], self.rank[self.first[parent] + child.source[entry]] + 1
                    )

    cdef object child_matrix(self, Py_ssize_t node, list matrices):
        """Return the needed corner of a node's matrix, from its parent's."""
        cdef Py_ssize_t n = self.needed[node], k, v, entry, at = 0
        cdef Py_ssize_t parent = self.layout.nodes[node, <int>PARENT]
        cdef Embedding whole = self.layout.embedding(node)
        cdef Py_ssize_t entries = whole.start[whole.size] - whole.start[0]
        cdef int64_t[:, ::1] indices = np.zeros((3, entries + 1), dtype=np.int64)
        cdef double[::1] coefficient = np.empty(entries)
        for k in range(n):
            v = self.vector[self.first[node] + k]
            for entry in range(whole.start[v], whole.start[v + 1]):
                indices[1, at] = self.rank[self.first[parent] + whole.source[entry]]
                indices[2, at], coefficient[at] = whole.factor[entry], whole.coefficient[entry]
                at += 1
            indices[0, k + 1] = at
        cdef const double[:, ::1] above = matrices[parent]
        cdef const double[:, ::1] base = matrices[self.layout.nodes[node, <int>LABEL]]
        cdef double[::1] row = np.empty(above.shape[0] * base.shape[0])
        cdef double[:, ::1] out = np.empty((n, n))
        cdef Embedding kept = Embedding(
            n, &indices[0, 0], &indices[1, 0], &indices[2, 0], &coefficient[0]
        )
        with nogil:
            extend(
                &above[0, 0], above.shape[0], &base[0, 0], base.shape[0], kept, &row[0], &out[0, 0]
            )
        return out

    cdef void multiply_in(
        self, Py_ssize_t i, const double[:, ::1] matrix, double *overlap
    ) noexcept nogil:
        """Multiply the listed block's overlaps by those of its factor i."""
        cdef Py_ssize_t k, l
        cdef const double *row
        for k in range(self.rows):
            row = &matrix[self.row_ranks[k, i], 0]
            for l in range(self.rows):
                overlap[k * self.rows + l] *= row[self.row_ranks[l, i]]

    def remainder(self, double nanoseconds, double log_unit, double tolerance):
        """Return that of H(τ^⊗n / 2, (ZτZ)^⊗n / 2), in units of exp(log_unit) nats."""
        cdef double cut = self.choose_cut(nanoseconds, log_unit), total = 0, mass
        self.add_parents()
        cdef list matrices = [matrix for _, matrix in self.labels]
        cdef Py_ssize_t blocks = self.log_weights.shape[0], node, block, n, i
        for node in range(len(matrices), self.needed.shape[0]):
            matrices.append(self.child_matrix(node, matrices) if self.needed[node] else None)

        cdef Scratch scratch = Scratch()
        cdef double *levels = &self.row_levels[0]
        cdef double *overlap
        cdef Term term = Term(0, 0)
        cdef Block pair
        for block in range(blocks):
            n, mass = self.list_rows(block, cut), 0
            if n == 0:
                continue
            overlap = reserve(&scratch.space, LADDER, n * n)
            for i in range(n * n):
                overlap[i] = 1
            for i in range(self.ranks.shape[0]):
                if self.layout.factors[block, i] >= 0:
                    self.multiply_in(i, matrices[self.layout.factors[block, i]], overlap)
            with nogil:
                for i in range(n):
                    levels[i] -= M_LN2 + log_unit
                    mass += exp(levels[i])
                pair = Block(<int>n, <int>n, levels, levels, overlap, True)
                total += block_entropy(
                    &scratch.space, &pair, &term, 1, REMAINDER,
                    Accuracy(tolerance / blocks, min(mass, 1)),
                )
        return total
