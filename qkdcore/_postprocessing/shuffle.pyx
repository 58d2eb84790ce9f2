"""Fisher and Yates's shuffle of a packed string, in place."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from .splitmix cimport splitmix

import numpy as np


def swap_bits(uint8_t[::1] bits, uint64_t start, const uint32_t[::1] words):
    """Swap each bit i from `start` on with the bit floor(word (i + 1) / 2^32)."""
    cdef uint64_t i, j
    cdef uint8_t differ
    if start + words.shape[0] > 8 * <uint64_t>bits.shape[0]:
        raise ValueError("there are more words than bits")
    with nogil:
        for i in range(start, start + words.shape[0]):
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
