"""Bob's uncertainty after two rounds.

A first-round block shows him how many of its m bits disagree with a candidate key bit. That is a
symmetric channel with m + 1 outcomes, and the second round repeats it m2 times.
"""

import functools
import itertools
import math

import numpy as np

from .._base.arrays import Floats
from .._base.setting import Setting
from .._kernels.classical import block_outcomes, classes_uncertainty
from .two_rounds import Overlap, Side, from_log

_MAX_CLASSES = 5000  # more than any exact size has


def _outcomes(setting: Setting) -> Floats:
    return block_outcomes(int(setting.m), setting.p, setting.q, setting.q2)


@functools.lru_cache(maxsize=16)
def _frequency_classes(outcomes: int, n: int) -> tuple[Floats, Floats]:
    """Return ln of each class's size, and how often each outcome occurs in it."""
    draws = itertools.combinations_with_replacement(range(outcomes), n)
    counts = [[draw.count(outcome) for outcome in range(outcomes)] for draw in draws]
    sizes = (math.factorial(n) // math.prod(map(math.factorial, row)) for row in counts)
    return np.array([math.log(size) for size in sizes]), np.array(counts, dtype=float)


def bob_overlap(setting: Setting) -> Overlap:
    """Return Σ √(P(y|0) P(y|1)) cos(τ ln(P(y|0)/P(y|1))) for one first-round block."""
    likelihood, odds = _outcomes(setting)
    ahead = odds > 0
    deficit = np.exp(likelihood[ahead]).dot(np.expm1(-odds[ahead] / 2) ** 2)
    amplitude = 2 * np.exp(likelihood[ahead] - odds[ahead] / 2)
    return Overlap(float(np.exp(likelihood[odds == 0]).sum()), deficit, amplitude, odds[ahead])


def bob_uncertainty(setting: Setting) -> Side:
    """Return H(X|Y); past the exact sizes it is rounded up."""
    m, m2 = int(setting.m), int(setting.m2)
    if math.comb(m + m2, m) <= _MAX_CLASSES:
        return classes_uncertainty(*_frequency_classes(m + 1, m2), _outcomes(setting))
    return from_log(bob_overlap(setting).log_bounds(m2, classical=True)[1])
