"""Finite keys with the paper's blocks, and with advantage distillation."""

import dataclasses
import math

import numpy as np
import pytest
from finite_oracles import reference_rows, run_settings

from qkdcore import Plan, key_length, key_rate, link_rate, plan_key, reach

ROWS = reference_rows("finite-blocks")
SINGLE = {"source": "single-photon"}
FIBRE = {"dark": 1.7e-6, "misalignment": 0.033, "f": 1.22}
BLOCKS, DISTILLED = plan_key(**ROWS[0][0]), plan_key(**ROWS[3][0])


@pytest.mark.parametrize(("settings", "length"), ROWS, ids=[str(row[1]) for row in ROWS])
def test_reference_lengths(settings, length):
    assert 1 - 1e-4 < plan_key(**settings).balance / length < 1 + 1e-5


@pytest.mark.parametrize(
    ("loss_db", "signals", "more", "least"),
    [
        (0, 1e10, {**SINGLE, "misalignment": 0.123, "m": 7, "q": None}, 4.19e6),
        (0, 1e10, {**SINGLE, "misalignment": 0.125, "m": 29, "q": None}, 0.739e6),
        (47.07, 1e13, {**FIBRE, "distil": 3, "sample_z": None}, 0.12e6),
        (0, 1e8, {"misalignment": 0.135, "f": 1.2, "distil": 3, "sample_z": None}, 9000),
        pytest.param(
            42.87, 1e12, {**FIBRE, "distil": 2, "sample_z": None}, 0.6e6, marks=pytest.mark.slow
        ),
    ],
)
def test_tuned_plans_give_a_key_where_single_bits_give_little(loss_db, signals, more, least):
    plan = plan_key(loss_db, signals, **more)
    assert plan.length >= least
    result = key_length(**plan.expected_counts(), plan=plan)
    assert result.length == pytest.approx(plan.length, abs=0.2 * plan.spread)
    assert plan_key(loss_db, signals, **more | {"m": 1, "distil": 1}).length < 0.4 * plan.length


def test_several_lengths_ask_for_the_best(tmp_path):
    given = {**SINGLE, "m": [1, 3], "distil": [1, 3], "q": None, "sample_z": None}
    plans = plan_key(0, 1e9, misalignment=[0.02, 0.15], **given)
    assert (plans.m.tolist(), plans.distil.tolist()) == ([1, 1], [1, 3])
    plans.save(tmp_path / "plans.json")
    assert Plan.load(tmp_path / "plans.json") == plans
    assert [plans.at(i).length for i in range(2)] == plans.length.tolist()
    link = {**SINGLE, "misalignment": 0.123, "q": None}
    each = {m: plan_key(0, 1e9, m=m, **link).length for m in (1, 3, 5)}
    assert plan_key(0, 1e9, m=list(each), **link).length == max(each.values()) == each[5]


@pytest.mark.parametrize(("plan", "labels"), [(BLOCKS, 2), (DISTILLED, 5)])
def test_each_cost_of_the_proof_is_charged(plan, labels):
    result = key_length(**plan.expected_counts(), plan=plan)
    n, gamma = result.raw_bits, (plan.alpha - 1) / plan.alpha
    cost = (labels - 1) / 2 * math.log2(2 * n) / gamma + (labels - 1) * math.log2(n + 1) + 1
    usual = result.score - result.attacks - result.leak - result.verification - result.amplification
    assert result.balance == pytest.approx(usual + 1 - cost, abs=1e-3)
    assert result.permutation == pytest.approx(cost, abs=1e-6)


def test_the_key_per_pulse_rises_towards_the_asymptotic_rate():
    signals = 10.0 ** np.arange(9, 16, 2)
    blocks = plan_key(0, signals, **SINGLE, misalignment=0.123, m=7, q=0.27).rate
    distilled = plan_key(0, signals, **SINGLE, misalignment=0.15, distil=3, sample_z=None).rate
    for shares in (
        blocks / key_rate("bb84", 0.123, m=7, q=0.27),
        distilled / key_rate("bb84", 0.15, distil=3),
    ):
        assert np.all(np.diff(shares) > 0)
        assert 0.98 < shares[-1] < 1


@pytest.mark.parametrize("delta", [1e-8, 1e-7, 1e-6])
def test_no_order_passes_the_asymptotic_rate(delta):
    fixed = {"alpha": 1 + delta, "pz": 0.99}
    blocks = plan_key(0, 1e15, **SINGLE, misalignment=0.125, m=29, q=0.311, **fixed)
    assert 0.9 < blocks.length / blocks.raw_bits / key_rate("bb84", 0.125, m=29, q=0.311) < 1
    run = {"intensities": [0.5, 0.05, 0], "probabilities": [0.98, 0.015, 0.005], "sample_z": 0.005}
    laser = plan_key(10, 1e15, **FIBRE, distil=2, **run, **fixed)
    assert 0.7 < laser.rate / link_rate(10, mu=0.5, distil=2, **FIBRE).rate < 1


@pytest.mark.slow
def test_the_longest_blocks():
    plan = plan_key(0, 1e15, **SINGLE, misalignment=0.127, m=300, q=0.415, pz=0.994, alpha=1.000003)
    assert 0.9 < plan.rate / key_rate("bb84", 0.127, m=300, q=0.415) < 1
    plan = plan_key(0, 1e15, **SINGLE, misalignment=0.05, distil=20, sample_z=None)
    assert 0.5 < plan.rate / key_rate("bb84", 0.05, distil=20) < 1


def test_a_stored_line_is_verified_again():
    counts = BLOCKS.expected_counts()
    raised = dataclasses.replace(BLOCKS, tangents=np.add(BLOCKS.tangents, 0.05))
    honest = key_length(**counts, plan=BLOCKS).balance
    assert key_length(**counts, plan=raised).balance == pytest.approx(honest, rel=1e-3, abs=0)
    for tangents, cause in (((-1e12, 0), "far from any"), (None, "needs its tangents")):
        with pytest.raises(ValueError, match=cause):
            dataclasses.replace(BLOCKS, tangents=tangents)


@pytest.mark.slow
def test_distillation_extends_the_finite_reach():
    given = {"signals": 1e12, "intensities": [0.5, 0.12, 0], **FIBRE}
    found = reach(**given, distil=[1, 3], sample_z=0.05)
    assert (found.distil, found.two_way, found.plan.distil) == (3, True, 3)
    assert found.loss_db > reach(**given).loss_db + 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"m": 3, "source": "laser"}, "needs source='single-photon'"),
        ({"m": 3, "distil": 2}, "cannot both"),
        ({"m": 3, "mismatch": 0.01}, "mismatch = 0"),
        ({"m": 3, "states": 3}, "four states"),
        ({"m": [1, 3], "receiver": "passive", "dark_max": 0}, "active receiver"),
        ({"m": 3, "sample_x": 0.5}, "Z alone"),
        ({"m": range(1, 10**6)}, "at most 500"),
        ({"distil": 2, "sample_z": 0.1, "dark_max": 1e-7}, "dark_max = 0"),
        ({"distil": 2, "sample_z": 0.1, "q": 0.1}, "no added noise"),
        ({"distil": 2}, "give sample_z"),
        ({"distil": 21, "sample_z": 0.1}, "at most 20"),
    ],
)
def test_what_the_proof_does_not_cover_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        plan_key(0, 1e10, **SINGLE | change)


def test_counts_with_blocks_need_their_plan_and_a_real_leak():
    counts = BLOCKS.expected_counts()
    with pytest.raises(ValueError, match="make a plan before the run"):
        key_length(**counts, **run_settings(BLOCKS), m=7)
    assert key_length(**counts, plan=BLOCKS, m=7).has_key
    with pytest.raises(ValueError, match="m is 1, but the plan has 7"):
        key_length(**counts, plan=BLOCKS, m=1)
    assert not key_length(**counts | {"leak": counts["leak"] // 8}, plan=BLOCKS).has_key
