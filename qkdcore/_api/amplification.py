"""Privacy amplification alone, for those who correct errors with a code of their own."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks
from .._postprocessing.bits import CHUNK, Appender, Bits, bytes_for, packed
from .._postprocessing.toeplitz import toeplitz_hash


def amplify(bits: ArrayLike | bytes, length: int, seed: ArrayLike | bytes) -> NDArray[np.uint8]:
    """Return the Toeplitz hash of n bits, as an array of `length` zeros and ones.

    The bit i of the result is Σ_j seed[i - j] bits[j] mod 2, where a negative index counts from
    the seed's end. That is the convention of the package `randextract`. The arithmetic is exact.

    Parameters
    ----------
    bits
        An array of zeros and ones, or packed bytes of which every bit counts.
    length
        From 1 to n. For a secret key it is at most the `length` of a `KeyLength`.
    seed
        n + length - 1 uniformly random bits, fresh for each key. They may be public. Packed bytes
        are as few as hold them, as from ``os.urandom((n + length + 6) // 8)``.

    Examples
    --------
    >>> amplify([1, 0, 1, 1], 2, [1, 1, 0, 1, 0]).tolist()
    [0, 0]
    """
    given, length = packed("bits", bits), bit_count("length", length)
    if not 1 <= length <= given.size:
        raise ValueError(f"length must be from 1 to the {given.size} bits given, got {length}")
    size, random = given.size + length - 1, packed("seed", seed)
    if isinstance(seed, bytes | bytearray) and len(seed) == bytes_for(size):
        random = Bits(random.data, size)
    if random.size != size:
        raise ValueError(
            f"seed must have {size} bits for {given.size} bits and length={length}, "
            f"got {random.size}"
        )
    diagonals = Appender(size)
    for first, last in ((length, size), (0, length)):
        for start in range(first, last, CHUNK):
            diagonals.append(random.unpacked(start, min(start + CHUNK, last)))
    hashed = toeplitz_hash(given.data, given.size, diagonals.bits().data, length)
    return np.unpackbits(hashed, count=length)


def bit_count(name: str, value: object) -> int:
    allowed = "a whole number of bits"
    number = checks.real(name, value, allowed)
    if not (number >= 0 and number.is_integer()):
        raise ValueError(f"{name} must be {allowed}, got {value}")
    return int(number)
