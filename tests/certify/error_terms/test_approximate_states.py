import itertools
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from certify import definition
from certify.enclosing import encloses
from flint import arb

import qkdcore
from qkdcore._certify import one_block, rounding_bounds
from qkdcore._certify.approximate_states import ApproximateStates, overlap_drift
from qkdcore._certify.balls import ball
from qkdcore._certify.block_factors import Columns, Frame, Law, Shape, SpinRoot
from qkdcore._certify.flips import Flips
from qkdcore._certify.layout import Layout
from qkdcore._certify.qubits import eve_qubits
from qkdcore._certify.rounding_bounds import Diagonalised, Scaled
from qkdcore._certify.work import Work

PROTOCOLS = pytest.mark.parametrize("protocol", ["bb84", "six-state"])


def spin(error, n, rows=None, columns=None):
    [qubit] = eve_qubits("bb84", error, error, error, Fraction(1, 2))
    shape = Shape(rows or n + 1, np.array(columns or range(n + 1)))
    return SpinRoot(Columns(qubit, n), shape)


def root(*spins):
    law = Flips(sum(each.n for each in spins), Fraction(1, 3), Fraction(1, 9), Fraction(0)).law()
    return Frame(spins, arb(1)).root(Law(law), 0)


@pytest.mark.parametrize("kept", [{"rows": 2}, {"rows": 9}, {"columns": [5, 6, 7]}])
@pytest.mark.parametrize("others", [0, 1])
@pytest.mark.parametrize("error", [Fraction(1, 8), Fraction(2, 5)])
def test_rows_and_columns_that_are_left_out(kept, others, error):
    other = [spin(Fraction(1, 4), 5)] * others
    whole, _ = root(spin(error, 12), *other)
    part, distance = root(spin(error, 12, **kept), *other)
    missing = np.sum(whole**2) - np.sum(part**2)
    assert missing < distance**2 < 100 * missing


@pytest.mark.parametrize("error", [Fraction(1, k) for k in (4, 6, 7, 11)])
def test_the_bound_on_a_column_where_it_is_attained(error):
    # The outer columns have the squared length 2^-n, and a tilt in doubles may miss the ratio.
    assert not spin(error, 3).whole[3] < arb(1) / 8


def test_rounding_of_a_root():
    matrix, distance = root(spin(Fraction(1, 7), 1))
    assert 0 < abs(matrix[0, 0] - ball(Fraction(2, 7)).sqrt()) < distance < 1e-14


def test_roundings_of_a_root_that_all_go_one_way(monkeypatch):
    def raised(convert):
        def spoilt(numbers):
            mantissa, exponent = convert(numbers)
            return Scaled(mantissa * (1 + 2**-52), exponent)  # two roundings

        return spoilt

    for name in ("of_balls", "of_integers"):
        monkeypatch.setattr(Scaled, name, raised(getattr(Scaled, name)))
    errors = Fraction(1, 7), Fraction(1, 3)
    matrix, distance = root(*(spin(error, 1) for error in errors))
    law = Flips(2, Fraction(1, 3), Fraction(1, 9), Fraction(0)).law()
    levels = [a * b for a, b in itertools.product(*((1 - error, error) for error in errors))]
    square = sum(
        (abs(matrix[k, j]) - (ball(levels[k] / 4) * law[j.bit_count()]).sqrt()) ** 2
        for k, j in itertools.product(range(4), range(4))
    )
    assert square < distance**2 < 25 * square


def test_a_square_root_that_moves_further_than_its_factor():
    def overlap(factor):
        vectors, roots, _ = np.linalg.svd(factor)
        root = (vectors * roots) @ vectors.T
        return np.sum(root**2 * [[1, -1], [-1, 1]])

    cos, sin, distance = np.cos(np.pi / 8), np.sin(np.pi / 8), 1e-4
    basis = np.array([[cos, -sin], [sin, cos]])
    steepest = np.array([[1, 0], [-2, 1]]) / np.sqrt(6)
    given = np.diag([1.0, 0.0])
    change = overlap(basis @ (given + distance * steepest)) - overlap(basis @ given)
    side = Diagonalised(np.ones(1), basis[:, :1], arb(0), arb(distance))
    assert change < overlap_drift(side) < 1.2 * change


def finest(protocol, m=4, keep=None):
    p, work = Fraction(1, 8), Work()
    flips = Flips(m, Fraction(1, 4), Fraction(1, 16), Fraction(1, 8))
    layout = Layout(partial(eve_qubits, protocol, p, p, p), flips, work)
    *_, plan = layout.plans(1, 1.0)
    return layout, plan._replace(labels=plan.labels[:keep]), work


def first_order(protocol, m2, **choice):
    return ApproximateStates(*finest(protocol, **choice)).transform(m2).first_order()


def one_block_entropies(protocol, **choice):
    return list(one_block.enclosures(*finest(protocol, **choice)))


def exact_entropy(protocol):
    return definition.eve(protocol, 1 / 8, 4, 1 / 4, 1 / 16, q2=1 / 8) * np.log(2)


@PROTOCOLS
def test_blocks_that_are_left_out(protocol):
    assert encloses(first_order(protocol, 2, keep=-1), first_order(protocol, 2))
    assert encloses(one_block_entropies(protocol, keep=-1)[-1], exact_entropy(protocol))


@PROTOCOLS
@pytest.mark.parametrize("scale", [0.9999, 1.0001])
def test_approximate_states_that_are_off(spoil_svd, protocol, scale):
    fine = first_order(protocol, 9)
    assert fine.rel_accuracy_bits() > 30
    spoil_svd(values=scale)
    states = ApproximateStates(*finest(protocol))
    assert states.error > abs(scale**2 - 1)
    assert states.distance(9) > abs(scale**18 - 1)
    assert encloses(states.transform(9).first_order(), fine)
    for entropy in one_block_entropies(protocol):
        assert encloses(entropy, exact_entropy(protocol))


@pytest.mark.parametrize("scale", [0.999, 1.001])
def test_a_certificate_from_approximate_states_that_are_off(spoil_svd, scale):
    spoil_svd(values=scale)
    certificate = qkdcore.certify("bb84", 0.05, m=2, q=0.1, m2=2, q2=0.1)
    exact = definition.eve("bb84", 0.05, 2, 0.1, m2=2, q2=0.1)
    assert certificate.eve_lower < exact < certificate.eve_upper


def test_overlaps_of_approximate_states_with_skew_vectors(spoil_svd):
    def overlap():
        return (
            ApproximateStates(*finest("bb84")).blocks(1)[0].factors[0].corner(1, 1).overlaps[0][0]
        )

    exact = overlap()
    spoil_svd(left=1.01)
    assert encloses(overlap(), exact)


def test_an_approximate_state_that_is_all_error():
    side = Diagonalised(np.array([1e-9]), np.eye(1), arb(0), arb(0.5))
    assert side.least_trace() == 0
    assert rounding_bounds.trace_distance(side) > 0.25
    assert one_block._entropy(side._replace(distance=arb(3)), 1).is_nan()


def test_an_entropy_that_is_spread_over_many_dimensions():
    side, dimension = Diagonalised(np.array([1e-9]), np.eye(1), arb(0), arb(0.1)), 10**6
    assert encloses(one_block._entropy(side, dimension), 0.01 * np.log(dimension / 0.01))


def column(*entries, distance=0.0):
    length = np.hypot(*entries)
    return Diagonalised(np.array([length]), np.array([entries]).T / length, arb(0), arb(distance))


@pytest.mark.parametrize(("given", "true"), [(0, 1e-4), (1e-4, 0), (0.3, 0.3001), (0.3, 0.2999)])
def test_a_precise_entropy_of_roots_that_are_off(given, true):
    def entropy(tilt, distance):
        sides = column(0.7, tilt, distance=distance), column(0, 0.7, distance=1e-20)
        return one_block._precise(sides[0], np.ones(2), sides[1])

    enclosure, exact = entropy(given, 1e-4), entropy(true, 1e-20)
    assert encloses(enclosure, exact)
    assert enclosure.rad() < 1e-5 + given / 100


@pytest.mark.parametrize("true", [0.2999, 0.3001])
def test_a_precise_entropy_with_all_its_error_in_the_factor(monkeypatch, true):
    exact = one_block._precise(column(0, true, distance=1e-20), np.ones(2), column(0, 0.7))
    monkeypatch.setattr(one_block, "_BALANCE", 1000)
    given = one_block._precise(column(0, 0.3, distance=1e-4), np.ones(2), column(0, 0.7))
    assert encloses(given, exact)


def test_eigenvalues_that_a_precise_entropy_leaves_out():
    side = Diagonalised(np.array([0.5, 0.1]), 1.5 * np.eye(2), arb(0.5), arb(0.01))
    assert side.truncated(0.2).distance > 0.1599
