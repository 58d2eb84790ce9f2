"""Settings that a scan shows only where it uses them: correlation and distil."""

import csv
import inspect
import io

import pandas as pd
import pytest
from click.testing import CliRunner

import qkdcore
from qkdcore import scan
from qkdcore._base.qubit_setting import PARAMETERS
from qkdcore._cli import main
from qkdcore._plots import new_axes, plot_rates

NEW = ["correlation", "distil", "two_way"]


def new_columns(table):
    return [name for name in table if name in NEW]


def test_every_declared_setting_is_a_keyword():
    assert PARAMETERS.keys() <= inspect.signature(scan).parameters.keys()


@pytest.mark.parametrize(
    ("arguments", "scan_id"),
    [
        ({"p": [0.1, 0.12], "q": 0.2, "m": [1, 3]}, "v1-b9e15d822fee"),
        ({"input": {"p": [0.1], "correlation": [-0.97]}}, "v1-cf2df9cac8b7"),
    ],
)
def test_a_scan_without_them_keeps_the_id_of_the_first_release(arguments, scan_id, tmp_path):
    scan("bb84", **arguments, correlation=0, distil=[1], output=tmp_path / "out.csv")
    written = pd.read_csv(tmp_path / "out.csv")
    assert set(written["scan_id"]) == {scan_id}
    assert list(written)[-11:-6] == ["optimised", "m", "q", "m2", "q2"]


def test_correlation_as_an_axis_and_optimised():
    table = scan("bb84", 0.12, m=5, q=0.3, correlation=[0, 0.1, None])
    best = qkdcore.best_key_rate("bb84", 0.12, m=5, q=0.3, correlation=None)
    fixed = [qkdcore.key_rate("bb84", 0.12, m=5, q=0.3, correlation=c) for c in (0, 0.1)]
    assert table["rate"].tolist() == [*fixed, best.rate]
    assert table["correlation"].tolist() == [0, 0.1, best.correlation]
    assert table["optimised"].tolist() == ["none", "none", "correlation"]
    assert new_columns(table) == ["correlation"]


def test_distil_is_searched_or_listed():
    table = scan("bb84", [0.02, 0.15], distil=range(1, 5), q=0)
    best = qkdcore.best_key_rate("bb84", [0.02, 0.15], distil=range(1, 5), q=0)
    assert (table["rate"].tolist(), table["distil"].tolist()) == (
        list(best.rate),
        list(best.distil),
    )
    assert table["two_way"].tolist() == [False, True]
    assert new_columns(table) == ["distil", "two_way"]
    listed = scan("bb84", 0.15, distil=[1, 3], q=0, each_m=True)
    assert listed["rate"].tolist() == [qkdcore.key_rate("bb84", 0.15, distil=b) for b in (1, 3)]


def test_a_table_with_both_resumes_and_can_be_fed_back(tmp_path):
    text = "p,m,q,correlation,distil\n0.12,3,0.3,best,\n0.15,,0,,2:4\n0.12,4,0.3,0.1,1\n0.1,,0,,2\n"
    out = tmp_path / "out.csv"
    scan("bb84", input=io.StringIO(text), output=out)
    whole = out.read_bytes()
    out.write_bytes(whole[:-200])
    scan("bb84", input=io.StringIO(text), output=out, workers=2)
    assert out.read_bytes() == whole
    again = scan(input=out)
    assert again["rate"] == pytest.approx([float(r) for r in again["input_rate"]], rel=1e-9, abs=0)
    assert again["rate"][2] == qkdcore.key_rate("bb84", 0.12, m=4, q=0.3, correlation=0.1)


def test_another_correlation_is_never_mixed_in(tmp_path):
    for source in ({"p": 0.12}, {"input": {"p": [0.12]}}):
        scan("bb84", **source, m=2, correlation=0.1, output=tmp_path / "a.csv", overwrite=True)
        with pytest.raises(FileExistsError):
            scan("bb84", **source, m=2, correlation=None, output=tmp_path / "a.csv")


@pytest.mark.parametrize("source", [{"p": 0.1}, {"input": {"p": [0.1]}}])
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"correlation": 1}, "correlation must be"),
        ({"distil": 0}, "distil must be"),
        ({"distil": 2, "m": 3}, "does not go with blocks"),
        ({"distil": [2, 3], "m": [2, 3]}, "does not go with blocks"),
        ({"correlation": 0.1, "m": [2, 10**5]}, "m must be at most"),
        ({"correlation": None, "m": 10**5}, "m must be at most"),
    ],
)
def test_refusals_come_before_any_work(source, settings, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        scan("bb84", **source, **settings, output=tmp_path / "out.csv")
    assert not (tmp_path / "out.csv").exists()


def test_the_command():
    def rows(line):
        result = CliRunner().invoke(main, ["scan", "bb84", "--q", "0.3", *line.split()])
        return list(csv.DictReader(io.StringIO(result.stdout)))

    fixed, best = rows("--p 0.12 --m 3 --correlation 5%,best")
    assert (fixed["correlation"], best["optimised"]) == ("0.05", "correlation")
    assert [row["two_way"] for row in rows("--p 0.15 --distil 1:3")] == ["True"]


@pytest.mark.parametrize(
    ("settings", "endings"),
    [
        (
            {"m": 3, "correlation": [0, 0.1]},
            ["m = 3, q = 0.2", "m = 3, q = 0.2, correlation = 0.1"],
        ),
        (
            {"m": 3, "correlation": [0, None]},
            ["m = 3, q = 0.2, best correlation", "m = 3, q = 0.2"],
        ),
        ({"distil": [1, 2], "each_m": True}, ["m = 1, q = 0.2", "m = 1, q = 0.2, distil = 2"]),
    ],
)
def test_each_gets_its_curves(settings, endings):
    ax = plot_rates(scan("bb84", [0.1, 0.11, 0.12], q=0.2, **settings), ax=new_axes())
    assert ax.get_legend_handles_labels()[1] == [f"BB84, {each}" for each in endings]
