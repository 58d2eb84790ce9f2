"""What the built-in error correction sends."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._postprocessing import leaks
from .._postprocessing.distillation import passed_blocks
from .amplification import bit_count

# More blocks than the mean plus so many standard deviations pass in 3 runs of 100,000.
_PASSING_SIGMAS = 4


def needed_leak(
    raw_bits: ArrayLike,
    p: ArrayLike,
    *,
    m: ArrayLike = 1,
    q: ArrayLike = 0.0,
    distil: ArrayLike = 1,
    verdicts: bytes | None = None,
) -> Any:
    """Return the leak, in bits, that `alice_key` needs: give it to `key_length`.

    It allows for the fluctuation of independent errors at the rate `p`, and not for an error in
    `p` itself. Numbers broadcast.

    Parameters
    ----------
    raw_bits
        The number of bits in the raw key.
    p
        The error rate between the two raw keys, before any preprocessing. Where it comes from a
        sample, give the upper end of a confidence interval.
    m, q, distil
        The preprocessing, as in the plan.
    verdicts
        With distillation, Bob's answer, which says how many blocks passed. Without it the leak
        allows for more of them than are expected.

    Returns
    -------
    int or numpy.ndarray
        Where no code is strong enough, it is the number of all kept bits, which leaves no key.

    Examples
    --------
    >>> round(needed_leak(10**7, 0.03), -4)
    2090000
    """
    arguments = [np.asarray(each, dtype=object) for each in (raw_bits, p, m, q, distil)]
    found = np.frompyfunc(partial(_leak, verdicts), len(arguments), 1)(*arguments)
    return found.astype(np.int64) if isinstance(found, np.ndarray) else found


def _leak(verdicts: bytes | None, raw_bits: Any, p: Any, m: Any, q: Any, distil: Any) -> int:
    raw_bits = bit_count("raw_bits", raw_bits)
    p, q = checks.error_rate("p", p), checks.error_rate("q", q)
    m, distil = checks.block_length("m", m), checks.block_length("distil", distil)
    if distil > 1 and (m > 1 or q):
        raise ValueError(f"distillation goes with m=1 and q=0 alone, got m={m} and q={q}")
    blocks = kept = raw_bits // (m * distil)
    if verdicts is not None:
        passed = passed_blocks(verdicts, raw_bits, distil)[1]
        kept = int.from_bytes(passed.data.tobytes()).bit_count()
    elif distil > 1:
        chance = leaks.pass_probability(p, distil)
        spread = math.sqrt(blocks * chance * (1 - chance))
        kept = min(blocks, math.ceil(blocks * chance + _PASSING_SIGMAS * spread))
    return math.ceil(leaks.for_blocks(kept, p, m, q, distil))
