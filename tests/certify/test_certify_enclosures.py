"""Each error term must hold when it is large. In normal use most are too small to be seen."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb, arb_mat

from qkdcore._certify import bob, fourier, matrices
from qkdcore._certify.balls import precision
from qkdcore._certify.fourier import Term, Transform
from qkdcore._certify.qubits import eve_qubits
from qkdcore._certify.second_round import SecondRound
from qkdcore._certify.spins import Decomposition


@pytest.fixture(autouse=True)
def _working_precision():
    with precision(192):
        yield


def coin(n, frequency=2):
    """Return the first-order term for M = 0.9 cos(frequency τ), as a finite sum."""
    gaps = [arb(frequency) * (n - 2 * k) / 2 for k in range(n + 1)]
    kernel = [arb(1) if gap.is_zero() else gap / gap.sinh() for gap in gaps]
    return arb(0.45) ** n * sum(arb.bin_uiui(n, k) * x for k, x in enumerate(kernel)) / 2


@pytest.mark.parametrize("n", [1, 2, 51, 3001])
@pytest.mark.parametrize("tolerance", [1e-1, 1e-4, 1e-14])
def test_quadrature_encloses_a_finite_sum(n, tolerance):
    integral = Transform([Term(arb(0.9), arb(2))], n, tolerance=tolerance).first_order()
    assert integral.contains(coin(n))
    assert integral.rad() < 100 * tolerance * coin(n)


def test_quadrature_stays_an_enclosure_when_its_nodes_run_out(monkeypatch):
    monkeypatch.setattr(fourier, "_MAX_NODES", 5)
    assert Transform([Term(arb(0.9), arb(2))], 51).first_order().contains(coin(51))


def test_merged_terms_enclose_the_unmerged_integral(monkeypatch):
    terms = [Term(arb(1) / 60, arb(k) / 7) for k in range(50)]
    exact = Transform(terms, 9).first_order()
    monkeypatch.setattr(fourier, "_MERGE_ABOVE", 0)
    monkeypatch.setattr(fourier, "_BINS_PER_E_FOLD", 4)
    merged = Transform(terms, 9).first_order()
    assert merged.contains(exact)
    assert not exact.contains(merged.mid())


@pytest.mark.parametrize("m", [1, 4, 999, 10**5])
def test_bobs_sum_and_integral_agree(m):
    t = Fraction(3, 10)
    integral = bob._integral(t, 1, Fraction(0), m)
    assert integral.contains(bob._sum(t, m))
    assert integral.rel_accuracy_bits() > 35


@pytest.mark.parametrize("noise", [0, 1e-8, 1e-3])
def test_a_poor_trial_basis_only_widens_the_enclosure(monkeypatch, noise):
    spectrum = [arb(1) / 2, arb(1) / 4, arb(1) / 4, arb(0)]
    reflection = arb_mat(np.eye(4).tolist()) - arb_mat([[0.5] * 4] * 4)
    diagonal = arb_mat([[x * (i == j) for j in range(4)] for i, x in enumerate(spectrum)])
    errors = noise * np.random.default_rng(1).uniform(-1, 1, (4, 4))
    basis = matrices.to_floats(reflection) + errors / 10
    monkeypatch.setattr(matrices, "_eigenvectors", lambda _: basis)
    enclosure = matrices.trace_x_log_x(reflection * diagonal * reflection)
    assert enclosure.contains(sum(x * x.log() for x in spectrum[:3]))
    assert enclosure.rad() < 1e-30 + noise


@pytest.mark.parametrize("protocol", ["bb84", "six-state"])
def test_coarse_stand_ins_enclose_fine_ones(protocol):
    p = Fraction(13, 100)
    blocks = Decomposition(eve_qubits(protocol, p, p, p, Fraction(2, 5)), 14)
    fine, coarse = (
        SecondRound(blocks, Fraction(3, 10), accuracy).transform(50).first_order()
        for accuracy in (1e-17, 1e-5)
    )
    assert fine.rel_accuracy_bits() > 30
    assert coarse.contains(fine)
    assert not fine.contains(coarse.mid())
