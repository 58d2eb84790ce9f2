"""The Rényi entropies of a mixture of two tensor powers."""

import functools
import math

import label_oracles
import mpmath
import numpy as np
import pytest

from qkdcore import mixture_entropy

ORDERS = [0.3, 0.5, 0.9, 1.5, 2, 40, math.inf]


def random_root(rng, d, rank):
    root = rng.normal(size=(d, rank)) + 1j * rng.normal(size=(d, rank))
    return root / np.linalg.norm(root)


def bloch(x, z):
    return np.array([[1 + z, x], [x, 1 - z]]) / 2


def renyi(values, order):
    if order == math.inf:
        return -math.log2(max(values))
    return math.log2(sum(values**order)) / (1 - order)


@pytest.mark.parametrize(("d", "m"), [(1, 3), (2, 1), (2, 2), (2, 7), (3, 1), (3, 4), (5, 2)])
@pytest.mark.parametrize("pure", [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize("alpha", [0.5, 1e-6, 0])
def test_against_the_dense_definition(d, m, pure, alpha):
    rng = np.random.default_rng(10 * d + m)
    roots = [random_root(rng, d, 1 if is_pure else d) for is_pure in pure]
    powers = [functools.reduce(np.kron, [root] * m) for root in roots]
    weighted = [math.sqrt(w) * x for w, x in zip((alpha, 1 - alpha), powers, strict=True) if w]
    values = np.linalg.svd(np.hstack(weighted), compute_uv=False) ** 2
    rho, sigma = (root @ root.conj().T for root in roots)
    for order in ORDERS:
        entropy = mixture_entropy(rho, sigma, m, alpha=alpha, beta=1 - alpha, order=order)
        assert entropy == pytest.approx(renyi(values, order), abs=1e-11)


@pytest.mark.parametrize("order", [0.1, 0.5, 1 - 1e-10, 1 + 1e-13, 3])
def test_tiny_eigenvalues_keep_their_digits(order):
    rho, sigma = np.diag([1 - 2.0**-40, 2.0**-40]), bloch(0.59375, 0.796875)
    with mpmath.workdps(90):
        mixture = sum(
            functools.reduce(np.kron, [np.array(mpmath.matrix(state).tolist())] * 4) / 2
            for state in (rho, sigma)
        )
        values = mpmath.eigsy(mpmath.matrix(mixture), eigvals_only=True)
        expected = mpmath.log(sum(x ** mpmath.mpf(order) for x in values), 2) / (1 - order)
    assert mixture_entropy(rho, sigma, 4, order=order) == pytest.approx(float(expected), abs=1e-12)


@pytest.mark.parametrize("order", [0.1, 0.7, 1.01, 5, math.inf])
def test_long_blocks_of_commuting_states(order):
    m, (x, y) = 200, (mpmath.mpf(1) / 32, mpmath.mpf(1) / 16)
    levels = [(x**k * (1 - x) ** (m - k) + y**k * (1 - y) ** (m - k)) / 2 for k in range(m + 1)]
    expected = -mpmath.log(max(levels), 2)
    if order < math.inf:
        trace = sum(math.comb(m, k) * level**order for k, level in enumerate(levels))
        expected = mpmath.log(trace, 2) / (1 - order)
    entropy = mixture_entropy(bloch(15 / 16, 0), bloch(7 / 8, 0), m, order=order)
    assert entropy == pytest.approx(float(expected), abs=1e-11)


@pytest.mark.parametrize(("m", "alpha"), [(29, 1.0005), (12, 1.9), (12, 1 + 2.0**-30)])
def test_the_entropy_of_a_block_of_the_protocol(m, alpha):
    e, q = 0.125, 0.311
    states = [label_oracles.matrix_power(2 * x, alpha) for x in label_oracles.block_states(1, e, q)]
    one = mixture_entropy(
        *(2 * x for x in label_oracles.block_states(1, e, q)[:1] * 2), 1, order=alpha
    )
    mixed = mixture_entropy(*(x / np.trace(x) for x in states), m, order=1 / alpha)
    expected = label_oracles.precise_petz_entropy(m, e, q, alpha)
    assert 1 + m * one - mixed == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("d", "m"), [(2, 300), (3, 6)])
def test_orders_near_one_enclose_the_von_neumann_entropy(d, m):
    rng = np.random.default_rng(d)
    rho = np.diag([0.9, 0.1] if d == 2 else [0.7, 0.2, 0.1])
    root = np.sqrt(rho) + 0.05 * random_root(rng, d, d)
    sigma = root @ root.conj().T / np.vdot(root, root).real
    above, at, below = (mixture_entropy(rho, sigma, m, order=1 + x) for x in (-1e-9, 0, 1e-9))
    assert above > at > below
    assert (above + below) / 2 == pytest.approx(at, abs=2e-11)


@pytest.mark.parametrize("order", [0.1, 0.9, 2, math.inf])
def test_long_blocks_of_orthogonal_states_hold_one_bit(order):
    entropy = mixture_entropy(bloch(0, 1), bloch(0, -1), 1000, order=order)
    assert entropy == pytest.approx(1, abs=1e-14)


def test_one_state_needs_no_blocks():
    rho, each = bloch(0, 0.5), -math.log2(0.75**2 + 0.25**2)
    assert mixture_entropy(rho, rho, 10**7, order=2) == pytest.approx(1e7 * each, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"order": 0}, ValueError, "order must be a number of at least 0.1, or inf, got 0"),
        ({"order": math.nan}, ValueError, "order must be"),
        ({"order": "2"}, TypeError, "order must be"),
        ({"order": 2, "alpha": 0.7}, ValueError, "alpha and beta must add up to 1"),
        ({"order": 2, "alpha": 0, "beta": 0}, ValueError, "alpha and beta must add up to 1"),
        ({"order": 2, "m": 1001}, ValueError, "m=1001 is past the limit for order=2"),
    ],
)
def test_refusals(keywords, error, message):
    with pytest.raises(error, match=message):
        mixture_entropy(bloch(0.3, 0.5), bloch(0, 0.5), **{"m": 3} | keywords)


def test_a_low_order_is_refused_where_roundings_would_decide_it():
    # Both states lie in one plane, so the mixture's third eigenvalue is 0 or a rounding.
    plane = np.linalg.qr(random_root(np.random.default_rng(0), 3, 2))[0]
    qubits = bloch(0.3, 0.5), bloch(0, 0.5)
    rho, sigma = (plane @ qubit @ plane.conj().T for qubit in qubits)
    expected = mixture_entropy(*qubits, 3, order=0.5)
    assert mixture_entropy(rho, sigma, 3, order=0.5) == pytest.approx(expected, abs=1e-12)
    with pytest.raises(ValueError, match="lost in rounding"):
        mixture_entropy(rho, sigma, 3, order=0.1)
