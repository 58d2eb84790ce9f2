"""The bound for two rounds just past the exact sizes."""

import itertools

import pytest

import qkdcore
from qkdcore._base.qubit_setting import Setting
from qkdcore._kernels.qudits import block_structure, irreps
from qkdcore._qubit.branches import branches_of
from qkdcore._qubit.evaluate import TOLERANCE, evaluate
from qkdcore._qubit.first_round import FirstRound
from qkdcore._qubit.two_rounds import eve_pruned

ROUGH = 1e-6
SIZES = [("bb84", 4, 4), ("bb84", 2, 9), ("bb84", 12, 2), ("six-state", 3, 3), ("six-state", 2, 5)]
NOISES = [(0.125, 0.28, 0.1), (0.3, 0.0, 0.02), (0.45, 1e-9, 1e-30), (0.0, 0.1, 0.3)]


@pytest.mark.parametrize(("protocol", "m", "m2"), SIZES)
@pytest.mark.parametrize(("p", "q", "q2"), NOISES)
def test_it_lies_just_under_the_exact_value(protocol, m, m2, p, q, q2):
    setting = Setting(protocol, "exact", p=p, m=m, q=q, m2=m2, q2=q2)
    first = FirstRound(setting, branches_of(setting))
    exact = evaluate(setting).log_eve
    first_order = evaluate(setting._replace(method="bound")).log_eve
    rough, full = (eve_pruned(first, m2, each).log_entropy for each in (ROUGH, TOLERANCE))
    assert first_order - 1e-7 < rough <= exact
    assert exact - 1e-7 < full <= exact


def test_six_by_six_has_a_key():
    keywords = {"m": 6, "q": 0.28, "m2": 6, "q2": 0.1}
    with pytest.warns(qkdcore.LowerBoundWarning):
        result = qkdcore.entropies("bb84", 0.125, **keywords)
    assert not result.exact
    assert result.rate > 0 > qkdcore.key_rate("bb84", 0.125, **keywords, method="bound")


@pytest.mark.parametrize(
    ("protocol", "p", "m", "m2", "gap"),
    [("bb84", 0.125, 6, 6, 2e-6), ("six-state", 0.142, 5, 4, 5e-5)],
)
@pytest.mark.slow
def test_a_tiny_second_noise_gives_nearly_one_long_round(protocol, p, m, m2, gap):
    twice = evaluate(Setting(protocol, p=p, m=m, q=0.28, m2=m2, q2=1e-30))
    once = qkdcore.entropies(protocol, p, m=m * m2, q=0.28)
    assert 0 < once.log_eve - twice.log_eve < gap


def test_a_small_information_is_bounded_by_that_of_one_block():
    setting = Setting("bb84", p=0.125, m=6, q=0.28, m2=6, q2=0.499)
    one, two = (evaluate(setting._replace(m2=m2)).i_ae for m2 in (1, 2))
    # The information is concave in m2, and nearly linear here.
    assert evaluate(setting, ROUGH).i_ae == pytest.approx(3 * two, rel=2e-4, abs=0)
    assert evaluate(setting, ROUGH).i_ae >= 6 * one


def test_long_second_rounds_keep_the_first_order_bound():
    setting = Setting("bb84", p=0.125, m=6, q=0.28, m2=50, q2=0.1)
    assert evaluate(setting) == evaluate(setting._replace(method="bound"))


def test_representations_of_low_degree_fill_that_part_of_the_tensor_power():
    d, n, degree = 6, 5, 7
    rows = sum(
        (len(irrep.start) - 1) * irreps.degeneracy(shape)
        for shape, irrep in irreps.irreps(d, n, degree).items()
        if sum(shape) == n
    )
    assert rows == sum(sum(word) <= degree for word in itertools.product(range(d), repeat=n))


def test_the_terms_of_a_plan_are_counted():
    terms = len(block_structure.block_structure((3, 2, 4), 5).log_coefficient)
    assert block_structure.labels_within((3, 2, 4, 1), 5, terms) == 3
    assert block_structure.labels_within((3, 2, 4, 1), 5, terms - 1) == 2
