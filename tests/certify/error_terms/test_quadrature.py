from fractions import Fraction

import numpy as np
import pytest
from certify.enclosing import encloses
from flint import arb

from qkdcore._certify import bob, fourier, terms
from qkdcore._certify.fourier import Term, Transform
from qkdcore._certify.terms import OverlapTerms
from qkdcore._certify.work import Work

COIN = [Term(arb(0.9), arb(2))]


def coin(n, weight=0.9, frequency=2):
    """Return the first-order term for M = weight cos(frequency τ), as a finite sum."""
    gaps = [arb(frequency) * (n - 2 * k) / 2 for k in range(n + 1)]
    kernel = [arb(1) if gap.is_zero() else gap / gap.sinh() for gap in gaps]
    return (arb(weight) / 2) ** n * sum(arb.bin_uiui(n, k) * x for k, x in enumerate(kernel)) / 2


@pytest.mark.parametrize("n", [1, 2, 51, 501])
@pytest.mark.parametrize("tolerance", [1e-1, 1e-4, 1e-14])
def test_quadrature_encloses_a_finite_sum(n, tolerance):
    integral = Transform(COIN, n, Work(), tolerance=tolerance).first_order()
    assert encloses(integral, coin(n))
    assert integral.rad() < 100 * tolerance * coin(n)


def test_aliasing_of_a_long_step():
    transform = Transform(COIN, 2, Work(), tolerance=0.1)
    transform._tolerance = 1e-30  # no node is skipped, and the tail is far out
    assert encloses(transform.first_order(), coin(2))


@pytest.mark.parametrize(("weight", "error"), [(0.9, 0), (1e-9, 0.9)])
def test_tail_after_the_first_node(weight, error):
    transform = Transform([Term(arb(weight), arb(0))], 1, Work())
    transform._tolerance, transform._error = 0.999, arb(error)
    assert encloses(transform.first_order(), coin(1, 0.9, 0))


@pytest.mark.parametrize(("weight", "error"), [(0.9, 0), (1e-9, 0.9), (0, 0.9)])
def test_nodes_that_no_work_is_left_for(weight, error):
    transform = Transform([Term(arb(weight), arb(2))], 2, Work(0), error=arb(error))
    assert encloses(transform.first_order(), coin(2))


def test_a_peak_between_two_nodes_that_are_low():
    integral = Transform([Term(arb(0.9), arb(30))], 200, Work(), tolerance=1e-6).first_order()
    assert encloses(integral, coin(200, frequency=30))


def test_an_inexact_sum_whose_error_grows_with_tau():
    error = arb(1e-12)
    integral = Transform(COIN, 1, Work(), error=error).first_order()
    # The first-order kernel has the integral 1/2, and times 2|τ| the integral ln(2)/π.
    assert encloses(integral, coin(1) + error * (0.5 + arb.const_log2() / arb.pi()))


def test_a_power_of_a_ball_around_zero():
    power = fourier._power(arb(0, 0.5), 10**6 + 1)
    assert encloses(power, -(arb(0.5) ** (10**6 + 1)))


@pytest.mark.parametrize("bad", [arb.nan(), arb(0, float("inf"))])
@pytest.mark.parametrize("place", ["weight", "frequency", "error", "spread"])
def test_an_indeterminate_number_bounds_nothing(bad, place):
    numbers = {"weight": arb(0.9), "frequency": arb(2), "error": 0, "spread": 0} | {place: bad}
    term = Term(numbers.pop("weight"), numbers.pop("frequency"))
    transform = Transform([term], 3, Work(), **numbers)
    assert not transform.first_order().is_finite()
    assert not transform.classical().is_finite()


def collected(left, right, overlaps, slack=0.0, floor=0.0):
    collection = OverlapTerms()
    collection.add(np.array(left), np.array(right), np.array(overlaps), arb(slack), 1, floor)
    return collection.transform(1, arb(0), Work())


def test_overlaps_that_are_off():
    assert encloses(collected([1.0], [1.0], [[0.9]], slack=0.05).first_order(), arb(0.94) ** 2 / 2)


def test_terms_that_are_left_out():
    transform = collected([0.5, 0.5], [0.5], [[0.75], [0.25]], floor=0.1)
    assert len(transform._terms) == 1
    assert encloses(transform.first_order(), arb(10) / 128)


def test_rounding_of_a_term():
    transform = collected([0.1], [0.7], [[0.3]])
    [(weight, frequency)] = transform._terms
    assert 0 < abs(weight - arb(0.1) * 0.7 * 0.3 * 0.3) < transform._error
    assert 0 < weight * abs(frequency - 2 * (arb(0.7) / 0.1).log()) < 2 * transform._error


def test_merged_terms_enclose_the_unmerged_integral(monkeypatch):
    block = np.geomspace(0.1, 1e-3, 8), np.geomspace(0.2, 1e-2, 7), np.full((8, 7), 0.3)
    exact = collected(*block).first_order()
    monkeypatch.setattr(terms, "_MERGE_ABOVE", 0)
    monkeypatch.setattr(terms, "_NODES_PER_E_FOLD", 4)
    merged = collected(*block).first_order()
    assert encloses(merged, exact)
    assert not exact.contains(merged.mid())


def test_rounding_in_a_merged_weight():
    # Added to the first weight one by one, the others are all lost.
    collection = OverlapTerms()
    collection._weights.append(np.array([1.0] + [1e-16] * 9999))
    collection._frequencies.append(np.zeros(10_000))
    transform = collection.transform(1, arb(0), Work())
    assert transform._peak < 1 + 9999 * arb(1e-16) < transform._peak + transform._error


@pytest.mark.parametrize("m", [1, 4, 999, 10**4])
def test_bobs_sum_and_integral_agree(m):
    integral = bob._integral([arb(7) / 10, arb(3) / 10], m, Work())
    assert encloses(integral, bob._sum(Fraction(3, 10), m, Work()))
    assert integral.rel_accuracy_bits() > 35


def test_the_terms_that_bobs_sum_leaves_out(monkeypatch):
    exact = bob._sum(Fraction(3, 10), 99, Work())
    monkeypatch.setattr(bob, "_SUM_BITS", 3)
    assert encloses(bob._sum(Fraction(3, 10), 99, Work()), exact)
