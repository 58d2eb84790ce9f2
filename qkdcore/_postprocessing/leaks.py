"""How many bits the code must send, so that a run seldom fails.

A frame decodes if the information that its errors take away stays under the ensemble's threshold.
The margins were fitted to simulated frames of 300 to 10^6 bits, at error rates from 0.1% to 35%.
"""

import math

import numpy as np

from .ensembles import HARD_THRESHOLDS, SOFT_THRESHOLDS
from .frames import FRAME

# In standard deviations of a frame's information. Half of the frames fail this far under the
# threshold, and the decoder's own luck widens the spread by this factor.
_FINITE_LOSS, _WIDENING = 1.5, 1.17
# This many spreads, and more for several frames, leave about one failure in 500 runs.
_SIGMAS, _SIGMAS_PER_LOG_FRAMES = 3.0, 0.25
_BASE_GRAPH_LOSS = 0.008  # times H (1 - H): a base graph only approximates its ensemble
_FEW_ERRORS = 30  # bits for each frame, since a small number of errors has a long tail
# The fewest checks for single bits, over the square root of a frame's length. With fewer, the graph
# is full of cycles of four edges, and a handful of errors fails one frame in a hundred.
_CHECKS_PER_ROOT = 6

_TABLES = [np.array(table).T.copy() for table in (HARD_THRESHOLDS, SOFT_THRESHOLDS)]


def pass_probability(p: float, distil: int) -> float:
    return p**distil + (1 - p) ** distil


def after_distillation(p: float, distil: int) -> float:
    """Return the error rate of the blocks that pass."""
    odds = (p / (1 - p)) ** distil
    return p if distil == 1 else odds / (1 + odds)


def information(t: float, m: int) -> tuple[float, float]:
    """Return the mean and variance of -log2 P(bit | m votes), each wrong with the chance t."""
    if t == 0:
        return 0.0, 0.0
    log_right, log_wrong = math.log1p(-t), math.log(t)
    if m == 1:
        mean = -(t * log_wrong + (1 - t) * log_right) / math.log(2)
        return mean, t * (1 - t) * ((log_right - log_wrong) / math.log(2)) ** 2
    wrong = np.arange(m + 1)
    log_ways = np.append(0, np.log(wrong[:0:-1] / wrong[1:]).cumsum())
    chances = np.exp(log_ways + wrong * log_wrong + (m - wrong) * log_right)
    bits = np.logaddexp(0, (2 * wrong - m) * (log_right - log_wrong)) / math.log(2)
    mean = float(chances @ bits)
    return mean, float(chances @ (bits - mean) ** 2)


def for_blocks(kept: float, p: float, m: int, q: float, distil: int) -> float:
    """Return the leak for so many kept bits, or all of them where no code is strong enough."""
    if kept < 1:
        return kept
    entropy, variance = information(after_distillation(p + q * (1 - 2 * p), distil), m)
    frame = min(kept, FRAME)
    sigmas = _SIGMAS + _SIGMAS_PER_LOG_FRAMES * math.log(kept / frame)
    entropy += (
        (_FINITE_LOSS + _WIDENING * sigmas) * math.sqrt(variance / frame)
        + _BASE_GRAPH_LOSS * entropy * (1 - entropy)
        + _FEW_ERRORS / frame
    )
    leaks, thresholds = _TABLES[m > 1]
    # A bit more for each frame, since the leak is shared out in whole bits.
    per_bit = float(np.interp(entropy, thresholds, leaks, right=1)) + 1 / frame
    if m == 1:
        per_bit = max(per_bit, _CHECKS_PER_ROOT / math.sqrt(frame))
    return kept * min(1, per_bit)


def expected_leak(raw_bits: float, p: float, m: int = 1, q: float = 0.0, distil: int = 1) -> float:
    """Return the leak that a plan expects. It is continuous wherever a code is strong enough."""
    return for_blocks(raw_bits / (m * distil) * pass_probability(p, distil), p, m, q, distil)
