"""The blocks of a state of many qubits whose flips follow any law, and of its mirror image.

Within a frame, a block is known by its offset: the flips that lie outside its spin. Its state is
A = F Fᵀ as in frames.pyx. The mirror image has S A' S there, where A' is the state at the opposite
offset. So offsets are taken in such pairs.
"""

from libc.math cimport INFINITY, exp, log

from ..._base.workspace cimport BLOCK, FLIPS, LADDER, NODES, SPINS, Scratch, count, reserve, spend
from ..blocks.block cimport HOLEVO, WHOLE, Block, Term, block_entropy
from .frames cimport Frame
from ..blocks.quadrature cimport Accuracy
from ..blocks.jacobi_svd cimport Rows, diagonalise_factor, padded, row_products, scale_row
from ..blocks.spectrum cimport spectrum_suffices
from ..blocks.matrix_batch cimport LANES, Batch, add_matrix, batch_total, open_batch

import numpy as np

# The callers' tolerances are for errors that add up in squares. Those of the quadrature have one
# sign, so it gets this share; by trial, that keeps the sum of 10^4 blocks within ten tolerances.
cdef double ONE_SIGNED = 0.02
cdef double LOG_LARGEST = 7  # no block adds more units than this, as a power of e

cdef struct State:
    Rows factor, vectors
    double *squares  # of the factor's rows
    double *log_levels


cdef inline Accuracy quadrature_accuracy(double tolerance, double log_mass) noexcept nogil:
    return Accuracy(ONE_SIGNED * tolerance, exp(min(log_mass, LOG_LARGEST)))


cdef class Blocks:
    """Evaluates blocks one after another, so an instance serves one thread.

    `log_ratio` is ln g for each number of flips. Columns and levels lighter than exp(log_lightest)
    are left out, which lowers an entropy, and so are rows lighter than exp(log_faintest) in both
    states. Masses are held times a boost that centres them in the range of a double.
    """

    cdef const double[::1] log_ratio
    cdef double log_lightest, log_boost, lightest, faintest
    cdef Scratch own, lent  # the second is for the kernels that are called
    cdef State[2] states
    cdef int sides  # 1 where the offset is its own opposite
    cdef count *kept  # the frame's rows that are left
    cdef double *overlap
    cdef double *turned  # the first state's eigenvectors, mirrored

    def __init__(self, log_ratio, double log_lightest, double log_faintest):
        self.log_ratio = log_ratio
        self.log_lightest, self.log_boost = log_lightest, -log_faintest / 2
        self.lightest = exp(log_lightest + self.log_boost)
        self.faintest = exp(log_faintest + self.log_boost)
        self.own, self.lent = Scratch(), Scratch()

    cdef inline double log_mass(self, Frame frame, count offset, int j) noexcept nogil:
        return frame.log_columns[j] + self.log_ratio[offset + frame.flips[j]]

    cdef void heavy_columns(
        self, Frame frame, count offset, double log_weight, int *first, int *end
    ) noexcept nogil:
        """Find the run of columns that count."""
        first[0], end[0] = 0, frame.cols if log_weight > -INFINITY else 0
        while end[0] and self.log_mass(frame, offset, end[0] - 1) < self.log_lightest - log_weight:
            end[0] -= 1
        while end[0] and self.log_mass(frame, offset, first[0]) < self.log_lightest - log_weight:
            first[0] += 1

    cdef int build(
        self, Frame frame, count offset, const double[::1] log_weights, bint both, bint complete
    ) except -1 nogil:
        """Write the factors for an offset and its opposite. Return False if they are negligible.

        With `both`, that is so as soon as one of them is.
        """
        cdef count[2] offsets = [offset, log_weights.shape[0] - 1 - offset]
        cdef int[2] first, end
        cdef int side, k, j, width_here, empty = 0, width = 4
        self.sides = 1 if offsets[0] == offsets[1] else 2
        for side in range(self.sides):
            self.heavy_columns(
                frame, offsets[side], log_weights[offsets[side]], first + side, end + side
            )
            empty += end[side] == 0
            width = max(width, padded(end[side] - first[side]))
        if (empty == self.sides or (both and empty)) and not complete:
            return False

        cdef size_t rows = frame.rows, each = rows * (width + 2)
        cdef double *amplitudes = reserve(&self.own.space, LADDER, width + rows + 2 * each)
        cdef State *state
        cdef double log_weight
        self.kept = <count *>(amplitudes + width)
        for side in range(self.sides):
            state = &self.states[side]
            state.squares = amplitudes + width + rows + side * each
            state.log_levels = state.squares + rows
            width_here = padded(end[side] - first[side])
            state.factor = Rows(frame.rows, width_here, state.log_levels + rows)
            for j in range(width_here):
                amplitudes[j] = 0
            log_weight = log_weights[offsets[side]] + self.log_boost
            for j in range(first[side], end[side]):
                amplitudes[j - first[side]] = exp(
                    0.5 * (log_weight + self.log_mass(frame, offsets[side], j))
                )
            for k in range(frame.rows):
                scale_row(
                    frame.table + k * frame.step + first[side], amplitudes, width_here,
                    state.factor.entries + <size_t>k * width_here, state.squares + k,
                )
        spend(&self.own.space, 1.0 * rows * width + 500)
        return self.drop_faint_rows(frame.rows, complete) > 0

    cdef int drop_faint_rows(self, int rows, bint complete) noexcept nogil:
        cdef int k, side, j, left = 0
        cdef State *state
        cdef size_t width
        for k in range(rows):
            if complete or self.states[0].squares[k] + self.states[self.sides - 1].squares[k] > (
                self.faintest
            ):
                self.kept[left] = k
                left += 1
        for side in range(self.sides):
            state = &self.states[side]
            state.factor.count, width = left, state.factor.width
            for k in range(left):
                if self.kept[k] != k:
                    state.squares[k] = state.squares[self.kept[k]]
                    for j in range(state.factor.width):
                        state.factor.entries[k * width + j] = (
                            state.factor.entries[self.kept[k] * width + j]
                        )
        return left

    cdef double mass(self) noexcept nogil:
        """Return the larger of the two traces, boosted."""
        cdef double[2] traces = [0, 0]
        cdef int side, k
        for side in range(self.sides):
            for k in range(self.states[side].factor.count):
                traces[side] += self.states[side].squares[k]
        return max(traces[0], traces[1])

    cdef int add_spectra(
        self, Frame frame, double mass, double weight, Batch *batch
    ) except -1 nogil:
        """Add weight × H(A, Z A' Z) / mass to the batch, for a diagonal mirror Z."""
        cdef Py_ssize_t n = self.states[0].factor.count, i, j, size
        cdef double *first = reserve(&self.own.space, BLOCK, 2 * n * n + n)
        cdef double *second = first + (self.sides - 1) * n * n
        cdef double *signs = first + 2 * n * n
        cdef double scale = 0.5 / mass  # so that no eigenvalue of the sum is over 1
        cdef double *out
        cdef int side
        for i in range(n):
            signs[i] = frame.signs[self.kept[i]]
        for side in range(self.sides):
            row_products(
                self.states[side].factor, self.states[side].factor, True, second if side else first
            )
            out = add_matrix(batch, <int>n, 4 * weight / self.sides)
            for i in range(n - 1, -1, -1):
                for j in range(n - 1, i - 1, -1):
                    out[0], out = scale * (second if side else first)[j * n + i], out + LANES
        if self.sides == 2:
            out = add_matrix(batch, <int>n, -2 * weight)
            for i in range(n - 1, -1, -1):
                for j in range(n - 1, i - 1, -1):
                    out[0] = scale * (first[j * n + i] + signs[i] * signs[j] * second[j * n + i])
                    out += LANES
        for side in range(2 if self.sides == 1 else 0):  # A + Z A Z links only rows of one sign
            size = 0
            for i in range(n):
                size += signs[i] == 1 - 2 * side
            out = add_matrix(batch, <int>size, -2 * weight)
            for i in range(n - 1, -1, -1):
                for j in range(n - 1, i - 1, -1):
                    if signs[i] == signs[j] == 1 - 2 * side:
                        out[0], out = 2 * scale * first[j * n + i], out + LANES
        return spend(&self.own.space, 0.2 * n * n * (n + self.states[0].factor.width))

    cdef int diagonalise(self, Frame frame, bint complete) except -1 nogil:
        """Find both states' levels, without the boost, and the overlap of their eigenvectors."""
        cdef Py_ssize_t n = self.states[0].factor.count, width = padded(n), i, k, l
        cdef double *memory = reserve(&self.own.space, NODES, 5 * n * width)
        cdef State *state
        cdef int side
        for side in range(self.sides):
            state = &self.states[side]
            state.vectors.entries = memory + side * n * width
            diagonalise_factor(
                &self.own.space, state.factor, state.squares, self.lightest, complete,
                &state.vectors, state.log_levels,
            )
            for i in range(state.vectors.count):
                state.log_levels[i] -= self.log_boost
        cdef Rows vectors = self.states[0].vectors
        cdef Rows turned = Rows(vectors.count, vectors.width, memory + 2 * n * width)
        cdef Rows mirror = Rows(vectors.width, vectors.width, reserve(
            &self.own.space, BLOCK, 0 if frame.diagonal else width * width
        ))
        if frame.diagonal:
            for i in range(vectors.count):
                for k in range(width):
                    turned.entries[i * width + k] = (
                        vectors.entries[i * width + k] * frame.signs[self.kept[k]] if k < n else 0
                    )
        else:
            for k in range(width):
                for l in range(width):
                    mirror.entries[k * width + l] = (
                        frame.mirror[self.kept[k] * frame.rows + self.kept[l]]
                        if k < n and l < n else 0
                    )
            row_products(vectors, mirror, False, turned.entries)
        self.turned, self.overlap = turned.entries, memory + 3 * n * width
        row_products(turned, self.states[self.sides - 1].vectors, False, self.overlap)
        return 0

    cdef double from_levels(self, double log_unit, Accuracy accuracy) except? -1 nogil:
        cdef const State *a = &self.states[0]
        cdef const State *b = &self.states[self.sides - 1]
        if a.vectors.count == 0 or b.vectors.count == 0:
            return 0
        cdef Term term = Term(-log_unit, 0)
        cdef Block block = Block(
            a.vectors.count, b.vectors.count, a.log_levels, b.log_levels, self.overlap,
            self.sides == 1,
        )
        return block_entropy(&self.lent.space, &block, &term, 1, WHOLE, accuracy)

    cdef double holevo_from_levels(self, double log_unit, Accuracy accuracy) except? -1 nogil:
        """Return the Holevo part of the pair, and of its exchanged twin if there is one."""
        cdef const State *a = &self.states[0]
        cdef const State *b = &self.states[self.sides - 1]
        cdef Py_ssize_t rows = a.vectors.count, cols = b.vectors.count, n = rows + cols, k, l
        cdef Term term = Term(-log_unit, 0)
        cdef Block block = Block(<int>rows, <int>cols, a.log_levels, b.log_levels, self.overlap, 1)
        cdef double *levels
        cdef double *overlap
        if n == 0:
            return 0
        if self.sides == 2:  # together, the two have one spectrum
            levels = reserve(&self.own.space, SPINS, n * (n + 1))
            overlap = levels + n
            for k in range(n):
                levels[k] = a.log_levels[k] if k < rows else b.log_levels[k - rows]
                for l in range(k + 1):
                    overlap[k * n + l] = overlap[l * n + k] = (
                        self.overlap[l * cols + k - rows] if l < rows <= k else 0
                    )
            block = Block(<int>n, <int>n, levels, levels, overlap, True)
        return block_entropy(&self.lent.space, &block, &term, 1, HOLEVO, accuracy)

    def entropy(
        self, Frame frame, const double[::1] log_weights, double log_unit, double tolerance
    ):
        """Return Σ H(A, S A' S) over the offsets, in units of exp(log_unit) nats."""
        cdef double total = 0, mass, log_mass
        cdef count offset
        cdef Batch batch
        with nogil:
            open_batch(&self.own.space, FLIPS, frame.rows, tolerance, &batch)
            for offset in range((log_weights.shape[0] + 1) // 2):
                if not self.build(frame, offset, log_weights, True, False):
                    continue
                mass = self.mass()
                log_mass = log(mass) - self.log_boost - log_unit
                if frame.diagonal and spectrum_suffices(
                    log_mass, self.states[0].factor.count, False, tolerance
                ):
                    self.add_spectra(frame, mass, self.sides * exp(log_mass), &batch)
                else:
                    self.diagonalise(frame, False)
                    total += self.sides * self.from_levels(
                        log_unit, quadrature_accuracy(tolerance, log_mass)
                    )
            total += batch_total(&batch)
        return total

    def information(
        self, Frame frame, const double[::1] log_weights, double log_unit, double tolerance,
        bint complete,
    ):
        """Return Σ 2 ln 2 Tr A less `entropy`, with its own relative accuracy.

        The eigenvectors must be `complete` unless each state's support holds the other's.
        """
        cdef double total = 0, log_mass
        cdef count offset
        with nogil:
            for offset in range((log_weights.shape[0] + 1) // 2):
                if self.build(frame, offset, log_weights, False, False):
                    log_mass = log(self.mass()) - self.log_boost - log_unit
                    self.diagonalise(frame, complete)
                    total += self.holevo_from_levels(
                        log_unit, quadrature_accuracy(tolerance, log_mass)
                    )
        return total

    cdef double stray_mass(self) noexcept nogil:
        """Return the mass of each state outside the other's eigenvectors, without cancellation."""
        cdef const State *a = &self.states[0]
        cdef const State *b = &self.states[self.sides - 1]
        cdef Rows turned = Rows(a.vectors.count, a.vectors.width, self.turned)
        cdef double *rest = self.overlap + <size_t>a.factor.count * a.vectors.width
        cdef double stray = outside(
            turned, b.vectors, self.overlap, b.vectors.count, 1, a.log_levels, rest
        )
        if self.sides == 1:
            return 2 * stray
        return stray + outside(
            b.vectors, turned, self.overlap, 1, b.vectors.count, b.log_levels, rest
        )

    def pairs(self, Frame frame, const double[::1] log_weights, bint complete):
        """Return the fields of a `Pair` for each offset up to the middle one.

        If `complete`, each has all the frame's rows. Only offsets with no weight are then left out.
        """
        cdef list found = []
        cdef count offset, last = log_weights.shape[0] - 1
        cdef const State *a = &self.states[0]
        cdef const State *b
        cdef double stray = 0
        cdef double[::1] out
        cdef Py_ssize_t rows, cols, i
        cdef bint built
        for offset in range(last // 2 + 1):
            if log_weights[offset] == log_weights[last - offset] == -INFINITY:
                continue
            with nogil:
                built = self.build(frame, offset, log_weights, False, complete)
                if built:
                    self.diagonalise(frame, complete)
                    stray = 0 if complete else self.stray_mass()
            if not built:
                continue
            b = &self.states[self.sides - 1]
            rows, cols = a.vectors.count, b.vectors.count
            out = memory = np.empty(rows + cols + rows * cols)
            for i in range(rows):
                out[i] = a.log_levels[i]
            for i in range(cols):
                out[rows + i] = b.log_levels[i]
            for i in range(rows * cols):
                out[rows + cols + i] = self.overlap[i]
            overlap = memory[rows + cols:].reshape(rows, cols)
            found.append((memory[:rows], memory[rows:rows + cols], overlap, self.sides == 2, stray))
        return found


cdef double outside(
    Rows vectors, Rows others, const double *overlap, Py_ssize_t down, Py_ssize_t across,
    const double *log_levels, double *rest,
) noexcept nogil:
    """Return Σ level × |the part of its vector that the others do not span|²."""
    cdef double total = 0, along, square
    cdef Py_ssize_t i, j, k, width = vectors.width
    for i in range(vectors.count):
        for k in range(width):
            rest[k] = vectors.entries[i * width + k]
        for j in range(others.count):
            along = overlap[i * down + j * across]
            for k in range(width):
                rest[k] -= along * others.entries[j * width + k]
        square = 0
        for k in range(width):
            square += rest[k] * rest[k]
        total += exp(log_levels[i]) * square
    return total
