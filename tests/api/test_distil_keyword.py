"""`distil=` on the functions of the qubit model."""

import math

import numpy as np
import oracles
import pytest

import qkdcore


@pytest.mark.parametrize(
    ("protocol", "keywords", "row"), oracles.reference_rows("distillation.csv")
)
def test_reference_rates(protocol, keywords, row):
    distil = int(row["distil"])
    rates = qkdcore.key_rate(protocol, **keywords, distil=[1, distil])
    assert rates[1] == pytest.approx(float(row["rate"]), abs=1e-12)
    assert rates[0] == qkdcore.key_rate(protocol, **keywords)
    assert rates[1] == qkdcore.key_rate(protocol, **keywords, distil=distil)


def test_results_say_that_it_is_two_way():
    terms = qkdcore.entropies("bb84", 0.15, distil=[1, 3], q=0.01)
    assert terms.two_way.tolist() == [False, True]
    assert terms.pass_probability == pytest.approx([1, 0.15**3 + 0.85**3], abs=1e-15)
    per_block = terms.pass_probability * (terms.eve - terms.bob)
    assert terms.rate == pytest.approx(per_block / [1, 3], abs=1e-15)
    assert qkdcore.entropies("bb84", 0.15, distil=3).two_way is True
    assert qkdcore.best_threshold("bb84", distil=3).two_way is True


@pytest.mark.parametrize(("protocol", "limit"), [("bb84", 0.2), ("six-state", (5 - 5**0.5) / 10)])
def test_thresholds_rise_to_the_known_limits(protocol, limit):
    found = qkdcore.threshold(protocol, distil=[2, 5, 50, 10**6, math.inf])
    assert (np.diff(found) > 0).all()
    assert found[-1] == pytest.approx(limit, abs=1e-12)
    assert qkdcore.best_threshold(protocol, distil=[1, 5, math.inf]).p == found[-1]


@pytest.mark.parametrize(("p", "two_way"), [(0.02, False), (0.12, True), (0.18, True)])
def test_a_search_takes_the_best_of_blocks_and_distillation(p, two_way):
    lengths = range(1, 21)
    best = qkdcore.best_key_rate("bb84", p, m=lengths, distil=lengths)
    each = [qkdcore.best_key_rate("bb84", p, distil=b).rate for b in lengths]
    assert best.rate == pytest.approx(max(each), rel=1e-10, abs=0)
    assert (best.two_way, best.m) == (two_way, 1)


def test_the_second_noise_adds_to_the_first():
    assert qkdcore.key_rate("bb84", 0.15, distil=2, q=0.1, q2=0.05) == pytest.approx(
        qkdcore.key_rate("bb84", 0.15, distil=2, q=0.14), abs=1e-15
    )


@pytest.mark.parametrize("function", [qkdcore.key_rate, qkdcore.best_key_rate])
@pytest.mark.parametrize("blocks", [{"m": 2}, {"m2": 2}, {"m": [2, 3]}])
def test_it_is_refused_with_blocks(function, blocks):
    with pytest.raises(ValueError, match="distil does not go with blocks: got distil=2"):
        function("bb84", 0.1, distil=2, **blocks)
