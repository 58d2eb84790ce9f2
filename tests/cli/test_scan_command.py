"""`qkdcore scan`."""

import csv
import io
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from click.testing import CliRunner

import qkdcore
from qkdcore._cli import main
from qkdcore._scan import cluster

CLEAN = Path(__file__).parents[1] / "data" / "scan" / "made_up.csv"
COMMAND = [sys.executable, "-m", "qkdcore", "scan"]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and terminals")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, *more, **options):
    return CliRunner().invoke(main, ["scan", *line.split(), *map(str, more)], **options)


def rows_of(result):
    assert (result.exit_code, result.stderr) == (0, "")
    return list(csv.DictReader(io.StringIO(result.stdout)))


def test_a_grid_goes_to_standard_output():
    rows = rows_of(run("bb84 --p 10%:13%:4 --m 3 --q 0.2 --f 1,1.05"))
    assert [row["p"] for row in rows] == ["0.1", "0.11", "0.12", "0.13"] * 2
    assert float(rows[5]["rate"]) == qkdcore.key_rate("bb84", 0.11, m=3, q=0.2, f=1.05)


def test_a_range_of_m_is_searched_or_listed():
    assert [row["m"] for row in rows_of(run("bb84 --p 0.123 --m 7:11"))] == ["9"]
    assert [row["m"] for row in rows_of(run("bb84 --p 0.123 --m 7:9 --each-m"))] == ["7", "8", "9"]


def test_files_and_streams_agree():
    printed = run("--input -", input=CLEAN.read_bytes())
    assert [row["link"] for row in rows_of(printed)] == ["007", "012", "013"]
    assert rows_of(run("--output out.csv --input", CLEAN)) == []
    assert Path("out.csv").read_bytes() == printed.stdout_bytes


def test_a_log_with_its_own_names_and_an_outage():
    Path("log.csv").write_text("Time,err,phi,Q\n2030-01-01,0.02,0.03,0.2\n2030-01-02,NA,NA,0\n")
    line = "bb84 --input log.csv --q 0 --column p=err --column px=phi --pass Q --skip-bad"
    result = run(f"{line} --plot a.svg --plot-x time")
    good, bad = csv.DictReader(io.StringIO(result.stdout))
    assert (float(good["rate"]), good["input_Q"]) == (pytest.approx(0.664168, abs=1e-6), "0.2")
    assert (bad["rate"], bad["has_key"]) == ("", "False")
    assert bad["problem"] == "column 2 (err): p must be a number, got 'NA'"
    assert (result.exit_code, len(result.stderr.splitlines())) == (0, 1)
    assert "2030-Jan" in Path("a.svg").read_text()
    assert run(f"{line} --plot b.svg --plot-x phi").exit_code == 0
    assert "<!-- px -->" in Path("b.svg").read_text()


def test_overwrite():
    assert run("bb84 --p 0.1 --output out.csv").exit_code == 0
    assert run("bb84 --p 0.11 --output out.csv").exit_code == 2
    assert "bb84,0.1," in Path("out.csv").read_text()
    assert run("bb84 --p 0.11 --output out.csv --overwrite").exit_code == 0
    assert "bb84,0.11," in Path("out.csv").read_text()


@pytest.mark.slow
def test_a_plot_is_the_same_from_a_stream_a_file_and_a_finished_file():
    line = "bb84 --p 0.1:0.13:7 --log --plot"
    assert len(rows_of(run(line, "a.svg"))) == 7
    for name in ("b.svg", "c.svg"):
        assert run(line, name, "--output", "out.csv").exit_code == 0
        assert Path(name).read_bytes() == Path("a.svg").read_bytes()
    assert run(line.replace("--log", ""), "linear.svg").exit_code == 0
    assert Path("linear.svg").read_bytes() != Path("a.svg").read_bytes()


@pytest.mark.parametrize(
    ("line", "missing", "message"),
    [
        ("bb84", None, "needs a protocol and --p"),
        ("bb84 --p 12", None, "12% is 0.12"),
        ("bb84 --p 0.1 --f 1,16", None, "decimal comma"),
        ("--input absent.csv", None, "absent.csv"),
        ("bb84 --p 0.1 --plot a.jpg", None, ".png, .svg or .pdf"),
        ("bb84 --p 0.1 --log", None, "needs --plot"),
        ("bb84 --p 0.1 --plot a.png --plot-x time", None, "--plot-x must name one of"),
        ("bb84 --input a.csv --column px", None, "SETTING=NAME"),
        ("bb84 --input a.csv --column px=a --column px=b", None, "both 'a' and 'b'"),
        ("bb84 --p 0.1 --output a.xlsx", None, "written as CSV"),
        ("bb84 --p 0.1 --output nowhere/a.csv", None, "no folder"),
        ("bb84 --p 0.1 --plot a.png", "matplotlib.figure", "[plot]"),
        ("bb84 --p 0.1 --scheduler 127.0.0.1:1", "distributed", "[dask]"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(line, missing, message, monkeypatch):
    if missing:
        monkeypatch.setitem(sys.modules, missing, None)
    result = run(f"--output out.csv {line}")
    assert (result.exit_code, result.stdout, os.listdir()) == (2, "", [])
    (error,) = result.stderr.splitlines()
    assert message in error


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        result = run("bb84 --p 0.1 --output out.csv --scheduler", address)
    assert (result.exit_code, os.listdir()) == (2, [])
    assert "no Dask scheduler answers" in result.stderr


@posix
@pytest.mark.parametrize(("how", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
@pytest.mark.slow
def test_a_scan_that_is_stopped_resumes(how, status):
    line = "bb84 --p 0:0.2:150000 --q 0.1 --output"
    out = Path("out.csv")
    with subprocess.Popen(
        [*COMMAND, *line.split(), out, "--workers", "2"], stderr=subprocess.PIPE
    ) as process:
        while process.poll() is None and not (out.exists() and out.stat().st_size):
            time.sleep(0.002)
        process.send_signal(getattr(signal, how))
        errors = process.stderr.read()  # ends only when the workers have gone too
    assert (process.returncode, errors.strip()) == (status, b"interrupted" * (how == "SIGINT"))
    cut = out.stat().st_size
    assert run(line, out).exit_code == run(line, "whole.csv").exit_code == 0
    assert cut < out.stat().st_size
    assert out.read_bytes() == Path("whole.csv").read_bytes()


@posix
def test_a_terminal_shows_a_bar():
    terminal, device = os.openpty()
    try:
        arguments = ["bb84", "--p", "0.1:0.12:5", "--output", "out.csv"]
        subprocess.run([*COMMAND, *arguments], stderr=device, check=True)
        assert b"5/5" in os.read(terminal, 10_000)
    finally:
        os.close(terminal)
        os.close(device)
