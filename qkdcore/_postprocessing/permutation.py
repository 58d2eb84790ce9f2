"""The public permutation of a raw key, and the bytes that describe it.

Blocks and distillation are secure for a uniformly random permutation, which no short seed gives.
So theirs is sent whole, as a 32-bit word for each bit. Otherwise a permutation only spreads bursts
of errors over the frames, and a seed of 64 bits stands for the words.
"""

import numpy as np
from numpy.typing import NDArray

from .bits import CHUNK, Bits, Bytes, random_bytes
from .shuffle import expand, swap_bits

_SEED_BYTES = 8
_WORD = np.dtype("<u4")


def description_bytes(size: int, uniform: bool) -> int:
    return _WORD.itemsize * size if uniform else _SEED_BYTES


def draw(size: int, uniform: bool) -> Bytes:
    """Return the description of a fresh permutation of so many bits."""
    if not uniform:
        return random_bytes(_SEED_BYTES)
    words = np.empty(size, _WORD)
    for start in range(0, size, CHUNK):
        stop = min(start + CHUNK, size)
        words[start:stop] = _fair_words(np.arange(start + 1, stop + 1, dtype=np.uint32))
    return words.view(np.uint8)


def _fair_words(bounds: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """Return words for which floor(word × bound / 2^32) is exactly uniform, by Lemire's method."""
    words = random_bytes(4 * len(bounds)).view(np.uint32).copy()
    unfair = np.flatnonzero(words * bounds < -bounds % bounds)  # both wrap around at 2^32
    if unfair.size:
        words[unfair] = _fair_words(bounds[unfair])
    return words


def permuted(bits: Bits, description: Bytes, uniform: bool) -> Bits:
    data = bits.data.copy()
    for start in range(0, bits.size, CHUNK):
        count = min(CHUNK, bits.size - start)
        if uniform:
            words = description[4 * start : 4 * (start + count)].view(_WORD).astype(np.uint32)
        else:
            words = expand(int.from_bytes(description.tobytes(), "little"), start, count)
        swap_bits(data, start, words)
    return Bits(data, bits.size)
