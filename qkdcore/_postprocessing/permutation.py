"""The public permutation of a raw key, and the bytes that describe it.

Blocks and distillation are secure for a uniformly random permutation, which no short seed gives.
So theirs is sent whole, as a 32-bit word for each bit. Otherwise a permutation only spreads bursts
of errors over the frames, and a seed of 64 bits stands for the words.
"""

import numpy as np
from numpy.typing import NDArray

from .bits import CHUNK, Bits, Bytes, random_bytes
from .progress import Advance, parts, unreported
from .shuffle import expand, swap_bits

_SEED_BYTES = 8
_WORD = np.dtype("<u4")


def description_bytes(size: int, uniform: bool) -> int:
    return _WORD.itemsize * size if uniform else _SEED_BYTES


def draw(description: Bytes, uniform: bool, advance: Advance = unreported) -> None:
    """Fill in the description of a fresh permutation."""
    if not uniform:
        description[:] = random_bytes(_SEED_BYTES)
        return
    words = description.view(_WORD)
    for start, stop in parts(len(words), CHUNK, advance):
        words[start:stop] = _fair_words(np.arange(start + 1, stop + 1, dtype=np.uint32))


def _fair_words(bounds: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """Return words for which floor(word × bound / 2^32) is exactly uniform, by Lemire's method."""
    words = random_bytes(4 * len(bounds)).view(np.uint32).copy()
    fractions = words * bounds  # this and the negative below wrap around at 2^32
    low = np.flatnonzero(fractions < bounds)  # spares most words the division
    unfair = low[fractions[low] < -bounds[low] % bounds[low]]
    if unfair.size:
        words[unfair] = _fair_words(bounds[unfair])
    return words


def permuted(bits: Bits, description: Bytes, uniform: bool, advance: Advance = unreported) -> Bits:
    data = bits.data.copy()
    for start, stop in parts(bits.size, CHUNK, advance):
        if uniform:
            words = description.view(_WORD)[start:stop].astype(np.uint32)
        else:
            words = expand(int.from_bytes(description.tobytes(), "little"), start, stop - start)
        swap_bits(data, start, words)
    return Bits(data, bits.size)
