"""Entropies of Kronecker products of representations: the blocks of many copies of a qudit state.

A representation travels as the logarithms of the state's eigenvalues in it, and as the image of the
orthogonal matrix that takes the state's eigenbasis to that of its mirror image.
"""

from libc.math cimport INFINITY, M_LN2, exp, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from ..blocks.block cimport HOLEVO, REMAINDER, WHOLE, Block, Part, Term, block_entropy
from ..blocks.quadrature cimport Accuracy
from ..blocks.spectrum cimport add_from_spectrum, open_spectra, spectrum_suffices
from ..blocks.matrix_batch cimport Batch, batch_total
from ..._base.workspace cimport Scratch, spend

import numpy as np

PART_WHOLE, PART_REMAINDER, PART_HOLEVO = WHOLE, REMAINDER, HOLEVO

cdef double NEGLIGIBLE = 0.01  # a block with this share of its tolerance as mass is left out


cdef class Layout:
    """A list of representations, each after its parent, and the products of them to be taken."""

    def __init__(self, nodes, factors, start, source, factor, coefficient):
        self.nodes, self.factors, self.start = nodes, factors, start
        self.source, self.factor, self.coefficient = source, factor, coefficient
        sizes = nodes[:, SIZE]
        self.offset = np.cumsum(np.append(0, sizes * (sizes + 1)), dtype=np.int64)
        self.widest_row = (sizes[nodes[:, PARENT]] * sizes[nodes[:, LABEL]]).max()
        self.largest = np.append(sizes, 1)[factors].prod(axis=1).max()

    cdef Embedding embedding(self, Py_ssize_t node) noexcept nogil:
        """Return the embedding of a node that has a parent."""
        return Embedding(
            self.nodes[node, <int>SIZE], &self.start[self.nodes[node, <int>COLUMN]],
            &self.source[0], &self.factor[0], &self.coefficient[0],
        )


cdef void extend(
    const scalar *parent, Py_ssize_t size, const scalar *base, Py_ssize_t d, Embedding child,
    scalar *row, scalar *out,
) noexcept nogil:
    """Write C^T (base ⊗ parent) C for the embedding C, using `row` (d × size) as scratch."""
    cdef Py_ssize_t v, w, entry, b, j
    cdef scalar total
    cdef const scalar *source
    for v in range(child.size):
        for j in range(d * size):
            row[j] = 0
        for entry in range(child.start[v], child.start[v + 1]):
            source = parent + child.source[entry] * size
            for b in range(d):
                total = child.coefficient[entry] * base[child.factor[entry] * d + b]
                for j in range(size):
                    row[b * size + j] = row[b * size + j] + total * source[j]
        for w in range(child.size):
            total = 0
            for entry in range(child.start[w], child.start[w + 1]):
                j = child.factor[entry] * size + child.source[entry]
                total = total + child.coefficient[entry] * row[j]
            out[v * child.size + w] = total


def represent(irrep, const double complex[:, ::1] parent, const double complex[:, ::1] base):
    """Return a matrix's image in an `Irrep`, from its image in the parent."""
    cdef const int64_t[::1] start = irrep.start, source = irrep.source, factor = irrep.factor
    cdef const double[::1] coefficient = irrep.coefficient
    cdef Py_ssize_t n = start.shape[0] - 1, size = parent.shape[0], d = base.shape[0]
    cdef Embedding child = Embedding(n, &start[0], &source[0], &factor[0], &coefficient[0])
    image = np.empty((n, n), dtype=complex)
    cdef double complex[:, ::1] out = image
    cdef double complex[::1] row = np.empty(size * d, dtype=complex)
    with nogil:
        extend(&parent[0, 0], size, &base[0, 0], d, child, &row[0], &out[0, 0])
    return image


cdef Py_ssize_t multiply(
    const double *left, Py_ssize_t n, const double *right, Py_ssize_t d, double *out
) noexcept nogil:
    """Write the Kronecker product of two (levels, matrix) records, and return its size."""
    cdef Py_ssize_t i, j, k, l, size = n * d
    cdef double *row
    for i in range(n):
        for k in range(d):
            out[i * d + k] = left[i] + right[k]
            row = out + size * (1 + i * d + k)
            for j in range(n):
                for l in range(d):
                    row[j * d + l] = left[n + i * n + j] * right[d + k * d + l]
    return size


cdef class Products:
    """The representations of one state, given (levels, matrix) for each of its labels."""

    cdef Layout layout
    cdef double[::1] records
    cdef readonly object log_determinants
    cdef readonly double peak, deficit  # Tr √τ √(ZτZ), and 1 less that

    def __init__(self, Layout layout, list labels):
        self.layout = layout
        cdef Py_ssize_t nodes = layout.nodes.shape[0], node, n, k, l, v
        self.records = np.empty(layout.offset[nodes] + layout.widest_row)
        self.log_determinants = np.zeros(len(labels))
        cdef double[::1] determinants = self.log_determinants
        cdef const double[::1] levels
        cdef const double[:, ::1] matrix
        cdef double *record
        cdef double *roots = &self.records[layout.offset[nodes]]
        for node in range(len(labels)):
            levels, matrix = labels[node]
            n, record = layout.nodes[node, <int>SIZE], &self.records[layout.offset[node]]
            if not levels.shape[0] == matrix.shape[0] == matrix.shape[1] == n:
                raise ValueError("the labels do not have the layout's sizes")
            memcpy(record + n, &matrix[0, 0], n * n * sizeof(double))
            for k in range(n):
                record[k], roots[k] = levels[k], exp(levels[k] / 2)
                determinants[node] += levels[k]
            for k in range(n):
                for l in range(n):
                    self.peak += matrix[k, l] ** 2 * roots[k] * roots[l]
                    self.deficit += 0.5 * (matrix[k, l] * (roots[k] - roots[l])) ** 2

        cdef Py_ssize_t first = len(labels), size, d
        cdef const double *parent
        cdef const double *base
        cdef Embedding child
        cdef Scratch scratch = Scratch()
        with nogil:
            for node in range(first, nodes):
                k, l = layout.nodes[node, <int>PARENT], layout.nodes[node, <int>LABEL]
                parent, size = &self.records[layout.offset[k]], layout.nodes[k, <int>SIZE]
                base, d = &self.records[layout.offset[l]], layout.nodes[l, <int>SIZE]
                n, record = layout.nodes[node, <int>SIZE], &self.records[layout.offset[node]]
                child = layout.embedding(node)
                for v in range(n):
                    k = child.start[v]
                    record[v] = parent[child.source[k]] + base[child.factor[k]]
                extend(parent + size, size, base + d, d, child, roots, record + n)
                spend(&scratch.space, 30.0 * n * n)

    def total(self, const double[::1] log_weights, Part part, double log_unit, double tolerance):
        """Return the part of H(τ^⊗n / 2, (ZτZ)^⊗n / 2), in units of exp(log_unit) nats."""
        cdef Layout layout = self.layout
        cdef Py_ssize_t blocks = layout.factors.shape[0], block, i, node, n, side
        if log_weights.shape[0] != blocks:
            raise ValueError("there must be one weight for each block")
        cdef double[:, ::1] buffer = np.empty((2, layout.largest * (layout.largest + 1)))
        cdef double *record
        cdef double total = 0, log_top, mass, share = tolerance / sqrt(blocks)
        cdef Scratch scratch = Scratch()
        cdef Term term = Term(0, 0)
        cdef Block pair
        cdef Batch batch
        with nogil:
            open_spectra(&scratch.space, share, &batch)
            for block in range(blocks):
                n, side = 1, 0
                buffer[0, 0], buffer[0, 1] = log_weights[block] - M_LN2 - log_unit, 1
                for i in range(layout.factors.shape[1]):
                    node = layout.factors[block, i]
                    if node >= 0:
                        n = multiply(
                            &buffer[side, 0], n, &self.records[layout.offset[node]],
                            layout.nodes[node, <int>SIZE], &buffer[1 - side, 0],
                        )
                        side = 1 - side
                record, log_top, mass = &buffer[side, 0], -INFINITY, 0
                for i in range(n):
                    log_top, mass = max(log_top, record[i]), mass + exp(record[i])
                spend(&scratch.space, 30.0 * n * n)
                if 2 * mass < NEGLIGIBLE * share:
                    continue
                if part != REMAINDER and spectrum_suffices(log_top, n, part == HOLEVO, share):
                    add_from_spectrum(&scratch.space, record, record + n, n, part == HOLEVO, &batch)
                    continue
                pair = Block(<int>n, <int>n, record, record, record + n, True)
                total += block_entropy(
                    &scratch.space, &pair, &term, 1, part, Accuracy(share, min(mass, 1))
                )
            total += batch_total(&batch)
        return total
