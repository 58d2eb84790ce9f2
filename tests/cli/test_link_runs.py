"""Finite runs and passes in `qkdcore link`."""

import csv
import inspect
import io
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from advice import follow
from click.testing import CliRunner

from qkdcore import Plan, plan_key, plan_pass, reach
from qkdcore._cli import main

LINK = {"dark": 1e-6, "misalignment": 0.01}
HARDWARE = "--dark 1e-6 --misalignment 1%"
FIXED = {
    "intensities": (0.5, 0.1, 0.0),
    "probabilities": (0.7, 0.2, 0.1),
    "pz": 0.8,
    "alpha": 1.001,
}
SETTINGS = f"{HARDWARE} --intensities 0.5,0.1,0 --probabilities 0.7,0.2,0.1 --pz 0.8 --alpha 1.001"
PASS = f"--input - --over t --clock 1e9 {SETTINGS}"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, text=None, status=0):
    result = CliRunner().invoke(main, ["link", *shlex.split(line)], input=text)
    assert result.exit_code == status, result.stderr
    return result


def rows(line, text=None):
    return list(csv.DictReader(io.StringIO(run(line, text).stdout)))


def test_the_advice_for_distillation_without_a_sample_gives_a_plan():
    line = "link --loss 0 --source single-photon --signals 1e7 --misalignment 12% --distil 2"
    refused, advised = follow(line)
    assert (refused.status, advised.status) == (2, 0)
    assert "sample_z = 0.0" in advised.stdout


def test_every_keyword_of_plan_key_is_in_reach_and_has_an_option():
    keywords = set(inspect.signature(plan_key).parameters)
    assert keywords - set(inspect.signature(reach).parameters) == {"loss_db"}
    flags = {flag for each in main.get_command(None, "link").params for flag in each.opts}
    assert {f"--{name.replace('_', '-')}" for name in keywords} <= flags


@pytest.mark.parametrize(
    "cells",
    [
        {"receiver": ("passive", "passive"), "dark_max": ("1e-6", 1e-6), "pz_bob": ("0.6", 0.6)},
        {"mismatch": ("5%", 0.05), "intensity_tolerance": ("0.02", 0.02)},
        {"intensity_offset": ("1e-3", 1e-3), "states": ("3", 3), "eps_sec": ("1e-20", 1e-20)},
        {"probabilities_x": ("0.2 0.5 0.3", (0.2, 0.5, 0.3)), "key_from": ("signal", "signal")},
        {"sample_z": ("0.1", 0.1), "sample_x": ("0.5 1 1", (0.5, 1, 1))},
        {"key_from": ("1 1 0", (True, True, False)), "count_mismatched": ("true", True)},
        {"clock": ("1e9", 1e9), "dead_time": ("1e-6", 1e-6), "afterpulse": ("2%", 0.02)},
        {"distil": ("2", 2), "sample_z": ("0.1", 0.1)},
        {"pz_bob": ("best", None)},
    ],
    ids=" ".join,
)
def test_a_keyword_as_an_option_and_as_a_column(cells):
    expected = plan_key(20, 1e10, **LINK, **FIXED, **{name: x for name, (_, x) in cells.items()})
    assert 0 < expected.length != plan_key(20, 1e10, **LINK, **FIXED).length
    texts = {name: text for name, (text, _) in cells.items()}
    options = " ".join(
        f"--{name.replace('_', '-')} {text.replace(' ', ',').replace('true', '')}"
        for name, text in texts.items()
    )
    table = f"loss,signals,{','.join(texts)}\n20,1e10,{','.join(texts.values())}\n"
    (by_options,) = rows(f"--input - --signals 1e10 {SETTINGS} {options}", "loss\n20\n")
    (by_columns,) = rows(f"--input - {SETTINGS}", table)
    assert int(by_options["length"]) == int(by_columns["length"]) == expected.length
    assert all(any(column.startswith(name[:8]) for column in by_options) for name in cells)


def test_a_runs_numbers_and_words_take_lists(tmp_path):
    lists = "--pz 0.7,0.9 --states 4,3 --pz-bob 0.6,same"
    line = f"--loss 20 --signals 1e10 {SETTINGS} {lists} --output keys.csv"
    run(line)
    whole = (tmp_path / "keys.csv").read_bytes()
    table = list(csv.DictReader(io.StringIO(whole.decode())))
    assert len(table) == 8
    for row in table:
        own = {"pz": float(row["given_pz"]), "states": int(row["states"])}
        own["pz_bob"] = own["pz"] if row["given_pz_bob"] == "same" else 0.6
        assert float(row["pz_bob"]) == own["pz_bob"]
        assert int(row["length"]) == plan_key(20, 1e10, **LINK, **FIXED | own).length
    (tmp_path / "keys.csv").write_bytes(whole[:-300])
    run(line)
    assert (tmp_path / "keys.csv").read_bytes() == whole
    run(line.replace("4,3", "3,4"), status=2)


def test_rows_may_have_different_numbers_of_intensities():
    text = "loss,intensities\n20,0.5 0.1\n20,0.6 0.2 0.1 0\n"
    table = rows(f"--input - --signals 1e10 {HARDWARE}", text)
    assert [[row[f"intensity_{i}"] for i in (2, 4)] for row in table] == [
        ["0.1", ""],
        ["0.2", "0.0"],
    ]


def test_a_run_that_stops_at_its_raw_key():
    got = json.loads(run(f"--loss 20 --key-clicks 1e6 {SETTINGS} --json").stdout)
    expected = plan_key(20, key_clicks=1e6, **LINK, **FIXED)
    assert (got["length"], got["signals"]) == (expected.length, expected.signals)


def test_the_reach_of_a_finite_run_takes_its_devices():
    devices = {"receiver": "passive", "dark_max": 1e-6, "afterpulse": 0.03, "clock": 1e9}
    found = reach(signals=1e10, **LINK, **FIXED, **devices)
    near = plan_key(found.loss_db + np.array([-0.01, 0.01]), 1e10, **LINK, **FIXED, **devices)
    assert near.has_key.tolist() == [True, False]
    assert found.clicks_per_second == found.plan.clicks_per_second
    with pytest.raises(ValueError, match="needs dark_max"):
        reach(signals=1e10, receiver="passive", **LINK)
    with pytest.raises(ValueError, match="mismatch is a setting of a finite run"):
        reach(mismatch=0.1, **LINK)


def test_a_passive_receiver_has_four_detectors():
    line = (
        f"--input - --signals 1e10 {SETTINGS} --dark 0 --dark-hz 100 --window 1ns --dark-max 1e-6"
    )
    table = rows(line, "loss,receiver\n20,active\n20,passive\n")
    assert [float(row["dark"]) for row in table] == pytest.approx([2e-7, 4e-7], rel=1e-12, abs=0)


def test_outside_a_finite_run_its_settings_names_are_labels():
    (row,) = rows("--input - --m 1", "loss,Receiver,states\n20,Berlin,16\n")
    assert (row["Receiver"], row["states"]) == ("Berlin", "16")


def test_equal_intensities_are_reported_as_one():
    shown = run(f"--loss 20 --signals 1e10 {SETTINGS} --intensities 0.5,0.1,0.1").stdout
    lines = {line[:14].strip(): line[14:].strip() for line in shown.splitlines()}
    assert lines["intensities"].startswith("0.5, 0.1 (")
    assert lines["probabilities"] == "0.7, 0.3"


def test_a_plan_is_saved_last_and_never_over_another_file():
    line = f"--loss 20 --signals 1e10 {SETTINGS} --save-plan plan.json"
    run(line)
    first = Path("plan.json").read_bytes()
    Path("counts.csv").write_text("key,test\n1,2\n")
    run(f"{line} --pz 0.7 --output counts.csv", status=2)
    assert Path("plan.json").read_bytes() == first
    run(f"{line} --save-plan counts.csv --output rows.csv", status=2)
    assert Path("counts.csv").read_text() == "key,test\n1,2\n"
    assert not Path("rows.csv").exists()
    copy = run(f"{line} --pz 0.7").stderr.split()[-1]
    assert (Path(copy).read_bytes(), Plan.load("plan.json").pz) == (first, 0.7)


def saved_pass(text, more=""):
    run(f"{PASS} {more} --save-plan pass.json", text)
    return Plan.load("pass.json")


def test_a_pass_gives_the_plan_of_plan_pass_a_plot_and_its_steps():
    text = "t,Channel loss (dB),background,note\n0,50,0,a\n10,20,2e-6,b\n20,22,0,c\n35,50,0,d\n"
    plan = saved_pass(text, "--efficiency 10% --plot pass.svg --output steps.csv")
    series = [60, 30, 32, 60], [5e9, 1e10, 1.25e10, 7.5e9]
    link = LINK | {"dark": [1e-6, 3e-6, 1e-6, 1e-6], "clock": 1e9}
    assert plan == plan_pass(*series, **link, **FIXED)
    steps = list(csv.DictReader(Path("steps.csv").read_text().splitlines()))
    assert [row["note"] for row in steps if row["used"] == "True"] == ["b", "c"]
    assert sum(float(row["raw_bits"]) for row in steps) == pytest.approx(plan.raw_bits, abs=1e-3)
    assert "time (s)" in Path("pass.svg").read_text("utf-8")
    got = json.loads(run(f"{PASS} --efficiency 10% --json", text).stdout)
    assert (got["length"], got["times_used"], got["seconds_used"]) == (
        plan.length,
        [[10, 20]],
        22.5,
    )


@pytest.mark.parametrize(
    ("text", "more", "seconds"),
    [
        ("t (min),loss\n-1,30\n0,30\n1,30\n", "", [30, 60, 30]),
        ("t,loss\n11:59:58,30\n12:00:00,30\n12:00:02,30\n", "", [1, 2, 1]),
        ("t,loss\n2024-01-01T23:59:59Z,30\n2024-01-02T00:00:01Z,30\n", "", [1, 1]),
        ("t,loss,signals\n0,30,3e9\n1,30,4e9\n", "", [3, 4]),
        ("t,loss\n0,30\n2,30\n4,30\n24,30\n44,30\n64,30\n", "", [1, 2, 11, 20, 20, 10]),
        ("t,loss\n0,30\n2,30\n4,30\n50,30\n52,30\n", "--skip-bad", [1, 2, 2, 2, 1]),
        ("t,loss\n0,30\n2,\n4,30\n6,n/a\n8,30\n", "--skip-bad", [1, 2, 1]),
    ],
)
def test_the_pulses_of_each_step(text, more, seconds):
    assert [step[0] / 1e9 for step in saved_pass(text, more).profile] == seconds


STEADY = "t,loss\n0,30\n1,30\n2,30\n"


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        (PASS, STEADY + "1.5,30\n", "line 5, column 1 (t): the times must rise, and 1.5 s follows"),
        (PASS, STEADY + "2,30\n", "the times must rise"),
        (PASS, STEADY + "4,30\n5,30\n", "a gap from 2 s to 4 s"),
        (PASS, STEADY + "30,30\n60,30\n61,30\n62,30\n", "a gap from 2 s to 30 s"),
        (PASS, STEADY + "3,\n", "needs its loss"),
        (PASS, STEADY + ",30\n", "time is empty"),
        (PASS, "t,loss\n0,30\n", "two or more rows"),
        (PASS, "t (km),loss\n0,30\n1,30\n", "time must be in s"),
        (PASS, "when,loss\n0,30\n1,30\n", "named 't'"),
        (PASS, "t,loss,f\n0,30,1.1\n1,30,1.2\n", "line 3, column 3 (f): f changes"),
        (f"{PASS} --signals 1e9", STEADY, "a pass takes no --signals"),
        (f"{PASS} --mu 0.5", STEADY, "several intensities"),
        (f"{PASS} --receiver passive", STEADY, "needs dark_max"),
        ("--input - --over t", STEADY, "a pass needs clock"),
        ("--loss 30 --over t", None, "needs --input"),
        ("--loss 30 --mismatch 5%", None, "--mismatch is for a finite run"),
        ("--loss 30 --signals 1e9 --key-clicks 1e6", None, "either signals"),
        ("--loss 30,31 --signals 1e9 --receiver passive", None, "needs dark_max"),
        ("--loss 30 --signals 1e9 --receiver both", None, "'active' or 'passive'"),
        ("--input - --signals 1e9", "loss,mismatch\n20,0.1\n20,\n", "mismatch is empty"),
        ("--input - --signals 1e9", "loss,receiver\n20,active\n20,passive\n", "line 3: a passive"),
        ("--input - --signals 1e9", "loss;sample_z\n20;0,1\n", "decimal comma"),
        ("--input - --signals 1e9", "loss,sample_z (%)\n20,0.5\n", "takes no unit"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(line, text, message, tmp_path):
    result = run(f"{line} --output rows.csv", text, status=2)
    assert message in result.stderr
    assert (result.stderr.count("\n"), result.stdout, list(tmp_path.iterdir())) == (1, "", [])


def test_the_advice_on_a_gap_counts_no_light_in_it():
    first, second = follow(f"link {PASS} --json", STEADY + "50,30\n51,30\n")
    assert (first.status, json.loads(second.stdout)["seconds"]) == (2, 4)


def test_the_shipped_pass_gives_what_the_guide_says():
    root = Path(__file__).parents[2]
    guide = (root / "docs" / "links.md").read_text("utf-8")
    line = (
        guide.partition("--input examples/pass.csv")[2].partition("--plot")[0].replace("\\\n", "")
    )
    text = (root / "qkdcore" / "_examples" / "pass.csv").read_text("utf-8")
    got = json.loads(run(f"--input - {line} --json", text).stdout)
    assert (got["seconds"], round(got["length"] / 1e6, 2)) == (500, 0.59)
    assert got["seconds_used"] == pytest.approx(350, abs=4, rel=0)
    assert "350 of the 500 seconds, and expects a key of 0.59 Mbit" in guide


def test_the_built_in_code_as_f():
    line = f"--loss 10 --signals 1e9 {SETTINGS} --f built-in"
    wanted = plan_key(10, 1e9, f="built-in", **LINK, **FIXED)
    row = json.loads(run(f"{line} --json --save-plan plan.json").stdout)
    assert (row["f"], row["length"]) == ("built-in", wanted.length)
    assert Plan.load("plan.json") == wanted
    rows = list(csv.DictReader(io.StringIO(run(line.replace("10 ", "10,12 ")).stdout)))
    assert [row["f"] for row in rows] == ["built-in"] * 2
    assert int(rows[0]["length"]) == wanted.length
    assert "needs --signals" in run(f"--loss 10 {HARDWARE} --f built-in", status=2).stderr
    table = line.replace("--loss 10", "--input -")
    assert "has a column f too" in run(table, "loss_db,f\n10,1.2\n", status=2).stderr
