"""Slow, literal evaluations that share nothing with the package. Entropies are in bits."""

import collections
import csv
import functools
import itertools
import math
from pathlib import Path

import flint
import mpmath
import numpy as np
from flint import acb_mat, arb, arb_mat, arb_poly


def reference_rows(name):
    """Return (protocol, keywords, row) for each line of a file in tests/data."""
    with (Path(__file__).parent / "data" / name).open(newline="") as file:
        rows = list(csv.DictReader(file))
    names = ("p", "px", "py", "m", "q", "correlation", "m2", "q2")
    return [(row["protocol"], {k: float(row[k]) for k in names if row.get(k)}, row) for row in rows]


def h(x):
    return -sum(y * math.log2(y) for y in (x, 1 - x) if y > 0)


def entropy(matrix):
    values = np.linalg.eigvalsh(matrix)
    values = values[values != 0]
    return float(-(values * np.log2(np.abs(values))).sum())


def power(matrix, n):
    return functools.reduce(np.kron, [matrix] * n)


def pauli_weights(protocol, p, px, py):
    """Return P(bit error, phase error) as a nested list."""
    px, py = p if px is None else px, p if py is None else py
    both = p * px if protocol == "bb84" else (p + px - py) / 2
    return [[1 - p - px + both, px - both], [p - both, both]]


def _eve_by_definition(protocol, weights, m, q, m2, q2, entropy_of):
    """Sum over the bit errors in each block. Works on arrays of floats or of mpmath's numbers."""
    z = np.diag([1, -1])
    states = []
    for none, phase in weights if protocol != "bb84" else [np.sum(weights, axis=0)]:
        vector = np.array([abs(none) ** 0.5, abs(phase) ** 0.5])
        pure = np.outer(vector, vector)
        states.append((1 - q) * pure + q * z @ pure @ z)
    mirror = power(z, m)
    blocks = []
    for errors in range(m + 1 if len(states) == 2 else 1):
        state = functools.reduce(np.kron, [states[0]] * (m - errors) + states[1:] * errors)
        state = state * math.comb(m, errors)
        blocks.append((1 - q2) * state + q2 * mirror @ state @ mirror)
    signs = np.diag(power(mirror, m2))
    total = 0
    for choice in itertools.combinations_with_replacement(range(len(blocks)), m2):
        orders = math.factorial(m2)
        for count in collections.Counter(choice).values():
            orders //= math.factorial(count)
        zero = functools.reduce(np.kron, [blocks[i] for i in choice]) / 2
        total += orders * (2 * entropy_of(zero) - entropy_of(zero + zero * np.outer(signs, signs)))
    return total


def dense_eve(protocol, p, m=1, q=0.0, m2=1, q2=0.0, px=None, py=None):
    weights = pauli_weights(protocol, p, px, py)
    return _eve_by_definition(protocol, weights, m, q, m2, q2, entropy)


def dense_bob(p, m=1, q=0.0, m2=1, q2=0.0):
    """Enumerate the patterns in which Bob's bits can differ from Alice's key bit."""
    with mpmath.workprec(400):
        p, q, q2 = map(mpmath.mpf, (p, q, q2))
        t = p * (1 - q) + q * (1 - p)
        clean = [t**k * (1 - t) ** (m - k) for k in range(m + 1)]
        block = [(1 - q2) * clean[k] + q2 * clean[m - k] for k in range(m + 1)]
        total = 0
        for pattern in itertools.product(range(m + 1), repeat=m2):
            a = mpmath.fprod(block[k] for k in pattern)
            b = mpmath.fprod(block[m - k] for k in pattern)
            if a:
                total += math.prod(math.comb(m, k) for k in pattern) * a * mpmath.log1p(b / a)
        total /= mpmath.log(2)
        return float(mpmath.log(total)), float(1 - total)


def precise_dense_eve(protocol, p, m=1, q=0.0, m2=1, q2=0.0, px=None, py=None, bits=400):
    """Return (ln H, 1 - H) from the full matrices, in high precision."""

    def entropy_of(matrix):
        values = mpmath.eigsy(mpmath.matrix(matrix.tolist()), eigvals_only=True)
        return -mpmath.fsum(x * mpmath.log(x, 2) for x in values if x > 0)

    with mpmath.workprec(bits):
        p, px, py, q, q2 = (x if x is None else mpmath.mpf(x) for x in (p, px, py, q, q2))
        weights = pauli_weights(protocol, p, px, py)
        value = _eve_by_definition(protocol, weights, m, q, m2, q2, entropy_of)
        return float(mpmath.log(abs(value))), float(1 - value)


def _precise_entropy(matrix):
    values = [value.real.mid() for value in acb_mat(matrix).eig(algorithm="approx")]
    return -sum((x * x.log() for x in values if x > 0), arb(0)).mid() / arb(2).log()


def _symmetric_power(a, b, d, n):
    """Return the action of [[a, b], [b, d]] on polynomials of degree n, in an orthonormal basis."""
    matrix = arb_mat(n + 1, n + 1)
    for column in range(n + 1):
        image = arb_poly([a, b]) ** (n - column) * arb_poly([b, d]) ** column
        for row, value in enumerate(image.coeffs()):
            matrix[row, column] = value * (arb(math.comb(n, column)) / math.comb(n, row)).sqrt()
    return matrix.mid()


def precise_eve(protocol, p, m, q, bits=300):
    """Return (ln H, 1 - H) by the paper's appendix: whole blocks, and entropies subtracted."""
    with flint.ctx.workprec(bits):
        p, q = arb(p), arb(q)
        e = p if protocol == "bb84" else p / (2 * (1 - p))
        x, determinant = (1 - 2 * q) * (e * (1 - e)).sqrt(), 4 * e * (1 - e) * q * (1 - q)

        @functools.cache
        def block(n, lead):
            a = _symmetric_power(1 - e, x, e, n) * (1 - q) ** lead / 2
            b = _symmetric_power(1 - e, -x, e, n) * q**lead / 2
            return _precise_entropy(a) + _precise_entropy(b) - _precise_entropy(a + b)

        total = arb(0)
        for u in range(1 if protocol == "bb84" else m + 1):
            n = m - u
            share = 1 if protocol == "bb84" else math.comb(m, u) * p**u * (1 - p) ** n
            for k, w in itertools.product(range(u + 1), range(n // 2 + 1)):
                copies = math.comb(n, w) - (math.comb(n, w - 1) if w else 0)
                weight = math.comb(u, k) * (q * (1 - q)) ** min(k, u - k) * copies * determinant**w
                total += share * weight * block(n - 2 * w, abs(u - 2 * k))
        return float(total.mid().log().mid()), float((1 - total).mid())


def urn(m, q, correlation, q2=0):
    """Return the chance of one string with w flips, for each w, in the type of the arguments."""
    g = correlation / (1 - correlation)
    rising = lambda x, n: math.prod((x + i * g for i in range(n)), start=1 + 0 * g)  # noqa: E731
    first = [rising(q, w) * rising(1 - q, m - w) / rising(1, m) for w in range(m + 1)]
    return [(1 - q2) * first[w] + q2 * first[m - w] for w in range(m + 1)]


def dense_correlated_eve(protocol, p, m, q, correlation, m2=1, q2=0.0, px=None, py=None):
    """Mix Eve's pure states over every string of flips, for every string of bit errors."""
    weights = pauli_weights(protocol, p, px, py)
    kinds = weights if protocol != "bb84" else [np.sum(weights, axis=0)]
    pairs = [np.sqrt(np.abs([[a, a], [b, b]])) * [[1, 1], [1, -1]] for a, b in kinds]
    law = np.array(urn(m, q, correlation, q2))[[bin(n).count("1") for n in range(2**m)]]
    blocks = []
    for errors in range(m + 1 if len(pairs) == 2 else 1):
        pure = functools.reduce(np.kron, [pairs[0]] * (m - errors) + pairs[1:] * errors)
        blocks.append([math.comb(m, errors) * (pure * each) @ pure.T for each in (law, law[::-1])])
    total = 0
    for choice in itertools.product(blocks, repeat=m2):
        zero, one = (functools.reduce(np.kron, side) / 2 for side in zip(*choice, strict=True))
        total += entropy(zero) + entropy(one) - entropy(zero + one)
    return total


def precise_correlated_bob(p, m, q, correlation, q2=0.0, bits=1500):
    """Return (ln H, 1 - H) for one block, from the product of two binomial laws for each w."""
    with flint.ctx.workprec(bits):
        p = arb(p)
        law = urn(m, arb(q), arb(correlation), arb(q2))
        kept, flipped = arb_poly([1 - p, p]), arb_poly([p, 1 - p])
        counts = sum(math.comb(m, w) * law[w] * flipped**w * kept ** (m - w) for w in range(m + 1))
        pairs = [(counts[d], counts[m - d]) for d in range(m + 1)]
        total = sum(a * (b / a).log1p() for a, b in pairs) / arb(2).log()
        return float(total.log().mid()), float((1 - total).mid())


def precise_correlated_eve(protocol, p, m, q, correlation, q2=0.0, bits=400):
    """Return (ln H, 1 - H) for one block, from whole spin blocks in the basis of the flips."""
    with flint.ctx.workprec(bits):
        p = arb(p)
        e = p if protocol == "bb84" else p / (2 * (1 - p))
        law = urn(m, arb(q), arb(correlation), arb(q2))
        gram = functools.cache(lambda n: _symmetric_power(arb(1), 1 - 2 * e, arb(1), n))

        def entropy_at(n, chances):
            roots = arb_mat(n + 1, n + 1)
            for j, chance in enumerate(chances):
                roots[j, j] = (chance / 2).sqrt()
            return _precise_entropy((roots * gram(n) * roots).mid())

        @functools.cache
        def block(n, offset):
            a, b = (each[offset : offset + n + 1] for each in (law, law[::-1]))
            both = [x + y for x, y in zip(a, b, strict=True)]
            return entropy_at(n, a) + entropy_at(n, b) - entropy_at(n, both)

        total = arb(0)
        for u in range(1 if protocol == "bb84" else m + 1):
            n = m - u
            share = 1 if protocol == "bb84" else math.comb(m, u) * p**u * (1 - p) ** n
            for k, s in itertools.product(range(u + 1), range(n // 2 + 1)):
                copies = math.comb(n, s) - (math.comb(n, s - 1) if s else 0)
                weight = math.comb(u, k) * copies * (4 * e * (1 - e)) ** s
                total += share * weight * block(n - 2 * s, s + k)
        return float(total.mid().log().mid()), float((1 - total).mid())
