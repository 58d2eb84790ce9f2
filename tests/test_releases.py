"""What version 0.1.0 promised: its programs run, and its files open."""

import csv
import dataclasses
import json
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest

import qkdcore

FOLDER = Path(__file__).parent / "data" / "release_0_1_0"
PROGRAM = runpy.run_path(str(FOLDER / "program.py"))
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


def test_a_program_gets_the_same_numbers():
    assert PROGRAM["numbers"]() == pytest.approx(EXPECTED["numbers"], rel=1e-9, abs=0)


def test_every_parameter_and_option_is_still_there():
    now = PROGRAM["parameters"]()
    for name, before in EXPECTED["parameters"].items():
        assert [each for each in before if each not in now[name]] == [], name
        positional = [each for each in before if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional, name


def test_pickled_results_load_whole():
    data = (FOLDER / "results.pickle").read_bytes()
    assert b"qkdcore._results" in data
    assert b"qkdcore._certify.certificate" in data
    # Arrays name numpy._core, which NumPy 1.26 reads too.
    for old, new in zip(pickle.loads(data), PROGRAM["results"](), strict=True):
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


def test_a_scan_that_was_cut_short_resumes(tmp_path):
    whole = (FOLDER / "scan.csv").read_bytes()
    kept = b"".join(whole.splitlines(keepends=True)[:4])
    path = tmp_path / "scan.csv"
    path.write_bytes(whole[: len(kept) + 30])
    steps = []
    qkdcore.scan(**PROGRAM["SCAN"], output=path, progress=steps.append)
    assert steps[0] == 3
    assert path.read_bytes().startswith(kept)
    before, after = (csv.DictReader(x.decode().splitlines()) for x in (whole, path.read_bytes()))
    for old, new in zip(before, after, strict=True):
        assert float(new["rate"]) == pytest.approx(float(old["rate"]), rel=1e-9, abs=0)
        assert [new[name] for name in ("p", "m", "scan_id")] == [old["p"], old["m"], old["scan_id"]]
