"""Literal evaluations of distillation and links that share nothing with the package. In bits."""

import functools
import itertools
import math

import mpmath
import numpy as np
from oracles import dense_bob, entropy, h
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


def clicks(loss_db, dark, misalignment, mu):
    """Return (gain, error rate, the shares a0, a1, a2, e1); mu is None for single photons."""
    eta, dark = mpmath.mpf(10) ** (-mpmath.mpf(loss_db) / 10), mpmath.mpf(dark)

    def detected(s):
        gain = dark + s - dark * s
        return gain, (misalignment * s + (1 - s) * dark / 2) / gain

    single, e1 = detected(eta)
    if mu is None:
        return single, e1, 0, 1, 0, e1
    gain, error = detected(-mpmath.expm1(-eta * mu))
    a0, a1 = dark * mpmath.exp(-mu) / gain, single * mu * mpmath.exp(-mu) / gain
    return gain, error, a0, a1, 1 - a0 - a1, e1


def dense_link_eve(a0, a1, a2, e1, m, q):
    """Return H(X|E) for a block, from Eve's full matrices for each list of photon numbers."""
    pure = {"blank": ([1], [1]), "copy": ([1, 0], [0, 1])}
    pure["qubit"] = [[(1 - e1) ** 0.5, sign * e1**0.5] for sign in (1, -1)]
    states = {}
    for (kind, vectors), share in zip(pure.items(), (a0, a2, a1), strict=True):
        zero, one = (share * np.outer(v, v) for v in vectors)
        states[kind] = (1 - q) * zero + q * one, (1 - q) * one + q * zero
    total = 0
    for kinds in itertools.combinations_with_replacement(states, m):
        orders = math.factorial(m) / math.prod(math.factorial(kinds.count(k)) for k in states)
        zero, one = (functools.reduce(np.kron, [states[k][x] for k in kinds]) / 2 for x in (0, 1))
        total += orders * (entropy(zero) + entropy(one) - entropy(zero + one))
    return total


def dense_link(loss_db, dark, misalignment, mu, m, q, f):
    gain, error, *shares = map(float, clicks(loss_db, dark, misalignment, mu))
    bob = math.exp(dense_bob(error, m, q)[0])
    return gain * (dense_link_eve(*shares, m, q) - f * bob) / m


def precise_link(loss_db, dark, misalignment, mu, distil, q, f, digits=100):
    """Return the rate at m = 1 by plain subtraction."""
    with mpmath.workdps(digits):
        b, q = distil, mpmath.mpf(q)
        gain, error, a0, a1, _, e1 = clicks(loss_db, dark, misalignment, mu)
        passing, blank = error**b + (1 - error) ** b, 2 * (a0 / 2) ** b
        rest = passing - blank - a1**b * (e1**b + (1 - e1) ** b)
        single = precise_kept("bb84", e1, e1, e1, b, q) if b > 1 else precise_bit(1 - 2 * e1, q)
        eve = a1**b * single + blank + rest * precise_h(q)
        return gain * (eve - passing * f * precise_h(q + (1 - 2 * q) * error**b / passing)) / b
