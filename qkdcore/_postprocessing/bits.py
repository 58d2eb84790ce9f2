"""Strings of bits, packed eight to a byte with the first bit highest."""

import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Bytes = NDArray[np.uint8]

# Long strings are unpacked so many bits at a time.
CHUNK = 2**20


class Bits(NamedTuple):
    """`size` bits, followed by zeros up to a whole byte."""

    data: Bytes
    size: int

    def unpacked(self, start: int, stop: int) -> Bytes:
        """Return the bits from `start` to `stop` or the end, one to a byte."""
        stop, first = min(stop, self.size), start // 8
        return np.unpackbits(self.data[first : bytes_for(stop)])[start % 8 : stop - 8 * first]


def bytes_for(bits: int) -> int:
    return (bits + 7) // 8


def random_bytes(count: int) -> Bytes:
    """Return bytes from the operating system's cryptographic generator."""
    return np.frombuffer(os.urandom(count), np.uint8)


class Appender:
    """Packs bits that come in parts of any length."""

    def __init__(self, most: int) -> None:
        self._data, self._size = np.zeros(bytes_for(most), np.uint8), 0

    def append(self, bits: NDArray[Any]) -> None:
        first, used = divmod(self._size, 8)
        packed = np.packbits(np.concatenate([np.zeros(used, np.uint8), bits.ravel()]))
        self._data[first : first + len(packed)] |= packed
        self._size += bits.size

    def bits(self) -> Bits:
        return Bits(self._data[: bytes_for(self._size)], self._size)


def _numbers(name: str, value: ArrayLike) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be an array of 0s and 1s, got uneven rows") from None
    if array.dtype.kind not in "buif" or np.ma.is_masked(value):
        raise TypeError(
            f"{name} must be an array of 0s and 1s, got {type(value).__name__} of {array.dtype}"
        )
    return array


def zeros_and_ones(name: str, value: ArrayLike, offset: int = 0) -> Bytes:
    """Check an array of bits. An error counts positions from `offset`."""
    array = _numbers(name, value)
    wrong = np.flatnonzero((array != 0) & (array != 1))
    if wrong.size:
        raise ValueError(
            f"{name} must hold only 0s and 1s, got {array.flat[wrong[0]]} "
            f"at position {offset + wrong[0]}"
        )
    return array.astype(np.uint8, copy=False)


def packed(name: str, value: Any, expected: int | None = None) -> Bits:
    """Check and pack an array of bits, or take bytes as they are.

    Bytes do not say how many bits of the last one count. They hold `expected` bits if that fits
    them and the rest are 0. The caller compares the result's size with what it needs.
    """
    if isinstance(value, Bits):
        return value
    if isinstance(value, bytes | bytearray):
        data = np.frombuffer(value, np.uint8)
        fits = expected and bytes_for(expected) == len(data)
        if expected and fits and not int(data[-1]) % 2 ** (-expected % 8):
            return Bits(data, expected)
        return Bits(data, 8 * len(data))
    array = _numbers(name, value)
    if array.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional, got the shape {array.shape}")
    result = Appender(len(array))
    for start in range(0, len(array), CHUNK):
        result.append(zeros_and_ones(name, array[start : start + CHUNK], start))
    return result.bits()
