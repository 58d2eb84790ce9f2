"""What each release promised: its programs run, and its files open."""

import csv
import dataclasses
import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

import qkdcore

# A length is rounded down after an allowance for rounding, and a tuned plan is a local optimum.
BITS, TUNED = 2, 1e-4


class Release:
    def __init__(self, version):
        self.folder = Path(__file__).parent / "data" / f"release_{version.replace('.', '_')}"
        self.program = runpy.run_path(str(self.folder / "program.py"))
        self.expected = json.loads((self.folder / "expected.json").read_text())

    def cut_short(self, name, path, rows):
        """Write the start of an output, with a torn row after `rows` whole ones."""
        whole = (self.folder / name).read_bytes()
        kept = b"".join(whole.splitlines(keepends=True)[: 1 + rows])
        path.write_bytes(whole[: len(kept) + 30])
        return kept


FIRST, SECOND = Release("0.1.0"), Release("0.2.0")
each_release = pytest.mark.parametrize("release", [FIRST, SECOND], ids=["0.1.0", "0.2.0"])


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


@each_release
def test_a_program_gets_the_same_numbers(release):
    expected = release.expected["numbers"]
    assert release.program["numbers"]() == pytest.approx(expected, rel=1e-9, abs=0)


def test_key_lengths_at_given_settings_stay():
    assert SECOND.program["lengths"]() == pytest.approx(SECOND.expected["lengths"], rel=0, abs=BITS)


def test_searches_find_the_same_optima():
    expected = SECOND.expected["optima"]
    assert SECOND.program["optima"]() == pytest.approx(expected, rel=TUNED, abs=0)


@each_release
def test_every_parameter_and_option_is_still_there(release):
    now = SECOND.program["parameters"]()
    for name, before in release.expected["parameters"].items():
        if not name.startswith("qkdcore "):  # a required parameter may gain a default
            required = {each[0] for each in before if "_empty" in each[2]}
            before = [[*each[:2], "" if each[0] in required else each[2]] for each in before]
            now[name] = [[*each[:2], "" if each[0] in required else each[2]] for each in now[name]]
        assert [each for each in before if each not in now[name]] == [], name
        if name.startswith("qkdcore "):
            continue
        positional = [each for each in before if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional, name
        new = [each for each in now[name] if each not in before and "VAR_" not in each[1]]
        assert [each[0] for each in new if "_empty" in each[2]] == [], f"{name} needs defaults"


def test_the_first_pickles_load_whole():
    data = (FIRST.folder / "results.pickle").read_bytes()
    assert b"qkdcore._results" in data
    assert b"qkdcore._certify.certificate" in data
    # Arrays name numpy._core, which NumPy 1.26 reads too.
    for old, new in zip(pickle.loads(data), FIRST.program["results"](), strict=True):
        assert type(old) is type(new)
        fields = dataclasses.asdict(old) if dataclasses.is_dataclass(old) else old._asdict()
        for name, value in fields.items():
            expected = getattr(new, name)
            if isinstance(value, str | None):
                assert value == expected
            else:  # a best q is on a flat maximum
                slack = 1e-5 if name == "q" else 0
                np.testing.assert_allclose(value, expected, rtol=1e-8, atol=slack, err_msg=name)
        assert repr(pickle.loads(pickle.dumps(old))) == repr(old)


def assert_holds(result, released):
    """A plan computes its expectations again as it loads, so those may move by a rounding."""
    now = SECOND.program["fields"](result)  # reads the fields that are new since, too
    for name, value in released.items():
        if isinstance(value, dict):
            assert_holds(getattr(result, name), value)
        elif isinstance(result, qkdcore.Plan) and name in ("length", "balance", "rate"):
            bits = np.subtract(now[name], value) * (result.signals if name == "rate" else 1)
            assert np.abs(bits).max() < BITS + 1e-6, name
        elif isinstance(result, qkdcore.Plan) and name.startswith(("expected_", "spread")):
            np.testing.assert_allclose(now[name], value, rtol=1e-9, atol=0, err_msg=name)
        else:
            assert now[name] == value, name


def test_the_second_pickles_load_whole():
    loaded = pickle.loads((SECOND.folder / "results.pickle").read_bytes())
    made = SECOND.program["results"]()
    for old, new, released in zip(loaded, made, SECOND.expected["results"], strict=True):
        assert type(old) is type(new)
        assert_holds(old, released)
        assert repr(pickle.loads(pickle.dumps(old))) == repr(old)
        shapes = {name: np.shape(getattr(old, name)) for name in released}
        assert {name: np.shape(getattr(new, name)) for name in released} == shapes


@pytest.mark.parametrize(
    ("name", "index"),
    [("plan-laser.json", 3), ("plan-single-photon.json", 4), ("plan-array.json", 5)],
)
def test_plan_files_open_whole_and_can_be_saved_again(name, index, tmp_path):
    plan = qkdcore.Plan.load(SECOND.folder / name)
    assert_holds(plan, SECOND.expected["results"][index])
    plan.save(tmp_path / name)
    assert qkdcore.Plan.load(tmp_path / name) == plan


def test_a_scan_that_was_cut_short_resumes(tmp_path):
    path = tmp_path / "scan.csv"
    kept, steps = FIRST.cut_short("scan.csv", path, rows=3), []
    qkdcore.scan(**FIRST.program["SCAN"], output=path, progress=steps.append)
    assert steps[0] == 3
    assert path.read_bytes().startswith(kept)
    for old, new in zip(rows_of(FIRST.folder / "scan.csv"), rows_of(path), strict=True):
        assert float(new["rate"]) == pytest.approx(float(old["rate"]), rel=1e-9, abs=0)
        assert [new[name] for name in ("p", "m", "scan_id")] == [old["p"], old["m"], old["scan_id"]]


@pytest.mark.parametrize(("name", "line"), SECOND.program["OUTPUTS"].items())
def test_a_command_that_was_cut_short_resumes(name, line, tmp_path):
    path = tmp_path / name
    kept = SECOND.cut_short(name, path, rows=2)
    SECOND.program["command"](line, "--output", str(path))
    assert path.read_bytes().startswith(kept)
    tolerance = TUNED if "--signals" in line else 1e-6  # mu and q are searched to seven digits
    for old, new in zip(rows_of(SECOND.folder / name), rows_of(path), strict=True):
        assert new["scan_id"] == old["scan_id"]
        for column in (each for each in old if each.startswith("rate") and old[each]):
            assert float(new[column]) == pytest.approx(float(old[column]), rel=tolerance, abs=0)
