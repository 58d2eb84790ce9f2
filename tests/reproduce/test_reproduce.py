"""`qkdcore reproduce`."""

import csv
import subprocess
import sys
from functools import partial

import pytest
from click.testing import CliRunner

from qkdcore._cli import main
from qkdcore._reproduce import claims
from qkdcore._reproduce.run import FIGURES


def read(folder, name, **wanted):
    with (folder / f"{name}.csv").open(newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if wanted.items() <= row.items()]
    assert rows
    return rows


def column(rows, name):
    return [float(row[name]) for row in rows]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    output = tmp_path_factory.mktemp("reproduce") / "new" / "folder"
    command = [sys.executable, "-W", "error", "-m", "qkdcore", "reproduce", "--output", output]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "14.5741%" in done.stdout
    return output


@pytest.mark.slow
def test_each_figure_is_written_in_three_forms(folder):
    assert len(list(folder.iterdir())) == 3 * 5 + 1
    for name in FIGURES:
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert all(0 < p < 0.15 for p in column(read(folder, name), "p"))


@pytest.mark.slow
def test_all_but_one_published_number_agree(folder):
    rows = read(folder, "comparison")
    others = {row["published"]: row["status"] for row in rows if row["status"] != claims.AGREES}
    assert others == {"12.9379%": "known slip", "about 13%": "guess", "about 500": "guess"}
    (crossing,) = read(folder, "comparison", published="about 500")
    assert 500 < int(crossing["computed"]) <= 530


@pytest.mark.parametrize(
    ("figure", "curve", "end"),
    [
        ("bb84-rates", "no preprocessing", 0.110028),
        ("bb84-rates", "m = 1", 0.124120),
        ("six-state-rates", "no preprocessing", 0.126193),
        ("six-state-rates", "m = 5, no noise", 0.126904),
        ("six-state-rates", "m = 1", 0.141119),
        ("iterated-rates", "3 x 3", 0.124700),
        ("iterated-rates", "m = 9", 0.124555),
    ],
)
@pytest.mark.slow
def test_rates_fall_until_the_known_threshold(folder, figure, curve, end):
    rows = read(folder, figure, curve=curve)
    rates = column(rows, "rate")
    assert rates == sorted(rates, reverse=True)
    assert rates[-1] > 0
    assert column(rows, "p")[-1] == pytest.approx(end, abs=1e-6)


@pytest.mark.parametrize(("figure", "longest"), [("bb84-rates", 250), ("six-state-rates", 125)])
@pytest.mark.slow
def test_the_maximum_runs_from_the_shortest_block_to_the_longest(folder, figure, longest):
    maximum = read(folder, figure, curve="maximum")
    assert maximum[0] | {"curve": "m = 1"} == read(folder, figure, curve="m = 1")[0]
    assert column(maximum, "m")[-1] == longest


@pytest.mark.slow
def test_long_blocks_approach_their_limits_from_below(folder):
    for protocol, expected in (("bb84", 0.131151), ("six-state", 0.148332)):
        *finite, limit = column(read(folder, "long-blocks", protocol=protocol, m2="1"), "p")
        assert limit == pytest.approx(expected, abs=1e-6)
        assert limit - 1e-4 < max(finite) < limit
        *finite, iterated = column(
            read(folder, "long-blocks", protocol=protocol, curve="two rounds"), "p"
        )
        assert limit < max(finite) < iterated < limit + 1e-3


@pytest.mark.parametrize(
    "claim",
    [
        partial(claims._threshold, "11.0029%", "bb84", 1, 0),
        partial(claims._slipped_threshold, "12.9380%", "bb84", 500, 0.32656),
        partial(claims._slipped_threshold, "12.9377%", "bb84", 500, 0.32656),
        partial(claims._best_noise, "0.33", "bb84", 500),
        partial(claims._best_length_without_noise, "7", 20),
    ],
    ids=lambda claim: claim.args[0],
)
@pytest.mark.slow
def test_a_disagreement_gives_status_1(monkeypatch, claim):
    monkeypatch.setattr(claims, "CLAIMS", [claims.CLAIMS[0], claim])
    result = CliRunner().invoke(main, ["reproduce", "--table"])
    assert result.exit_code == 1
    assert result.stdout.count("DISAGREES") == 1
    assert "disagree" in result.stderr


def test_only_the_figures_need_matplotlib(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    monkeypatch.setattr(claims, "CLAIMS", claims.CLAIMS[:1])
    assert CliRunner().invoke(main, ["reproduce", "--table"]).exit_code == 0
    result = CliRunner().invoke(main, ["reproduce", "--output", str(tmp_path / "figures")])
    assert result.exit_code == 2
    assert "qkdcore[plot]" in result.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "arguments", [[], ["--output", __file__], ["--output", f"{__file__}/a"]], ids=len
)
def test_a_missing_or_unusable_folder_is_refused(arguments):
    result = CliRunner().invoke(main, ["reproduce", *arguments])
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
