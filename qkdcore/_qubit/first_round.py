"""Eve's state after one round and a second added noise, as a list of small blocks.

Her state is τ = (1 - q2) ρ^⊗m + q2 (ZρZ)^⊗m, or its mirror image ZτZ. Both are block diagonal in
labels that say nothing about the key bit: the spins of her qubits, and the size of the majority
among her classical copies.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .. import _schur
from .._base.arrays import Floats
from .._base.setting import Setting
from .._kernels.jacobi import mixed_pair
from . import states


class Pair(NamedTuple):
    """The logarithms of both states' eigenvalues in one block, and their eigenvectors' overlap.

    Where `mirrored`, a second block holds the same pair with the two states exchanged.
    """

    log_a: Floats
    log_b: Floats
    overlap: Floats
    mirrored: bool

    def symmetric(self) -> tuple[Floats, Floats]:
        """Return the levels and the overlap of a block in which both states have one spectrum."""
        if not self.mirrored:
            return self.log_a, self.overlap
        n = len(self.log_a)
        overlap = np.zeros((2 * n, 2 * n))
        overlap[:n, n:], overlap[n:, :n] = self.overlap, self.overlap.T
        return np.concatenate((self.log_a, self.log_b)), overlap


class _Label(NamedTuple):
    log_levels: Floats  # of ρ^⊗m, the top one first
    mirror: Floats  # Z in its eigenbasis
    shift: float  # the log-odds that the classical copies give; 0 if they tie, or there are none


def _ladder(c: float, s: float, gap: float, spin: int) -> tuple[Floats, Floats]:
    return np.arange(spin + 1.0) * -gap, _schur.reflection(spin, c, s)


def _labels(setting: Setting) -> Iterator[_Label]:
    m = int(setting.m)
    branches = states.branches(setting.protocol, *setting.rates)
    c, s, gap, log_minor = states.qubit_state(*branches[0][1:], setting.q)
    if len(branches) == 1:
        weights = _schur.spin_log_weights(m, log_minor)
        for spin, weight in zip(range(m % 2, m + 1, 2), weights, strict=True):
            levels = np.array([weight - k * gap for k in range(spin + 1)])
            yield _Label(levels, _schur.reflection(spin, c, s), 0.0)
        return

    probability, error, bias = branches[1]
    other_c, other_s, other_gap, other_minor = states.qubit_state(error, bias, setting.q)
    # By the first spin, and by the second spin or the majority
    table = np.full((m + 1, m + 1), -np.inf)
    if probability < 0.5:
        shares = _schur.binomial_logs(m, probability, 0, m)
    else:
        shares = _schur.binomial_logs(m, branches[0][0], 0, m)[::-1]
    for u, share in enumerate(shares):
        columns = slice(u % 2, u + 1, 2)
        if error == 0:  # these systems are the same for both key bits
            columns, second = slice(0, 1), [0.0]
        elif bias == 0:  # the geometric mean of the chances of d and -d
            mean = u * (other_minor + other_gap / 2)
            second = [mean + math.log(math.comb(u, k)) for k in range(u // 2, -1, -1)]
        else:
            second = _schur.spin_log_weights(u, other_minor)
        cell = table[(m - u) % 2 : m - u + 1 : 2, columns]
        weights = _schur.spin_log_weights(m - u, log_minor)
        np.logaddexp(cell, np.add.outer(weights, second) + share, out=cell)

    ladder = functools.cache(_ladder)
    for spin, index in np.argwhere(table > -np.inf).tolist():
        levels, mirror = ladder(c, s, gap, spin)
        levels = levels + table[spin, index]
        if error == 0 or bias == 0:
            yield _Label(levels, mirror, index * other_gap)
        else:
            other_levels, other_mirror = ladder(other_c, other_s, other_gap, index)
            product = np.asarray(np.kron(mirror, other_mirror), dtype=np.float64)
            yield _Label(np.add.outer(levels, other_levels).ravel(), product, 0.0)


def first_round(setting: Setting, log_lightest: float = -math.inf) -> Iterator[Pair]:
    """Yield the blocks, without the directions in which both states are under exp(log_lightest)."""
    for levels, mirror, shift in _labels(setting):
        half = shift / 2
        if log_lightest > -math.inf and log_lightest - half > levels[-1]:
            log_cut = log_lightest - half - levels[0]
            if log_cut > 0:
                continue
            masses = np.exp(levels - levels[0])
            kept = np.flatnonzero(masses + (mirror**2).dot(masses) >= math.exp(log_cut))
            levels, mirror = levels[kept], mirror.take(kept, 0).take(kept, 1)
        if setting.q2 == 0:
            yield Pair(levels + half, levels - half, mirror, shift != 0)
        else:
            yield Pair(*mixed_pair(levels, mirror, setting.q2, shift), shift != 0)
