"""What the blocks of one spin share, whatever the law of the flips.

Take a qubit that is one of two pure states, and mix them at a reference flip probability. The
factor of that mixture is R Λ^½ U for two reflections. In the block of spin N/2, and in the basis
R, the state for any law is then F Fᵀ with

    F[k, j] = (-1)^k (λ2/λ1)^(k/2) U[k, j] √g[offset + j]

up to a weight, where g is the law over the reference one. A frame holds all of this but g.
"""

from libc.math cimport INFINITY, exp, fabs, log, sqrt

from ..._base.workspace cimport BLOCK, Scratch, count, reserve, spend
from ..._schur cimport (
    Coin, Window, coin_from_log, log_binomial, log_spin_weight, make_coin, wigner_window
)

import numpy as np

# A column whose squared norm is under this may have lost entries to underflow.
cdef double TRUSTED = 1e-60
cdef double RESCALE = 1e60  # leaves room for one step of the recurrence, and for a square

cdef struct Recurrence:
    # That of `wigner_window`, with the factor (-√(λ2/λ1))^k taken in.
    count spin
    Coin coin  # sin² and cos² of U
    double gap
    double *forward
    double *backward


cdef class Frame:
    """A window of F's rows and columns."""


cdef Frame new_frame(int rows, int cols, bint diagonal):
    """Return a frame of zeros."""
    cdef Frame frame = Frame.__new__(Frame)
    frame.rows, frame.cols, frame.step, frame.diagonal = rows, cols, cols + 4, diagonal
    frame.memory = Scratch()
    cdef size_t size = rows * frame.step, mirror = 0 if diagonal else <size_t>rows * rows
    frame.table = reserve(&frame.memory.space, BLOCK, size + 2 * cols + rows + mirror)
    frame.log_columns = frame.table + size
    frame.flips = <count *>(frame.log_columns + cols)
    frame.signs = frame.log_columns + 2 * cols
    frame.mirror = frame.signs + rows
    return frame


cdef void prepare(Recurrence *steps, count rows) noexcept nogil:
    cdef double root = exp(-0.5 * steps.gap), below = 0, above
    cdef count k
    for k in range(min(rows, steps.spin)):
        above = sqrt((k + 1.0) * (steps.spin - k))
        steps.forward[k] = root / (sqrt(steps.coin.p * steps.coin.q) * above)
        steps.backward[k], below = root * root * below / above, above


cdef double faint_column(
    const Recurrence *steps, Window window, count j, const double *wigner, double *out
) noexcept nogil:
    """Write one column, scaled into the range of a double, and return ln of that scale.

    The recurrence is stable up to the middle of U's column. From there on, U itself is in range.
    """
    cdef count spin = steps.spin, end = window.row + window.rows, k, i
    cdef count middle = min(end - 1, <count>(j * steps.coin.q + (spin - j) * steps.coin.p))
    cdef double log_scale = 0.5 * log_binomial(spin, j, &steps.coin), entry = 1, previous = 0, size
    for k in range(middle + 1):
        if k >= window.row:
            out[k - window.row] = entry
        if k == middle:
            break
        entry, previous = (
            ((j - k) - (spin - 2 * k) * steps.coin.p) * steps.forward[k] * entry
            - steps.backward[k] * previous
        ), entry
        size = fabs(entry) + fabs(previous)
        if size > RESCALE or (k < window.row and 0 < size < 1 / RESCALE):
            entry, previous, log_scale = entry / size, previous / size, log_scale + log(size)
            for i in range(k + 1 - window.row):
                out[i] /= size
    if middle < window.row:
        log_scale = -0.5 * steps.gap * window.row
    for k in range(max(middle + 1, window.row), end):
        out[k - window.row] = (
            (1 - 2 * (k & 1)) * wigner[(k - window.row) * window.cols + j - window.col]
            * exp(-0.5 * steps.gap * k - log_scale)
        )
    return log_scale


cdef int fill_table(
    Frame frame, const Recurrence *steps, Window window, const double *wigner, double *column
) except -1 nogil:
    cdef Py_ssize_t k, j
    cdef double factor, square
    for k in range(window.rows):
        frame.signs[k] = 1 - 2 * ((window.row + k) & 1)
        factor = frame.signs[k] * exp(-0.5 * steps.gap * k)
        for j in range(window.cols):
            frame.table[k * frame.step + j] = factor * wigner[k * window.cols + j]
            frame.log_columns[j] += frame.table[k * frame.step + j] ** 2
    for j in range(window.cols):
        frame.flips[j], square = window.col + j, frame.log_columns[j]
        frame.log_columns[j] = -steps.gap * window.row
        if square < TRUSTED and steps.coin.p > 0:
            frame.log_columns[j] = 2 * faint_column(steps, window, window.col + j, wigner, column)
            square = 0
            for k in range(window.rows):
                frame.table[k * frame.step + j] = column[k]
                square += column[k] ** 2
        frame.log_columns[j] += log(square)
        column[window.rows + j] = 1 / sqrt(square) if square else 0
    for k in range(window.rows):
        for j in range(window.cols):
            frame.table[k * frame.step + j] *= column[window.rows + j]
    return 0


def spin_frame(basis, count spin, count row, count row_end, count col, count col_end):
    """Return the frame of one kind of qubit, given its `Basis`, within a window."""
    cdef Window window = Window(row, col, row_end - row, col_end - col)
    cdef Frame frame = new_frame(<int>window.rows, <int>window.cols, basis.sin == 0)
    cdef Scratch scratch = Scratch()
    cdef count size = window.rows * window.cols
    cdef double *wigner = reserve(&scratch.space, BLOCK, size + 3 * row_end + window.cols)
    cdef double c = basis.right_cos, s = basis.right_sin
    cdef Recurrence steps
    steps.spin, steps.coin, steps.gap = spin, make_coin(s * s, c * c), basis.gap
    steps.forward, steps.backward = wigner + size, wigner + size + row_end
    with nogil:
        prepare(&steps, row_end)
        wigner_window(&scratch.space, spin, c, s, window, wigner)
        fill_table(frame, &steps, window, wigner, wigner + size + 2 * row_end)
        spend(&scratch.space, 4.0 * size)
    if not frame.diagonal:
        window = Window(row, row, window.rows, window.rows)
        wigner_window(&scratch.space, spin, basis.cos, basis.sin, window, frame.mirror)
    return frame


def product_frame(Frame first, Frame second):
    """Return the frame of two kinds of qubit together."""
    cdef Frame frame = new_frame(
        first.rows * second.rows, first.cols * second.cols, first.diagonal and second.diagonal
    )
    cdef Py_ssize_t row, k, l, i, j
    for row in range(frame.rows):
        k, l = row // second.rows, row % second.rows
        frame.signs[row] = first.signs[k] * second.signs[l]
        for i in range(first.cols):
            for j in range(second.cols):
                frame.table[row * frame.step + i * second.cols + j] = (
                    first.table[k * first.step + i] * second.table[l * second.step + j]
                )
        for i in range(0 if frame.diagonal else first.rows):
            for j in range(second.rows):
                frame.mirror[row * frame.rows + i * second.rows + j] = (
                    mirror_at(first, k, i) * mirror_at(second, l, j)
                )
    for i in range(first.cols):
        for j in range(second.cols):
            frame.log_columns[i * second.cols + j] = first.log_columns[i] + second.log_columns[j]
            frame.flips[i * second.cols + j] = first.flips[i] + second.flips[j]
    return frame


cdef inline double mirror_at(Frame frame, Py_ssize_t k, Py_ssize_t l) noexcept:
    if frame.diagonal:
        return frame.signs[k] if k == l else 0
    return frame.mirror[k * frame.rows + l]


def offset_weights(
    count spin, double log_minor, const double[::1] log_shares, const Py_ssize_t[::1] copies,
    const double[:, ::1] log_flips,
):
    """Return ln of one spin's weight at each offset, and its fewest singlets; -1 if it has none.

    An offset is the singlets plus the flips among the copies. The row i of `log_flips` is the law
    of those flips for copies[i] copies, and `log_shares` is the law of that number.
    """
    cdef count m = log_shares.shape[0] - 1, fewest = -1, singlets, u, k
    result = np.zeros((2, m - spin + 1))
    cdef double[:, ::1] out = result  # the largest term, and the sum in units of it
    cdef Coin minor = coin_from_log(log_minor)
    cdef double weight, term
    cdef Py_ssize_t i
    out[0, :] = -INFINITY
    for i in range(copies.shape[0]):
        u = copies[i]
        if u > m - spin or (m - spin - u) % 2:
            continue
        fewest = singlets = (m - spin - u) // 2
        weight = log_shares[u] + log_spin_weight(m - u, spin, &minor)
        for k in range(singlets, singlets + u + 1):
            term = weight + log_flips[i, k - singlets]
            if term > out[0, k]:
                out[0, k], out[1, k] = term, 1 + out[1, k] * exp(out[0, k] - term)
            elif term > -INFINITY:
                out[1, k] += exp(term - out[0, k])
    for k in range(m - spin + 1):
        out[0, k] += log(max(out[1, k], 1.0))
    return result[0], fewest
