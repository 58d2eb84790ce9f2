"""Plans that are saved, edited, damaged, pickled or built by hand."""

import dataclasses
import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from finite_oracles import LASER, LINK, expected_counts

from qkdcore import Plan, key_length, plan_key

PINNED = Path(__file__).parents[1] / "data" / "plan_format_1.json"
PLAN = plan_key(20, 1e10, **LASER, **LINK)


def test_format_1_is_read_and_written_as_it_was(tmp_path):
    plan = Plan.load(PINNED)
    assert (plan.length, plan.signals, plan.intensities) == (1616782, 10**9, (0.6, 0.1, 0.0))
    plan.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text("utf-8") == PINNED.read_text("utf-8")


@pytest.mark.parametrize(
    "plan",
    [
        PLAN,
        plan_key(3, 1e15, source="single-photon", q=0.1, eps_sec=1e-80),
        plan_key([10, 300], 1e9, **LASER, alpha=1.001),
    ],
    ids=["laser", "single photon", "array"],
)
def test_a_plan_comes_back_whole(plan, tmp_path):
    plan.save(tmp_path / "plan.json")
    for copy in (Plan.load(tmp_path / "plan.json"), pickle.loads(pickle.dumps(plan))):
        assert (copy, hash(copy)) == (plan, hash(plan))
        assert np.array_equal(copy.balance, plan.balance)
    assert os.listdir(tmp_path) == ["plan.json"]


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "plan.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*plan\.json"):
        PLAN.save(path)
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["plan.json"])


def edited(tmp_path, **changes):
    content = json.loads(PINNED.read_text("utf-8")) | changes
    path = tmp_path / "edited.json"
    path.write_text(json.dumps({k: v for k, v in content.items() if v != "absent"}))
    return path


def test_no_edit_of_the_weights_raises_the_expected_key(tmp_path):
    plan, rng = Plan.load(PINNED), np.random.default_rng(0)
    weights = np.array(plan.weights)
    edits = [weights * 2, weights + 1, np.abs(weights), weights + np.array([[0.01], [0], [0]])]
    edits += [weights + rng.normal(size=(3, 3)) * 10 ** rng.uniform(-4, 2) for _ in range(100)]
    for each in edits:
        assert Plan.load(edited(tmp_path, weights=each.tolist())).length <= plan.length


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"q": 0.1}, "checksum"),
        ({"intensities": [0.5, 0.1, 0]}, "checksum"),
        ({"eps_sec": 1e-3}, "checksum"),
        ({"signals": 10**8}, "checksum"),
        ({"loss_db": 2}, "checksum"),
        ({"source": "single-photon"}, "takes no intensities"),
        ({"checksum": "absent"}, "lacks checksum"),
        ({"weights": "absent"}, "lacks weights"),
        ({"length": 10**9}, "unknown entries"),
        ({"version": 2}, "its version is 2, but it lacks receiver"),
        ({"version": 3}, "its version is 3"),
        ({"format": "other"}, "does not say"),
        ({"alpha": None}, "alpha must"),
        ({"alpha": 0.5}, "alpha must"),
        ({"weights": [[float("nan")] * 3] * 3}, "weights must be finite"),
        ({"weights": [[1e300] * 3] * 3}, "weights must be at most"),
        ({"weights": [[0] * 2] * 3}, "must have 3 columns"),
        ({"weights": [0] * 9}, "three rows"),
        ({"weights": [["1"] * 3] * 3}, "weights must"),
    ],
)
def test_an_edited_file_is_refused_with_its_cause(changes, cause, tmp_path):
    with pytest.raises(ValueError, match=f"edited.json is no usable plan: .*{cause}"):
        Plan.load(edited(tmp_path, **changes))


def test_a_damaged_file_is_refused_or_gives_no_more(tmp_path):
    data, path, plan = PINNED.read_bytes(), tmp_path / "damaged.json", Plan.load(PINNED)
    cuts = [data[:end] for end in range(0, len(data) - 1, 37)]
    twice = data.replace(b'"q": 0.0', b'"q": 0.3, "q": 0.0')
    for content in (*cuts, twice, b"[" * 10**5, b"[]", b"\xff\xfe\xfd"):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="no usable plan"):
            Plan.load(path)
    for at in range(len(data)):
        path.write_bytes(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])
        try:
            damaged = Plan.load(path)
        except ValueError:
            continue
        assert damaged.length <= plan.length + 1


def test_a_changed_plan_computes_its_length_again():
    inflated = dataclasses.replace(PLAN, weights=np.array(PLAN.weights) + 0.5)
    assert inflated.length == key_length(**expected_counts(PLAN), plan=inflated).length == 0
    assert dataclasses.replace(PLAN, eps_sec=1e-40).length < PLAN.length
    with pytest.raises((TypeError, ValueError), match="length"):
        dataclasses.replace(PLAN, length=10**9)
    with pytest.raises(ValueError, match="must add to 1"):
        dataclasses.replace(PLAN, probabilities=(0.5, 0.1, 0.1))
    with pytest.raises(dataclasses.FrozenInstanceError):
        PLAN.length = 10**9


def test_a_plan_that_was_forced_open_is_not_trusted():
    forced, counts = dataclasses.replace(PLAN), expected_counts(PLAN)
    object.__setattr__(forced, "length", 10**9)
    assert pickle.loads(pickle.dumps(forced)).length == PLAN.length
    assert key_length(**counts, plan=forced) == key_length(**counts, plan=PLAN)
    object.__setattr__(forced, "alpha", 0.5)
    with pytest.raises(ValueError, match="alpha must"):
        key_length(**counts, plan=forced)
