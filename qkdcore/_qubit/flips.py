"""Alice's secret flips, drawn from a source of random bytes."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats

RandomBytes = Callable[[int], bytes]


def draw_flips(
    shape: tuple[int, ...], q: float, correlation: float, random_bytes: RandomBytes
) -> NDArray[np.bool_]:
    """Return the flips of the blocks along the last axis.

    Pólya's urn makes each flip likelier the more came before it in the block. That is the same as
    a flip probability for each block from the beta distribution.
    """
    if not correlation:
        return _below(math.prod(shape), np.float64(q), random_bytes).reshape(shape)
    growth, count = correlation / (1 - correlation), math.prod(shape[:-1])
    flips, so_far = np.empty((shape[-1], count), np.bool_), np.zeros(count)
    for place, row in enumerate(flips):
        row[:] = _below(count, (q + so_far * growth) / (1 + place * growth), random_bytes)
        so_far += row
    return flips.T.reshape(shape)


def _below(count: int, chance: Floats | np.float64, random_bytes: RandomBytes) -> NDArray[np.bool_]:
    """Draw bits that are 1 with exactly this chance, however small.

    Each bit says whether a uniform number is below it. The two are compared one base-256 digit at
    a time, and only a tie needs the next digit, so a bit costs little more than one random byte.
    """
    if count == 0 or not chance.any():
        return np.zeros(count, dtype=np.bool_)
    rest, digit = np.modf(256 * chance)  # exact in binary floating point
    drawn, digit = np.frombuffer(random_bytes(count), dtype=np.uint8), digit.astype(np.uint16)
    flips: NDArray[np.bool_] = drawn < digit
    ties = np.flatnonzero(drawn == digit)
    flips[ties] = _below(len(ties), rest[ties] if rest.ndim else rest, random_bytes)
    return flips
