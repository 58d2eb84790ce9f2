"""A sum of many smooth terms, from few of them."""

import math
from collections.abc import Callable


def smooth_sum(
    term: Callable[[int], float], indices: range, stride: int, tolerance: float
) -> float:
    """Sum by the trapezoidal rule, halving the stride, a power of 2, until the sum stands still.

    The terms must be bumps that are no narrower than the first stride, unless they reach the first
    index. The tolerance is relative to the sum, or to 1 if that is more.
    """
    values = {at: term(indices[at]) for at in range(0, len(indices), stride)}
    total = stride * math.fsum(values.values())
    while stride > 1:
        stride //= 2
        for at in range(stride, len(indices), 2 * stride):
            beside = values.get(at - stride, 0.0) + values.get(at + stride, 0.0)
            if beside * len(indices) > tolerance or at < 4 * stride:
                values[at] = term(indices[at])
        coarse, total = total, stride * math.fsum(values.values())
        if abs(total - coarse) < tolerance * max(total, 1):
            break
    return total
