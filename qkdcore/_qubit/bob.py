"""Bob's uncertainty after correlated noise or two rounds.

A first-round block shows him how many of its m bits disagree with a candidate key bit. That is a
symmetric channel with m + 1 outcomes, and the second round repeats it m2 times.
"""

import functools
import itertools
import math

import numpy as np

from .._base.arrays import Floats
from .._base.qubit_setting import Setting
from .._kernels.correlated import laws
from .._kernels.scalar.classical import classes_uncertainty, law_uncertainty
from .uncertainty import Overlap, Side, from_log, rounding_of_overlap

_MAX_CLASSES = 5000  # more than any exact size has
# Under this m (1 - 2p) his bits see only the mean noise, to ten digits of his information. A sum
# over the flips would cancel there.
_FAINT = 1e-5


def disagreements(setting: Setting, p: float) -> Floats:
    """Return the law of how many of a block's bits differ from its key bit, at the rate p."""
    m, q = int(setting.m), setting.q
    if setting.correlation and m * (1 - 2 * p) > _FAINT:
        law = laws.after_errors(laws.urn_law(m, q, 1 - 2 * q, setting.correlation), p)
    else:
        law = laws.urn_law(m, p + q * (1 - 2 * p), (1 - 2 * p) * (1 - 2 * q), 0.0)
    return laws.with_common_flip(law, setting.q2)


@functools.lru_cache(maxsize=16)
def _frequency_classes(outcomes: int, n: int) -> tuple[Floats, Floats]:
    """Return ln of each class's size, and how often each outcome occurs in it."""
    draws = itertools.combinations_with_replacement(range(outcomes), n)
    counts = [[draw.count(outcome) for outcome in range(outcomes)] for draw in draws]
    sizes = (math.factorial(n) // math.prod(map(math.factorial, row)) for row in counts)
    return np.array([math.log(size) for size in sizes]), np.array(counts, dtype=float)


def overlap_of(law: Floats) -> Overlap:
    """Return Σ √(P(y|0) P(y|1)) cos(τ ln(P(y|0)/P(y|1))) for one first-round block."""
    likelihood, odds = law
    ahead = odds > 0
    deficit = float(np.exp(likelihood[ahead]).dot(np.expm1(-odds[ahead] / 2) ** 2))
    amplitude = 2 * np.exp(likelihood[ahead] - odds[ahead] / 2)
    constant = float(np.exp(likelihood[odds == 0]).sum())
    error = rounding_of_overlap(len(odds), deficit)
    return Overlap(constant, deficit, amplitude, odds[ahead], error)


def uncertainty_of(law: Floats, m2: int = 1) -> Side:
    """Return the entropy that m2 draws leave; past the exact sizes it is rounded up."""
    m = law.shape[1] - 1
    if m2 == 1:
        return Side(*law_uncertainty(law))
    if math.comb(m + m2, min(m, m2, 32)) <= _MAX_CLASSES:
        return Side(*classes_uncertainty(*_frequency_classes(m + 1, m2), law))
    return from_log(overlap_of(law).log_bounds(m2, classical=True)[1])


def bob_overlap(setting: Setting) -> Overlap:
    return overlap_of(disagreements(setting, setting.p))


def bob_uncertainty(setting: Setting) -> Side:
    """Return H(X|Y)."""
    return uncertainty_of(disagreements(setting, setting.p), int(setting.m2))
