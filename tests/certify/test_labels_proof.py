"""Proofs of the factors for the labels of blocks and of distillation."""

import math

import label_oracles
import numpy as np
import pytest
from flint import arb, arb_mat

from qkdcore._certify import labels, petz
from qkdcore._certify.balls import precision
from qkdcore._certify.labels import proves_factors
from qkdcore._finite.labels import BlockLabels, DistillationLabels


@pytest.mark.parametrize("m", [1, 2, 9])
@pytest.mark.parametrize("alpha", [1 + 2.0**-52, 1 + 1e-8, 1.01, 1.99])
def test_the_bound_at_a_point_is_just_under_the_entropy(m, alpha):
    for e, q in [(1e-20, 0.3), (0.125, 0), (0.125, 1e-9), (0.125, 0.3), (0.5, 0.1), (0.3, 0.5)]:
        with precision(256):
            deficit = petz.least_deficit(m, e, q, alpha)
            bound = float(-(-deficit).log1p() / arb(2).log() * alpha / (alpha - 1))
        assert 0 <= label_oracles.precise_petz_entropy(m, e, q, alpha) - bound + 2e-16 < 1e-12


def test_the_bound_allows_for_the_rounding_of_large_norms():
    for e in np.linspace(0.25, 0.45, 12):
        with precision(256):
            bound = float(-(-petz.least_deficit(1, e, 0.3, 1.25)).log1p() / arb(2).log() * 5)
        assert bound < label_oracles.precise_petz_entropy(1, e, 0.3, 1.25)


def test_the_norms_of_rows_allow_for_rounded_entries():
    (norm,), error = petz.row_norms(np.array([[1 + 10 * 2.0**-53]]), np.eye(1))
    assert norm - 1 <= error


@pytest.mark.parametrize("stretch", [0, 1e-3])
def test_the_norms_of_rows_are_enclosed_in_a_basis_that_is_not_quite_orthogonal(stretch):
    rng = np.random.default_rng(1)
    factor = rng.normal(size=(2, 300))
    factor /= 1.001 * np.linalg.norm(factor)
    with precision(200):
        norms, error = petz.row_norms(factor, np.eye(2) * (1 - stretch))
        for norm, row in zip(norms, factor.tolist(), strict=True):
            assert abs((arb_mat([row]) * arb_mat([row]).transpose())[0, 0].sqrt() - norm) <= error
        assert not petz.row_norms(factor, np.ones((2, 2)))[1].is_finite()


@pytest.mark.parametrize(("m", "q"), [(1, 0.45), (4, 0.3), (8, 0.1)])
def test_the_line_over_an_interval_is_over_the_factor(m, q):
    for low, high in [(0.1, 0.102), (0.1, 0.15), (0.3, 0.5), (0.48, 0.5)]:
        with precision(256):
            early, late = (petz.least_deficit(m, e, q, 1.3) for e in (low, high))
            ends = map(float, labels.log_factor_ends(m, q, low, high, early, late))
        for e, line in np.linspace((low, next(ends)), (high, next(ends)), 5):
            entropy = label_oracles.precise_petz_entropy(m, e, q, 1.3)
            assert line >= -entropy * math.log(2) * 0.3 / 1.3


@pytest.mark.parametrize(
    ("m", "q", "alpha", "e"),
    [
        (1, 0.5, 1.1, 0.2),
        (2, 0.1, 1.9, 1e-5),
        (2, 0.05, 1 + 1e-12, 0.05),
        pytest.param(9, 0, 1.001, 0.05, marks=pytest.mark.slow),
        (3, 0.1, 1.001, 0),
        (4, 0.3, 1.001, 0.5),
        (2, 0.3, 1.2, 0.9),
        (7, 0.276, 1.00013, 0.123),
        pytest.param(60, 0.32, 1 + 1e-8, 0.127, marks=pytest.mark.slow),
    ],
)
def test_the_engines_line_is_proved_and_a_higher_one_is_not(m, q, alpha, e):
    kind = BlockLabels(m, q, alpha)
    tangents = kind.touching([1 - e, e])
    logs = kind.verified(tangents)
    assert proves_factors(m, 1, q, alpha, tangents, logs)
    entropy = label_oracles.precise_petz_entropy(m, e, q, alpha)
    gap = logs @ [1 - e, e] + entropy * kind.gamma * math.log(2) / m
    assert not proves_factors(m, 1, q, alpha, tangents, logs - 1.01 * gap - 1e-12 * kind.gamma)


def test_a_proof_that_runs_out_of_points_fails(monkeypatch):
    kind = BlockLabels(3, 0.3, 1.01)
    tangents = kind.touching([0.9, 0.1])
    monkeypatch.setattr(labels, "_MAX_POINTS", 10)
    assert not proves_factors(3, 1, 0.3, 1.01, tangents, kind.verified(tangents))


@pytest.mark.parametrize("b", [2, 3, 20])
@pytest.mark.parametrize("alpha", [1 + 2.0**-52, 1 + 1e-8, 1.001, 1.99])
def test_the_engines_plane_is_proved_and_a_lower_one_is_not(b, alpha):
    kind, rng = DistillationLabels(b, alpha), np.random.default_rng(b)
    planes = [(1e308, -1e308, -5, 7), (1, 0.5 - 1e-16, 1e-17, 1e-15), (1e-16, 0.49, 1e-20, 0.3)]
    planes += [kind.touching(x) for x in (*np.eye(5), *rng.dirichlet([0.3] * 5, 10))]
    for tangents in planes:
        assert proves_factors(1, b, 0, alpha, tangents, kind.verified(tangents))
    tangents = kind.touching([0.6, 0.1, 0.1, 0.05, 0.15])
    logs = kind.verified(tangents)
    for change in np.diag(1e-8 * np.abs(logs)):
        assert not proves_factors(1, b, 0, alpha, tangents, logs - change)


@pytest.mark.parametrize(
    "arguments",
    [
        (2, 2, 0, 1.1, [0.5] * 4, [9] * 5),
        (1, 2, 0.1, 1.1, [0.5] * 4, [9] * 5),
        (1, 2, 0, 1.1, [0.5] * 4, [9] * 4),
        (1, 2, 0, 1.1, [math.nan] * 4, [9] * 5),
        (2, 1, 0.1, 1.1, [1, 0], [9, math.nan]),
        (2, 1, 0.1, 1.1, [1, 0], [9] * 5),
        (2, 1, 0.1, 2.5, [1, 0], [9, 9]),
        (2, 1, 0.7, 1.1, [1, 0], [9, 9]),
    ],
)
def test_what_the_proof_does_not_cover_is_not_proved(arguments):
    assert not proves_factors(*arguments)


@pytest.mark.parametrize(("m", "distil"), [(101, 1), (1, 21)])
def test_long_blocks_are_refused(m, distil):
    with pytest.raises(ValueError, match="up to m=100 and distil=20"):
        proves_factors(m, distil, 0, 1.1, [1, 0], [9, 9])
