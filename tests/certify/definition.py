"""Both entropies with correlated noise, from every string of flips and errors. In bits."""

import functools
import itertools
import math

import mpmath
import numpy as np
import oracles


def law(m, q, correlation, q2):
    """Return the probability of a string with w flips, as a moment of the beta distribution."""
    w = np.arange(m + 1)
    first = q**w * (1 - q) ** (m - w)
    if correlation:
        with mpmath.workprec(200):
            size = 1 / mpmath.mpf(correlation) - 1
            a, b = size * q, size - size * q
            moments = [mpmath.beta(a + k, b + m - k) / mpmath.beta(a, b) for k in range(m + 1)]
        first = np.array(moments, float)
    return (1 - q2) * first + q2 * first[::-1]


def eve(protocol, p, m, q, correlation=0.0, m2=1, q2=0.0, px=None, py=None):
    weights = oracles.pauli_weights(protocol, p, px, py)
    kinds = [np.sum(weights, axis=0)] if protocol == "bb84" else weights
    # The columns are Eve's vectors for a bit that is kept and for one that is flipped.
    vectors = [np.sqrt(np.abs(kind))[:, None] * [[1, 1], [1, -1]] for kind in kinds]
    chances = law(m, q, correlation, q2)[[flips.bit_count() for flips in range(2**m)]]
    blocks = []
    for errors in range(m + 1 if len(kinds) == 2 else 1):
        strings = functools.reduce(np.kron, vectors[:1] * (m - errors) + vectors[1:] * errors)
        states = [(strings * each) @ strings.T for each in (chances, chances[::-1])]
        blocks.append([math.comb(m, errors) * state for state in states])
    total = 0.0
    for choice in itertools.product(blocks, repeat=m2):
        zero, one = (functools.reduce(np.kron, side) / 2 for side in zip(*choice, strict=True))
        total += oracles.entropy(zero) + oracles.entropy(one) - oracles.entropy(zero + one)
    return total


def bob(p, m, q, correlation=0.0, m2=1, q2=0.0):
    chances = law(m, q, correlation, q2)[[flips.bit_count() for flips in range(2**m)]]
    block = oracles.power(np.array([[1 - p, p], [p, 1 - p]]), m) @ chances
    zero = oracles.power(block, m2)
    zero, one = zero[zero > 0], zero[::-1][zero > 0]
    return float(zero @ np.log2(1 + one / zero))
