"""What the library is measured against: the paper's formulas, plainly in NumPy and SciPy."""

import functools
import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigvalsh, expm
from scipy.special import entr
from scipy.stats import binom

Floats = NDArray[np.float64]


def h(x: Floats) -> Floats:
    return -x * np.log2(x) - (1 - x) * np.log2(1 - x)


def closed_formula(p: Floats, q: Floats) -> Floats:
    """Return BB84's rate at m = 1."""
    major = (1 + np.sqrt(1 - 16 * p * (1 - p) * q * (1 - q))) / 2
    return 1 - h(p + q - 2 * p * q) - h(p) + h(major)


def rotation(spin: int, angle: float) -> Floats:
    """Return exp(-i angle Jy) for spin = 2j."""
    raising = np.diag(np.sqrt(np.arange(1, spin + 1) * np.arange(spin, 0, -1)), 1)
    return expm(-angle / 2 * (raising - raising.T))


def bloch_vector(p: float, q: float) -> tuple[float, float]:
    return 2 * (1 - 2 * q) * math.sqrt(p * (1 - p)), 1 - 2 * p


def eve_state(p: float, q: float, sign: int) -> Floats:
    x, z = bloch_vector(p, q)
    return np.array([[1 + z, sign * x], [sign * x, 1 - z]]) / 2


def mixture_blocks(p: float, m: int, q: float) -> list[tuple[float, Floats]]:
    """Return (degeneracy, block) of Eve's average state, from the largest spin down."""
    x, z = bloch_vector(p, q)
    major = (1 + math.hypot(x, z)) / 2
    blocks = []
    for pairs in range(m // 2 + 1):
        spin = m - 2 * pairs
        minors = pairs + np.arange(spin + 1)
        levels = major ** (m - minors) * (1 - major) ** minors
        turn = rotation(spin, math.atan2(x, z))
        block = ((turn * levels) @ turn.T + (turn.T * levels) @ turn) / 2
        blocks.append((math.comb(m, pairs) * (spin + 1) / (m - pairs + 1), block))
    return blocks


def entropy(matrix: Floats) -> float:
    return float(entr(np.maximum(eigvalsh(matrix), 0)).sum() / math.log(2))


def appendix_rate(p: float, m: int, q: float) -> float:
    """Return BB84's rate by the appendix: `expm` and `eigvalsh` on every full block."""
    mixed = sum(degeneracy * entropy(block) for degeneracy, block in mixture_blocks(p, m, q))
    t, flips = p + q - 2 * p * q, np.arange(m + 1)
    bob = binom.pmf(flips, m, t) @ np.logaddexp2(0, (m - 2 * flips) * math.log2(t / (1 - t)))
    return float(1 - bob - mixed + m * entropy(eve_state(p, q, 1))) / m


def dense_two_round_rate(p: float, m: int, q: float, m2: int, q2: float) -> float:
    """Return BB84's iterated rate from matrices of dimension 2^(m m2)."""

    def power(factor: Floats, n: int) -> Floats:
        return functools.reduce(np.kron, [factor] * n)

    def both(zero: Floats, one: Floats) -> tuple[Floats, Floats, Floats]:
        zero, one = power(zero, m), power(one, m)
        block = (1 - q2) * zero + q2 * one
        return block, power(block, m2), power(zero + one - block, m2)

    block, zero, one = both(eve_state(p, q, 1), eve_state(p, q, -1))
    i_ae = entropy((zero + one) / 2) - m2 * entropy(block)
    t = p + q - 2 * p * q
    _, right, wrong = both(np.array([1 - t, t]), np.array([t, 1 - t]))
    return float(1 - right @ np.log2(1 + wrong / right) - i_ae) / (m * m2)
