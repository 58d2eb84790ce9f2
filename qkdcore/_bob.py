"""Bob's uncertainty after two rounds.

A first-round block shows him how many of its m bits disagree with a candidate key bit. That is a
symmetric channel with m + 1 outcomes, and the second round repeats it m2 times.
"""

import functools
import itertools
import math

import numpy as np

from ._arrays import Floats
from ._classical import classes_uncertainty
from ._setting import Setting
from ._two_rounds import Overlap, Side, from_log

_MAX_CLASSES = 5000  # more than any exact size has


def _log_sum(x: float, y: float) -> float:
    return max(x, y) + math.log1p(math.exp(-abs(x - y)))


def _outcomes(setting: Setting) -> tuple[Floats, Floats]:
    """Return each outcome's log-likelihood and log-odds, when the key bit is 0."""
    m, q2 = int(setting.m), setting.q2
    t = setting.p + setting.q * (1 - 2 * setting.p)
    log_right, log_wrong = math.log1p(-t), math.log(t) if t else -2000.0
    bias = (1 - 2 * setting.p) * (1 - 2 * setting.q)
    step = math.log1p(bias / t) if t > 0.1 else log_right - log_wrong
    kept, flipped = math.log1p(-q2), math.log(q2)
    clean = [wrong * log_wrong + (m - wrong) * log_right for wrong in range(m + 1)]
    noisy = [_log_sum(kept + clean[wrong], flipped + clean[m - wrong]) for wrong in range(m + 1)]
    odds = []
    for wrong in range(m + 1):
        lean = (1 - 2 * q2) * math.tanh((m / 2 - wrong) * step)
        odds.append(2 * math.atanh(lean) if abs(lean) < 0.5 else noisy[wrong] - noisy[m - wrong])
    likelihood = [value + math.log(math.comb(m, wrong)) for wrong, value in enumerate(noisy)]
    return np.array(likelihood), np.array(odds)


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
        return classes_uncertainty(*_frequency_classes(m + 1, m2), *_outcomes(setting))
    return from_log(bob_overlap(setting).log_bounds(m2, classical=True)[1])
