"""The CSV format, and resuming."""

import csv
import os
import sys
from pathlib import Path

import pandas as pd
import pytest

import qkdcore
from qkdcore import scan
from qkdcore._scan_tasks import rates as sweep

ROWS = [
    {"=id": "007", "p": 0.1, "q": 0.1, "note": 'two\nlines, "quoted"'},
    {"=id": "Zürich", "p": 0.2, "q": 0.0, "note": None},
    {"=id": "-3.5", "p": 0.12, "q": 0.2, "note": "=1+1"},
]


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "rates.csv"


def test_the_file_holds_every_digit_of_the_result(out):
    arguments = {"protocol": ["bb84", "six-state"], "p": [0.0, 0.1 / 3, 0.125, 0.3], "m": [1, 3]}
    assert scan(**arguments, output=out) is None
    expected = pd.DataFrame(scan(**arguments))
    floats = expected.select_dtypes(float).columns
    written = pd.read_csv(out, converters=dict.fromkeys(floats, lambda text: float(text or "nan")))
    assert written.pop("scan_id").str.fullmatch("v1-[0-9a-f]{12}").all()
    pd.testing.assert_frame_equal(written, expected, check_exact=True)


def test_a_file_from_the_first_release_resumes_and_reads(out):
    data = Path(__file__).parents[1] / "data" / "scan"
    released = (data / "format_1.csv").read_bytes().splitlines(keepends=True)
    out.write_bytes(b"".join(released[:3]))
    scan(input=data / "made_up.csv", output=out)
    assert out.read_bytes().splitlines(keepends=True)[:3] == released[:3]
    rates = [float(row["rate"]) for row in read_csv(data / "format_1.csv")]
    assert [float(row["rate"]) for row in read_csv(out)] == pytest.approx(rates, rel=1e-9, abs=0)
    assert scan(input=data / "format_1.csv")["rate"] == pytest.approx(rates, rel=1e-9, abs=0)


def test_format_version_1(out):
    scan("bb84", input=[{"site": "a", "p": 0}], q=0, output=out)
    assert out.read_bytes()[:-13] == (
        b"site,protocol,p,px,py,f,beta,optimised,m,q,m2,q2,rate,log_rate,has_key,exact,"
        b"rate_without_preprocessing,scan_id\n"
        b"a,bb84,0.0,0.0,,1.0,1.0,none,1,0.0,1,0.0,1.0,0.0,True,True,1.0,v1-"
    )


def test_text_stays_text(out):
    formulas = ["=1+1", "+49 30 1", "-2+3", "@SUM(A1)", " =1", "\t1", "\r1", "＝1"]
    others = ["007", "-3.5", "a=b", 'two\r\nlines, "quoted"', "a;=1", "'=1"]
    scan("bb84", input=[{"p": 0.1, "@h": text} for text in formulas + others], q=0, output=out)
    assert [row["'@h"] for row in read_csv(out)] == [f"'{text}" for text in formulas] + others


def test_the_output_can_be_fed_back(out, tmp_path):
    scan(input=[row | {"protocol": "6state", "q": None} for row in ROWS], m=3, output=out)
    scan(input=out, output=tmp_path / "again.csv")
    for first, again in zip(read_csv(out), read_csv(tmp_path / "again.csv"), strict=True):
        assert again["input_rate"] == first["rate"]
        for name in ("'=id", "note", "p", "px", "py", "m", "q", "has_key"):
            assert again[name] == first[name]
        assert max(float(again["rate"]), 0) == pytest.approx(float(first["rate"]), rel=1e-12, abs=0)


@pytest.mark.slow
def test_a_file_cut_at_any_byte_resumes_to_the_same_bytes(out):
    scan("bb84", input=ROWS, output=out)
    whole = out.read_bytes()
    for size in range(len(whole) + 1):
        out.write_bytes(whole[:size])
        scan("bb84", input=ROWS, output=out)
        assert out.read_bytes() == whole, size


@pytest.mark.parametrize("overwrite", [False, True])
def test_finished_rows_are_not_computed_again(out, overwrite):
    scan("bb84", [0.1, 0.11, 0.12], output=out)
    lines = out.read_bytes().replace(b"True,True,0.", b"True,True,9.").splitlines(keepends=True)
    out.write_bytes(b"".join(lines[:3]))
    steps = []
    scan("bb84", [0.1, 0.11, 0.12], output=out, overwrite=overwrite, progress=steps.append)
    assert steps == [2, 1]
    assert out.read_bytes() == b"".join(lines)
    assert b",9." in lines[1]


def test_a_finished_file_is_not_touched_unless_overwritten(out):
    scan("bb84", input=ROWS, output=out)
    os.utime(out, (0, 0))
    scan("bb84", input=ROWS, output=out)
    assert out.stat().st_mtime == 0
    scan("bb84", input=ROWS, output=out, overwrite=True)
    assert out.stat().st_mtime > 0


def assert_refused_then_replaced(out, **arguments):
    before = out.read_bytes()
    with pytest.raises(FileExistsError, match="--overwrite"):
        scan("bb84", **arguments, output=out)
    assert out.read_bytes() == before
    scan("bb84", **arguments, output=out, overwrite=True)
    scan("bb84", **arguments, output=out.with_name("fresh.csv"))
    assert out.read_bytes() == out.with_name("fresh.csv").read_bytes()


@pytest.mark.parametrize("lines", [2, 4])
@pytest.mark.parametrize(
    "change",
    [{"m": [1, 2, 4]}, {"p": [0.1, 0.11]}, {"p": [0.1, 0.11, 0.13]}, {"method": "exact"}, {"q": 0}],
)
def test_other_settings_are_never_mixed_in(out, change, lines):
    arguments = {"p": [0.1, 0.11, 0.12], "m": [1, 2, 3]}
    scan("bb84", **arguments, output=out)
    out.write_bytes(b"".join(out.read_bytes().splitlines(keepends=True)[:lines]))
    assert_refused_then_replaced(out, **arguments | change)


@pytest.mark.parametrize("change", [{"note": "other"}, {"p": 0.11}, {"new": 1}])
def test_another_input_is_never_mixed_in(out, change):
    scan("bb84", input=ROWS, output=out)
    assert_refused_then_replaced(out, input=[*ROWS[:2], ROWS[2] | change])


def test_results_since_corrected_are_never_mixed_in(out, monkeypatch):
    scan("bb84", 0.1, output=out)
    monkeypatch.setattr(sweep, "RESULTS_REVISION", 2)
    assert_refused_then_replaced(out, p=0.1)


@pytest.mark.parametrize(
    "edit",
    [
        lambda lines: [b"my notes"],
        lambda lines: [*lines, b"my notes"],
        lambda lines: [*lines[:2], b"my notes"],
        lambda lines: [*lines[:2], *lines[3:]],
        lambda lines: [line.replace(b"\n", b"\r\n") for line in lines],
    ],
)
def test_an_edited_file_is_left_alone(out, edit):
    scan("bb84", 0.1, q=[0.1, 0.2, 0.3], output=out)
    out.write_bytes(b"".join(edit(out.read_bytes().splitlines(keepends=True))))
    assert_refused_then_replaced(out, p=0.1, q=[0.1, 0.2, 0.3])


def test_the_warning_counts_the_rows_of_earlier_runs(out):
    for _ in range(2):
        with pytest.warns(qkdcore.LowerBoundWarning, match="2 of 2 rows") as caught:
            scan("six-state", [0.1, 0.11], px=0.11, py=0.13, m=5000, q=0.2, output=out)
        assert [each.filename for each in caught] == [__file__]


def test_the_input_is_never_the_output(out, tmp_path):
    out.write_text("p\n0.1\n")
    os.link(out, tmp_path / "link.csv")
    with out.open() as opened:
        for source in (out, tmp_path / "link.csv", opened):
            with pytest.raises(ValueError, match="output must not be the input"):
                scan("bb84", input=source, output=out, overwrite=True)
    assert out.read_text() == "p\n0.1\n"


@pytest.mark.skipif(sys.platform == "win32", reason="no flock")
def test_two_scans_do_not_share_a_file(out):
    def second_scan(_):
        scan("bb84", [0.1, 0.11], output=out)

    with pytest.raises(ValueError, match="being written by another scan"):
        scan("bb84", [0.1, 0.11], output=out, progress=second_scan)
