"""key_length, with a plan and without: attacks, doubtful counts and refusals."""

import math

import numpy as np
import pytest
from finite_oracles import LASER, LINK, exact_balance, expected_counts, settings_of

from qkdcore import key_length, plan_key
from qkdcore._finite import family
from qkdcore._finite.setting import Run

PLAN = plan_key(20, 1e10, **LASER, **LINK)
COUNTS = expected_counts(PLAN)
both_ways = pytest.mark.parametrize(
    "given", [{"plan": PLAN}, settings_of(PLAN)], ids=["plan", "no plan"]
)


@both_ways
def test_the_terms_add_up(given):
    result = key_length(**COUNTS, **given)
    costs = ("attacks", "leak", "verification", "amplification", "union_bound")
    total = result.score - sum(getattr(result, name) for name in costs) + 1
    assert type(result.length) is int
    assert result.length == math.floor(total) == int(exact_balance(result))
    gamma = 1 - 1 / result.alpha
    assert result.amplification == pytest.approx(math.log2(1e10) / gamma, rel=1e-6, abs=0)
    assert result.union_bound == pytest.approx(math.log2(result.plans) / gamma, rel=1e-6, abs=0)
    assert (result.verification, result.reason, result.proved) == (50, "", False)
    assert result.plans == (1 if "plan" in given else 2**26)


def counts_of(gains, error_rates):
    sent = PLAN.signals * np.array(PLAN.probabilities) * gains
    key, test = sent * PLAN.pz**2, sent * (1 - PLAN.pz) ** 2
    return {"key": key.round(), "test": test.round(), "errors": (test * error_rates).round()}


@both_ways
def test_photon_number_splitting_gives_no_key(given):
    mu = np.array(PLAN.intensities)
    several = 1 - np.exp(-mu) * (1 + mu)
    gains = several * -math.expm1(-0.01 * mu[0]) / several[0]  # the signal's gain looks honest
    result = key_length(**counts_of(gains, 0), leak=0, **given)
    assert result.balance < result.length == 0


@both_ways
def test_measuring_every_pulse_gives_no_key(given):
    counts = counts_of(-np.expm1(-0.01 * np.array(PLAN.intensities)), 0.25)
    leak = 0.8112 * counts["key"].sum()  # a little under h(1/4)
    result = key_length(**counts, leak=leak, **given)
    assert result.balance < result.length == 0
    # Measuring in the key basis alone leaves nothing to correct, and Eve knows every bit.
    counts["errors"] = (counts["test"] / 2).round()
    assert key_length(**counts, leak=0, **given).balance < 0


@pytest.mark.parametrize(
    ("loss_db", "signals", "more"),
    [
        (20, 1e10, {}),
        (30, 1e8, {}),
        (45, 1e13, {"intensities": 2}),
        (3, 1e14, {"intensities": 4}),
        (0, 1e5, {"source": "single-photon"}),
        (10, 1e11, {"source": "single-photon", "misalignment": 0.09, "q": 0.05}),
    ],
)
def test_without_a_plan_only_the_union_bound_is_lost(loss_db, signals, more):
    link = LINK | {"misalignment": more.get("misalignment", 0.01)}
    plan = plan_key(loss_db, signals, **link | more)
    counts, settings = expected_counts(plan), settings_of(plan)
    free = key_length(**counts, **settings)
    stricter = plan_key(loss_db, **link, **settings | {"eps_sec": 1e-10 / free.plans})
    assert free.length > 0.98 * key_length(**counts, plan=stricter).length
    assert free.length < key_length(**counts, plan=plan).length


def test_the_family_does_not_move_with_the_counts(monkeypatch):
    seen, member = [], family.member

    def recorded(run, place):
        seen.append((run, place))
        return member(run, place)

    monkeypatch.setattr(family, "member", recorded)
    run = Run(PLAN.intensities, PLAN.probabilities, PLAN.signals, PLAN.pz)
    run = run._replace(sample_z=(0,) * 3, sample_x=(1,) * 3)
    for loss_db in (5, 20, 21):
        counts = expected_counts(plan_key(loss_db, 1e10, **LASER, **LINK))
        result = key_length(**counts, **settings_of(PLAN))
        assert np.array_equal(result.weights, member(*seen[-1])[1].weights)
    assert {each for each, _ in seen} == {run}
    places = np.array([place for _, place in seen])
    assert places.min() >= 0
    assert np.all(places < (64, 64, 128, 128))


def test_an_order_that_was_fixed_beforehand_spares_an_axis():
    result = key_length(**COUNTS, **settings_of(PLAN), alpha=PLAN.alpha)
    assert (result.alpha, result.plans) == (PLAN.alpha, 2**19)


@both_ways
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"test": [0, 0, 0], "errors": [0, 0, 0]}, "do not fit pz = 0.9"),
        ({"test": COUNTS["test"] * 2}, "do not fit pz = 0.9"),
        ({n: COUNTS[n][[1, 0, 2]] for n in ("key", "test", "errors")}, "check their order"),
        ({n: COUNTS[n] * [200, 1, 1] for n in ("key", "test", "errors")}, "pulses with matching"),
        ({"leak": 1.16}, "looks like f or a rate"),
    ],
)
def test_doubtful_counts_get_no_key(given, change, cause):
    result = key_length(**COUNTS | change, **given)
    assert (result.length, result.has_key) == (0, False)
    assert cause in result.reason


def test_counts_that_no_channel_gives_get_no_key():
    """The signal's gain is 96%, though 55% of its pulses are empty and the vacuum decoy is dark."""
    counts = {name: COUNTS[name] * [160, 1, 1] for name in ("key", "test", "errors")}
    result = key_length(**counts, leak=COUNTS["leak"], **settings_of(PLAN))
    assert result.balance > PLAN.length
    assert (result.length, "no channel gives these" in result.reason) == (0, True)


def test_counts_cannot_score_more_bits_than_they_hold():
    counts = {name: COUNTS[name] * [1, 2, 1] for name in ("key", "test", "errors")}
    result = key_length(**counts, leak=COUNTS["leak"], plan=PLAN)
    assert result.balance + result.leak > sum(result.key)
    assert (result.length, "more secret bits" in result.reason) == (0, True)


def test_noise_that_was_not_paid_for_gets_no_key():
    result = key_length(**COUNTS, **settings_of(PLAN) | {"q": 0.2})
    assert result.balance > PLAN.length
    assert (result.length, "cannot correct the noise" in result.reason) == (0, True)


@both_ways
def test_runs_broadcast(given):
    leaks = COUNTS["leak"] + np.array([0, 1000, 1e9])
    several = key_length(**COUNTS | {"key": [[COUNTS["key"]]] * 2, "leak": leaks}, **given)
    one = key_length(**COUNTS, **given).length
    assert several.length.tolist() == [[one, one - 1000, 0]] * 2
    assert several.key.shape == (2, 3, 3)


def test_an_array_of_plans_takes_an_array_of_runs():
    plans = plan_key([10, 20], 1e10, **LASER, **LINK)
    lengths = key_length(**expected_counts(plans), plan=plans).length
    assert lengths[1] == key_length(**COUNTS, plan=PLAN).length < lengths[0]


def test_a_single_photon_source_takes_numbers_or_lists():
    plan = plan_key(0, 1e6, source="single-photon", pz=0.9, misalignment=0.01)
    plain = key_length(key=810_000, test=10_000, errors=100, leak=70_000, plan=plan)
    assert plain == key_length(key=[810_000], test=[10_000], errors=[100], leak=70_000, plan=plan)
    assert plain.has_key
    with pytest.raises(ValueError, match="one count for a single-photon source, got 3"):
        key_length(**COUNTS, plan=plan)


@both_ways
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"errors": [1, 1, 10**6]}, "more errors than test clicks"),
        ({"key": [10**10, 1, 1]}, "more clicks than pulses"),
        ({"key": [5, 5]}, "key must hold a count for each of the 3 intensities"),
        ({"errors": 5}, "errors must hold a count for each"),
        ({"errors": []}, "errors must hold a count for each"),
        ({"errors": [0.01, 0.01, 0.5]}, "errors must be a whole number"),
        ({"errors": np.array([1, 1.5, 2])}, "errors must be a whole number"),
        ({"errors": [-1, 0, 0]}, "errors must"),
        ({"errors": [math.nan, 0, 0]}, "errors must"),
        ({"errors": [None, 0, 0]}, "errors must"),
        ({"errors": [False, 0, 0]}, "errors must"),
        ({"errors": np.ma.array([1, 0, 0], mask=[1, 0, 0])}, "masked"),
        ({"errors": [np.ma.masked, 0, 0]}, "masked"),
        ({"errors": [np.ma.array([1, 0, 0], mask=[1, 0, 0])]}, "masked"),
        ({"errors": {1, 0, 2}}, "errors must"),
        ({"leak": np.ma.masked}, "masked"),
        ({"leak": None}, "leak must be the number of bits"),
        ({"leak": math.nan}, "leak must"),
        ({"leak": -1}, "leak must"),
        ({"m": 3}, "blocks are outside"),
        ({"distil": 2}, "distillation is outside"),
    ],
)
def test_bad_counts_are_refused_with_their_cause(given, change, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        key_length(**COUNTS | change, **given)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "missing: signals, pz, intensities, probabilities"),
        (settings_of(PLAN) | {"intensities": [0.6, None, 0]}, "intensities must"),
        (settings_of(PLAN) | {"intensities": 3}, "from 2 to 5"),
        (settings_of(PLAN) | {"signals": 1e10 + 0.5}, "signals must be a whole number"),
        ({"plan": PLAN, "eps_sec": 1e-20}, "eps_sec is 1e-20, but the plan has 1e-10"),
        ({"plan": PLAN, "intensities": [0.6, 0.1]}, "but the plan has"),
        ({"plan": PLAN, "source": "single-photon"}, "but the plan has 'laser'"),
        ({"plan": "plan.json"}, r"Plan.load\(path\)"),
    ],
)
def test_settings_must_be_whole_and_agree(given, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        key_length(**COUNTS, **given)


def test_settings_may_repeat_the_plan():
    assert key_length(**COUNTS, **settings_of(PLAN), plan=PLAN) == key_length(**COUNTS, plan=PLAN)
