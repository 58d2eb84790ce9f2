"""Data sheets in `qkdcore link`: each is read rightly or refused, and no advice misleads."""

import csv
import io
import shlex
from pathlib import Path

import pytest
from advice import check_advice, follow
from click.testing import CliRunner

from qkdcore._cli import main

CASES = Path(__file__).parents[1] / "data" / "cases" / "links"
PLAIN = "link --m 1 --q 0"


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def holds(expected, rel):
    def is_right(text):
        rows = rows_of(text)
        return all(
            [float(row.get(name) or "nan") for row in rows]
            == pytest.approx(values if isinstance(values, list) else [values], rel=rel, abs=0)
            for name, values in expected.items()
        )

    return is_right


def run(line, text=None):
    return CliRunner().invoke(main, shlex.split(f"{PLAIN} {line}"), input=text)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("attenuation-coefficient", "", {"rate": 0.00654}),
        ("channel-loss", "", {"loss_db": 18, "rate": 0.00583}),
        ("attenuation-in-db", "", {"loss_db": 9.5, "rate": 0.0413}),
        ("db-per-m", "", {"rate": 0.00654}),
        ("miles", "--column 'km=Distance (miles)'", {"km": 49.9}),
        ("mean-photon-number", "", {"rate": 0.00905}),
        ("visibility", "", {"misalignment": 0.015, "rate": 0.00230}),
        ("transmittance", "", {"loss_db": [37.0, 28.2, 37.0]}),
        ("channel-loss-and-detectors", "--efficiency 50%", {"loss_db": [39.01, 34.51]}),
        (
            "receiver-loss-dead-time",
            "--f 1.16",
            {"loss_db": 18.02, "dead_time": 2e-5, "afterpulse": 0.03, "clock": 1e8},
        ),
        ("distance", "", {"km": 50}),
        ("ec-efficiency", "", {"f": 1.16, "misalignment": 0}),
        ("data-sheet-vertical", "", {"km": 10, "efficiency": 0.2}),
    ],
)
def test_a_case_is_read_or_its_advice_leads_to_the_right_result(name, options, expected):
    line = f"{PLAIN} --input {shlex.quote(str(CASES / f'{name}.csv'))} {options}"
    check_advice(line, holds(expected, rel=2e-3))


def case(name, options=""):
    return run(f"--input {shlex.quote(str(CASES / f'{name}.csv'))} {options}")


def test_slow_detectors_give_a_slow_key():
    done = case("receiver-loss-dead-time", "--f 1.16")
    (row,) = rows_of(done.stdout)
    assert 0 < float(row["secret_bits_per_second"]) < float(row["clicks_per_second"]) < 5e4
    assert "unused" not in done.stderr


def test_a_point_that_may_separate_thousands_is_refused():
    done = case("thousands-point")
    assert (done.exit_code, done.stdout) == (2, "")
    assert "'1.250'" in done.stderr


@pytest.mark.parametrize(
    ("sheet", "options", "expected"),
    [
        ("Fibre length [m],Fibre loss [dB/km]\n25000,0.4", "", {"loss_db": 10}),
        ("Span (km),Span loss (dB),PDE (%)\n40,13,10", "", {"loss_db": 23}),
        ("Link length (km),Loss (dB/km)\n40,0.25", "", {"loss_db": 10}),
        ("L (km),Fibre attenuation (dB)\n40,13", "", {"loss_db": 13}),
        ("Distance (km),Loss (dB)\n50,18", "", {"loss_db": 18}),
        ("Loss (dB),Detection efficiency\n18,0.1", "", {"loss_db": 28}),
        ("Channel transmission (%),Bob's loss (dB)\n1,3", "", {"loss_db": 23}),
        ("km,Receiver efficiency (%),Detector efficiency (%)\n50,10,10", "", {"loss_db": 30}),
        ("km,Receiver loss (dB),Connector loss (dB)\n50,3,2", "", {"loss_db": 15}),
        ("km,Insertion loss (dB),Patch panel loss (dB)\n50,3,2", "", {"loss_db": 15}),
        ("Slant range (km),Path loss (dB)\n800,35", "", {"loss_db": 35}),
        ("loss,Fringe visibility (%)\n20,98", "", {"misalignment": 0.01}),
        ("loss,V\n20,0.98", "", {"misalignment": 0.01}),
        ("loss,Dark count rate (cps),Gate width (ns)\n20,100,0.5", "", {"dark": 1e-7}),
        ("loss,DCR (kHz),Number of detectors\n20,1,4", "--window 1ns", {"dark": 4e-6}),
        ("loss,Background (Hz)\n20,500", "--dark 1e-6 --window 1e-9", {"dark": 2e-6}),
        ("loss,dark,background\n20,1e-6,3e-6", "", {"dark": 4e-6}),
        ("loss,Signal intensity,Decoy intensity\n20,0.4,0.1", "", {"mu": 0.4}),
        (
            "loss,Repetition rate (GHz),Hold-off time (ns),Afterpulsing probability\n20,1,50,0.01",
            "",
            {"clock": 1e9, "dead_time": 5e-8, "afterpulse": 0.01},
        ),
        (
            "Parameter,Value\nChannel loss,12 dB\nClock rate,625 MHz\nDead time,10 µs",
            "",
            {"loss_db": 12, "clock": 6.25e8, "dead_time": 1e-5},
        ),
    ],
)
def test_other_sheets_of_the_same_kinds(sheet, options, expected):
    check_advice(f"{PLAIN} --input - {options}", holds(expected, rel=1e-9), sheet + "\n")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--channel-loss 36,31.5 --efficiency 10%", {"loss_db": [46, 41.5]}),
        ("--channel-db 1,20 --extra-db 2", {"loss_db": [3, 22]}),
        ("--transmittance 1%,1e-3 --extra-loss 2dB", {"loss_db": [22, 32]}),
        (
            "--km 50 --channel-loss 10 --transmittance 0.1 --loss 13 --extra-loss 3 --f 1.0,2.0",
            {"loss_db": [13, 13]},
        ),
        ("--loss 20 --visibility 97%,0.99", {"misalignment": [0.015, 0.005]}),
        ("--loss 20 --dark-hz 100 --window 1ns:2ns:2", {"dark": [2e-7, 4e-7]}),
        ("--loss 20 --clock 1.25GHz --dead-time 0,20us", {"dead_time": [0, 2e-5]}),
    ],
)
def test_a_sheet_as_options(options, expected):
    done = run(options)
    assert done.stderr == ""
    assert holds(expected, rel=1e-9)(done.stdout)


@pytest.mark.parametrize(
    ("options", "sheet", "message"),
    [
        ("--km 50 --db-per-km 0.2 --channel-loss 18", None, "50 km come to 10 dB, but channel_db"),
        ("--channel-loss 18 --transmittance 0.1", None, "must agree"),
        ("--loss 18 --channel-loss 18 --efficiency 10%", None, "those add to 28 dB"),
        ("--loss 18 --extra-loss 3", None, "--channel-loss in place of --loss"),
        ("--loss 18 --visibility 0.9 --misalignment 1%", None, "must agree"),
        ("--loss 18 --misalignment 0.97", None, "visibility of 0.97 is a misalignment of 0.015"),
        ("--loss 18 --dark 1e-6 --dark-hz 100 --window 1ns", None, "makes it 2e-07"),
        ("--loss 18 --dark-hz 100", None, "needs window"),
        ("--loss 18 --dark-hz 100 --window 1", None, "1 ns is 1e-09"),
        ("--loss 18 --dark-hz 100 --window 2ns --clock 1e9", None, "between two pulses"),
        ("--loss 18 --dark 1e-6 --detectors 4", None, "goes with dark_hz"),
        ("--loss 18 --dead-time 20us", None, "dead_time needs clock"),
        ("--loss 18 --dead-time 20 --clock 1e9", None, "20 µs is 2e-05"),
        ("--loss 18 --clock 1,25e9", None, "decimal comma"),
        ("--loss 18 --clock 1,250,000", None, "decimal comma"),
        ("--loss 18 --clock 1e9 --dead-time 1:20us:3", None, "on both ends"),
        ("--loss 18 --clock 5km", None, "not a distance"),
        ("--input -", "Transmittance (dB)\n-30", "channel_db, as a positive number"),
        ("--input -", "loss,Dead time (us)\n20,20", "dead_time needs clock"),
        ("--input - --clock 1e9", "loss,Dead time\n20,20", "20 µs is 2e-05"),
        ("--input - --clock 1e9", "loss,dead_time\n20,1e-6\n20,", "dead_time is empty"),
        ("--input -", "km,channel_db\n50,18\n50,", "channel_db is empty"),
        ("--input -", "km,extra_db\n50,3\n50,", "extra_db is empty"),
        ("--input -", "loss,visibility\n20,0.9\n20,", "visibility is empty"),
        ("--input - --window 1ns", "loss,dark_hz\n20,100\n20,", "dark_hz is empty"),
    ],
)
def test_what_is_doubtful_is_refused_and_no_advice_gets_round_it(options, sheet, message):
    first, *others = follow(f"{PLAIN} {options}", sheet and sheet + "\n")
    assert (first.status, first.stdout) == (2, "")
    assert message in first.stderr
    for outcome in others:
        last = rows_of(outcome.stdout)[-1:]
        assert outcome.passed or [row["has_key"] for row in last] in ([], ["False"])


def test_a_table_may_give_the_misalignment_in_either_way():
    done = run("--input -", "loss,misalignment,visibility\n20,0.02,\n20,,0.75\n")
    assert holds({"misalignment": [0.02, 0.125]}, rel=0)(done.stdout)


def test_the_account_names_columns_defaults_and_what_is_unused():
    sheet = "Site,Distance (miles),Temperature,Humidity\nA,31,20,60\n"
    done = run("--input - --dark 1e-6 --pass Humidity", sheet)
    account = dict(line.split(": ", 1) for line in done.stderr.splitlines())
    assert account["read"].startswith("km from 'Distance (miles)'")
    defaults = dict(each.split(" = ") for each in account["default"].split("; "))
    assert {"misalignment": "0", "efficiency": "100%", "mu": "the best"}.items() < defaults.items()
    assert "dark" not in defaults
    assert account["unused"].startswith("'Temperature' (")


@pytest.mark.parametrize(
    ("options", "sheet", "message"),
    [
        ("--km 50 --channel-loss 3", None, "3 dB is taken for the whole loss of 50 km"),
        ("--channel-loss 0.01", None, "is a loss of 20 dB"),
        ("--input - --extra-loss 1", "km,Receiver loss (dB)\n50,3\n", "extra_db is not used"),
        ("--input - --column db_per_km=Attenuation", "km,Attenuation\n20,9.5\n", "channel_db"),
        ("--input - --column db_per_km=Attenuation", "km,Attenuation\n20,0.0002\n", "dB/m"),
    ],
)
def test_what_may_be_misread_gets_a_warning(options, sheet, message):
    done = run(options, sheet)
    assert done.exit_code == 0
    assert message in next(x for x in done.stderr.splitlines() if x.startswith("warning"))
