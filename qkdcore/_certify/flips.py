"""Alice's noise on one first-round block, as a law of the number of flips."""

import math
from fractions import Fraction
from itertools import accumulate
from operator import mul
from typing import NamedTuple

import numpy as np
from flint import arb
from scipy.linalg import eigh_tridiagonal

from .balls import ball


class Flips(NamedTuple):
    """Correlated flips of m bits, after which all of them are flipped with the probability q2."""

    m: int
    q: Fraction
    correlation: Fraction
    q2: Fraction

    @property
    def _growth(self) -> Fraction:
        """What each draw adds to Pólya's urn, whose content starts at 1."""
        return self.correlation / (1 - self.correlation)

    def law(self) -> list[arb]:
        """Return, for each w, the probability of one particular string with w flips."""
        growth = ball(self._growth)

        def rising(start: Fraction) -> list[arb]:
            first = ball(start)
            factors = (first + i * growth for i in range(self.m))
            return list(accumulate(factors, mul, initial=arb(1)))

        flipped, kept, whole = rising(self.q), rising(1 - self.q), rising(Fraction(1))[-1]
        first = [a * b / whole for a, b in zip(flipped, reversed(kept), strict=True)]
        quiet, noise = ball(1 - self.q2), ball(self.q2)
        return [quiet * a + noise * b for a, b in zip(first, reversed(first), strict=True)]

    def log_ratios(self) -> tuple[arb, arb]:
        """Bound ln(law / the law without correlation) from below and above, for 0 < q <= 1/2."""
        pairs = self._growth * math.comb(self.m, 2)
        return ball(-pairs), ball(pairs / self.q)

    def rough_mixture(self) -> list[tuple[float, float]]:
        """Return weights and probabilities of independent flips whose mixture is about this noise.

        They are Gauss's rule for the beta distribution, and only guide the choice of blocks.
        """
        q, g = float(self.q), float(self._growth)
        if g == 0:
            return [(1.0, q)]
        # 16 nodes reach seven standard deviations. The others keep the nodes about as close
        # together as m bits can tell apart.
        nodes = min(self.m // 2 + 1, 16 + int(min(2 * self.m * g, 2 * math.sqrt(self.m))))
        k = np.arange(1, nodes)
        # The coefficients of the distribution's continued fraction.
        odd = (q + k * g) * (1 + (k - 1) * g) / (1 + (2 * k - 1) * g) / (1 + 2 * k * g)
        even = k * g * (1 - q + (k - 1) * g) / (1 + (2 * k - 2) * g) / (1 + (2 * k - 1) * g)
        odd = np.append(q, odd)
        points, vectors = eigh_tridiagonal(odd + np.append(0, even), np.sqrt(odd[:-1] * even))
        return list(zip((vectors[0] ** 2).tolist(), np.clip(points, 0, 1).tolist(), strict=True))
