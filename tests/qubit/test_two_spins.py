"""Six-state with px != py, where both of Eve's kinds of qubit have a spin."""

import math

import numpy as np
import oracles
import pytest

import qkdcore
from qkdcore._base.qubit_setting import Setting
from qkdcore._qubit import single_round
from qkdcore._qubit.branches import branches_of
from qkdcore._qubit.evaluate import TOLERANCE, evaluate
from qkdcore._qubit.first_round import FirstRound

MEASURED = {"p": 0.1425, "px": 0.1426, "py": 0.1424}


def random_settings(count, longest):
    generator = np.random.default_rng(longest)
    for _ in range(count):
        x, y, z = generator.uniform(0, generator.choice([0.01, 0.08, 0.25]), 3)
        q = generator.choice([generator.uniform(0.02, 0.5), 0.5 - 10 ** generator.uniform(-5, -2)])
        m = int(generator.integers(2, longest + 1))
        yield Setting("six-state", p=x + y, px=y + z, py=x + z, m=m, q=float(q))


@pytest.mark.parametrize("setting", list(random_settings(30, 20)))
def test_against_the_blocks_of_any_law(setting):
    expected = FirstRound(setting, branches_of(setting)).entropy(TOLERANCE)
    terms = evaluate(setting)
    assert terms.exact
    assert terms.log_eve == pytest.approx(expected.log_entropy, abs=5e-11)
    assert terms.i_ae == pytest.approx(expected.information, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("p", "px", "py", "m", "q"),
    [
        (0.5, 0.49999, 0.499, 3, 1e-12),  # the first-order integral cancels
        (0.49, 0.45, 0.4, 4, 1e-30),
        (4e-14, 8.2e-14, 8e-14, 4, 0.4),  # the rare kind carries much of the information
        (4e-145, 5e-145, 4.1e-145, 3, 0.3),  # the top level is 1e142 times the information
        (0.3, 0.2, 0.4, 4, 0.499),
    ],
)
def test_edges_against_high_precision(p, px, py, m, q):
    result = qkdcore.entropies("six-state", p, px=px, py=py, m=m, q=q, method="exact")
    log_eve, i_ae = oracles.precise_dense_eve("six-state", p, m, q, px=px, py=py, bits=700)
    assert result.log_eve == pytest.approx(log_eve, abs=1e-10)
    assert result.i_ae == pytest.approx(i_ae, rel=1e-8, abs=0)


@pytest.mark.parametrize(("m", "q"), [(90, 0.3), (200, 0.35)])
def test_a_tighter_tolerance_agrees(m, q):
    setting = Setting("six-state", "exact", p=0.12, px=0.15, py=0.1, m=m, q=q)
    tight = evaluate(setting, TOLERANCE / 20)
    assert evaluate(setting).log_eve == pytest.approx(tight.log_eve, abs=5e-11)


def test_the_rate_has_no_cliff_at_the_limit():
    exact = qkdcore.entropies("six-state", **MEASURED, m=300, q=0.3, method="exact")
    with pytest.warns(qkdcore.LowerBoundWarning):
        past = qkdcore.entropies("six-state", **MEASURED, m=[301, 302], q=0.3)
    assert not past.exact.any()
    assert 2 * past.log_eve[0] - past.log_eve[1] == pytest.approx(exact.log_eve, abs=1e-4)
    copied = single_round.eve_with_copies(0.1425, 300, 0.3, 0.1426, 0.1424, TOLERANCE)
    assert 0 < exact.log_eve - copied.log_entropy < 1e-4


@pytest.mark.parametrize("q", [0.3, 0.4999])
def test_too_much_work_gets_the_flagged_bound(q):
    keywords = {"px": 0.45, "py": 0.35, "m": 290, "q": q}
    with pytest.raises(ValueError, match=r"past the exact limit.*method='bound'"):
        qkdcore.key_rate("six-state", 0.4, **keywords, method="exact")
    with pytest.warns(qkdcore.LowerBoundWarning):
        result = qkdcore.entropies("six-state", 0.4, **keywords)
    first_order = qkdcore.entropies("six-state", 0.4, **keywords, method="bound")
    assert first_order.log_eve <= result.log_eve < first_order.log_eve + math.log(2 * math.log(2))


def test_arrays_agree_with_single_points():
    lengths = [2, 33, 60]
    rates = qkdcore.key_rate("six-state", **MEASURED, m=lengths, q=0.3, method="exact")
    assert list(rates) == [qkdcore.key_rate("six-state", **MEASURED, m=m, q=0.3) for m in lengths]
