"""Fisher and Yates's shuffle of a packed string, in place."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from .splitmix cimport splitmix

import numpy as np


cdef extern from "simd.h" nogil:
    void FETCH_SOON(const void *address, uint64_t bytes)

cdef uint64_t AHEAD = 32  # swaps; in a long string each one misses the cache


def swap_bits(uint8_t[::1] string, uint64_t start, const uint32_t[::1] words):
    """Swap each bit i from `start` on with the bit floor(word (i + 1) / 2^32)."""
    cdef uint64_t i, j, stop = start + words.shape[0]
    cdef uint8_t differ
    if stop > 8 * <uint64_t>string.shape[0]:
        raise ValueError("there are more words than bits")
    cdef uint8_t *bits = &string[0]
    with nogil:
        for i in range(start, stop):
            if i + AHEAD < stop:
                FETCH_SOON(bits, words[i + AHEAD - start] * (i + AHEAD + 1) >> 35)
            j = words[i - start] * (i + 1) >> 32
            differ = (bits[i >> 3] << (i & 7) ^ bits[j >> 3] << (j & 7)) & 0x80
            bits[i >> 3] ^= differ >> (i & 7)
            bits[j >> 3] ^= differ >> (j & 7)


def expand(uint64_t seed, uint64_t start, uint64_t count):
    """Return some of the words that a seed stands for."""
    result = np.empty(count, np.uint32)
    cdef uint32_t[::1] words = result
    cdef uint64_t i
    with nogil:
        for i in range(count):
            words[i] = splitmix(seed, start + i) >> 32
    return result
