"""Dead time and afterpulses."""

import math
from functools import partial

import numpy as np
import pytest

from qkdcore import link_rate, reach
from qkdcore._link.setting import DEAD_TIME, check_detectors
from qkdcore._link.tuning import into_curves

IDEAL = {"clock": None, "dead_time": 0.0, "dark": 0.0, "afterpulse": 0.0}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"dead_time": 2e-5}, "dead_time needs clock"),
        ({"dead_time": np.array([0, 2e-5]), "clock": np.array([[1e9], [np.nan]])}, "2e-05 s"),
        ({"dead_time": 2e-5, "clock": 1250.0}, r"1250 MHz is 1250e6"),
        ({"dark": 0.7, "afterpulse": 0.3}, "add to less than 1"),
    ],
)
def test_settings_that_do_not_go_together(settings, message):
    check_detectors(IDEAL)
    with pytest.raises(ValueError, match=message):
        check_detectors(IDEAL | settings)


def test_microseconds_typed_as_seconds():
    with pytest.raises(ValueError, match=r"dead_time must be a time in seconds.*20 µs is 2e-05"):
        DEAD_TIME.kind.check("dead_time", 20)


SLOW = {"dark": 2e-6, "misalignment": 0.015, "f": 1.16, "clock": 1.25e9, "dead_time": 2e-5}


def simulate(random, pulses, arrives, dark, misalignment, held_off, afterpulse):
    """Return the clicks and the errors. A click blinds `held_off` pulses, and then it may cause an
    afterpulse in one of the next few hundred that the detectors see."""
    lit, thermal = ((random.random(pulses) < p).tolist() for p in (arrives, dark))
    due, blind, seen, clicks, errors = set(), 0, 0, 0, 0
    for pulse in range(pulses):
        if blind:
            blind -= 1
            continue
        seen += 1
        if lit[pulse] or thermal[pulse] or seen in due:
            clicks, blind = clicks + 1, held_off
            errors += random.random() < (misalignment if lit[pulse] else 0.5)
            if random.random() < afterpulse:
                due.add(seen + int(random.geometric(1 / 200)))
    return clicks, errors


@pytest.mark.parametrize(("held_off", "afterpulse"), [(12, 0), (0, 0.2), (9, 0.15)])
def test_clicks_and_errors_against_a_simulation_pulse_by_pulse(held_off, afterpulse):
    pulses, arrives = 10**6, -math.expm1(-0.05)
    clicks, errors = simulate(
        np.random.default_rng(1), pulses, arrives, 1e-3, 0.02, held_off, afterpulse
    )
    link = {"mu": 0.5, "dark": 1e-3, "misalignment": 0.02, "clock": 1e6}
    found = link_rate(10, dead_time=held_off * 1e-6, afterpulse=afterpulse, **link)
    assert abs(found.clicks_per_second - clicks) < 4 * math.sqrt(clicks)
    assert abs(found.qber * clicks - errors) < 4 * math.sqrt(errors)
    assert abs(link_rate(10, **link).clicks_per_second - clicks) > 20 * math.sqrt(clicks)


@pytest.mark.parametrize("source", ["laser", "single-photon"])
@pytest.mark.parametrize("steps", [{}, {"q": 0.1, "m": 3}, {"q": 0.01, "distil": 2}], ids=str)
def test_afterpulses_are_dark_clicks_and_dead_time_scales_the_rate(source, steps):
    losses, mu = np.array([0.5, 10, 30, 43, 50]), 0.4 if source == "laser" else None
    settings = {"source": source, "mu": mu, "misalignment": 0.015, "f": 1.16, **steps}
    dark = 2e-6
    for _ in range(20):
        plain = link_rate(losses, dark=dark, **settings)
        dark = 2e-6 + 0.04 * plain.gain
    found = link_rate(losses, afterpulse=0.04, **settings | SLOW)
    live = 1 / (1 + 25000 * plain.gain)
    assert found.rate == pytest.approx(live * plain.rate, rel=1e-10, abs=0)
    assert found.gain == pytest.approx(live * plain.gain, rel=1e-13, abs=0)
    assert found.qber == pytest.approx(plain.qber, rel=1e-13, abs=0)
    assert (found.clicks_per_second < 1 / 2e-5).all()
    assert (found.secret_bits_per_second == 1.25e9 * np.maximum(found.rate, 0)).all()


def test_nothing_is_per_second_without_a_clock():
    found = link_rate([10, 20])
    assert found.clicks_per_second is found.secret_bits_per_second is None
    assert link_rate([10, 20], clock=1e9).rate.tolist() == found.rate.tolist()


def test_no_digit_depends_on_the_neighbours_detectors():
    mixed = link_rate(20, mu=0.5, dark=1e-6, clock=1e9, dead_time=[0, 1e-6], afterpulse=[0, 0.1])
    assert mixed.rate[0] == link_rate(20, mu=0.5, dark=1e-6).rate


@pytest.mark.parametrize("lengths", [{}, {"m": 2}, {"distil": 2}], ids=str)
@pytest.mark.parametrize("afterpulse", [0, 0.1])
def test_no_setting_beats_the_best_of_saturated_detectors(afterpulse, lengths):
    link = SLOW | {"afterpulse": afterpulse} | lengths
    mu, q = np.geomspace(1e-4, 1.5, 60)[:, None], [0, 1e-4, 1e-3, 0.01, 0.05, 0.2]
    farthest = reach(q=None, **link).loss_db
    for loss in (0, 16, 35, farthest - 0.5):
        best = link_rate(loss, q=None, **link)
        near = best.mu * np.array([[0.99], [1.01]])
        assert 0 < link_rate(loss, mu=mu, q=q, **link).rate.max() <= best.rate
        assert link_rate(loss, mu=near, q=best.q, **link).rate.max() < best.rate
    beyond = link_rate(farthest + np.array([-1e-3, 1e-3]), q=None, **link)
    assert beyond.has_key.tolist() == [True, False]


def test_the_best_intensity_falls_as_the_detectors_saturate():
    mu = link_rate([0, 16, 40], **SLOW).mu
    assert mu[0] < mu[1] < 0.1 < 0.4 < mu[2]


def test_dead_time_leaves_the_reach_and_afterpulses_shorten_it():
    link = SLOW | {"dead_time": [0, 2e-5, 2e-5], "afterpulse": [0, 0, 0.1]}
    ideal, dead, echoing = reach(**link).loss_db
    assert dead == pytest.approx(ideal, abs=1e-6, rel=0)
    assert echoing < ideal - 1


def test_no_link_caps_another_where_the_detectors_have_a_memory():
    def capped(**link):
        columns = {"loss_db": [1, 2], "dead_time": [0, 0], "afterpulse": [0, 0]} | link
        return into_curves({name: np.array(x, float) for name, x in columns.items()})[1].tolist()

    assert capped() == [0, 1]
    assert capped(dead_time=[1e-6] * 2) == capped(afterpulse=[0.1] * 2) == [0, 0]


@pytest.mark.parametrize("function", [partial(link_rate, 10), partial(reach, dark=1e-6)])
def test_the_public_functions_check_the_detectors(function):
    with pytest.raises(ValueError, match="dead_time needs clock"):
        function(dead_time=[0, 1e-6])
    with pytest.raises(ValueError, match=r"afterpulse must be.*3% is 0\.03"):
        function(afterpulse=3)
