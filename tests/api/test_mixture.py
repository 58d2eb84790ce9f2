"""The entropy of a mixture of two tensor powers."""

import math

import numpy as np
import oracles
import pytest
from oracles import h

import qkdcore
from qkdcore import mixture_entropy


def random_state(rng, d, rank=None):
    root = rng.normal(size=(d, rank or d)) + 1j * rng.normal(size=(d, rank or d))
    return root @ root.conj().T / np.vdot(root, root).real


def bloch(x, y, z):
    return np.array([[1 + z, x - 1j * y], [x + 1j * y, 1 - z]]) / 2


def dense(rho, sigma, m, alpha=0.5, beta=0.5):
    return oracles.entropy(alpha * oracles.power(rho, m) + beta * oracles.power(sigma, m))


@pytest.mark.parametrize(
    ("d", "m"), [(1, 3), (2, 1), (2, 2), (2, 7), (3, 1), (3, 5), (4, 4), (6, 3), (12, 2), (40, 1)]
)
@pytest.mark.parametrize("ranks", [(None, None), (1, None), (1, 1)])
@pytest.mark.parametrize(("alpha", "beta"), [(0.5, 0.5), (1e-6, 1 - 1e-6), (0.7, 2.0), (0, 1)])
def test_against_the_dense_definition(d, m, ranks, alpha, beta):
    rng = np.random.default_rng(10 * d + m)
    rho, sigma = (random_state(rng, d, rank) for rank in ranks)
    assert mixture_entropy(rho, sigma, m, alpha=alpha, beta=beta) == pytest.approx(
        dense(rho, sigma, m, alpha, beta), abs=1e-11
    )


@pytest.mark.parametrize(
    ("rho", "sigma"),
    [
        (bloch(0, 0, 1), bloch(0, 0, -1)),
        (bloch(0, 0, 0), bloch(0.3, 0.4, 0.1)),
        (bloch(0, 0, 0.6), bloch(0, 0, -0.2)),
        (bloch(0, 0.5, 0), bloch(0, 0.9, 0)),
        (bloch(0, 0, 0.6), bloch(1e-9, 0, -0.6)),
        (bloch(0, 0, 1), bloch(1e-5, 0, 0.5)),
        (bloch(1e-7, 0, 0), bloch(0, 1e-7, 0)),
        (np.diag([1 + 1e-13, -1e-13]), bloch(0.6, 0, 0.8)),
    ],
)
def test_special_qubits(rho, sigma):
    expected = dense(np.where(np.abs(rho) < 2e-13, 0, rho), sigma, 6, 0.3, 0.7)
    assert mixture_entropy(rho, sigma, 6, alpha=0.3, beta=0.7) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("m", [50, 2000, 10**5, 10**7])
def test_long_blocks_agree_with_eve(m):
    p, q = 0.13, 0.5 - 2 / math.sqrt(m)
    x, z = 2 * (1 - 2 * q) * math.sqrt(p * (1 - p)), 1 - 2 * p
    one = h((1 - math.hypot(x, z)) / 2)
    expected = m * one + qkdcore.entropies("bb84", p, m=m, q=q).i_ae
    assert mixture_entropy(bloch(0, x, z), bloch(0, -x, z), m) == pytest.approx(
        expected, rel=1e-13, abs=0
    )


@pytest.mark.parametrize("m", [300, 10**6])
def test_different_spectra_tend_to_the_commuting_value(m):
    z = 0.5 + 2 / math.sqrt(m)
    straight = mixture_entropy(bloch(0, 0, 0.5), bloch(0, 0, z), m, alpha=0.2, beta=0.8)
    tilted = mixture_entropy(bloch(0, 0, 0.5), bloch(1e-11, 0, z), m, alpha=0.2, beta=0.8)
    assert tilted == pytest.approx(straight, rel=1e-13, abs=0)
    assert 0.1 < straight - m * (0.2 * h(0.25) + 0.8 * h((1 - z) / 2)) < h(0.2) - 0.1


def test_pure_and_equal_states_at_any_length():
    angle, m = 1e-3, 10**7
    tilted = bloch(math.sin(angle) * 0.6, math.sin(angle) * 0.8, math.cos(angle))
    overlap = math.exp(m / 2 * math.log1p(-(math.sin(angle / 2) ** 2)))
    assert mixture_entropy(bloch(0, 0, 1), tilted, m) == pytest.approx(
        h((1 - overlap) / 2), 1e-10, abs=0
    )
    assert mixture_entropy(np.eye(2) / 2, np.eye(2) / 2, m) == pytest.approx(m, rel=1e-14, abs=0)
    assert mixture_entropy(np.eye(3) / 3, np.eye(3) / 3, m) == pytest.approx(
        m * math.log2(3), rel=1e-6, abs=0
    )


def test_a_qubit_inside_a_qutrit():
    rng = np.random.default_rng(1)
    rho, sigma = random_state(rng, 2), random_state(rng, 2)
    turn = np.linalg.qr(random_state(rng, 3))[0][:, :2]
    inside = [turn @ state @ turn.conj().T for state in (rho, sigma)]
    assert mixture_entropy(*inside, 14) == pytest.approx(mixture_entropy(rho, sigma, 14), abs=1e-11)


@pytest.mark.parametrize(("d", "m"), [(3, 24), (4, 10), (5, 7), (6, 5), (9, 4), (14, 3), (44, 2)])
def test_the_stated_limits_are_the_real_ones(d, m):
    from qkdcore._kernels.qudits.mixtures import fits

    assert fits(d, m)
    assert not fits(d, m + 1)
    assert not fits(d + 1, m)
    with pytest.raises(ValueError, match="past the limit"):
        mixture_entropy(np.eye(d) / d, random_state(np.random.default_rng(0), d), m + 1)


def test_nearly_mixed_qubits_have_a_limit():
    with pytest.raises(ValueError, match="past the limit"):
        mixture_entropy(bloch(1e-4, 0, 0), bloch(0, 0, 1e-4), 10**7)


@pytest.mark.parametrize(
    ("rho", "error", "message"),
    [
        ([[1, 0], [0, 1]], ValueError, "rho .* trace is 2"),
        ([[0.5, 0.5], [0, 0.5]], ValueError, "conjugate transpose"),
        ([[1.1, 0], [0, -0.1]], ValueError, "eigenvalue -0.1"),
        ([[math.nan, 0], [0, 1]], ValueError, "nan"),
        ([0.5, 0.5], ValueError, r"shape \(2,\)"),
        (np.eye(3) / 3, ValueError, "one size"),
        ("rho", TypeError, "matrix of numbers"),
    ],
)
def test_a_matrix_that_is_no_state(rho, error, message):
    with pytest.raises(error, match=message):
        mixture_entropy(rho, np.eye(2) / 2, 2)


def test_bad_weights_and_lengths():
    with pytest.raises(ValueError, match="alpha must be"):
        mixture_entropy(np.eye(2) / 2, np.eye(2) / 2, 2, alpha=-0.1)
    with pytest.raises(ValueError, match="m must be"):
        mixture_entropy(np.eye(2) / 2, np.eye(2) / 2, 2.5)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize(("d", "rank"), [(2, 1), (2, 2), (3, 1), (5, 5), (40, 2)])
def test_states_in_single_precision(dtype, d, rank):
    random = np.random.default_rng(d)
    roots = random.normal(size=(2, d, rank)) + 1j * random.normal(size=(2, d, rank))
    roots = roots.real if dtype is np.float32 else roots

    def entropy(factors):
        states = [root @ root.conj().T for root in factors]
        return qkdcore.mixture_entropy(*(x / x.trace() for x in states), 1 if d > 5 else 3)

    assert entropy(roots.astype(dtype)) == pytest.approx(entropy(roots), abs=2e-5)


def test_single_precision_still_has_to_be_a_state():
    with pytest.raises(ValueError, match="its trace is"):
        qkdcore.mixture_entropy(np.diag([0.5, 0.501]).astype(np.float32), np.eye(2) / 2, 2)
