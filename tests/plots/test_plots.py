"""Plots hold the numbers that they are given, on the caller's axes."""

import dataclasses
import math
import sys

import numpy as np
import pandas as pd
import pytest

import qkdcore
from qkdcore import scan
from qkdcore._plots import check_plot_path, new_axes, plot_rates, plot_thresholds, save_figure

P = np.array([0.1, 0.11, 0.12, 0.13])


def labels(ax):
    return ax.get_legend_handles_labels()[1]


def noise_lines(ax):
    _, twin = ax.figure.axes
    return twin.lines


@pytest.mark.parametrize("form", [dict, pd.DataFrame])
def test_rates_and_best_noise_are_drawn_in_order_of_p(form):
    table, ax = scan("bb84", P[::-1]), new_axes()
    assert plot_rates(form(table), ax=ax) is ax
    np.testing.assert_array_equal(ax.lines[0].get_data(), [100 * P, table["rate"][::-1]])
    np.testing.assert_array_equal(noise_lines(ax)[0].get_ydata(), [*table["q"][:0:-1], np.nan])


def test_the_best_noise_may_be_left_out():
    ax = plot_rates(scan("bb84", P), ax=new_axes(), noise=False)
    assert ax.figure.axes == [ax]


def test_a_log_axis_leaves_out_points_with_no_key():
    table = scan("bb84", P, q=0)
    ax = plot_rates(table, ax=new_axes(), log=True)
    assert ax.get_yscale() == "log"
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [*table["rate"][:2], np.nan, np.nan])
    assert ax.get_xlim()[1] >= 13
    assert ax.figure.axes == [ax]  # q was given, so there is no best q to show


def test_no_key_anywhere_is_said_on_a_log_axis(tmp_path):
    ax = plot_rates(scan("bb84", [0.2, 0.3]), ax=new_axes(), log=True)
    save_figure(ax.figure, tmp_path / "empty.png")
    assert "no key" in ax.texts[0].get_text()


def test_rates_that_underflow_are_drawn_by_their_exponents():
    tiny, usual = scan("bb84", P[:3], m=10**5, q=0.3), scan("bb84", P[:3])
    assert not tiny["rate"].any()
    ax = plot_rates(tiny, ax=new_axes(), log=True)
    plot_rates(usual, ax=ax, log=True)
    for line, table in zip(ax.lines, (tiny, usual), strict=True):
        np.testing.assert_allclose(line.get_ydata(), table["log_rate"] / math.log(10))
    assert ax.yaxis.get_major_formatter()(-3000) == "$10^{-3000}$"
    with pytest.raises(ValueError, match="draw it first"):
        plot_rates(tiny, ax=plot_rates(usual, ax=new_axes(), log=True), log=True)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"protocol": ["bb84", "six-state"]}, ["BB84, m = 1", "six-state, m = 1"]),
        ({"q": [0, 0.2]}, ["BB84, m = 1, q = 0", "BB84, m = 1, q = 0.2"]),
        ({"f": [1, 1.1]}, ["BB84, m = 1", "BB84, m = 1, f = 1.1"]),
        ({"px": [0.05, 0.11]}, ["BB84, m = 1, px = 0.05", "BB84, m = 1, px = 0.11"]),
        ({"m": [1, 9], "each_m": True}, ["BB84, m = 1", "BB84, m = 9"]),
        ({"m": [1, 9], "p": [0.1, 0.11, 0.123, 0.2]}, ["BB84, best m from 1 to 9"]),
    ],
    ids=str,
)
def test_given_settings_make_curves_and_optimised_ones_do_not(settings, expected):
    ax = plot_rates(scan(**{"protocol": "bb84", "p": P} | settings), ax=new_axes())
    lines, found = ax.get_legend_handles_labels()
    assert found == expected
    assert all(len(line.get_xdata()) == 4 and line.get_linestyle() == "-" for line in lines)


def test_a_table_made_from_best_key_rate_is_one_curve():
    best = qkdcore.best_key_rate("bb84", P)
    ax = plot_rates({"protocol": ["BB84"] * 4, "p": P} | dataclasses.asdict(best), ax=new_axes())
    assert labels(ax) == ["BB84, m = 1"]
    np.testing.assert_array_equal(noise_lines(ax)[0].get_ydata()[:3], best.q[:3])


def test_measurements_are_not_joined_by_lines():
    ax = plot_rates(scan("bb84", input={"p": P, "px": [0.09, 0.05, 0.08, 0.04]}), ax=new_axes())
    assert (ax.lines[0].get_linestyle(), len(ax.lines[0].get_xdata())) == ("None", 4)


def test_measurements_with_different_f_get_their_own_labels():
    rows = {"p": P[:3], "f": [1.05, 1.05, 1.16]}
    ax = plot_rates(scan("bb84", input=rows, q=0), ax=new_axes())
    assert labels(ax) == ["BB84, m = 1, q = 0, f = 1.05", "BB84, m = 1, q = 0, f = 1.16"]
    rows = {"p": np.linspace(0.01, 0.1, 11), "f": np.linspace(1.1, 1.2, 11)}
    ax = plot_rates(scan("bb84", input=rows, q=0), ax=new_axes())
    assert labels(ax) == ["BB84, m = 1, q = 0, f from 1.1 to 1.2"]


TIMES = np.array(["2030-01-01T00", "2030-01-01T01", "2030-01-01T02", "2030-01-02T00"], "M8[us]")


@pytest.mark.parametrize(
    ("cells", "places", "label"),
    [
        (["1", "2,5", "3", "1e1"], [1, 2.5, 3, 10], "t"),
        (TIMES, TIMES, "t"),
        (pd.Series(TIMES), TIMES, "t"),
        ([str(time).replace("-", "/").replace("T", " ") for time in TIMES], TIMES, "t"),
        ([f"{time + np.timedelta64(2, 'h')}+02:00" for time in TIMES], TIMES, "t (UTC)"),
        (["01/02/30", "02/02/30", "01/03/30", "$3/3$"], [0, 1, 2, 3], "t"),
    ],
)
def test_a_log_is_one_line_in_time_with_gaps_for_its_outages(cells, places, label):
    rows = {"t": cells, "qber": [0.05, "NA", 0.03, 0.05], "px": [0.05, 0.05, 0.04, 0.05]}
    with pytest.warns(UserWarning, match="skipped"):
        table = scan("bb84", input=rows, q=0, skip_bad=True)
    ax = plot_rates(table, ax=new_axes(), x="t")
    ax.figure.draw_without_rendering()
    (line,), _ = ax.get_legend_handles_labels()
    np.testing.assert_array_equal(line.get_xdata(), places)
    np.testing.assert_array_equal(line.get_ydata(), table["rate"])
    assert (ax.get_xlabel(), line.get_linestyle()) == (label, "-")


@pytest.mark.parametrize("log", [False, True])
def test_secret_bits_per_second_are_drawn_where_they_are_known(log):
    rows = {"p": P[:2], "sifted": [1000, 3000]}
    table = scan("bb84", input=rows, columns={"sifted_rate": "sifted"})
    ax = plot_rates(table, ax=new_axes(), log=log)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), table["rate"] * [1000, 3000])
    assert ax.get_ylabel() == "secret bits per second"


def test_against_a_setting_each_p_gets_a_curve():
    ax = plot_rates(scan("bb84", P[:2], q=[0.1, 0.2, 0.3]), ax=new_axes(), x="q")
    assert labels(ax) == ["BB84, m = 1, p = 0.1", "BB84, m = 1, p = 0.11"]
    assert list(ax.lines[0].get_xdata()) == [0.1, 0.2, 0.3]


def test_many_curves_keep_a_short_legend_and_their_own_colours():
    ax = plot_rates(scan("bb84", P[:3], q=np.linspace(0.25, 0.4, 30)), ax=new_axes(), log=True)
    assert len({line.get_color() for line in ax.lines}) == 30
    assert len(labels(ax)) == 10


def test_lower_bounds_are_marked():
    ax = plot_rates(scan("bb84", P, m=20, q=0.3, method="bound"), ax=new_axes())
    assert labels(ax) == ["BB84, m = 20, q = 0.3", "lower bound"]


def test_thresholds_with_their_limit_share_one_noise_axis():
    ax = new_axes()
    for protocol in ("bb84", "six-state"):
        limit, long, short = (qkdcore.best_threshold(protocol, m=m) for m in (math.inf, 9, 1))
        assert plot_thresholds([limit, long, short], ax=ax, label=protocol) is ax
    assert ax.lines[-2].get_xydata().tolist() == [[1, 100 * short.p], [9, 100 * long.p]]
    assert list(ax.lines[-1].get_ydata()) == [100 * limit.p] * 2
    assert list(noise_lines(ax)[1].get_ydata()) == [short.q, long.q]
    assert ax.get_xscale() == "linear"
    plot_thresholds([short, dataclasses.replace(long, m=1000)], ax=ax)
    assert ax.get_xscale() == "log"


def test_without_axes_pyplot_gets_a_figure():
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    ax = plot_rates(scan("bb84", P))
    assert ax.figure is plt.gcf()
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_ending_chooses_the_format(tmp_path, name, start):
    save_figure(new_axes().figure, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("name", "message"), [("a", "must end in"), ("b/a.png", "no folder"), ("d.png", "is a folder")]
)
def test_bad_paths_are_refused(tmp_path, name, message):
    (tmp_path / "d.png").mkdir()
    with pytest.raises(ValueError, match=message):
        check_plot_path(tmp_path / name)


@pytest.mark.parametrize(
    ("plot", "data", "kind", "message"),
    [
        (plot_rates, [0.1], TypeError, "table must be"),
        (plot_rates, {"protocol": ["bb84"], "p": [0.1]}, ValueError, "column 'rate'"),
        (plot_rates, {"protocol": [], "p": [], "rate": []}, ValueError, "at least one row"),
        (plot_rates, {"protocol": ["bb84"], "p": ["x"], "rate": [1]}, ValueError, "hold numbers"),
        (plot_rates, {"protocol": ["bb84"], "p": [0], "rate": [1, 1]}, ValueError, "each row"),
        (plot_thresholds, [0.12], TypeError, "results of best_threshold"),
        (plot_thresholds, [], ValueError, "at least one"),
    ],
)
def test_bad_data_is_refused(plot, data, kind, message):
    with pytest.raises(kind, match=message):
        plot(data)


def test_a_missing_extra_gets_the_install_command(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(ImportError, match=r'pip install "qkdcore\[plot\]"'):
        check_plot_path(tmp_path / "a.png")
