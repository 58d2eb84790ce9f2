"""Literal evaluations of distillation and links that share nothing with the package. In bits."""

import functools

import mpmath
import numpy as np
from oracles import entropy, h
from scipy import optimize


def dense_distillation(weights, b, q):
    """Return (pass probability, H(X|E), H(X|Y)) from Eve's purification of b whole pairs.

    `weights[u][v]` is the probability of the bit error u with the phase error v.
    """
    # Given Alice's bit x, Eve holds the sum over v of √weight (-1)^(xv) |u, v>, and knows the
    # parities, so we may take Alice's b bits to be equal.
    passing, eve = [], 0
    for row in weights:
        vectors = [np.sqrt(np.maximum(row, 0)) * [1, sign] for sign in (1, -1)]
        zero, one = (np.outer(*[functools.reduce(np.kron, [v] * b)] * 2) for v in vectors)
        passing.append(np.trace(zero))
        zero, one = ((1 - q) * zero + q * one) / 2, ((1 - q) * one + q * zero) / 2
        eve += entropy(zero) + entropy(one) - entropy(zero + one)
    wrong = passing[1] / sum(passing)
    return sum(passing), eve / sum(passing), h(wrong + q - 2 * wrong * q)


def dense_bb84_distillation(p, px, b, q):
    """Minimise over the share t of Y errors, at both ends and inside."""

    def terms(t):
        return dense_distillation([[1 - p - px + t, px - t], [p - t, t]], b, q)

    end = min(p, px)
    inside = optimize.minimize_scalar(
        lambda t: terms(t)[1], bounds=(0, end), options={"xatol": 1e-13}
    )
    return min((terms(t) for t in (0, inside.x, end)), key=lambda each: each[1])


def precise_h(x):
    return -sum(y * mpmath.log(y, 2) for y in (x, 1 - x) if y > 0)


def precise_bit(bias, q):
    """Return H(X|E) for one bit whose phase bias is |1 - 2e|."""
    length = mpmath.sqrt(1 - 4 * q * (1 - q) * (1 - bias**2))
    return 1 - precise_h((1 - bias) / 2) + precise_h((1 - length) / 2)


def precise_kept(protocol, p, px, py, b, q):
    """Return Eve's entropy of the kept bit times the pass probability, at mpmath's precision."""

    def total(t):
        pairs = ((1 - p, px - t), (p, t))
        return sum(w**b * precise_bit(abs(1 - 2 * e / w) ** b, q) for w, e in pairs if w)

    if protocol == "six-state":
        return total((p + px - py) / 2)
    low, high = mpmath.mpf(0), min(p, px)
    value, inset = functools.cache(total), (mpmath.sqrt(5) - 1) / 2
    left, right = high - inset * high, inset * high
    for _ in range(90):
        if value(left) <= value(right):
            high, right, left = right, left, low + right - left
        else:
            low, left, right = left, right, high - (right - left)
    return min(map(value, (low, left, right, high)))


def precise_distillation(protocol, p, b, q, px, py, f=1, beta=1, digits=120):
    """Return (rate, H(X|E), H(X|Y), I(X:E), I(X:Y)) by plain subtraction."""
    with mpmath.workdps(digits):
        p, q, px, py, f, beta = map(mpmath.mpf, (p, q, px, py, f, beta))
        passing = p**b + (1 - p) ** b
        eve = precise_kept(protocol, p, px, py, b, q) / passing
        bob = precise_h(q + (1 - 2 * q) * p**b / passing)
        return passing * (eve - (1 - beta) - f * beta * bob) / b, eve, bob, 1 - eve, 1 - bob
