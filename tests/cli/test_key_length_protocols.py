"""Every count and setting of `key_length` reaches it, from a column and from an option."""

import inspect
import json
from pathlib import Path

import pytest
from advice import follow

import qkdcore
from qkdcore import Plan, key_length, plan_key
from qkdcore._cli.key_length import key_length as command
from qkdcore._finite.classes import COUNTS
from qkdcore._scan_tasks.count_columns import SETTINGS

EXAMPLES = Path(qkdcore.__file__).with_name("_examples")
LINK = {"dark": 1e-6, "misalignment": 0.01, "f": 1.16}
EVERYTHING = {
    "intensities": [0.5, 0.1, 0.0],
    "probabilities": [0.7, 0.2, 0.1],
    "probabilities_x": [0.6, 0.3, 0.1],
    "pz": 0.8,
    "pz_bob": 0.7,
    "alpha": 1.0003,
    "eps_sec": 1e-12,
    "eps_cor": 1e-11,
    "receiver": "passive",
    "mismatch": 0.02,
    "dark_max": 1e-6,
    "intensity_tolerance": 0.01,
    "intensity_offset": 1e-4,
    "sample_z": [0.05, 0.5, 0.5],
    "sample_x": 0.9,
    "key_from": [True, True, False],
    "count_mismatched": True,
}


def run(*arguments, text=None):
    return follow(["key-length", *arguments], text, steps=0)[0]


def result_of(*arguments, text=None):
    done = run(*arguments, "--json", text=text)
    assert done.status == 0, done.stderr
    return json.loads(done.stdout)


def table(values, order=(0, 1, 2)):
    rows = [
        [x[at] if isinstance(x, list) else x if at == order[0] else "" for x in values.values()]
        for at in order
    ]
    return "".join(",".join(map(str, row)) + "\n" for row in [values, *rows])


def options(values):
    for name, value in values.items():
        yield "--" + name.replace("_", "-")
        if value is not True:
            yield ",".join(map(str, value)) if isinstance(value, list) else str(value)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    plan, path = plan_key(15, 1e10, **LINK, **EVERYTHING), tmp_path_factory.mktemp("run") / "p.json"
    plan.save(path)
    return plan, path


def test_every_keyword_has_an_option_and_a_column():
    keywords = inspect.signature(key_length).parameters.keys()
    assert keywords <= {each.name for each in command.params}
    assert keywords - {"plan", "certify", "estimate"} == {*COUNTS, *SETTINGS}


def test_columns_and_options_give_what_python_does(planned):
    values = planned[0].expected_counts() | EVERYTHING | {"signals": 1e10, "key_error_rate": 0.01}
    assert values.keys() >= COUNTS.keys()
    right = json.loads(json.dumps({"run": "", **vars(key_length(**values))}))
    assert right["length"] > 0
    assert result_of("-", text=table(values)) == right
    assert result_of(*options(values)) == right


def test_lists_follow_the_plan_in_any_order_of_rows(planned):
    plan, path = planned
    counts = plan.expected_counts()
    text = table(counts | EVERYTHING, order=(2, 0, 1))
    right = key_length(**counts, plan=plan).length
    assert result_of("-", "--plan", path, text=text)["length"] == right > 0
    both = {"both": counts.pop("both")}
    assert "needs the count both" in run("-", "--plan", path, text=table(counts)).stderr
    assert result_of("-", "--plan", path, *options(both), text=table(counts))["length"] == right


@pytest.mark.parametrize(
    ("changed", "given", "cause"),
    [
        ({"receiver": "splitter"}, {}, "receiver must be 'active' or 'passive'"),
        ({"receiver": "active"}, {}, "but the plan has 'passive'"),
        ({"states": 5}, {}, "states must be 4 or 3"),
        ({"key_from": "all"}, {}, "but the plan has"),
        ({"key_from": [True, "", ""]}, {}, "key_from is missing for an intensity"),
        ({"sample_z": [0.05, 0.5, ""]}, {}, "sample_z is missing for an intensity"),
        ({"sample_z": [0.05, 0.05, 0.05]}, {}, "are not the [0.05, 0.5, 0.5] of the plan"),
        ({"both": [9, "", 0]}, {}, "both is missing for an intensity"),
        ({"mismatch": [0.02, 0.03, 0.02]}, {}, "one number for the whole run"),
        ({"mismatch": 0.02}, {"mismatch": 0.03}, "0.02 here, and 0.03 as an option"),
        ({"m": 3}, {}, "but the plan has 1"),
        ({}, {"key_from": "decoy"}, "key_from must be"),
        ({}, {"states": 6}, "states must be"),
        ({}, {"stopped_early": True, "signals": 2e10}, "at most 10000000000 pulses"),
    ],
)
def test_what_does_not_fit_is_refused(planned, changed, given, cause):
    plan, path = planned
    done = run("-", "--plan", path, *options(given), text=table(plan.expected_counts() | changed))
    assert (done.status, done.stdout) == (2, "")
    assert cause in done.stderr


def test_a_passive_receiver_needs_its_dark_bound(planned):
    values = planned[0].expected_counts() | EVERYTHING | {"signals": 1e10}
    values["dark"] = values.pop("dark_max")
    assert "needs dark_max" in run("-", text=table(values)).stderr


def test_a_run_that_stopped_early(planned):
    plan, path = planned
    counts = plan.expected_counts() | {"signals": 9.9e9}
    right = key_length(**counts, stopped_early=True, plan=plan).length
    text = table(counts | {"Stopped early": "yes"})
    assert result_of("-", "--plan", path, text=text)["length"] == right > 0
    assert run("-", "--plan", path, text=table(counts)).status == 2


def test_common_names_are_read_only_where_they_fit():
    text = (EXAMPLES / "counts.csv").read_text("utf-8").replace(",pz\n", ",pz,source,alpha\n")
    text = text.replace(",0.95\n", ",0.95,Table 2,0.2\n").replace(",,,\n", ",,,,,\n")
    done = run("-", "--plan", EXAMPLES / "plan.json", text=text)
    assert (done.status, "unused: 'alpha'" in done.stderr) == (0, True)


@pytest.mark.parametrize("blocks", [{"m": 3, "q": 0.2}, {"distil": 2, "sample_z": 0.1}])
def test_blocks_and_distillation_with_a_plan(blocks, tmp_path):
    source = {"source": "single-photon"}
    plan = plan_key(0, 1e10, misalignment=0.11, pz=0.8, alpha=1.00003, **source, **blocks)
    plan.save(path := tmp_path / "plan.json")
    counts = plan.expected_counts()
    right = key_length(**counts, plan=plan)
    stated = {name: value for name, value in blocks.items() if name != "q"}
    shown = run("-", "--plan", path, text=table(counts | source | stated, order=[0])).stdout
    assert right.has_key
    assert shown.startswith(f"key length     {right.length} bits")
    name = next(iter(blocks))
    assert f"before the blocks of {name} = {blocks[name]}" in shown
    assert f"{-round(right.permutation)}  for forming blocks" in shown


@pytest.mark.parametrize("name", ["fibre", "satellite", "three-state"])
def test_the_example_runs_give_what_their_plans_expect(name):
    counts, path = EXAMPLES / f"{name}.csv", EXAMPLES / f"{name}-plan.json"
    plan, done = Plan.load(path), run(counts, "--plan", path, "--json")
    assert "warning" not in done.stderr
    assert "unused" not in done.stderr
    assert json.loads(done.stdout)["length"] == pytest.approx(plan.length, abs=3 * plan.spread)
    assert result_of(counts)["length"] > 0.9 * plan.length
