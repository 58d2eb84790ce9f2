"""Eve's factor for blocks and for distillation, from the definitions."""

import functools
import itertools
import math

import numpy as np
from flint import acb_mat, arb, arb_poly

from qkdcore._certify.balls import precision


def matrix_power(matrix, exponent):
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-14 * values[-1]
    return (vectors[:, kept] * values[kept] ** exponent) @ vectors[:, kept].T


def petz_factor(states, alpha):
    """Return 2^(-γH↑) for Petz's entropy. Eve's states, one for each key, carry their chances."""
    factor = np.hstack([matrix_power(state, alpha / 2) for state in states])
    return float((np.linalg.svd(factor, compute_uv=False) ** (2 / alpha)).sum())


def sandwiched_factor(states, alpha):
    """Return 2^(-γH↑) for the sandwiched entropy, by the fixed-point iteration for σ."""
    values, vectors = np.linalg.eigh(sum(states))
    support = vectors[:, values > 1e-13 * values[-1]]
    states = [support.T @ state @ support for state in states]
    sigma, before = sum(states), math.inf
    for _ in range(500):
        sigma = sigma / np.trace(sigma)
        side = matrix_power(sigma, (1 - alpha) / (2 * alpha))
        powers = sum(matrix_power(side @ state @ side, alpha) for state in states)
        factor = np.trace(powers) ** (1 / alpha)
        if abs(factor - before) < 1e-13:
            return float(factor)
        side = matrix_power(sigma, (alpha - 1) / 2)
        sigma, before = matrix_power(side @ powers @ side, 1 / alpha), factor
    raise ArithmeticError("σ did not converge")


def block_states(m, e, q):
    """Return Eve's states for both values of a block's key bit, with their chances."""
    plus, minus = (np.array([math.sqrt(1 - e), sign * math.sqrt(e)]) for sign in (1, -1))
    pure = np.outer(plus, plus), np.outer(minus, minus)
    qubits = [(1 - q) * pure[bit] + q * pure[1 - bit] for bit in (0, 1)]
    return [functools.reduce(np.kron, [qubit] * m) / 2 for qubit in qubits]


def precise_petz_entropy(m, e, q, alpha):
    """Return H to some 20 places, as 1 + m H_α(ρ) - H_(1/α) of the mixture, on spin blocks."""
    with precision(200 + m):
        e, q, alpha = arb(e), arb(q), arb(alpha)
        x, z = 2 * (1 - 2 * q) * (e * (1 - e)).sqrt(), 1 - 2 * e
        length = (x * x + z * z).sqrt()
        major, minor, c, s = (1 + length) / 2, (1 - length) / 2, z / length, x / length
        major_row, minor_row = arb_poly([c, s]), arb_poly([s, -c])
        deficit = arb(0)
        for singlets in range(m // 2 + 1):
            spin = m - 2 * singlets
            copies = math.comb(m, singlets) * (spin + 1) // (m - singlets + 1)
            top = copies * major ** (m - singlets) * (minor**singlets if singlets else 1)
            levels = [top * ((minor / major) ** k if k else 1) / 2 for k in range(spin + 1)]
            levels = [level for level in levels if level > 1e-24]
            if not levels:
                continue
            roots = [level ** (alpha / 2) for level in levels]
            norms = [arb(math.comb(spin, k)).sqrt() for k in range(len(levels))]
            rows = [major_row ** (spin - k) * minor_row**k for k in range(len(levels))]
            deficit += 2 * sum(levels)
            for sign in (1, -1):
                half = acb_mat(len(levels), len(levels))
                for k, j in itertools.product(range(len(levels)), repeat=2):
                    overlap = rows[k][j] * norms[k] / norms[j]
                    half[k, j] = (roots[k] * roots[j] * ((k == j) + sign * overlap)).mid()
                with precision(180):
                    values = [value.real.mid() for value in half.eig(algorithm="approx")]
                deficit -= sum(value ** (1 / alpha) for value in values if value > 0)
        return float(-(-deficit).log1p() / arb(2).log() * alpha / (alpha - 1))


def precise_distillation_log_factor(b, alpha, shares):
    """Return (1/b) ln f as a ball, with Eve's exact factor for one pure-state pair."""
    alpha = arb(alpha)
    beta, factor = alpha / (2 * alpha - 1), arb(1)
    for right, wrong in (shares[:2], shares[2:4]):
        if right + wrong > 0:
            x = arb(right) + wrong
            bias = ((arb(right) - wrong) / x) ** b if right and wrong else arb(1)
            mean = ((1 + bias) ** beta + ((1 - bias) ** beta if right and wrong else 0)) / 2
            factor -= x**b * (1 - mean ** (1 / beta))
    return factor.log() / b
