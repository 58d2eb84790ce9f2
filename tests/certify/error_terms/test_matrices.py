import math

import numpy as np
import pytest
from certify.enclosing import encloses
from flint import arb, arb_mat

from qkdcore._certify import matrices, rounding_bounds
from qkdcore._certify.rounding_bounds import Diagonalised, Scaled


@pytest.fixture
def trial_basis(monkeypatch):
    return lambda basis: monkeypatch.setattr(matrices, "_eigenvectors", lambda _: basis)


def x_log_x(*numbers):
    return sum(arb(x) * arb(x).log() for x in numbers)


@pytest.mark.parametrize("noise", [0, 1e-8, 1e-3])
def test_a_poor_trial_basis_only_widens_the_enclosure(trial_basis, noise):
    spectrum = [0.5, 0.25, 0.25, 0]
    reflection = np.eye(4) - 0.5
    trial_basis(reflection + noise * np.random.default_rng(1).uniform(-0.1, 0.1, (4, 4)))
    matrix = matrices.from_floats(reflection @ np.diag(spectrum) @ reflection)
    enclosure = matrices.trace_x_log_x(matrix)
    assert encloses(enclosure, x_log_x(*spectrum[:3]))
    assert enclosure.rad() < 1e-30 + noise


def test_an_orthonormal_trial_basis_that_is_wrong(trial_basis):
    trial_basis(np.eye(2))
    matrix = arb_mat([[0.5, 0.25], [0.25, 0.5]])
    assert encloses(matrices.trace_x_log_x(matrix), x_log_x(0.75, 0.25))


def test_a_trial_basis_that_is_too_long(trial_basis):
    trial_basis(1.0001 * np.eye(2))
    assert encloses(matrices.trace_x_log_x(arb_mat([[0.1, 0], [0, 0.01]])), x_log_x(0.1, 0.01))
    trial_basis(1.5 * np.eye(2))
    assert matrices.trace_x_log_x(arb_mat([[0.1, 0], [0, 0.01]])).is_nan()


def test_an_eigenvalue_that_may_be_zero():
    assert encloses(matrices.trace_x_log_x(arb_mat([[arb(0, 0.01)]])), x_log_x(0.01))
    # Past 1/e, the largest value no longer gives the lowest x ln x.
    assert matrices.trace_x_log_x(arb_mat([[arb(0, 0.9)]])).is_nan()


def test_a_faint_trial_vector_that_touches_a_large_eigenvalue(trial_basis):
    trial_basis(np.eye(2))
    matrix = arb_mat([[arb(0, 1 / 64), 0.25], [0.25, 4]])
    assert encloses(matrices.trace_x_log_x(matrix), x_log_x(4 + 1 / 64))


def test_a_matrix_with_a_nan_bounds_nothing():
    assert matrices.trace_x_log_x(arb_mat([[arb.nan()] * 3] * 3)).is_nan()
    side = rounding_bounds.diagonalise(np.array([[math.nan, 0], [0, 1]]), arb(0), 0.0)
    assert not side.distance.is_finite()


@pytest.mark.parametrize("entries", [[1.0, 1e-9], [1e-200]])
def test_a_norm_that_rounds_down_or_underflows(entries):
    assert rounding_bounds.size(np.array(entries)) ** 2 > sum(arb(x) ** 2 for x in entries)


def test_a_product_that_is_rounded():
    left, right = np.array([[0.1]]), np.array([[0.7]])
    assert 0 < abs(0.1 * 0.7 - arb(0.1) * 0.7) < rounding_bounds.misfit(left @ right, left, right)


def test_a_ball_that_is_too_wide_for_a_double():
    numbers = Scaled.of_balls([arb(1, 1e-15), arb.nan(), arb(0), arb(2) ** -5000 / 3])
    assert np.isnan(numbers.mantissa[:2]).all()
    assert np.ldexp(numbers.mantissa[2:], numbers.exponent[2:] + 5000).tolist() == [0, 1 / 3]


@pytest.mark.parametrize(
    "scales", [(1, 1.25, 1), (0.8, 1.25, 1), (1, 1.25, 0.8)], ids=["misfit", "left", "right"]
)
def test_a_poor_trial_decomposition(spoil_svd, scales):
    spoil_svd(*scales)
    side = rounding_bounds.diagonalise(np.array([[0.6, 0.8]]), arb(0), 0.0)
    assert side.distance > side.roots[0] - 1 > 0.2


def test_a_matrix_that_is_itself_inexact():
    assert rounding_bounds.diagonalise(np.eye(1), arb(0.1), 0.0).distance > 0.1


def test_overlaps_of_skew_bases():
    side = Diagonalised(np.ones(1), np.array([[1.1]]), arb(1.1) - 1, arb(0))
    rough, slack = rounding_bounds.overlaps(side, np.ones(1), side)
    assert slack > arb(rough[0, 0]) - 1


def test_overlaps_that_are_rounded():
    side = Diagonalised(np.ones(1), np.array([[0.6], [0.8]]), arb(0), arb(0))
    rough, slack = rounding_bounds.overlaps(side, np.array([1.0, -1.0]), side)
    assert 0 < abs(rough[0, 0] - (arb(0.6) ** 2 - arb(0.8) ** 2)) < slack
