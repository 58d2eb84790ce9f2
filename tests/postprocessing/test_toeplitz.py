"""The Toeplitz hash, against its matrix and against integer arithmetic."""

import itertools

import numpy as np
import pytest

from qkdcore._api.amplification import amplify
from qkdcore._postprocessing.toeplitz import toeplitz_hash


def by_matrix(bits, length, seed):
    return seed[np.subtract.outer(np.arange(length), np.arange(len(bits)))] @ bits % 2


def drawn(size, length):
    rng = np.random.default_rng([size, length])
    return rng.integers(2, size=size), rng.integers(2, size=size + length - 1)


@pytest.mark.parametrize("size", [1, 2, 7, 31, 32, 33, 64, 65, 96, 500, 1025])
def test_every_alignment_agrees_with_the_matrix(size):
    for length in {*range(1, min(size, 70) + 1), size // 2 + 1, size}:
        bits, seed = drawn(size, length)
        assert np.array_equal(amplify(bits, length, seed), by_matrix(bits, length, seed))


@pytest.mark.parametrize("levels", [2, 3, 5])
@pytest.mark.parametrize(("size", "length"), [(3000, 1), (3000, 50), (2049, 1500), (1000, 1000)])
def test_tiles_give_the_same_hash(size, length, levels):
    bits, seed = drawn(size, length)
    diagonals = np.packbits(np.roll(seed, size - 1))
    hashed = toeplitz_hash(np.packbits(bits), size, diagonals, length, most_levels=levels)
    assert np.array_equal(hashed, np.packbits(by_matrix(bits, length, seed)))


@pytest.mark.parametrize("ones", [False, True])
def test_rows_of_a_long_hash(ones):
    size, length = 3_000_001, 1_200_003
    bits, seed = (np.maximum(each, ones).astype(np.uint8) for each in drawn(size, length))
    hashed = amplify(bits, length, seed)
    reversed_diagonals = np.roll(seed, size - 1)[::-1].copy()
    for row in [0, 1, length - 1, *np.random.default_rng(0).integers(length, size=40)]:
        entries = reversed_diagonals[length - 1 - row :][:size]
        assert hashed[row] == np.count_nonzero(entries & bits) % 2


def test_two_strings_collide_for_exactly_the_promised_share_of_seeds():
    size, length = 4, 2
    seeds = list(itertools.product((0, 1), repeat=size + length - 1))
    for difference in list(itertools.product((0, 1), repeat=size))[1:]:
        collisions = sum(not amplify(difference, length, seed).any() for seed in seeds)
        assert collisions == len(seeds) // 2**length


def test_packed_bytes_are_the_same_bits():
    bits, seed = drawn(80, 13)
    with_padding = np.packbits([*seed, 1, 1, 1, 1]).tobytes()
    hashed = amplify(np.packbits(bits).tobytes(), 13, with_padding)
    assert np.array_equal(hashed, by_matrix(bits, 13, seed))


@pytest.mark.parametrize(
    ("bits", "length", "seed", "problem"),
    [
        ([1, 0, 1], 2, [1, 0, 1], "seed must have 4 bits"),
        ([1, 0, 1], 2, bytes(2), "seed must have 4 bits"),
        ([1, 0, 1], 4, [0] * 6, "length must be from 1 to the 3"),
        ([1, 0, 1], 0, [0] * 2, "length must be from 1"),
        ([1, 0, 1], 1.5, [0] * 3, "whole number"),
        ([1, 2, 1], 2, [0] * 4, "got 2 at position 1"),
        ([[1, 0]], 1, [0] * 2, "one-dimensional"),
        ([1, 0, 1], 2, 7, "seed must be one-dimensional"),
    ],
)
def test_bad_input(bits, length, seed, problem):
    with pytest.raises(ValueError, match=problem):
        amplify(bits, length, seed)
