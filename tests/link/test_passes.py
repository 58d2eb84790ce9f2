"""One plan for a link that varies, and the model beside a measured system."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from qkdcore import Plan, key_length, plan_key, plan_pass, plot_pass
from qkdcore._api.passes import step_counts
from qkdcore._api.planning import design
from qkdcore._plots import new_axes

LINK = {"dark": 4e-6, "misalignment": 0.01, "f": 1.16}
LOSSES = 31 + 26 * np.linspace(-1, 1, 41) ** 2
PULSES = np.full(41, 1e9)
FIXED = {"intensities": (0.6, 0.15, 0), "probabilities": (0.7, 0.2, 0.1), "pz": 0.8, "alpha": 1.001}


@pytest.fixture(scope="module")
def plan():
    return plan_pass(LOSSES, PULSES, clock=1e8, **LINK)


def test_a_steady_link_gets_the_plan_of_plan_key():
    found, steady = plan_pass([30] * 10, 1e9, **LINK), plan_key(30, 1e10, **LINK)
    assert (found.used.all(), found.signals, found.dark) == (True, 10**10, 4e-6)
    assert found.loss_db == pytest.approx(30, abs=1e-12, rel=0)
    assert found.length == pytest.approx(steady.length, rel=1e-5, abs=0)


def test_the_counts_are_the_sums_of_the_steps_own():
    link = LINK | FIXED | {"clock": 1e9, "dead_time": 1e-6, "afterpulse": 0.02}
    losses, pulses, darks = [10, 25, 18], [1e9, 4e9, 2e9], [1e-6, 1e-5, 3e-6]
    whole = plan_pass(losses, pulses, **link | {"dark": darks})
    steps = plan_key(losses, pulses, **link | {"dark": darks})
    for name in ("expected_key", "expected_test", "expected_errors"):
        assert getattr(whole, name) == pytest.approx(getattr(steps, name).sum(0), rel=1e-12, abs=0)
    counts = step_counts(whole)
    assert counts["raw_bits"] == pytest.approx(steps.raw_bits, rel=1e-12, abs=0)
    assert counts["clicks"] / pulses == pytest.approx(
        steps.clicks_per_second / 1e9, rel=1e-12, abs=0
    )


@pytest.mark.slow
def test_no_other_window_gives_more_key(plan):
    def length(first):
        profile = [(1e9, loss, 4e-6) for loss in LOSSES[first : 41 - first]]
        return design(loss_db=0, signals=1e9 * len(profile), profile=profile, **LINK).length

    first = int(np.argmax(plan.used))
    assert 0 < first < 20
    assert plan.signals == 1e9 * plan.used.sum()
    assert max(map(length, (first - 1, first, first + 1))) <= plan.length * (1 + 1e-4)
    assert length(0) < 0.9 * plan.length


def test_a_cloud_and_a_glare_are_left_out():
    losses, darks = np.full(9, 32.0), np.full(9, 4e-6)
    losses[2], darks[6] = 60, 1e-3
    found = plan_pass(losses, 2e9, **LINK | {"dark": darks})
    assert np.flatnonzero(~found.used).tolist() == [2, 6]


def test_a_short_good_stretch_is_found_in_much_noise():
    losses, darks = np.full(200, 30.0), np.full(200, 1e-3)
    darks[90:93] = 1e-6
    found = plan_pass(losses, 2e9, **LINK | {"dark": darks})
    assert np.flatnonzero(found.used).tolist() == [90, 91, 92]
    assert found.length == pytest.approx(
        plan_key(30, 6e9, **LINK | {"dark": 1e-6}).length, rel=1e-4, abs=0
    )


def test_a_hopeless_pass_has_no_key():
    assert plan_pass(LOSSES + 40, PULSES, **LINK).length == 0


def test_the_plan_is_saved_whole_and_serves_key_length(plan, tmp_path):
    plan.save(tmp_path / "pass.json")
    loaded = Plan.load(tmp_path / "pass.json")
    assert (loaded, loaded.length) == (plan, plan.length)
    found = key_length(**plan.expected_counts(), plan=loaded)
    assert abs(found.length - plan.length) < plan.spread / 10


@pytest.mark.slow
def test_a_pass_takes_the_settings_of_real_devices(plan):
    devices = {"receiver": "passive", "dark_max": 2e-6, "mismatch": 0.05, "pz_bob": 0.5}
    found = plan_pass(LOSSES, PULSES, **LINK, **devices)
    assert (found.receiver, found.pz_bob) == ("passive", 0.5)
    assert 0 < found.length < plan.length


def test_the_plot_shows_the_loss_and_the_counts_of_the_part_used(plan):
    axes = plot_pass(plan, new_axes(), times=10 * np.arange(41))
    curves = {line.get_label(): line.get_ydata() for line in axes.lines}
    assert 10 * np.nansum(curves["raw key bits"]) == pytest.approx(plan.raw_bits, rel=1e-9, abs=0)
    assert np.isnan(curves["clicks"]).tolist() == (~plan.used).tolist()
    assert axes.figure.axes[1].lines[0].get_ydata().tolist() == LOSSES.tolist()
    with pytest.raises(ValueError, match="times must have 41 values"):
        plot_pass(plan, new_axes(), times=[0, 1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"loss_db": [30, math.nan, 30]}, "loss_db has a gap at index 1.*in dB"),
        ({"loss_db": [30, 30, None]}, "loss_db has a gap at index 2"),
        ({"loss_db": [30, -30, 30]}, "a loss of 30 dB"),
        ({"loss_db": [30, 30]}, "must broadcast"),
        ({"loss_db": [[30] * 3] * 2}, "must be series"),
        ({"loss_db": 30, "signals": 1e9}, "plan_key plans"),
        ({"loss_db": [], "signals": []}, "must be series"),
        ({"signals": [1e9, -1, 1e9]}, "signals must be the pulses in each step"),
        ({"signals": [1, 1, 1]}, "clock in Hz times"),
        ({"signals": None}, "signals must be"),
        ({"dark": [1e-6, 100, 1e-6]}, "dark must be"),
        ({"misalignment": [0.01, 0.02, 0.01]}, "only loss_db, signals and dark may vary"),
        ({"dead_time": 1e-6}, "dead_time needs clock"),
        ({"receiver": "passive"}, "needs dark_max"),
        ({"key_clicks": 1e6}, "no key_clicks"),
        ({"mismach": 0.1}, "unexpected keyword argument 'mismach'"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        plan_pass(**{"loss_db": [30] * 3, "signals": [1e9] * 3, **LINK, **arguments})


def test_the_forecast_of_a_measured_system_is_that_of_the_guide():
    """Lucamarini et al., Opt. Express 21, 24550."""
    guide = (Path(__file__).parents[2] / "docs" / "links.md").read_text("utf-8")
    rows = re.findall(r"^\| (\d+\.72) \| ([\d.]+) \| ([\d.]+) \|$", guide, re.M)
    losses, measured, printed = np.array(rows, float).T
    system = {
        "intensities": (0.425, 0.044, 0.001),
        "probabilities": (253 / 256, 1 / 128, 1 / 256),
        "pz": 15 / 16,
        "dark": 4.2e-5,
        "misalignment": 0.0128,
        "f": 1.1,
        "clock": 1e9,
    }
    ideal, real = (
        plan_key(losses, 1.2e12, afterpulse=each, **system).secret_bits_per_second / 1e6
        for each in (0, 0.0525)
    )
    assert measured.tolist() == [2.20, 1.09, 0.40, 0.12]
    assert real.round(2).tolist() == printed.tolist()
    assert (abs(real / measured - 1) < [0.07, 0.07, 0.17, 0.55]).all()
    assert (ideal / measured > 1.45).all()
