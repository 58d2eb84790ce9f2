"""The best settings of a link, and its reach."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
from link_oracles import dense_link
from scipy import optimize

from qkdcore import best_key_rate, best_threshold, link_rate, plan_key, reach

GYS = {"dark": 1.7e-6, "misalignment": 0.033, "f": 1.22}
EVERYTHING = {"q": None, "m": range(1, 9), "distil": range(1, 7)}


def km(loss_db):
    return (loss_db + 10 * math.log10(0.045)) / 0.21


def brute_force(loss_db, **settings):
    """Return the best log rate of a grid, polished by a simplex."""

    def log_rate(log_mu, y):
        mu, q = np.exp(np.minimum(log_mu, 2)), 0.5 / (1 + np.exp(-np.maximum(y, -300)))
        return link_rate(loss_db, mu=mu, q=q, **settings).log_rate

    log_mu, y = np.meshgrid(np.linspace(-5, 0.4, 19), [-99, -40, -12, -6, -3, -1.5, -0.7, 0.5, 3])
    top = log_rate(log_mu, y).argmax()
    start = log_mu.flat[top], y.flat[top]
    options = {"maxfev": 80}
    return -optimize.minimize(
        lambda x: -max(log_rate(*x), -1e9), start, method="Nelder-Mead", options=options
    ).fun


@pytest.mark.parametrize(
    "lengths", [{}, {"m": 2}, {"m": 3}, {"m": 8}, {"distil": 2}, {"distil": 30}], ids=str
)
@pytest.mark.parametrize(
    "link",
    [
        GYS,
        {"dark": 1e-8, "misalignment": 0.0, "f": 1.0},
        {"dark": 7e-7, "misalignment": 0.112, "f": 1.02},
    ],
    ids=str,
)
def test_no_setting_beats_the_best_or_outlasts_the_reach(link, lengths):
    farthest = reach(q=None, **link, **lengths)
    losses = farthest.loss_db - np.array([20, 0.5, 1e-4, -1e-4])
    best = link_rate(losses, q=None, **link, **lengths)
    assert farthest.has_key
    assert best.has_key.tolist() == [True, True, True, False]
    for loss, found in zip(losses[:2], best.log_rate, strict=False):
        assert -1e8 < brute_force(loss, **link, **lengths) <= found + 1e-6
    again = link_rate(losses[:3], mu=best.mu[:3], q=best.q[:3], **link, **lengths)
    assert (again.rate == best.rate[:3]).all()


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, 148.5),
        ({"q": None}, 148.8),
        ({"q": None, "m": 2}, 152.5),
        ({"q": None, "m": 3}, 155.3),
        ({"q": None, "m": 5}, 157.8),
        ({"distil": 2}, 162.9),
        ({"distil": 3}, 169.4),
        ({"distil": 4}, 172.9),
    ],
)
def test_the_reach_of_gobby_yuan_and_shields_link(settings, expected):
    found = reach(**GYS, **settings)
    assert km(found.loss_db) == pytest.approx(expected, abs=0.05)
    if found.distil == 1:
        rates = [
            dense_link(found.loss_db + step, 1.7e-6, 0.033, found.mu, found.m, found.q, 1.22)
            for step in (-1e-6, 1e-6)
        ]
        assert rates[0] > 0 > rates[1]


def test_without_the_credit_for_empty_pulses_the_reach_is_lo_ma_and_chens():
    def rate(loss):
        return link_rate(loss, mu=0.48, **GYS).rate - 1.7e-6 * math.exp(-0.48)

    assert km(optimize.brentq(rate, 30, 50)) == pytest.approx(142.0, abs=0.05)


@pytest.mark.parametrize("source", ["laser", "single-photon"])
@pytest.mark.parametrize("link", [GYS, {"dark": 1e-4}, {"misalignment": 0.1}], ids=str)
def test_the_best_rate_falls_with_loss_and_stays_under_the_repeaterless_bound(link, source):
    losses = np.linspace(0.01, 56, 29)
    best = link_rate(losses, source=source, **link, **EVERYTHING)
    assert (np.diff(best.rate) <= 0).all()
    assert (best.rate < -np.log2(1 - 10 ** (-losses / 10))).all()
    assert (best.rate >= link_rate(losses, source=source, **link).rate).all()
    assert (best.two_way == (best.distil > 1)).all()


def test_a_curve_gets_what_each_length_gets_alone_at_each_point():
    """So the caps that a curve carries from point to point never cut off a winner."""
    losses = np.array([47.2, 5, 44.4, 43, 46, 50.5, 44, 60, 45])
    for name, lengths in (("m", range(1, 7)), ("distil", range(1, 7))):
        best = link_rate(losses, q=None, workers=2, **{name: lengths}, **GYS)
        alone = [[link_rate(x, q=None, **{name: n}, **GYS).rate for n in lengths] for x in losses]
        assert best.rate.tolist() == np.max(alone, axis=1).tolist()
        assert getattr(best, name).tolist() == (1 + np.argmax(alone, axis=1)).tolist()


def test_links_of_one_array_do_not_cap_each_other():
    settings = {"dark": [[1e-3], [1e-7]], "misalignment": [0.2, 0.0], "q": None, "m": (1, 2)}
    assert link_rate(40, **settings).has_key.tolist() == [[False, False], [False, True]]


@pytest.mark.parametrize(("p", "m"), [(0.05, 1), (0.1241, 1), (0.125, range(1, 251))])
def test_lossless_single_photons_get_the_qubit_protocols_best(p, m):
    found = link_rate(0, misalignment=p, source="single-photon", q=None, m=m)
    expected = best_key_rate("bb84", p, m=m)
    assert (found.m, found.mu) == (expected.m, 1)
    assert found.rate == pytest.approx(expected.rate, rel=1e-7, abs=0)


@pytest.mark.parametrize("lengths", [{}, {"m": range(1, 15)}, {"distil": range(1, 100)}], ids=str)
def test_single_photons_reach_the_qubit_protocols_threshold(lengths):
    found = reach(dark=1e-5, misalignment=0.02, source="single-photon", q=None, **lengths)
    assert found.qber == pytest.approx(best_threshold("bb84", **lengths).p, abs=2e-9)


def test_a_long_list_of_lengths_is_searched():
    best = link_rate([30, 52.4, 52.45, 60], distil=range(1, 10**6), **GYS)
    each = [link_rate(best.loss_db, distil=b, **GYS).log_rate for b in range(1, 400)]
    assert best.distil.tolist() == (1 + np.argmax(each, axis=0)).tolist()
    assert best.distil[1] > 24


def test_no_key_is_a_rate_of_zero_after_a_search_and_signed_without_one():
    searched = link_rate(60, **GYS, **EVERYTHING)
    assert dataclasses.astuple(searched)[:10] == (
        0,
        -math.inf,
        False,
        True,
        60,
        0.5,
        1,
        0,
        1,
        False,
    )
    assert link_rate(60, mu=0.5, **GYS).rate < 0
    assert link_rate(60, mu=0.5, m=[1], **GYS).rate == 0
    never = reach(dark=1e-6, misalignment=0.3, **EVERYTHING)
    assert (never.has_key, never.loss_db, never.rate) == (False, 0, 0)


def test_results_broadcast_and_own_their_arrays():
    losses = np.array([10.0, 20.0, 30.0])
    result = link_rate(losses, dark=[[1e-6], [1e-5]], q=None)
    losses[:] = 0
    assert {np.shape(x) for x in dataclasses.astuple(result) if x is not None} == {(2, 3)}
    assert result.loss_db[1].tolist() == [10, 20, 30]
    one = link_rate(30, dark=1e-5, q=None)
    assert (one.rate, one.mu) == (result.rate[1, 2], result.mu[1, 2])
    assert [type(x) for x in (one.rate, one.has_key, one.m)] == [float, bool, int]
    assert pickle.loads(pickle.dumps(one)) == one
    assert link_rate([], **EVERYTHING).rate.shape == reach(dark=[]).rate.shape == (0,)
    assert reach(dark=[1e-6, 1e-5]).loss_db[1] == reach(dark=1e-5).loss_db


@pytest.mark.parametrize(
    "run",
    [
        {"signals": 1e9},
        {"signals": 1e7, "source": "single-photon", "q": None},
        {"signals": 1e8, "intensities": (0.5, None), "pz": 0.8, "eps_sec": 1e-20},
    ],
    ids=str,
)
def test_a_finite_runs_reach_is_where_its_plan_loses_the_key(run):
    found = reach(**GYS, **run)
    assert found.has_key
    assert (found.rate, found.loss_db) == (found.plan.rate, found.plan.loss_db)
    near = plan_key(found.loss_db + np.array([-0.01, 0.01]), **GYS, **run)
    assert near.has_key.tolist() == [True, False]
    assert found.loss_db < reach(**GYS, source=found.plan.source).loss_db


def test_finite_reaches_broadcast_and_need_no_dark_clicks():
    found = reach(dark=0, source="single-photon", misalignment=[0.01, 0.3], signals=[[1e6], [1e7]])
    assert found.has_key.tolist() == [[True, False]] * 2
    assert found.loss_db[1, 0] - found.loss_db[0, 0] == pytest.approx(10, abs=0.05)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (link_rate, {"loss_db": -20}, "loss_db must be a loss in dB.*is a loss of 20 dB"),
        (link_rate, {"loss_db": [1, math.nan]}, "loss_db must be a loss in dB"),
        (link_rate, {"loss_db": 1e9}, "from 0 to 2000"),
        (link_rate, {"loss_db": "10%"}, "loss_db.*transmittance"),
        (link_rate, {"loss_db": "six-state"}, "always BB84.*threshold detectors"),
        (link_rate, {"loss_db": 1, "source": "6-state"}, "always BB84"),
        (link_rate, {"loss_db": 1, "source": "led"}, "'laser' or 'single-photon'"),
        (link_rate, {"loss_db": 1, "dark": 100}, "dark must be.*per pulse.*are dark_hz"),
        (link_rate, {"loss_db": 1, "misalignment": 3.3}, "3.3% is 0.033"),
        (link_rate, {"loss_db": 1, "mu": 0}, "mu must be a mean number of photons"),
        (link_rate, {"loss_db": 1, "mu": 0.5, "source": "single-photon"}, "mu is a laser's"),
        (link_rate, {"loss_db": 1, "m": 2, "distil": 2}, "cannot both be above 1"),
        (link_rate, {"loss_db": 1, "m": 2, "distil": (1, 2)}, "cannot both be above 1"),
        (link_rate, {"loss_db": 1, "distil": math.inf}, "distil must be a whole number"),
        (link_rate, {"loss_db": 1, "m": None}, "m must be a whole number"),
        (link_rate, {"loss_db": [1, 2], "dark": [0, 0, 0]}, "must broadcast"),
        (reach, {"dark": 0}, "dark must be above 0"),
        (reach, {"dark": 1e-6, "pz": 0.9}, "pz.*needs signals"),
        (reach, {"dark": 1e-6, "signals": 1e9, "m": 2}, "blocks are outside"),
        (reach, {"dark": 1e-6, "signals": 1e9, "distil": range(1, 4)}, "distillation is outside"),
        (reach, {"dark": 1e-6, "signals": 1e9, "mu": 0.5}, "several intensities"),
    ],
)
def test_bad_input_names_its_cause(function, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        function(**arguments)
