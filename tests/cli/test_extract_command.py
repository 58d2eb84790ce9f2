"""`qkdcore simulate` and `qkdcore extract`, as a user runs them."""

import os
import stat
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from qkdcore import plan_key
from qkdcore._cli import main

LINK = {"loss_db": 0, "dark": 1e-6, "misalignment": 0.01, "alpha": 1.02, "pz": 0.6}
PHOTONS = LINK | {"source": "single-photon", "signals": 6e4}
LASER = LINK | {"intensities": [0.5, 0.15, 0], "probabilities": [0.6, 0.3, 0.1]}
RUN = "--counts counts.csv --plan plan.json"
# A rate above the plan's leaves so much margin that the system's randomness cannot fail a test.
ALICE = f"extract alice alice.bin {RUN} --p 1.3% --message message --key alice.key"
BOB = "extract bob bob.bin --message message --key bob.key"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(command, status=0):
    result = CliRunner().invoke(main, command.split())
    assert result.exit_code == status, result.output
    return result


def simulated(settings=PHOTONS, options=""):
    """Simulate a run, and take the leak out of its counts. Return them as they were."""
    plan_key(**settings).save("plan.json")
    assert "no source of secrets" in run(f"simulate plan.json --seed 1 {options}").stderr
    counts = Path("counts.csv").read_text()
    Path("counts.csv").write_text("".join(row.rpartition(",")[0] + "\n" for row in counts.split()))
    return counts


def assert_equal_keys():
    assert Path("alice.key").read_bytes() == Path("bob.key").read_bytes()
    for key in (Path("alice.key"), Path("bob.key")):
        assert key.stat().st_size > 100
        assert os.name == "nt" or stat.S_IMODE(key.stat().st_mode) == 0o600


@pytest.mark.parametrize(
    ("settings", "form", "suffix"),
    [
        (LASER | {"signals": 1e6}, "packed", ".bin"),
        (LASER | {"key_clicks": 1e5, "sample_z": 0.1, "key_from": "signal"}, "text", ".txt"),
        (PHOTONS | {"m": 2, "q": 0.02, "signals": 2e5}, "npy", ".npy"),
    ],
)
def test_from_a_plan_to_two_equal_keys(settings, form, suffix):
    simulated(settings, f"--format {form}")
    run(ALICE.replace(".bin", suffix))
    assert "verified" in run(BOB.replace(".bin", suffix)).stdout
    assert_equal_keys()
    assert "no source of secrets" in Path("NOT-SECRET.txt").read_text()


def test_the_simulated_leak_suits_the_printed_error_rate():
    Path("counts.csv").write_text(simulated(LASER | {"signals": 1e6}))
    printed = run("simulate plan.json --seed 1 --output again").stdout
    assert Path("again/bob.bin").read_bytes() == Path("bob.bin").read_bytes()
    assert "the code needs" in run(ALICE, 2).stderr
    run(ALICE.replace("1.3%", printed.split("error rate")[1].split(",")[0]))
    length = int(run("key-length counts.csv --plan plan.json").stdout.split()[2])
    assert Path("alice.key").stat().st_size == length // 8


@pytest.mark.slow
def test_distillation():
    simulated(PHOTONS | {"distil": 2, "sample_z": 0.2, "signals": 5e5})
    run(f"extract parities alice.bin {RUN} --parities parities")
    run("extract verdicts bob.bin --parities parities --verdicts verdicts")
    assert "needs Alice's parities and Bob's verdicts" in run(ALICE, 2).stderr
    run(f"{ALICE} --parities parities --verdicts verdicts")
    run(f"{BOB} --parities parities")
    assert_equal_keys()


def test_a_retry_never_makes_a_second_message():
    simulated()
    run(ALICE)
    first = Path("message").read_bytes()
    run(ALICE)
    Path("alice.bin").rename("renamed")
    Path("message").unlink()
    again = ALICE.replace("alice.bin", "renamed").replace("alice.key", "again.key")
    assert "a second message would void the key" in run(again.replace("1.3%", "2%"), 2).stderr
    run(again)
    assert Path("message").read_bytes() == first
    assert Path("again.key").read_bytes() == Path("alice.key").read_bytes()


def test_no_file_is_overwritten():
    simulated()
    for name in ("alice.key", "bob.key"):
        Path(name).write_text("an older key")
    assert "alice.key: it exists" in run(ALICE, 2).stderr
    assert not Path("message").exists()
    run(ALICE.replace("alice.key", "new.key"))
    assert "bob.key: it exists" in run(BOB, 2).stderr
    assert Path("alice.key").read_text() == Path("bob.key").read_text() == "an older key"
    assert "counts.csv: it exists" in run("simulate plan.json", 2).stderr
    assert "different files" in run(ALICE.replace("alice.key", "message"), 2).stderr


@pytest.mark.parametrize(
    ("name", "change", "problem"),
    [
        ("message", lambda content: content[:-9], "cut short"),
        ("message", lambda content: content[:200] + content[:199:-1], "damaged"),
        ("bob.bin", lambda content: content[9:], "raw bits, got"),
        ("bob.bin", lambda content: np.sort(list(content[:-1])).astype("u1").tobytes() + b"\0",
         "more errors than"),
    ],
)  # fmt: skip
def test_a_failure_leaves_no_key(name, change, problem):
    simulated()
    run(ALICE)
    Path(name).write_bytes(change(Path(name).read_bytes()))
    assert problem in run(BOB, 1).stderr
    assert not Path("bob.key").exists()


def test_a_run_without_a_key_sends_nothing():
    simulated(PHOTONS | {"misalignment": 0.12})
    assert "the run has no key" in run(ALICE.replace("1.3%", "12%"), 2).stderr
    assert not any(map(os.path.exists, ["message", "alice.key", ".qkdcore-sent"]))
