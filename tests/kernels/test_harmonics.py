"""Sums of cosines, merged by frequency."""

import numpy as np
import pytest

from qkdcore._kernels.correlated.harmonics import merged_terms


def test_merging_keeps_the_sum_and_its_positive_terms():
    random = np.random.default_rng(0)
    frequency = np.concatenate([3 * random.random(50_000), [1e-9, 2e-9, 7.0, 7.0, 40.0]])
    amplitude = random.random(frequency.size) ** 20
    merged = merged_terms(amplitude, frequency)
    assert len(merged[0]) <= 2 * 3 * 1024 + 2
    assert merged[0].min() >= 0
    for tau in (0, 0.3, 2):
        before, after = (a @ np.cos(tau * f) for a, f in ((amplitude, frequency), merged))
        assert after == pytest.approx(before, abs=1e-14 * amplitude.sum())
