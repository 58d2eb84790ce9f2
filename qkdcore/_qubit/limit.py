"""The highest threshold that correlated noise reaches, in two infinitely long rounds.

There is a key where ∫ dν(κ) / J(κ) > 1 / (1 - 2p)², for the semicircle law ν on [-1, 1] and one
bit's information J(κ) = Σ P / (1 + N (1 - κ²)), N = (1 - 2e)² / 4e(1 - e). See docs/proofs.md.
"""

import math

from .._base.qubit_setting import Setting
from .branches import branches_of

_BLANK = 1e-100  # a smaller 4e(1 - e) acts as 0, and would overflow


def limit_margin(setting: Setting) -> float:
    """Return a smooth number that is positive where the limit has a key."""
    if setting.beta < 1:
        return -1.0
    information = 1 / _mean_inverse(setting)
    reach = (1 - 2 * setting.p) ** 2
    return (reach - information) / (reach + information) if reach + information else 0.0


def _mean_inverse(setting: Setting) -> float:
    """Return ∫ dν / J in closed form.

    With y = 1 - κ², 1/J = (1 + N1 y)(1 + N2 y) / (1 + n y) for n = P1 N2 + P2 N1.
    """
    seen = [branch for branch in branches_of(setting) if branch.spread > _BLANK]
    odds = [branch.bias**2 / branch.spread for branch in seen]
    if not seen:
        return math.inf
    if len(seen) == 1:  # a blank branch tells her nothing
        return (1 + 0.75 * odds[0]) / seen[0].probability
    first, second = (branch.probability for branch in seen)
    n = first * odds[1] + second * odds[0]
    root = math.sqrt(1 + n)
    # The means of 1, y and y² over 1 + n y, each as a sum of positive terms
    means = 2 / (root * (1 + root)), (2 + root) / (root * (1 + root) ** 2)
    square = (3 * root**2 + 9 * root + 8) / (4 * root * (1 + root) ** 3)
    return means[0] + sum(odds) * means[1] + math.prod(odds) * square
