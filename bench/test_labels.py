"""Eve's factors for blocks and distillation."""

import math

import label_oracles
import numpy as np
import pytest

from qkdcore._certify.balls import precision
from qkdcore._certify.labels import proves_factors
from qkdcore._finite import labels
from qkdcore._finite.block_line import entropy_allowance
from qkdcore._kernels.spins.renyi import petz_entropies

E = 0.125


def entropy(kind):
    return petz_entropies(kind.m, np.array([E]), kind.q, kind.alpha)[0]


def shortfall(kind, log_factors):
    """Return the share of a block's entropy that the factors miss."""
    bits = -kind.m * (log_factors @ [1 - E, E]) / (kind.gamma * math.log(2))
    return abs(1 - bits / entropy(kind))


def test_tangent_of_a_block(benchmark, report, appendix):
    kind = labels.BlockLabels(29, 0.311, 1.0005)
    tangents = benchmark(kind.touching, [1 - E, E])
    report(shortfall(kind, kind.proposed(tangents)), 1e-7, appendix[0])


@pytest.mark.parametrize("m", [29, 300])
def test_verified_line(benchmark, report, appendix, m):
    """It may lose 1e-6 of the entropy, and a few allowances for rounding."""
    kind = labels.BlockLabels(m, 0.311, 1.0005)
    arguments, forget = (kind.touching([1 - E, E]),), labels._verified_line.cache_clear
    log_factors = benchmark.pedantic(kind.verified, arguments, setup=forget, rounds=2)
    limit = 1e-6 + 5 * entropy_allowance(m) / entropy(kind)
    report(shortfall(kind, log_factors), limit, appendix[0])


def test_proved_line(benchmark, report, appendix):
    kind = labels.BlockLabels(29, 0.311, 1.0005)
    tangents = kind.touching([1 - E, E])
    claim = kind.m, 1, kind.q, kind.alpha, tangents, kind.verified(tangents)
    report(not benchmark.pedantic(proves_factors, claim), 0, appendix[0])


def test_plane_of_distillation(benchmark, report, appendix):
    kind, shares = labels.DistillationLabels(3, 1 + 1e-8), [0.5, 0.125, 0.0625, 0.0625, 0.25]
    log_factors = benchmark(lambda: kind.proposed(kind.touching(shares)))
    with precision(200):
        exact = float(label_oracles.precise_distillation_log_factor(3, kind.alpha, shares))
    report(abs(log_factors @ shares / exact - 1), 1e-8, appendix[0])
