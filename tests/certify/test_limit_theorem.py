"""Each step in the proof of the limit of correlated noise, in docs/proofs.md, on full matrices."""

import functools
import math

import numpy as np
import pytest
from certify import definition
from oracles import power
from scipy import integrate, optimize, special, stats

P, A, M = 0.13, 4, 3
# Gauss's rules for the densities μ of b, and ν of κ.
BS, MU = special.roots_jacobi(40, A - 1, A - 1)
MU = MU / MU.sum()
KAPPAS, NU = special.roots_chebyu(400)
NU = NU / NU.sum()
MEAN_SQUARE = 1 / (2 * A + 1)


def qubit(b, e=P):
    return np.array([[1 - e, b * math.sqrt(e * (1 - e))], [b * math.sqrt(e * (1 - e)), e]])


def bit(b):
    return np.diag([1 + b * (1 - 2 * P), 1 - b * (1 - 2 * P)]) / 2


def moments(state, m=M):
    """Return σ and δ."""
    states = np.array([power(state(b), m) for b in BS])
    return np.tensordot(MU, states, 1), np.tensordot(MU * BS, states, 1)


def information(state, change, kernel):
    values, vectors = np.linalg.eigh(state)
    return np.sum((vectors.T @ change @ vectors) ** 2 * kernel(values[:, None], values))


def roots_kernel(x, y):
    return 4 / (np.sqrt(x) + np.sqrt(y)) ** 2


def kernel(kappa):
    return lambda x, y: 2 / ((1 + kappa) * x + (1 - kappa) * y)


def one_bit_information(b, kappa, e=P):
    return information(qubit(b, e), qubit(1, e) - qubit(0, e), kernel(kappa))


def root(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(values) @ vectors.T


def least_error(state, kappa):
    """Return D(κ), by least squares over all matrices X."""
    size = 2**M
    identity, rows = np.eye(size), []
    for b, weight in zip(BS, MU, strict=True):
        half = root(power(state(b), M))
        for share, factor in ((1 + kappa, (half, identity)), (1 - kappa, (identity, half))):
            target = b * half.reshape(-1, 1)
            rows.append(math.sqrt(weight * share / 2) * np.hstack([np.kron(*factor), target]))
    system = np.vstack(rows)
    return np.linalg.lstsq(system[:, :-1], system[:, -1], rcond=None)[1][0]


def test_the_protocol_has_the_densities_of_the_proof():
    epsilon, w = 0.4, np.arange(M + 1)[:, None]
    law = ((1 - BS) / 2) ** w * ((1 + BS) / 2) ** (M - w) @ (MU * (1 + epsilon * BS))
    expected = definition.law(M, A / (2 * A + 1), 1 / (2 * A + 2), (1 - epsilon) / 2)
    assert law == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize("state", [qubit, bit])
def test_step_2_the_overlap_to_second_order(state):
    (sigma, delta), epsilon = moments(state), 1e-3
    distance = np.sum((root(sigma + epsilon * delta) - root(sigma - epsilon * delta)) ** 2) / 2
    expected = epsilon**2 * information(sigma, delta, roots_kernel) / 2
    assert distance == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("y", [1, 0.3, 1e-3])
def test_step_3_the_mean_over_kappa(y):
    assert NU @ kernel(KAPPAS)(1, y) == pytest.approx(roots_kernel(1, y), rel=1e-12, abs=0)


@pytest.mark.parametrize("state", [qubit, bit])
@pytest.mark.parametrize("kappa", [0, 0.6, -0.99])
def test_step_3_the_square_is_completed(state, kappa):
    expected = MEAN_SQUARE - information(*moments(state), kernel(kappa))
    assert least_error(state, kappa) == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize("m", [20, 2000])
def test_step_4_bob_does_as_well_as_his_sample_mean(m):
    d = np.arange(m + 1)[:, None]
    bs, mu = special.roots_jacobi(m // 2 + 2, A - 1, A - 1)
    t = (1 - bs * (1 - 2 * P)) / 2
    joint = stats.binom.pmf(d, m, t) * mu / mu.sum()
    error = MEAN_SQUARE - np.sum((joint @ bs) ** 2 / joint.sum(axis=1))
    assert 0.5 - 10 / m < error * m * (1 - 2 * P) ** 2 < 1


@pytest.mark.parametrize("m", [1, 4, 8])
@pytest.mark.parametrize("kappa", [0, 0.6, -0.99])
def test_step_5_van_trees(m, kappa):
    def roughness(b):
        return (2 * (A - 1) * b) ** 2 * (1 - b * b) ** (A - 3) / special.beta(0.5, A)

    prior = integrate.quad(roughness, -1, 1)[0]
    assert prior == pytest.approx((2 * A - 1) * (A - 1) / (A - 2), rel=1e-12, abs=0)
    bound = 1 / (m * MU @ [one_bit_information(b, kappa) for b in BS] + prior)
    assert bound < MEAN_SQUARE - information(*moments(qubit, m), kernel(kappa)) < 1.2 * bound


@pytest.mark.parametrize("e", [1e-3, P, 0.5])
@pytest.mark.parametrize("kappa", [0, 0.6, -0.99])
def test_step_6_one_bits_information(e, kappa):
    assert all(one_bit_information(b, kappa, e) * (1 - b * b) < 1 + 1e-12 for b in BS)
    n = (1 - 2 * e) ** 2 / (4 * e * (1 - e))
    expected = 1 / (1 + n * (1 - kappa**2))
    assert one_bit_information(0, kappa, e) == pytest.approx(expected, rel=1e-12, abs=0)


def margin(errors, p):
    information = sum(
        chance * np.array([one_bit_information(0, kappa, e) for kappa in KAPPAS])
        for chance, e in errors(p)
    )
    return NU @ (1 / information) - 1 / (1 - 2 * p) ** 2


@pytest.mark.parametrize(
    ("errors", "limit", "digits"),
    [
        (lambda p: [(1, p)], 1 - math.sqrt(3) / 2, 1e-12),
        (lambda p: [(1 - p, p / (2 - 2 * p)), (p, 0.5)], 0.1510813, 5e-8),
    ],
    ids=["bb84", "six-state"],
)
def test_the_limits(errors, limit, digits):
    assert abs(optimize.brentq(functools.partial(margin, errors), 0.13, 0.16) - limit) < digits
