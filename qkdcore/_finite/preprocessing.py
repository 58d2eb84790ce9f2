"""What a run's preprocessing means for the bound and for the leak."""

import math
from typing import Any

import numpy as np

from .._postprocessing.leaks import expected_leak
from .labels import BlockLabels, DistillationLabels, Labels
from .setting import Run

_ANY_ORDER = 1.5  # a leak does not depend on α


def binary_entropy(p: Any) -> Any:
    """Return h(p) in bits, for p below 1."""
    return -(p * np.log(p + (p == 0)) + (1 - p) * np.log1p(-p)) / math.log(2)


def labels_of(run: Run) -> Labels | None:
    """Return the labels of blocks or distillation, or None for single bits."""
    if run.distil > 1:
        return DistillationLabels(int(run.distil), run.alpha)
    return BlockLabels(int(run.m), run.q, run.alpha) if run.m > 1 else None


def least_leak(run: Run, error_rate: Any, q: Any) -> Any:
    """Return Shannon's limit for the leak, per raw key bit."""
    noisy = error_rate + q - 2 * error_rate * q
    if run.distil > 1:
        return DistillationLabels(int(run.distil), _ANY_ORDER).leak(noisy, 1.0)
    if run.m > 1:
        return BlockLabels(int(run.m), 0.0, _ANY_ORDER).leak(noisy, 1.0)
    return binary_entropy(noisy)


def built_in_leak(run: Run, raw_bits: float, error_rate: float, q: float) -> float:
    """Return the bits that the library's own code is expected to send."""
    return expected_leak(raw_bits, error_rate, int(run.m), q, int(run.distil))
