"""Density evolution for the ensembles of `qkdcore/_postprocessing/construction.py`.

A density holds the chances of the magnitudes of a log-likelihood ratio, on a grid whose last point
is infinity. A value between two points is split between them so that its entropy is kept.
"""

import numpy as np
from numba import njit
from scipy import optimize, special, stats

DEGREES = np.array([2, 3, 5, 8, 24])  # in the core checks, for each class of columns
GRID = 0.3 * np.arange(54)
SIZE = len(GRID) + 1
DECODED = 1e-4  # the entropy of a message from which decoding ends within a few iterations


def entropy(error):
    return (special.entr(error) + special.entr(1 - error)) / np.log(2)


ERRORS = np.append(special.expit(-GRID), 0)
ENTROPIES = entropy(ERRORS)


def _place(errors):
    """Return where on the grid the binary symmetric channels with these error rates lie."""
    return np.interp(-entropy(errors), -ENTROPIES, np.arange(SIZE))


def votes(bits, m=1):
    """Return the density of m votes on a bit that leave it with an entropy of so many bits."""

    def density(t):
        wrong = np.arange(m + 1)
        places = _place(special.expit(-np.abs(m - 2 * wrong) * np.log((1 - t) / t)))
        shares = np.maximum(0, 1 - np.abs(places - np.arange(SIZE)[:, None]))
        return shares @ stats.binom.pmf(wrong, m, t)

    return density(optimize.brentq(lambda t: ENTROPIES @ density(t) - bits, 1e-9, 0.5))


def spread(density):
    """Return the standard deviation of a bit's information."""
    within = (ERRORS * (1 - ERRORS))[:-1] * (GRID / np.log(2)) ** 2
    return np.sqrt(density[:-1] @ within + density @ (ENTROPIES - ENTROPIES @ density) ** 2)


_PARITY = _place(ERRORS[:, None] * (1 - 2 * ERRORS) + ERRORS)
_BELOW = np.minimum(_PARITY.astype(np.uint64), SIZE - 2)
_ABOVE = _PARITY - _BELOW
# A density times exp(-L/2) is even, so a cosine transform turns sums of ratios into products.
_COSINES = np.cos(np.outer(np.pi * (np.arange(80) + 0.5) / (80 * GRID[1]), GRID))
_FORWARD = _COSINES / np.cosh(GRID / 2)
_BACKWARD = (_COSINES * np.cosh(GRID / 2) * np.where(GRID, 2, 1) / 80).T.copy()


@njit(cache=True)
def _density(spectrum):
    density = np.empty(SIZE)
    density[:-1] = _BACKWARD @ spectrum
    density[-1] = 1 - density[:-1].sum()
    return density


@njit(cache=True)
def _check(a, b):
    """Return the density of the parity of two bits."""
    out = np.zeros(SIZE)
    for j in range(SIZE):
        for i in range(j + 1):
            chance = a[i] * b[j] + a[j] * b[i] if i < j else a[i] * b[i]
            above = chance * _ABOVE[j, i]
            out[_BELOW[j, i]] += chance - above
            out[_BELOW[j, i] + np.uint64(1)] += above
    return out


@njit(cache=True)
def _through_checks(density, degree):
    """Return the parity of all but one input, seen from an edge, and that of all inputs.

    Each check has one of the two whole degrees around the mean `degree`, which is at least 2.
    """
    low = int(degree)
    part, fewer = degree - low, density
    for bit in range(int(np.log2(low - 1)) - 1, -1, -1):
        fewer = _check(fewer, fewer)
        if (low - 1) >> bit & 1:
            fewer = _check(fewer, density)
    power = _check(fewer, density)
    others = ((1 - part) * low * fewer + part * (low + 1) * power) / degree
    return others, (1 - part) * power + part * _check(power, density)


@njit(cache=True)
def iterations(channel, erasures, columns, extension, links, most):
    """Return the iterations that flooding needs, interpolated, or inf if `most` do not suffice.

    For each core check there are `columns[c]` columns of the class c, and `extension` checks with
    a column of their own. A column of the class c lies in `links[c]` of those, on average.
    `erasures` worsens the channel of each class, and then of the extension; it may be negative.
    """
    sockets, link_sockets = ((DEGREES * columns)[1:]).sum(), (links * columns).sum()
    if sockets < 2 or link_sockets < 2 * extension:
        return np.inf
    received, extended = _FORWARD @ channel[:-1], channel * (1 - erasures[-1])
    extended[0] += erasures[-1]
    size = len(received)
    to_chain, to_rest, linked, before = np.ones(size), np.ones(size), np.ones(size), 2.0
    for step in range(most):
        from_chain, from_rest, to_links = np.zeros(size), np.zeros(size), np.zeros(size)
        for c, degree in enumerate(DEGREES):
            whole = int(links[c])
            part = links[c] - whole
            for k in range(size):
                heard = to_rest[k] if c else to_chain[k]
                seen = received[k] + erasures[c] * (1 - received[k])
                own = columns[c] * seen * heard ** (degree - 1)
                fewer = linked[k] ** max(whole - 1, 0)
                power = fewer * linked[k] if whole else 1.0
                to_links[k] += (
                    own * heard * (whole * fewer * (1 - part) + (whole + 1) * power * part)
                )
                own *= power * (1 - part + part * linked[k])
                if c:
                    from_rest[k] += degree * own
                else:
                    from_chain[k] += own
        if extension:
            parity, _ = _through_checks(_density(to_links / link_sockets), link_sockets / extension)
            linked = _FORWARD @ _check(parity, extended)[:-1]
        chain, rest = _density(from_chain), _density(from_rest / sockets)
        others, every = _through_checks(rest, sockets)
        to_chain = _FORWARD @ _check(every, chain)[:-1]
        to_rest = _FORWARD @ _check(others, _check(chain, chain))[:-1]

        left = max(ENTROPIES @ rest, 1e-12)
        if left < DECODED:
            return step + np.log(before / DECODED) / np.log(before / left)
        if left > before * (1 - 1e-5):
            break
        before = left
    return np.inf
