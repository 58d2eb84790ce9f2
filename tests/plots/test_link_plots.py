"""Plots of links and plans, from Python and from the command's table."""

import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from qkdcore import link_rate, plan_key
from qkdcore._cli import main
from qkdcore._plots import new_axes, plot_links, plot_plans

LINK = {"dark": 1.7e-6, "misalignment": 0.033, "f": 1.22}
DEVICE = "--dark 1.7e-6 --misalignment 3.3% --f 1.22"
RUN = {"source": "single-photon", "pz": 0.9, "alpha": 1.001, **LINK}
LOSSES = np.array([0, 10, 20, 30, 44, 47, 60])
BOUND = "repeaterless bound"


def curves(ax):
    lines, labels = ax.get_legend_handles_labels()
    return dict(zip(labels, lines, strict=True))


def table_of(line):
    return pd.read_csv(io.StringIO(CliRunner().invoke(main, f"link {line}").stdout))


def drawn(line):
    """Return the places at which a line is drawn."""
    x, y = line.get_data()
    return x[np.isfinite(y)].tolist()


def test_each_kind_is_drawn_only_where_it_gains():
    fibre = "--db-per-km 0.21 --efficiency 4.5% --clock 1e6"
    table = table_of(f"--km 100,0,50,140,170 {fibre} {DEVICE} --m 1:2 --distil 1:4")
    ax = plot_links(table, new_axes())
    lines = curves(ax)
    assert (ax.get_yscale(), ax.get_xlabel()) == ("log", "distance (km)")
    assert ax.get_ylabel() == "secret bits per second"
    assert drawn(lines["no preprocessing"]) == [0, 50, 100, 140, 170]
    assert drawn(lines["added noise: no gain"]) == []
    assert drawn(lines["distillation (two-way)"]) == [100, 140, 170]  # it branches off at 100
    last = lines["distillation (two-way)"].get_ydata()[-1]
    assert last == 1e6 * table["rate"][4]
    assert lines["no preprocessing"].get_ydata()[-1] < ax.get_ylim()[0] < last
    assert last < lines[BOUND].get_ydata()[-1]


def test_each_link_that_a_table_compares_gets_a_curve():
    table = table_of("--loss 0:30:4 --dark 1e-6,1e-5 --m 1")
    table.insert(0, "site", list("abcdefgh"))
    assert list(curves(plot_links(table, new_axes()))) == ["dark = 1e-06", "dark = 1e-05", BOUND]


@pytest.mark.parametrize("losses", ["--channel-loss 0:30:4", "--transmittance 0.5,0.1,0.01,0.001"])
def test_a_loss_that_is_given_in_parts_is_one_curve(losses):
    table = table_of(f"{losses} --efficiency 20% --extra-loss 1 {DEVICE} --m 1 --q 0")
    lines = curves(plot_links(table, new_axes()))
    assert list(lines) == ["no preprocessing", BOUND]
    assert lines["no preprocessing"].get_linestyle() == "-"


def test_finite_runs_are_told_apart_by_what_was_given_and_not_by_results():
    table = {"loss_db": [10, 20] * 2, "optimised": ["plan"] * 4, "rate": [0.03, 0.003, 0.02, 0.002]}
    table |= {"rate_endless": [0.04, 0.004] * 2, "given_pz": ["best", "best", "0.5", "0.5"]}
    table |= {"key_clicks": [1e6] * 4, "signals": [2e7, 2e8, 8e7, 8e8], "pz": [0.9, 0.8, 0.5, 0.5]}
    lines = curves(plot_links(table, new_axes()))
    assert [name.rpartition(", ")[2] for name in lines] == [
        "pz = best",
        "pz = 0.5",
        "asymptotic",
        BOUND,
    ]
    assert next(iter(lines.values())).get_ydata().tolist() == [0.03, 0.003]


def test_results_are_drawn_where_they_differ_from_those_before():
    plain = link_rate(LOSSES[::-1], **LINK)
    links = {
        "plain": plain,
        "distillation": link_rate(LOSSES, distil=range(1, 4), **LINK),
        "worse": link_rate(LOSSES, **LINK | {"misalignment": 0.05}),
    }
    lines = curves(plot_links(links, new_axes()))
    assert lines["plain"].get_ydata()[:5].tolist() == plain.rate[:1:-1].tolist()
    assert drawn(lines["distillation, two-way"]) == [30, 44, 47, 60]
    assert drawn(lines["worse"]) == LOSSES.tolist()
    np.testing.assert_allclose(lines[BOUND].get_ydata()[1], -np.log2(0.9))


def test_a_grid_gets_a_labelled_curve_for_each_setting_in_the_units_asked_for():
    result = link_rate(LOSSES[:3, None], mu=[0.1, 0.5], **LINK)
    ax = plot_links(result, new_axes(), km=5 * LOSSES[:3, None], clock=1e9)
    assert list(curves(ax)) == ["mu = 0.1", "mu = 0.5", BOUND]
    np.testing.assert_array_equal(ax.lines[1].get_data(), [[0, 50, 100], 1e9 * result.rate[:, 1]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("distance (km)", "secret bits per second")


def test_plans_join_a_link_with_a_band_of_their_spread():
    plans = plan_key([10, 20, 60], [[1e8], [1e10]], **RUN)
    ax = plot_links(link_rate([10, 20], source="single-photon", **LINK), new_axes())
    assert plot_plans(plans, ax, label="finite") is ax
    line = curves(ax)["finite, signals = 1e+08"]
    assert line.get_ydata()[:2].tolist() == plans.rate[0, :2].tolist()
    assert line.get_ydata()[2] < ax.get_ylim()[0] < plans.rate[0, 1]
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx((plans.length + plans.spread)[0, 0] / 1e8, rel=1e-12, abs=0)


def test_plans_are_drawn_against_what_varies():
    plans = plan_key(10, [1e10, 1e8], **RUN)
    ax = plot_plans(plans, new_axes(), y="length")
    np.testing.assert_array_equal(ax.lines[0].get_data(), [[1e8, 1e10], plans.length[::-1]])
    assert (ax.get_xlabel(), ax.get_xscale()) == ("pulses sent", "log")


def test_one_plan_is_a_point_and_no_key_is_said():
    assert plot_plans(plan_key(10, 1e8, **RUN), new_axes()).lines[0].get_marker() == "o"
    ax = plot_plans(plan_key([70, 80], 1e8, **RUN), new_axes())
    ax.figure.draw_without_rendering()
    assert "no key" in ax.texts[0].get_text()


def test_bad_arguments_are_refused():
    link, plan = link_rate([10, 20], **LINK), plan_key([10, 20], 1e8, **RUN)
    for plot, data, keywords, kind, message in [
        (plot_links, plan, {}, TypeError, "plot_plans draws plans"),
        (plot_links, {"a": link, "b": plan}, {}, TypeError, "links\\['b'\\]"),
        (plot_links, {"rate": [1]}, {}, ValueError, "lacks loss_db"),
        (plot_links, {"rate": [1]}, {"clock": 1}, ValueError, "its own columns"),
        (plot_links, link_rate([], **LINK), {}, ValueError, "no point"),
        (plot_links, link, {"km": [1, 2, 3]}, ValueError, "a distance for each loss"),
        (plot_links, link, {"clock": 0}, ValueError, "positive number"),
        (plot_plans, link, {}, TypeError, "result of plan_key"),
        (plot_plans, plan, {"x": "colour"}, ValueError, "x must be one of loss_db"),
        (plot_plans, plan, {"y": "spread"}, ValueError, "y must be"),
        (plot_plans, plan, {"y": "length", "clock": 1}, ValueError, "does not go with y"),
        (plot_plans, plan, {"x": "signals", "km": [1, 2]}, ValueError, "does not go with x"),
    ]:
        with pytest.raises(kind, match=message):
            plot(data, new_axes(), **keywords)
