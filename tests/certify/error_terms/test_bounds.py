import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from fractions import Fraction

import pytest
from certify import definition
from certify.enclosing import encloses
from flint import arb

from qkdcore._certify import blocks, certificate, proof
from qkdcore._certify.balls import Bounds
from qkdcore._certify.blocks import Corner
from qkdcore._certify.flips import Flips
from qkdcore._certify.proof import Proof, RationalSetting
from qkdcore._certify.qubits import eve_qubits, one_round_bounds
from qkdcore._certify.spins import Decomposition
from qkdcore._certify.work import Work
from qkdcore._cli.certify import _exp

P = Fraction(1, 8)


def point(p=P, m=3, q=0.25, correlation=0):
    p, q, correlation = map(Fraction, (p, q, correlation))
    return RationalSetting(
        "bb84", p, p, p, m, q, 1, Fraction(0), Fraction(1), Fraction(1), correlation
    )


def test_bounds_keep_the_safe_end_of_a_ball():
    bounds = Bounds()
    bounds.enclose(arb(0.5, 0.25) * arb.const_log2())
    assert bounds.lower <= 0.25
    assert bounds.upper >= 0.75


@pytest.mark.parametrize("bad", [arb.nan(), arb(0, math.inf), arb.pos_inf(), arb.neg_inf()])
def test_an_indeterminate_number_moves_no_bound(bad):
    bounds = Bounds()
    bounds.enclose(bad)
    assert (bounds.lower, bounds.upper) == (0, 1)
    assert certificate._down(bad) == -math.inf


def test_an_indeterminate_bound_settles_nothing():
    unknown = Bounds(arb.nan(), arb.nan())
    assert not unknown.is_tight()
    assert not Proof(point(), unknown, Bounds(arb(0.5), arb(0.5))).settled
    assert not Proof(point(), Bounds(arb(0.5), arb(0.5)), unknown).settled


def test_results_are_rounded_outward():
    assert certificate._down(1 - arb(2) ** -80) == math.nextafter(1, 0)
    assert certificate._down(arb(1, 0.25)) <= 0.75
    # To thirty digits, e^-1e-40 is 1.
    assert Decimal(_exp(-1e-40, ROUND_FLOOR)) < 1
    assert Decimal(_exp(-1.0, ROUND_FLOOR)) < 1 / math.e < Decimal(_exp(-1.0, ROUND_CEILING))


def test_the_remainder_over_the_first_order_term():
    bounds, _ = one_round_bounds(point().qubits(Fraction(1, 4)), 3, Work())
    assert bounds.lower < definition.eve("bb84", 1 / 8, 3, 1 / 4) < bounds.upper


def refined(candidates, distance):
    [step] = blocks.refine(candidates, arb(0), arb(distance), arb(0.5), [1], Work())
    return step.lower.lower() / math.log(2), step.upper.upper() / math.log(2)


def candidates(m):
    return Decomposition(eve_qubits("bb84", P, P, P, Fraction(1, 4)), m, Work()).blocks()


def test_blocks_that_are_left_out():
    lower, upper = refined(candidates(3)[:1], 0)
    assert lower < definition.eve("bb84", 1 / 8, 3, 1 / 4) < upper


@pytest.mark.parametrize("q", [0.249, 0.251])
def test_blocks_of_a_nearby_state(q):
    lower, upper = refined(candidates(1), 2 * abs(q - 0.25))
    assert lower < definition.eve("bb84", 1 / 8, 1, q) < upper


def test_the_first_order_term_of_nearly_equal_eigenvalues():
    a, b = arb(0.5), arb(0.5) + 1e-19
    _, first_order = blocks._entropy(Corner([a], [b], [[arb(1)]]), arb(1), False, 1)
    assert encloses(first_order, a * b * (a / b).log() / (a - b))


@pytest.mark.parametrize("q", [Fraction(1, 100), Fraction(1, 2)])
def test_a_correlation_changes_no_probability_by_more_than_its_ratios(q):
    flips = Flips(9, q, Fraction(1, 1000), Fraction(1, 10))
    least, most = flips.log_ratios()
    independent = flips._replace(correlation=Fraction(0)).law()
    assert all(least < (a / b).log() < most for a, b in zip(flips.law(), independent, strict=True))


@pytest.mark.parametrize(("p", "m", "q"), [(0.125, 3, 0.25), (0.45, 2, 0.3), (0.45, 5, 0.4)])
def test_a_small_correlation_moves_the_entropies(p, m, q):
    attempt = Proof(point(p, m, q, 0.001), Bounds(), Bounds())
    proof._compare_with_independent(attempt, Work())
    assert 0 < attempt.eve.lower < definition.eve("bb84", p, m, q, 0.001) < attempt.eve.upper
    assert 0 < attempt.bob.lower < definition.bob(p, m, q, 0.001) < attempt.bob.upper
    # These entropies rise with the correlation, but no proof says that all do.
    assert attempt.bob.lower < definition.bob(p, m, q) * (1 - 0.0009 * math.comb(m, 2))
