"""The Toeplitz hash y[i] = Σ_j d[i - j + n - 1] x[j] over GF(2), with no rounding anywhere.

That is the middle of the product of two polynomials. Their bits are taken 32 at a time as elements
of GF(2^64), where a product of two such pieces is never reduced. Long strings are cut into tiles,
so that the three transforms take 768 MiB at most.
"""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memset

from .._base.workspace cimport Scratch, spend

import numpy as np


cdef extern from "additive_fft.h" nogil:
    enum:
        FFT_MAX_LEVELS
    ctypedef enum Transform:
        FFT_EVALUATE, FFT_INVERSE_TRANSPOSED, FFT_TRANSPOSED
    void lanes_select()
    void fft_transform(uint64_t *words, int levels, Transform transform)
    void fft_add_products(uint64_t *sum, const uint64_t *a, const uint64_t *b, size_t size)

lanes_select()

cdef int OVERHEAD_LEVELS = 4  # loading and multiplying cost about as much as so many levels


cdef inline uint64_t piece_of(const uint8_t[::1] bits, int64_t piece) noexcept nogil:
    """Return 32 bits of a string, which is 0 beyond both its ends."""
    cdef uint64_t word = 0
    cdef int64_t at
    for at in range(4 * piece, 4 * piece + 4):
        word = word << 8 | (bits[at] if 0 <= at < bits.shape[0] else 0)
    return word


def _tiling(inputs, outputs, most_levels):
    """Return the cheapest transform's levels, and the pieces of input and output in a tile."""
    choices = []
    for levels in range(2, most_levels + 1):
        size = 2**levels
        for eighths in range(3, 8):
            rows = -(-outputs // (size * eighths // 8))
            height = -(-outputs // rows)
            width = min(inputs, size - height + 1)
            transforms = rows * (2 * -(-inputs // width) + 1)
            choices.append((transforms * size * (levels + OVERHEAD_LEVELS), levels, width, height))
    return min(choices)[1:]


def toeplitz_hash(
    const uint8_t[::1] bits, int64_t size, const uint8_t[::1] diagonals, int64_t length,
    progress=None, most_levels=FFT_MAX_LEVELS,
):
    """Return `length` bits of the hash of `size` bits. All three strings are packed.

    The padding of `bits` must be 0. `diagonals` has size + length - 1 bits, from the matrix's top
    right corner to its bottom left. `progress` is called with each share of the work that is done.
    """
    # The product of two pieces spills into the next piece, so one more is computed in front.
    cdef int64_t first = (size - 1) // 32 - 1, inputs = (size + 31) // 32
    cdef int64_t outputs = (size + length - 2) // 32 - first + 1
    cdef int64_t width, height, row, column, i, at, tiles
    cdef int levels, skipped = (size - 1) % 32
    cdef uint64_t product, spill = 0, window = 0
    levels, width, height = _tiling(inputs, outputs, min(most_levels, FFT_MAX_LEVELS))
    tiles = ((inputs + width - 1) // width) * ((outputs + height - 1) // height)
    cdef uint64_t[:, ::1] words = np.empty((3, 1 << levels), np.uint64)
    result = np.zeros(4 * outputs, np.uint8)
    cdef uint8_t[::1] out = result
    cdef Scratch scratch = Scratch()
    cdef bint reports = progress is not None and levels > 16
    with nogil:
        row = 0
        while row < outputs:
            memset(&words[2, 0], 0, sizeof(uint64_t) << levels)
            column = 0
            while column < inputs:
                memset(&words[0, 0], 0, 2 * sizeof(uint64_t) << levels)
                for i in range(width + height - 1):
                    words[0, i] = piece_of(diagonals, first + row - column - width + 1 + i)
                for i in range(width):
                    words[1, i] = piece_of(bits, column + width - 1 - i)
                fft_transform(&words[0, 0], levels, FFT_INVERSE_TRANSPOSED)
                fft_transform(&words[1, 0], levels, FFT_EVALUATE)
                fft_add_products(&words[2, 0], &words[0, 0], &words[1, 0], 1 << levels)
                spend(&scratch.space, 4.0 * levels * (1 << levels))
                if reports:
                    with gil:
                        progress(1.0 / tiles)
                column += width
            fft_transform(&words[2, 0], levels, FFT_TRANSPOSED)
            for i in range(row, min(row + height, outputs)):
                product = words[2, i - row] << 1  # the first bit is the highest power
                window = window << 32 | (product >> 32 ^ spill)
                spill = product & 0xffffffffU
                for at in range(4 if i >= 2 else 0):
                    out[4 * (i - 2) + at] = <uint8_t>(window >> (56 - skipped - 8 * at))
            row += height
        for at in range(4):
            out[4 * (outputs - 2) + at] = <uint8_t>(window << 32 >> (56 - skipped - 8 * at))
    if progress is not None and not reports:
        progress(1.0)
    result = result[: (length + 7) // 8]
    result[len(result) - 1] &= 0xff00 >> ((length - 1) % 8 + 1) & 0xff
    return result
