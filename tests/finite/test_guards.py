"""The library's checks of leaks, of ideal links, of sizes and of plan files."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from finite_oracles import LASER, LINK

from qkdcore import Plan, key_length, plan_key, reach
from qkdcore._api import plans, runs

PINNED = Path(__file__).parents[1] / "data" / "plan_format_1.json"
COUNTS = {"key": [4859950, 72102, 27], "test": [13489, 210, 0], "errors": [147, 1, 0]}
RUN = {"intensities": [0.6, 0.1, 0], "probabilities": [0.9, 0.08, 0.02], "pz": 0.95, "signals": 1e9}
LEAK = 466289
both_ways = pytest.mark.parametrize(
    "given", [{"plan": Plan.load(PINNED)}, RUN], ids=["plan", "none"]
)


@both_ways
@pytest.mark.parametrize("leak", [0, 1, 466, 466.289, LEAK // 8])
def test_a_leak_far_below_shannons_limit_gets_no_key(given, leak):
    result = key_length(**COUNTS, leak=leak, **given)
    assert (result.length, "give the run's total, in bits" in result.reason) == (0, True)


@both_ways
def test_a_leak_for_each_intensity_is_refused(given):
    with pytest.raises(ValueError, match="give their sum, 466289"):
        key_length(**COUNTS, leak=[459000, 7262, 27], **given)
    assert key_length(**COUNTS, leak=[LEAK, 2 * LEAK, 0], **given).has_key.tolist() == [1, 1, 0]


def test_a_key_with_fewer_errors_than_its_tests_needs_them_stated():
    with pytest.warns(UserWarning, match="far below"):
        assert key_length(**COUNTS, leak=LEAK // 3, **RUN).has_key
    assert key_length(**COUNTS, leak=LEAK // 8, key_error_rate=1e-3, **RUN).has_key
    assert not key_length(**COUNTS, leak=LEAK // 3, key_error_rate=0.01, **RUN).has_key


def test_a_sampled_key_basis_says_what_the_leak_must_be():
    plan = plan_key(20, 1e10, **LASER, **LINK, sample_z=0.05)
    counts = plan.expected_counts()
    assert not key_length(**counts | {"leak": counts["leak"] // 3}, plan=plan).has_key


def test_few_tests_do_not_make_an_honest_leak_doubtful():
    settings = {"source": "single-photon", "signals": 1e6, "pz": 0.98}
    assert key_length(key=960400, test=400, errors=3, leak=12000, **settings).has_key


def test_a_sampled_run_is_told_which_settings_describe_it():
    counts = {
        "key": [1350000, 113600, 1125],
        "test": [150000, 12620, 125],
        "errors": [1580, 190, 62],
    }
    run = {"intensities": [0.6, 0.1, 0], "probabilities": [0.5, 0.25, 0.25], "pz": 0.5}
    reason = key_length(**counts, leak=150000, signals=1e10, **run).reason
    assert all(name in reason for name in ("pz_bob", "sample_z", "sample_x", "z_test", "x_key"))


@pytest.mark.parametrize(
    ("link", "named"),
    [
        ({}, "dark=0 and misalignment=0,"),
        ({"dark": [1e-6, 0], "misalignment": 0.01}, "for dark=0,"),
        ({"dark": 1e-6}, "for misalignment=0,"),
    ],
)
def test_a_plan_for_an_ideal_link_is_warned_of(link, named):
    with pytest.warns(UserWarning, match=named) as caught:
        plan_key(20, 1e10, **LASER, **link)
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_a_real_link_is_not_and_a_reach_only_once():
    plan_key(20, 1e10, **LASER, **LINK)
    plan_key(0, 1e6, source="single-photon", misalignment=0.01)
    with pytest.warns(UserWarning, match="misalignment=0") as caught:
        reach(signals=1e8, dark=1e-6, source="single-photon")
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("losses", [np.broadcast_to(1.0, 10**7), range(10**12)])
def test_too_many_runs_are_refused_before_any_is_looked_at(losses, monkeypatch):
    monkeypatch.setattr(runs, "checked_array", pytest.fail)
    with pytest.raises(ValueError, match="at most 1000000 runs"):
        plan_key(losses, 1e9)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"pz": json.loads("[" * 40 + "0.95" + "]" * 40)}, "pz has the shape of 40 axes"),
        ({"signals": json.loads("[" * 40 + "1e9" + "]" * 40)}, "signals has 40 axes"),
        ({"loss_db": [20.0] * 1000, "alpha": [[1.001]] * 1000}, "does not fit the shape"),
        ({"alpha": [1.001] * 1000}, "alpha has the shape"),
        ({"pz": 0.9}, "checksum"),
        ({"dark": 10**400}, "no usable plan"),
    ],
)
def test_a_files_shape_and_checksum_are_checked_first(changes, cause, tmp_path, monkeypatch):
    path = tmp_path / "plan.json"
    path.write_text(json.dumps(json.loads(PINNED.read_text()) | changes))
    monkeypatch.setattr(plans, "described", pytest.fail)
    with pytest.raises(ValueError, match=cause):
        Plan.load(path)


def test_saving_never_loses_a_file(tmp_path):
    first, second = Plan.load(PINNED), plan_key(20, 1e10, **LASER, **LINK)
    path = tmp_path / "plan.json"
    path.write_text("key,test,errors\n1,2,3\n")
    with pytest.raises(FileExistsError, match="holds no plan"):
        first.save(path)
    assert path.read_text().startswith("key")
    assert [first.save(path, overwrite=True), first.save(path)] == [None, None]
    copies = [each.save(path) for each in (second, first, second)]
    assert [Path(each).name for each in copies] == ["plan.1.json", "plan.2.json", "plan.1.json"]
    assert [Plan.load(each) for each in (*copies[:2], path)] == [first, second, second]
    assert len(os.listdir(tmp_path)) == 3


def test_an_empty_file_and_a_damaged_plan_may_be_replaced(tmp_path):
    path, cut = tmp_path / "plan.json", PINNED.read_bytes()[:200]
    path.touch()
    assert Plan.load(PINNED).save(path) is None
    path.write_bytes(cut)
    assert Path(Plan.load(PINNED).save(path)).read_bytes() == cut
