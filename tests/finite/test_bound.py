"""The terms on which a length's security rests: Q's tangents, the bound on M and the rounding."""

import math

import mpmath as mp
import numpy as np
import pytest
from finite_oracles import exact_balance, excess, qubit_factor, random_request, simulated_counts
from optical_oracles import power
from scipy.optimize import minimize

from qkdcore import key_length, plan_key
from qkdcore._finite.bound import excess_bound
from qkdcore._finite.length import verification_bits
from qkdcore._finite.setting import Run
from qkdcore._finite.tangent import tangent


@pytest.mark.parametrize("q", [0, 1e-12, 0.01, 0.3, 0.4999999, 0.5])
@pytest.mark.parametrize("delta", [1e-9, 1e-3, 0.99])
def test_a_tangent_touches_q_and_lies_above_it(delta, q):
    with mp.workdps(50):
        alpha = 1 + mp.mpf(delta)
        blank, errors = 2 ** (1 / alpha - 1), [mp.mpf(e) for e in (0, 1e-9, 0.02, 0.4, 0.9, 1)]
        factors = [qubit_factor(e, alpha, mp.mpf(q)) / blank for e in errors]
        for position in (-20, -3, -1e-9, 0, 0.7, 9):
            right, wrong, odds = tangent(position, delta, q)
            contact = 1 / (1 + mp.exp(-odds))
            touched = qubit_factor(contact, alpha, mp.mpf(q)) / blank
            line = (1 - contact) * mp.exp(right) + contact * mp.exp(wrong)
            assert abs(line - touched) < 1e-15 * delta
            for e, factor in zip(errors, factors, strict=True):
                assert (1 - e) * mp.exp(right) + e * mp.exp(wrong) > factor - 1e-15 * delta


def bound_of(delta, pz, q, intensities, chances, log_weights):
    k = len(intensities)
    run = Run(tuple(intensities), tuple(chances), pz=pz, q=q, alpha=1 + delta)
    source = "laser" if k > 1 else "single-photon"
    run = run._replace(source=source, sample_z=(0,) * k, sample_x=(1,) * k)
    return excess_bound(run.options(), run.packed(), np.array(log_weights, float))[0]


def attack_factor(state, alpha, q):
    """Return at least 2^(-γH↑) for amplitudes state[Alice, Bob, Eve], by a search over σ."""
    raw = [rows.T @ rows.conj() for rows in state]
    noisy = [(1 - q) * raw[0] + q * raw[1], q * raw[0] + (1 - q) * raw[1]]
    sigma = raw[0] + raw[1]
    for _ in range(80):
        root = power(sigma, (1 - alpha) / (2 * alpha))
        raised = sum(power(root @ each @ root, alpha) for each in noisy)
        total = np.trace(raised).real
        sigma = (sigma + raised / total) / 2  # undamped, the iteration can diverge
    return total ** (1 / alpha)


def test_no_attack_on_two_qubits_exceeds_q():
    rng, hadamard = np.random.default_rng(1), np.array([[1, 1], [1, -1]]) / math.sqrt(2)
    bell = np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, 1], [-1, 0]]])
    for trial in range(120):
        alpha, q = 1 + 10 ** rng.uniform(-2, -0.05), rng.choice([0, rng.uniform(0, 0.5)])
        bit, phase = rng.uniform(0.01, 0.5, 2)
        shares = np.outer([1 - bit, bit], [1 - phase, phase]).ravel()
        state = np.einsum("e,eab->abe", np.sqrt(shares / 2), bell).astype(complex)
        disturbed = trial % 4 > 0
        if disturbed:
            state += 10 ** rng.uniform(-2, 0.5) * (rng.normal(size=(2, 2, 4, 2)) @ [1, 1j])
            state /= np.linalg.norm(state)
        in_x = (abs(np.einsum("xa,yb,abe->xye", hadamard, hadamard, state)) ** 2).sum(axis=2)
        e = in_x[0, 1] + in_x[1, 0]

        def line(position, alpha=alpha, q=q, e=e):
            right, wrong, _ = tangent(position[0], alpha - 1, q)
            return 2 ** (1 / alpha - 1) * ((1 - e) * math.exp(right) + e * math.exp(wrong))

        bound = minimize(line, [-1.0], method="Nelder-Mead", options={"xatol": 1e-6}).fun
        found = attack_factor(state, alpha, q)
        assert found <= bound + 1e-11
        assert disturbed or found == pytest.approx(bound, abs=1e-9)


@pytest.mark.parametrize("seed", range(60))
def test_m_is_bounded_tightly_for_any_weights(seed):
    rng = np.random.default_rng(seed)
    k, delta = seed % 5 + 1, (1 + 10 ** rng.uniform(-10, -0.01)) - 1
    intensities = rng.choice([0, 1e-3, 0.1, 0.5, 1, 10], k) * rng.uniform(0.5, 1, k)
    chances, pz = rng.dirichlet(np.ones(k)), rng.uniform(0.01, 0.999)
    q = rng.choice([0, 10 ** rng.uniform(-6, -0.31)])
    logs = np.clip(rng.normal(size=3 * k) * delta * 10 ** rng.uniform(-1, 3), -100, 100)
    bound = bound_of(delta, pz, q, intensities, chances, logs)
    with mp.workdps(50):
        lists = [list(map(mp.mpf, each)) for each in (intensities, chances)]
        exact = excess(*lists, mp.mpf(pz), mp.mpf(q), 1 + mp.mpf(delta), list(map(mp.exp, logs)))
        assert 0 <= bound - exact <= 1e-11 * (delta + np.abs(np.expm1(logs)).max())


def test_a_gain_that_underflows_is_still_covered():
    """Eve gains only on pairs of photons at the second intensity, whose chance is 1e-400."""
    assert bound_of(0.1, 0.9, 0, [0.5, 1e-200], [0.5, 0.5], [-1, -1, 0, 0.1, 0, -1]) > 0


def test_a_gain_that_cancels_is_still_covered():
    """At q = 1/2, Eve's gain is w 2^-γ - 1, and here that is a rounding error."""
    for delta in np.arange(1, 40) / 64:
        log_weight = math.log(2) * delta / (1 + delta)
        bound = bound_of(delta, 0.5, 0.5, [1], [1], [log_weight, 0, 0])
        with mp.workdps(50):
            assert bound >= (mp.exp(log_weight) * 2 ** (1 / (1 + mp.mpf(delta)) - 1) - 1) / 4


@pytest.mark.parametrize("seed", range(40))
def test_lengths_are_never_above_fifty_digits_and_close_below(seed):
    rng = np.random.default_rng(seed)
    plan = plan_key(**random_request(rng))
    result = key_length(**simulated_counts(plan, rng), plan=plan)
    exact = exact_balance(result)
    assert result.length <= max(exact, 0)
    assert 0 <= exact - result.balance <= 1e-6 + 1e-9 * abs(exact) + 1e-11 * plan.signals


def test_the_sum_of_the_terms_is_rounded_down():
    """Eve gains nothing on these weights, so M = 1 exactly and only the sum can err."""
    rng = np.random.default_rng(0)
    plan = plan_key(0, 1e15, source="single-photon", pz=0.5, alpha=1.5)
    for _ in range(20):
        weights = [[rng.uniform(0.1, 0.3)], [-rng.uniform(1, 2)], [-rng.uniform(3, 4)]]
        object.__setattr__(plan, "weights", weights)
        key, test = rng.integers(2 * 10**14, size=2)
        result = key_length(key=key, test=test, errors=0, leak=0, plan=plan)
        assert result.attacks < 1e-100
        assert result.balance <= exact_balance(result)


@pytest.mark.parametrize("bits", [1, 50, 265])
def test_the_verification_hash_is_rounded_up(bits):
    assert verification_bits(2.0**-bits) == bits
    assert verification_bits(math.nextafter(2.0**-bits, 0)) == bits + 1
    assert verification_bits(math.nextafter(2.0**-bits, 1)) == bits
