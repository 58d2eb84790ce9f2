"""Runs that a stopping rule ends."""

import math

import numpy as np
import pytest
from finite_oracles import LASER, LINK, run_settings

from qkdcore import key_length, plan_key
from qkdcore._finite.length import LADDERS, rung_above


def test_the_ladders_share_one_eps_sec_and_do_not_move():
    assert sum(1 / parts for _, parts in LADDERS) <= 1
    sizes = [1000, 1001, *np.geomspace(1e3, 1e15, 20_000).round().tolist()]
    for rungs, _ in LADDERS:
        found = [rung_above(size, rungs) for size in sizes]
        assert all(rung >= size for rung, size in zip(found, sizes, strict=True))
        assert len(set(found)) == rungs
        assert [rung_above(rung, rungs) for rung in set(found)] == list(set(found))


def test_a_plan_that_is_cut_short_is_charged_for_all_its_pulses():
    plan, half = (plan_key(3, signals, intensities=2, **LINK) for signals in (1e9, 5e8))
    counts = {name: np.floor_divide(x, 2) for name, x in plan.expected_counts().items()}
    stopped = key_length(**counts, plan=plan, signals=half.signals, stopped_early=True)
    assert stopped.balance == key_length(**counts, plan=plan).balance
    assert (stopped.signals, stopped.charged_signals, stopped.plans) == (5e8, 1e9, 1)
    with pytest.raises(ValueError, match="stopped_early=True"):
        key_length(**counts, plan=plan, signals=5e8)
    with pytest.raises(ValueError, match="at most 1000000000 pulses"):
        key_length(**counts, plan=plan, signals=2e9, stopped_early=True)


@pytest.mark.parametrize(
    ("loss_db", "settings"), [(20, LASER | LINK), (0, {"intensities": 2, **LINK})]
)
def test_a_run_that_stops_at_its_raw_key_costs_little_more(loss_db, settings):
    plan = plan_key(loss_db, key_clicks=1e7, **settings)
    assert plan.raw_bits == pytest.approx(1e7, abs=1)
    fixed = plan_key(loss_db, **LINK, **run_settings(plan))
    assert 0.97 < plan.length / fixed.length < 1
    counts = plan.expected_counts()
    result = key_length(**counts, plan=plan, signals=plan.signals)
    assert result.length == pytest.approx(plan.length, rel=1e-3, abs=0)
    assert result.charged_signals > plan.signals
    assert result.union_bound * (1 - 1 / plan.alpha) == pytest.approx(
        math.log2(result.plans), abs=1e-6
    )
    assert result.plans in [rungs * parts for rungs, parts in LADDERS]
    assert key_length(**counts, plan=plan).length <= result.length


def test_the_pulses_of_a_stopped_run_enter_only_by_their_rung():
    plan = plan_key(0, key_clicks=1e7, intensities=2, **LINK)
    counts = plan.expected_counts()
    for given in ({"plan": plan}, run_settings(plan) | {"stopped_early": True}):
        first = key_length(**counts, **given | {"signals": plan.signals})
        second = key_length(**counts, **given | {"signals": first.charged_signals})
        third = key_length(**counts, **given | {"signals": first.charged_signals + 1})
        assert first.attacks > 1e4
        assert third.balance < first.balance == second.balance
    assert "give signals" in key_length(**counts, plan=plan).reason
    assert first.plans == 2**26 * 4096 * 4
    assert first.length < key_length(**counts, **run_settings(plan)).length


def test_the_spread_at_a_fixed_raw_key():
    plan, rng, runs = plan_key(10, key_clicks=1e6, **LASER, **LINK), np.random.default_rng(0), 600
    means = {name: np.array(x) for name, x in plan.expected_counts(whole=False).items()}
    stretch = rng.gamma(1e6, 1e-6, (runs, 1))  # of the time that the key's clicks take
    errors = rng.poisson(stretch * means["errors"])
    lengths = key_length(
        key=rng.multinomial(10**6, means["key"] / means["key"].sum(), runs),
        test=rng.poisson(stretch * (means["test"] - means["errors"])) + errors,
        errors=errors,
        leak=means["leak"],
        plan=plan,
    ).length
    assert lengths.std() == pytest.approx(plan.spread, rel=4 / math.sqrt(2 * runs), abs=0)
