import csv
import json
import shlex
from pathlib import Path

import openpyxl
import pytest
from click.testing import CliRunner

from qkdcore import Plan, key_length, plan_key
from qkdcore._cli import main

EXAMPLES = Path(__file__).parents[2] / "qkdcore" / "_examples"
EXAMPLE = (EXAMPLES / "counts.csv").read_text("utf-8")
WITH_PLAN = f"--plan {shlex.quote(str(EXAMPLES / 'plan.json'))}"
COUNTS = {"key": [4859950, 72102, 27], "test": [13489, 210, 0], "errors": [147, 1, 0]}
SETTINGS = {"intensities": [0.6, 0.1, 0], "probabilities": [0.9, 0.08, 0.02], "pz": 0.95}
PLANNED = key_length(**COUNTS, leak=466289, plan=Plan.load(EXAMPLES / "plan.json")).length
FREE = key_length(**COUNTS, leak=466289, signals=1e9, **SETTINGS).length
BARE = "key,test,errors\n4859950,13489,147\n72102,210,1\n27,0,0\n"
RUNS = """run,mu,key,test,errors,leak
=a,0,27,0,0,
b,0.6,4859950,13489,147,466389
=a,0.1,72102,210,1,
=a,0.6,4859950,13489,147,466289
b,0,27,0,0,466389
b,0.1,72102,210,1,466389
"""


def run(table, options=""):
    return CliRunner().invoke(main, ["key-length", "-", *shlex.split(options)], input=table)


def lengths(table, options=""):
    done = run(table, f"{options} --json")
    assert done.exit_code == 0, done.stderr
    return [json.loads(line)["length"] for line in done.stdout.splitlines()]


def test_the_example_with_its_plan_and_without():
    assert EXAMPLE.startswith("Made-up")
    assert lengths(EXAMPLE, WITH_PLAN) + lengths(EXAMPLE) == [PLANNED, FREE]
    done = run(EXAMPLE, "--certify")
    assert (done.exit_code, "warning" in done.stderr) == (0, False)
    assert done.stdout.startswith(f"key length     {FREE} bits\n")
    assert "union bound" in done.stdout
    assert done.stdout.endswith("yes, in ball arithmetic\n")


def test_settings_may_be_options():
    options = "--signals 1e9 --pz 95% --intensities .6,.1,0 --probabilities 90%,8%,2%"
    assert lengths(BARE, f"--leak 466289 {options}") == [FREE]
    assert lengths(BARE, f"--leak 466289 {WITH_PLAN}") == [PLANNED]


def test_runs_are_gathered_by_name_and_intensity():
    rows = list(csv.DictReader(run(RUNS, WITH_PLAN).stdout.splitlines()))
    assert [(row["run"], int(row["length"])) for row in rows] == [
        ("'=a", PLANNED),
        ("b", PLANNED - 100),
    ]
    renamed = RUNS.replace("run,", "night,")
    assert lengths(renamed, f"{WITH_PLAN} --column run=night") == [PLANNED, PLANNED - 100]


def test_each_row_of_single_photons_is_a_run():
    table = "key,test,errors,leak\n810000,10000,100,70000\n810000,10000,2500,660000\n"
    first, second = lengths(table, "--source single-photon --signals 1e6 --pz 0.9")
    assert first > 5e5
    assert second == 0


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in csv.reader(EXAMPLE.splitlines()[1:]):
        book.active.append([json.loads(cell) if cell[:1].isdigit() else cell for cell in row])
    book.save(tmp_path / "counts.xlsx")
    done = CliRunner().invoke(main, ["key-length", str(tmp_path / "counts.xlsx"), "--json"])
    assert json.loads(done.stdout)["length"] == FREE


@pytest.mark.filterwarnings("always")
@pytest.mark.parametrize("row", ["b,0.1,72102,x,1,", "b,0.1,72102,210,,", "", "b,0.1,1,1,2,"])
def test_skipping_a_bad_row_withholds_its_whole_run(row):
    table = RUNS.replace("b,0.1,72102,210,1,466389", row)
    assert run(table, WITH_PLAN).exit_code == 2
    assert lengths(table, f"{WITH_PLAN} --skip-bad") == [PLANNED, 0]


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        (BARE, WITH_PLAN, "the leak is missing"),
        (BARE, "--leak 1", "missing: signals, pz"),
        (BARE + BARE[16:], f"--leak 1 {WITH_PLAN}", "name each row's run"),
        (BARE.replace("27,0,0\n", ""), f"--leak 1 {WITH_PLAN}", "each of the 3 intensities"),
        (BARE.replace("27,0,0", "27,0,1"), f"--leak 1 {WITH_PLAN}", "more errors than test"),
        (BARE.replace("errors", "wrong"), f"--leak 1 {WITH_PLAN}", "no column is named errors"),
        (BARE.replace("27,0,0\n", "27,30,1"), f"--leak 1 {WITH_PLAN}", "may be cut short"),
        (RUNS[:-3], WITH_PLAN, "may be cut short"),
        (RUNS.replace("b,0,", ",0,"), WITH_PLAN, "name is missing"),
        (RUNS.replace("0.1,", "0.11,"), WITH_PLAN, "are not the [0.6, 0.1, 0.0] of the plan"),
        (EXAMPLE.replace("210,1,,", "210,1,7000,"), "", "leak is one number for the whole run"),
        (EXAMPLE.replace("466289", "466.289"), "", "thousands separator"),
        (EXAMPLE.replace("0,0.02,27,0,0,,,\n", ""), "", "must add to 1"),
        (EXAMPLE.replace("0.1,0.08", ",0.08"), "", "intensity is missing"),
        (
            EXAMPLE.replace("pz\n", "eps_sec\n").replace(",0.95", ","),
            "--pz .95",
            "eps_sec is empty",
        ),
        (EXAMPLE, "--leak 5", "leak is 466289.0 here, and 5.0 as an option"),
        (EXAMPLE, f"{WITH_PLAN} --eps-sec 1e-20", "but the plan has 1e-10"),
        (EXAMPLE, "--pz 95", "95% is 0.95"),
        (EXAMPLE, "--plan absent.json", "absent.json: No such file"),
    ],
    ids=lambda value: value if "\n" not in value and "/" not in value else "",
)
def test_bad_tables_are_refused_with_their_cause(table, options, cause):
    done = run(table, options)
    assert (done.exit_code, done.stdout) == (2, "")
    assert cause in done.stderr


def test_an_array_of_plans_is_refused(tmp_path):
    plan_key([10, 20], 1e9, **SETTINGS).save(tmp_path / "plans.json")
    assert "takes one plan" in run(EXAMPLE, f"--plan '{tmp_path / 'plans.json'}'").stderr


@pytest.mark.filterwarnings("always")
def test_a_slight_leak_and_a_column_q_are_pointed_out():
    assert "far below" in run(EXAMPLE.replace("466289", "4662")).stdout
    with_gain = EXAMPLE.replace("pz\n", "Q\n").replace(",0.95", ",0.006")
    assert "column q is not read" in run(with_gain, "--pz 0.95").stderr
    assert lengths(with_gain, "--pz 0.95") == [FREE]
