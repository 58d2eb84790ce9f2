"""`qkdcore link`."""

import csv
import io
import json
import math
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from qkdcore import Plan, link_rate, plan_key, reach
from qkdcore._cli import main

GYS = {"dark": 1.7e-6, "misalignment": 0.033, "f": 1.22}
DEVICE = "--dark 1.7e-6 --misalignment 3.3% --f 1.22"
FIBRE = f"--db-per-km 0.21 --efficiency 4.5% {DEVICE}"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, status=0, text=None):
    result = CliRunner().invoke(main, ["link", *shlex.split(line)], input=text)
    assert result.exit_code == status, result.stderr
    return result


def rows(line, text=None):
    return list(csv.DictReader(io.StringIO(run(line, text=text).stdout)))


def column(table, name):
    return [float(row[name] or "nan") for row in table]


def lines(line):
    pairs = (each.partition("  ") for each in run(line).stdout.splitlines())
    return {label: text.strip() for label, _, text in pairs}


def test_one_link_as_json():
    got = json.loads(run(f"--km 160 {FIBRE} --clock 2e6 --m 1:3 --distil 1:3 --json").stdout)
    assert got["loss_db"] == pytest.approx(160 * 0.21 - 10 * math.log10(0.045), rel=1e-15, abs=0)
    settings = {"q": None, "m": range(1, 4), "distil": range(1, 4), **GYS}
    best = link_rate(got["loss_db"], **settings)
    for name in ("rate", "mu", "m", "q", "distil", "two_way", "gain", "qber", "has_key", "exact"):
        assert got[name] == getattr(best, name)
    assert got["secret_bits_per_second"] == 2e6 * best.rate > 0
    assert got["rate_without_preprocessing"] == 0
    assert got["reach_db"] == reach(**settings).loss_db


def test_json_is_strict_where_numbers_are_not():
    got = json.loads(run("--loss 0 --m 1 --json").stdout, parse_constant=pytest.fail)
    assert (got["reach_db"], got["repeaterless_bound"], got["rate_with_blocks"]) == (
        "inf",
        "inf",
        None,
    )


def test_plain_bb84_leads_and_says_what_it_leaves_out():
    shown = lines(f"--km 10 {FIBRE} --m 1 --q 0 --clock 1e9")
    plain = link_rate(2.1 - 10 * math.log10(0.045), clock=1e9, **GYS)
    assert next(iter(shown)) == "plain BB84"
    assert f"{plain.secret_bits_per_second / 1e6:.4g} Mbit/s" in shown["plain BB84"]
    assert shown["model"].startswith("asymptotic, with no sifting or dead time")
    assert f"{plain.clicks_per_second:,.0f} per second" in shown["clicks"]
    there, before = (f"{x:.1e}".replace("e-0", "e-") for x in link_rate([44.64, 43.64], **GYS).rate)
    assert shown["reach"] == (
        f"44.64 dB (148.4 km); {there} bits per pulse there, {before} at 1 dB less"
    )
    assert list(shown)[-1] == "reach"
    assert "dead" not in lines(f"--km 10 {FIBRE} --m 1 --clock 1GHz --dead-time 20us")["model"]
    assert lines("--km 10 --m 1")["caution"] == "no real link has dark = 0 or misalignment = 0"


def test_preprocessing_is_recommended_only_where_it_is_worth_having():
    far, near = (lines(f"--km {x} {FIBRE} --m 1:2 --distil 1:2 --clock 1e9") for x in (145, 10))
    assert "two-way distillation with distil = 2" in far["recommended"]
    loss = 145 * 0.21 - 10 * math.log10(0.045)
    ratio = link_rate(loss, q=None, distil=2, **GYS).rate / link_rate(loss, **GYS).rate
    assert far["its gain"] == f"{ratio:.3g} times the key"
    assert "best one-way" in far
    assert near["preprocessing"].startswith("not worth having")
    faint, dead = lines(f"--loss 52 {DEVICE} --distil 1:30"), lines(f"--loss 60 {DEVICE} --m 1")
    assert faint["preprocessing"].startswith("not worth having")
    assert (dead["plain BB84"], dead["preprocessing"]) == ("no key", "no key either")
    assert not any("recommended" in each for each in (near, faint, dead))
    assert "blocks of m = 3" in lines(f"--loss 20 {DEVICE} --m 3")["as asked"]


def test_saturated_detectors_bound_the_clicks_and_the_key():
    line = f"--km 80 --efficiency 20% --clock 1.25GHz {DEVICE} --m 1 --q best --mu best --json"
    ideal, real = (json.loads(run(line + more).stdout) for more in ("", " --dead-time 20us"))
    assert real["secret_bits_per_second"] < real["clicks_per_second"] < 5e4
    assert ideal["secret_bits_per_second"] > 5e5
    assert real["mu"] < ideal["mu"] / 2


def test_a_range_gives_each_kind_of_preprocessing(tmp_path):
    table = rows(f"--loss 0:51:4 {DEVICE} --m 1:3 --distil 1:3 --plot curves.svg")
    table += rows(f"--loss 45,48 {DEVICE} --m 1:3 --distil 1:3")
    losses = column(table, "loss_db")
    for name, settings in {
        "rate_without_preprocessing": {},
        "rate_with_noise": {"q": None},
        "rate_with_blocks": {"q": None, "m": range(1, 4)},
        "rate_with_distillation": {"q": None, "distil": range(1, 4)},
        "rate": {"q": None, "m": range(1, 4), "distil": range(1, 4)},
    }.items():
        assert column(table, name) == link_rate(losses, **GYS, **settings).rate.tolist()
    assert column(table, "repeaterless_bound")[1] == pytest.approx(
        -math.log2(1 - 10**-1.7), rel=1e-6, abs=0
    )
    assert "repeaterless bound" in (tmp_path / "curves.svg").read_text("utf-8")


def test_one_length_given_leaves_the_other_at_1_and_fixed_settings_keep_the_sign():
    (row,) = rows(f"--loss 47 {DEVICE} --m 3 --mu 0.3 --q 0.1 --output - --plot one.svg")
    assert (row["m"], row["distil"], row["optimised"]) == ("3", "1", "none")
    assert float(row["rate"]) == link_rate(47, m=3, mu=0.3, q=0.1, **GYS).rate < 0


def test_a_cut_file_resumes_and_workers_change_no_digit(tmp_path):
    line = f"--km 0:180:10 {FIBRE} --distil 1:3 --output rates.csv"
    run(line)
    whole = (tmp_path / "rates.csv").read_bytes()
    (tmp_path / "rates.csv").write_bytes(whole[: len(whole) // 2])
    run(f"{line} --workers 2")
    assert (tmp_path / "rates.csv").read_bytes() == whole
    run(f"{line} --f 1.1", status=2)


@pytest.mark.parametrize("reason", [b"no loss", b'"a ""loss"",\nor km"'])
def test_an_output_resumes_whose_skipped_rows_another_version_worded(reason, tmp_path):
    line, text = "--input - --m 1 --q 0 --skip-bad --output out.csv", "loss,site\n1,a\n,b\n3,c\n"
    path = tmp_path / "out.csv"
    run(line, text=text)
    whole = path.read_bytes()
    (ours,) = re.findall(rb'\nb,("[^"]*"),', whole)
    older = whole.replace(ours, reason)
    start = older.index(reason)
    for size in range(start, start + len(reason) + 2):  # a torn row is written anew
        path.write_bytes(older[:size])
        run(line, text=text)
        assert path.read_bytes() == whole
    path.write_bytes(older[:-20])
    run(line, text=text)
    assert path.read_bytes() == older
    path.write_bytes(older.replace(reason, b""))
    run(line, status=2, text=text)


def test_a_data_sheet_as_a_table():
    text = (
        "Site;Distance (km);Attenuation (dB/km);Detector efficiency (%);Dark count;Clock (MHz);m\n"
        "=A;50;0,21;4,5;1,7E-6;2;2\n"
        "B;120;0,18;80;1e-8;1000;\n"
    )
    first, second = rows("--input - --misalignment 1%", text)
    assert (first["Site"], first["m"], first["optimised"]) == ("'=A", "2", "mu q")
    assert second["optimised"] == "mu m q distil"
    loss = 50 * 0.21 - 10 * math.log10(0.045)
    expected = link_rate(loss, dark=1.7e-6, misalignment=0.01, m=2, q=None).rate
    assert float(first["secret_bits_per_second"]) == pytest.approx(2e6 * expected, rel=1e-9, abs=0)


def test_rows_with_no_loss_get_no_key():
    text = "loss_db,dark\n10,1e-6\n,1e-6\nn/a,1e-6\n10,\n"
    table = rows("--input - --m 1 --skip-bad --plot rows.svg", text)
    assert [row["has_key"] for row in table] == ["True", "False", "False", "False"]


@pytest.mark.parametrize("others_have_it", [False, True])
@pytest.mark.parametrize(
    ("name", "value", "default"),
    [
        ("dark", 1e-6, 0.0),
        ("misalignment", 0.03, 0.0),
        ("f", 1.2, 1.0),
        ("efficiency", 0.1, 1.0),
        ("db_per_km", 0.35, 0.2),
    ],
)
def test_an_empty_cell_is_no_ideal_device(name, value, default, others_have_it):
    text = f"km,{name},site\n50,,a\n60,{value if others_have_it else ''},b\n"
    line = "--input - --m 1 --q 0"
    assert f"line 2, column 2 ({name}): {name} is empty" in run(line, 2, text).stderr
    kept = rows(f"{line} --skip-bad", text)
    assert [row["has_key"] for row in kept] == ["False", str(others_have_it)]
    for option in (value, default):
        filled = f"{line} --{name.replace('_', '-')} {option}"
        assert "warning" not in run(filled, text=text).stderr
        assert float(rows(filled, text)[0][name]) == option


@pytest.mark.parametrize(
    "header", ["km,loss_db,efficiency,clock", "Distance (km),Total loss,Detector efficiency,Clock"]
)
def test_a_table_may_mix_distances_and_losses(header):
    text, line = f"{header}\n50,,0.1,\n,20,,1e9\n", "--input - --m 1 --dark 1e-6 --skip-bad"
    assert "warning" not in run(line, text=text).stderr
    by_km, by_loss = rows(line, text)
    assert by_km["rate"] == by_loss["rate"] != ""
    assert [bool(row["secret_bits_per_second"]) for row in (by_km, by_loss)] == [False, True]


def test_a_finite_run_saves_the_plan_that_it_describes():
    line = "--loss 20 --signals 1e10 --clock 1e9 --dark 1.2e-6 --misalignment 1% --f 1.16"
    shown, plan = lines(f"{line} --save-plan plan.json"), Plan.load("plan.json")
    assert plan == plan_key(20, 1e10, dark=1.2e-6, misalignment=0.01, f=1.16)
    assert json.loads(Path("plan.json").read_text())["version"] == 1
    assert shown["expected key"].startswith(f"{plan.length} bits")
    assert tuple(map(float, shown["intensities"].split(","))) == plan.intensities
    assert shown["added noise"] == "none"


def test_finite_curves_lie_beside_the_asymptotic_one(tmp_path):
    line = f"--loss 10,40 --signals 1e6,1e10 --source single-photon {DEVICE} --eps-sec 1e-20"
    table = rows(f"{line} --plot finite.svg")
    settings = {"source": "single-photon", **GYS}
    plans = plan_key([10, 40] * 2, [1e6, 1e6, 1e10, 1e10], eps_sec=1e-20, **settings)
    assert column(table, "length") == plans.length.tolist()
    assert [row["has_key"] for row in table] == ["True", "False", "True", "True"]
    assert column(table, "rate_endless") == link_rate([10, 40] * 2, **settings).rate.tolist()
    assert "signals = 1e+06" in (tmp_path / "finite.svg").read_text("utf-8")


def test_a_loss_that_looks_like_a_transmittance_is_questioned():
    assert "is a loss of 20 dB" in run("--loss 0.01 --m 1").stderr
    assert "transmittances" in run("--input - --m 1", text="loss\n0.1\n0.01\n").stderr
    assert not run("--loss 0:30:61 --m 1").stderr


@pytest.mark.parametrize(
    ("line", "text", "message"),
    [
        ("--loss -3", None, "loss in dB"),
        ("--loss 10%", None, "transmittance"),
        ("--loss 0,5", None, "decimal comma"),
        ("--loss 0:10", None, "a:b:n"),
        ("--km -1", None, "length in km"),
        ("--km 1e5", None, "from 0 to 2000"),
        ("--dark 1e-6", None, "needs its loss"),
        ("--loss 10 --km 5", None, "not both"),
        ("--loss 10 --efficiency 10%", None, "a loss of 20 dB; if 10.0 dB is the channel"),
        ("--loss 10 --db-per-km 0.2", None, "goes with km"),
        ("--km 10 --efficiency 45", None, "45% is 0.45"),
        ("--loss 10 --dark 100", None, "counts per second"),
        ("--loss 10 --q -1", None, "q must be"),
        ("--loss 10 --clock 0", None, "pulses per second"),
        ("six-state --loss 10", None, "always BB84"),
        ("--protocol six-state --loss 10", None, "always BB84"),
        ("--loss 10 --m 2 --distil 2", None, "cannot both"),
        ("--loss 10,20 --json", None, "one link"),
        ("--loss 10 --signals 1e9 --m 2", None, "blocks are outside"),
        ("--loss 10 --signals 1e9 --distil 1:3", None, "distillation is outside"),
        ("--loss 10,20 --signals 1e9 --pz 2", None, "pz must be"),
        ("--loss 10 --save-plan plan.json", None, "needs --signals"),
        ("--loss 10,20 --signals 1e9 --save-plan plan.json", None, "one link"),
        ("--loss 10 --signals 1e9 --save-plan x.csv --output x.csv", None, "must not be"),
        ("--input -", "loss\n10%\n", "not a percentage"),
        ("--input -", "loss (%)\n10\n", "not a percentage"),
        ("--input -", "site,dark\nA,1e-6\n", "needs its loss"),
        ("--input -", "loss_db,dark (Hz)\n10,0.5\n", "per second"),
        ("--input -", "protocol,loss_db\nsix-state,10\n", "always BB84"),
        ("--input -", "loss_db,km\n10,100\n", "not both"),
        ("--input -", "loss_db,signals\n10,1e9\n20,\n", "finite and asymptotic"),
        ("--input -", "loss_db,signals,m\n10,1e9,2\n", "blocks are outside"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(line, text, message, tmp_path):
    result = run(line, status=2, text=text)
    assert message in result.stderr
    assert (result.stderr.count("\n"), result.stdout, list(tmp_path.iterdir())) == (1, "", [])
