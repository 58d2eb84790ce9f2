"""Plans and lengths for real protocols and devices."""

import dataclasses
import json
import math
import pickle

import numpy as np
import pytest
from finite_oracles import LASER, LINK, reference_rows, run_settings

from qkdcore import Plan, key_length, plan_key, reach

ROWS = reference_rows("devices")
PASSIVE = {"receiver": "passive", "dark_max": 1e-6}
EVERYTHING = PASSIVE | {
    "pz_bob": 0.6,
    "mismatch": 0.05,
    "intensity_tolerance": 0.02,
    "intensity_offset": 1e-4,
    "probabilities_x": (0.4, 0.4, 0.2),
    "sample_z": (0.02, 0.5, 0.5),
    "sample_x": 0.8,
    "key_from": "signal",
    "count_mismatched": True,
}


def planned(loss_db=20, signals=1e10, **more):
    return plan_key(loss_db, signals, **LASER | LINK | {"alpha": 1.0002} | more)


@pytest.mark.parametrize(("settings", "length"), ROWS, ids=[str(row[1]) for row in ROWS])
def test_reference_lengths(settings, length):
    plan = plan_key(**settings)
    assert plan.balance == pytest.approx(length, rel=2e-6, abs=0)
    result = key_length(**plan.expected_counts(whole=False), plan=plan, estimate=True)
    assert (result.length, result.estimate) == (plan.length, True)
    assert result.raw_bits == pytest.approx(plan.raw_bits, rel=1e-12, abs=0)


@pytest.mark.parametrize("more", [EVERYTHING, {"states": 3, "pz": 0.7}, {"mismatch": 0.1}])
def test_without_a_plan_only_the_union_bound_is_lost(more):
    plan = planned(**more)
    free = key_length(**plan.expected_counts(), **run_settings(plan))
    stricter = planned(**more, alpha=None, eps_sec=1e-10 / free.plans)
    assert 0.98 < free.length / stricter.length < 1.002


@pytest.mark.parametrize("receiver", [{"dark_max": 1e-6}, PASSIVE])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("mismatch", [0, 1e-3, 0.02, 0.2]),
        ("dark_max", [1e-6, 2e-6, 1e-5, 1e-4]),
        ("intensity_tolerance", [0, 1e-3, 0.02, 0.1]),
        ("intensity_offset", [0, 1e-5, 1e-3, 1e-2]),
    ],
)
def test_more_tolerance_gives_less_key(receiver, name, values):
    plans = planned(**receiver | {name: values})
    assert np.all(np.diff(plans.balance) < 0)
    first, counts = plans.at(0), plans.at(0).expected_counts()
    same_weights = dataclasses.replace(first, **{name: values})
    assert np.all(np.diff(key_length(**counts, plan=same_weights).balance) < 0)


@pytest.mark.parametrize(
    ("name", "fixed", "more"),
    [
        ("pz_bob", 0.5, PASSIVE),
        ("probabilities_x", (0.8, 0.15, 0.05), {}),
        ("sample_x", 1.0, {"pz": 0.5, "sample_z": 0.1}),
        ("sample_z", 0.3, {"pz": 0.5, "sample_x": 0.1}),
    ],
)
def test_the_planner_tunes_the_new_probabilities(name, fixed, more):
    tuned = planned(**more, **{name: None})
    assert tuned.length > 1.01 * planned(**more, **{name: fixed}).length
    assert planned(**more, **{name: getattr(tuned, name)}) == tuned


def test_a_tuned_signal_is_the_brightest_and_its_bits_alone_are_key():
    plan = plan_key(20, 1e10, **LINK, key_from="signal", sample_z=[None, None, None])
    result = key_length(**plan.expected_counts(), plan=plan)
    assert result.key_from == (True, False, False)
    assert result.length < result.raw_bits == result.key[0]
    assert plan.intensities[0] == max(plan.intensities)


def test_hashing_the_signal_alone_needs_a_shorter_key():
    run = {"intensities": [0.15, 0.5, 0], "probabilities": [0.25, 0.5, 0.25], "pz": 0.5}
    counts = {"key": [937421, 6235645, 625], "test": [937421, 6235645, 625], "leak": 589110}
    given = {**counts, "errors": [9680, 62969, 312], "signals": 1e10, **run}
    whole, signal = key_length(**given), key_length(**given, key_from="signal")
    assert (whole.raw_bits, signal.raw_bits) == (7173691, 6235645)
    assert signal.length < 2.9e6 < whole.length
    assert signal == key_length(**given, key_from=[0, 1, 0])


def test_a_laser_with_one_intensity_is_no_single_photon_source():
    single = plan_key(10, 1e10, **LINK, source="single-photon")
    laser = plan_key(10, 1e10, **LINK, intensities=[None])
    assert 0 < laser.length < 0.05 * single.length
    assert not plan_key(10, 1e10, **LINK, intensities=[1.0]).has_key


def test_an_intensity_may_be_sent_in_one_basis_only():
    plan = planned(intensities=(0.6, 0.2), probabilities=(1, 0), probabilities_x=(0.5, 0.5), pz=0.8)
    counts = plan.expected_counts()
    assert counts["key"][1] == 0 < key_length(**counts, plan=plan).length
    with pytest.raises(ValueError, match="allow none there"):
        key_length(**counts | {"key": [counts["key"][0], 5]}, plan=plan)


@pytest.mark.filterwarnings("ignore:dark_max is below")
def test_dark_clicks_above_their_bound_are_planned_as_stray_light():
    """Were they dark clicks, the counts would break the bound, and score more than they hold."""
    link = {"receiver": "passive", "dark": 1e-4, "misalignment": 0.01, "source": "single-photon"}
    with pytest.warns(UserWarning, match="dark_max is below"):
        plan = plan_key(30, 1e12, dark_max=1e-9, pz=0.9, **link)
    assert plan.expected_key[0] / plan.expected_test[0] == pytest.approx(81, rel=1e-3, abs=0)
    assert key_length(**plan.expected_counts(), plan=plan).has_key


def test_dead_time_and_afterpulses_change_the_expected_counts():
    mu, chances = np.array(LASER["intensities"]), np.array(LASER["probabilities"])
    arrives, gain = -np.expm1(-0.1 * mu), 0.0
    for _ in range(50):
        gains = arrives + (1 - arrives) * (LINK["dark"] + 0.03 * gain)
        gain = chances @ gains
    plan = planned(10, clock=1e9, dead_time=1e-7, afterpulse=0.03)
    live = 1 / (1 + 100 * gain)
    assert plan.expected_key == pytest.approx(0.81e10 * chances * gains * live, rel=1e-12, abs=0)
    assert plan.clicks_per_second == pytest.approx(1e9 * gain * live, rel=1e-12, abs=0)
    assert plan.secret_bits_per_second == pytest.approx(plan.length / 10, rel=1e-12, abs=0)


def test_a_passive_receivers_afterpulses_include_themselves():
    plan = planned(
        3, **PASSIVE | {"dark_max": 0.1}, afterpulse=0.2, count_mismatched=True, clock=1e6
    )
    counts = plan.expected_counts(whole=False)
    gain = sum(sum(counts[name]) for name in counts.keys() - {"errors", "leak"}) / plan.signals
    quiet = np.exp(-(10**-0.3) * np.array(plan.intensities)) @ plan.probabilities
    assert 1 - gain == pytest.approx(quiet * (1 - (1.2e-6 + 0.2 * gain) / 2) ** 2, rel=1e-12, abs=0)
    assert plan.clicks_per_second == pytest.approx(1e6 * gain, rel=1e-12, abs=0)


@pytest.mark.parametrize("more", [PASSIVE | {"pz_bob": None}, {"states": 3, "f": "built-in"}])
def test_the_reach_is_that_of_the_protocol(more):
    found = reach(signals=1e9, intensities=2, **LINK | more)
    assert 0 < found.plan.length < 100
    assert not plan_key(found.loss_db + 0.05, 1e9, intensities=2, **LINK | more).has_key
    assert found.loss_db < reach(signals=1e9, intensities=2, **LINK).loss_db


@pytest.mark.parametrize(
    "plan",
    [
        planned(**EVERYTHING),
        planned([10, 20, 30], sample_z=[[0], [0.1], [0.2]], key_from=[1, 1, 0]),
        planned(intensities=[0.1], probabilities=[1], loss_db=3),
        planned(signals=None, key_clicks=[1e6, 1e7], clock=1e9, dead_time=1e-8),
        plan_key(5, 1e8, source="single-photon", sample_z=[0, 0.1, 0.2], pz=0.8, **LINK),
    ],
    ids=["everything", "array", "no decoy", "key clicks", "single photons"],
)
def test_format_2_comes_back_whole(plan, tmp_path):
    plan.save(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["version"] == 2
    for copy in (Plan.load(tmp_path / "plan.json"), pickle.loads(pickle.dumps(plan))):
        assert copy == plan
        assert np.array_equal(copy.balance, plan.balance)
    lengths = key_length(**plan.expected_counts(), plan=plan).length
    assert lengths == pytest.approx(plan.length, rel=0.01, abs=0)
    if np.ndim(plan.length):
        assert plan.at(0).length == pytest.approx(plan.length[0], abs=1)


def test_every_claim_of_format_2_is_in_its_checksum(tmp_path):
    path = tmp_path / "plan.json"
    planned(**EVERYTHING).save(path)
    content = json.loads(path.read_text())
    edits = {"receiver": "active", "states": 3, "key_from": "all", "count_mismatched": False}
    edits |= {"pz_bob": "same", "sample_z": 0.02, "sample_x": 0.9, "key_clicks": 1e6, "distil": 2}
    edits |= dict.fromkeys(("mismatch", "dark_max", "intensity_tolerance", "intensity_offset"), 0)
    for name, value in (edits | {"probabilities_x": "same", "source": "single-photon"}).items():
        path.write_text(json.dumps(content | {name: value}))
        with pytest.raises(ValueError, match="checksum"):
            Plan.load(path)


def test_a_plan_that_uses_nothing_new_is_format_1(tmp_path):
    planned(mismatch=0, sample_z=[0, 0, 0], receiver="Active").save(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["version"] == 1


@pytest.mark.parametrize("name", ["z_test", "z_errors", "x_key", "both", "z_plus", "x_in_z"])
def test_a_count_that_the_protocol_needs_is_never_taken_as_0(name):
    plan = planned(**EVERYTHING)
    counts = plan.expected_counts()
    del counts[name]
    for given in ({"plan": plan}, run_settings(plan)):
        with pytest.raises(ValueError, match=f"needs the count {name} .* never taken as 0"):
            key_length(**counts, **given)


@pytest.mark.parametrize(
    ("names", "factor", "cause"),
    [
        (["both"], 0, "too few"),
        (["z_test", "z_errors"], 0, "do not fit"),
        (["x_key"], 2, "do not fit"),
        (["z_plus", "z_minus"], 0, "do not fit"),
        (["x_in_z"], 0, "do not fit"),
    ],
)
def test_the_checks_of_counts_know_the_new_classes(names, factor, cause):
    plan = planned(**EVERYTHING)
    counts = plan.expected_counts()
    result = key_length(**counts | {n: np.multiply(counts[n], factor) for n in names}, plan=plan)
    assert (result.length, cause in result.reason) == (0, True)


def test_a_passive_receiver_needs_dark_max():
    with pytest.raises(ValueError, match=r"needs dark_max.*overstate the key"):
        plan_key(20, 1e10, receiver="passive")
    plan = planned(receiver="passive", dark_max=0, dark=0)
    settings = run_settings(plan)
    assert key_length(**plan.expected_counts(), **settings).has_key
    with pytest.raises(ValueError, match="needs dark_max"):
        key_length(**plan.expected_counts(), **settings | {"dark_max": None})


def test_counts_of_another_protocol_are_refused():
    counts = planned(**PASSIVE).expected_counts()
    with pytest.raises(ValueError, match='both is counted only in a run with receiver="passive"'):
        key_length(**counts, plan=planned())
    with pytest.raises(ValueError, match="weights are for the first three"):
        dataclasses.replace(planned(), **PASSIVE)
    with pytest.raises(ValueError, match=r"mismatch is 0\.1, but the plan has 0"):
        key_length(**counts, plan=planned(**PASSIVE), mismatch=0.1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"receiver": "splitter"}, "'active' or 'passive'"),
        ({"states": 6}, "states must be 4 or 3"),
        ({"states": [3, 4]}, "states must be 4 or 3"),
        ({"mismatch": 5}, "5% is 0.05"),
        ({"mismatch": None}, "mismatch must be"),
        ({"dark_max": math.nan}, "dark_max must"),
        ({"pz_bob": "equal"}, "pz_bob must"),
        ({"intensity_tolerance": 0.6}, "from 0 to 0.5"),
        ({"probabilities_x": [0.5, 0.5]}, "3 intensities need 3 probabilities_x"),
        ({"probabilities_x": [0.5, 0.4, 0.2]}, "probabilities_x must add to 1"),
        ({"sample_z": [0.1, 0.1]}, "3 values of sample_z"),
        ({"sample_z": 10}, "10% is 0.1"),
        ({"sample_z": 1}, "no raw key"),
        ({"sample_z": 1, "sample_x": 0.5, "states": 3}, "X makes no key"),
        ({"key_from": [0, 0, 0]}, "no raw key"),
        ({"key_from": [0.6, 0.1, 0]}, "a truth value for each"),
        ({"key_from": "decoy"}, "'all' or 'signal'"),
        ({"count_mismatched": "no"}, "False or True"),
        ({"key_clicks": 1e6}, "either signals"),
        ({"signals": None}, "either signals"),
        ({"dead_time": 1e-6}, "needs clock"),
        (
            dict.fromkeys(("intensities", "probabilities"))
            | {"source": "single-photon", "intensity_tolerance": 0.1},
            "has no intensity",
        ),
    ],
)
def test_bad_settings_are_refused_with_their_cause(change, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        planned(**change)
