"""plan_key: its values, its optima and its refusals."""

import math

import numpy as np
import pytest
from finite_oracles import (
    LASER,
    LINK,
    random_request,
    reference_rows,
    settings_of,
    simulated_counts,
)
from scipy.optimize import minimize_scalar
from scipy.special import entr

from qkdcore import Plan, key_length, key_rate, needed_leak, plan_key

ROWS = reference_rows("finite")


@pytest.mark.parametrize(("settings", "length"), ROWS, ids=[str(row[1]) for row in ROWS])
def test_reference_lengths(settings, length):
    plan = plan_key(**settings)
    assert plan.balance == pytest.approx(length, abs=0.06 + 1e-8 * length)
    assert plan.length == math.floor(plan.balance)


@pytest.mark.parametrize(
    ("loss_db", "signals", "least"),
    [(20, 1e10, 19_700_000), (20, 1e8, 129_800), (40, 1e10, 85_600), (30, 1e8, 6_590)],
)
def test_tuning_reaches_the_known_lengths(loss_db, signals, least):
    plan = plan_key(loss_db, signals, **LINK)
    assert least <= plan.length < 1.02 * least
    assert len(plan.intensities) == 3
    assert plan_key(loss_db, **settings_of(plan), alpha=plan.alpha, **LINK) == plan


def test_no_nearby_setting_beats_a_tuned_plan():
    plan, rng = plan_key(25, 1e9, q=None, **LINK), np.random.default_rng(0)
    nudges = np.exp(0.03 * rng.normal(size=(9, 100)))
    chances = plan.probabilities * nudges[:3].T
    near = plan_key(
        25,
        1e9,
        intensities=plan.intensities * nudges[3:6].T,
        probabilities=chances / chances.sum(axis=1, keepdims=True),
        pz=1 - (1 - plan.pz) * nudges[6],
        alpha=1 + (plan.alpha - 1) * nudges[7],
        q=plan.q * nudges[8],
        **LINK,
    )
    assert 0.99 * plan.length < near.length.max() <= plan.length


def test_more_intensities_give_more_key():
    plans = [plan_key(20, 1e10, intensities=size, **LINK) for size in (2, 3, 4, 5)]
    assert [len(plan.intensities) for plan in plans] == [2, 3, 4, 5]
    assert np.all(np.diff([plan.length for plan in plans]) > 0)


def test_what_is_given_stays():
    plan = plan_key(20, 1e9, intensities=[2e-4, None, None], pz=0.87654321, **LINK)
    assert (plan.intensities[0], plan.pz, plan.q, plan.has_key) == (2e-4, 0.87654321, 0, True)
    plan = plan_key(20, 1e9, probabilities=[1 / 3, 2 / 3], **LINK)
    assert plan.probabilities == (1 / 3, 2 / 3)
    assert plan.intensities[0] < plan.intensities[1]


def test_noise_gives_a_key_past_eleven_percent():
    link = {"misalignment": 0.115, "source": "single-photon"}
    assert plan_key(0, 1e10, **link).length == 0
    noisy = plan_key(0, 1e10, q=None, **link)
    assert 0.5 < noisy.rate / key_rate("bb84", 0.115, q=noisy.q) < 1


def test_the_key_fades_with_loss_and_does_not_stop_short():
    plans = plan_key(np.arange(32, 40), 1e8, **LINK)
    lengths = plans.length[plans.has_key]
    assert np.all(np.diff(lengths) < 0)
    assert 0 < lengths[-1] < 1000
    assert not plans.has_key[-1]


def asymptotic_laser_rate(loss_db, mu):
    def h(p):
        return (entr(p) + entr(1 - p)) / math.log(2)

    def clicks(arrives):
        gain = dark + arrives - dark * arrives
        return gain, (LINK["misalignment"] * arrives + (1 - arrives) * dark / 2) / gain

    eta, dark = 10 ** (-loss_db / 10), LINK["dark"]
    (gain, error), (single, phase) = clicks(-math.expm1(-eta * mu)), clicks(eta)
    return math.exp(-mu) * (dark + mu * single * (1 - h(phase))) - LINK["f"] * gain * h(error)


def test_the_key_per_pulse_rises_towards_the_asymptotic_rate():
    signals = 10.0 ** np.arange(7, 16, 2)
    asymptotic = -minimize_scalar(lambda mu: -asymptotic_laser_rate(15, mu), bounds=(0.1, 1)).fun
    laser = plan_key(15, signals, intensities=4, **LINK).rate / asymptotic
    single = plan_key(0, signals, misalignment=0.05, q=0.02, source="single-photon").rate
    single = single / key_rate("bb84", 0.05, q=0.02)
    for shares, last in ((laser, 0.97), (single, 0.998)):
        assert np.all(np.diff(shares) > 0)
        assert last < shares[-1] < 1


@pytest.mark.parametrize("source", [LASER, {"source": "single-photon", "q": 0.03}])
@pytest.mark.slow
def test_simulated_runs_have_the_plans_mean_and_spread(source):
    plan, runs = plan_key(10, 1e8, **source, **LINK), 3000
    lengths = key_length(**simulated_counts(plan, np.random.default_rng(0), runs), plan=plan).length
    assert lengths.mean() == pytest.approx(plan.length, abs=4 * plan.spread / math.sqrt(runs))
    assert lengths.std() == pytest.approx(plan.spread, rel=4 / math.sqrt(2 * runs), abs=0)


def test_one_error_on_a_perfect_link_does_not_cost_the_key():
    plan = plan_key(0, 1e6, source="single-photon")
    key, test = round(plan.expected_key[0]), round(plan.expected_test[0])
    assert key_length(key=key, test=test, errors=1, leak=0, plan=plan).length > 0.9 * plan.length


@pytest.mark.parametrize("seed", range(100, 160))
def test_the_whole_range_gives_numbers_and_honest_runs_are_not_doubted(seed):
    rng = np.random.default_rng(seed)
    plan = plan_key(**random_request(rng))
    assert np.isfinite([plan.balance, plan.spread, *np.ravel(plan.weights)]).all()
    assert 0 <= plan.length <= sum(plan.expected_key)
    counts = simulated_counts(plan, rng)
    nothing = dict.fromkeys(("key", "test", "errors"), 0 * counts["key"])
    for given in ({"plan": plan}, settings_of(plan)):
        result = key_length(**counts, **given)
        assert math.isfinite(result.balance)
        assert result.has_key or "short of a key" in result.reason
        assert key_length(**nothing, leak=0, **given).length == 0


def test_numbers_broadcast():
    plans = plan_key([[10], [90]], [1e8, 1e9, 1e10], **LASER, **LINK)
    assert plans.length.shape == plans.alpha.shape == (2, 3)
    assert (plans.intensities.shape, plans.weights.shape) == ((2, 3, 3), (2, 3, 3, 3))
    assert plans.has_key.tolist() == [[True] * 3, [False] * 3]
    one = plan_key(10, 1e9, **LASER, **LINK)
    assert plans.at(0, 1) == one
    assert (type(one.length), type(one.has_key), type(one.signals)) == (int, bool, int)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"signals": 999}, "signals must be a number of pulses from 1e3 to 1e15"),
        ({"signals": math.inf}, "signals must"),
        ({"loss_db": [1, math.nan]}, "loss_db must"),
        ({"loss_db": [1, 2], "signals": [1e5] * 3}, "must broadcast"),
        ({"loss_db": np.zeros((2000, 1)), "signals": [1e5] * 2000}, "1000000 runs"),
        ({"probabilities": [0.7, 0.2, 0.2]}, "must add to 1.*1.1"),
        ({"probabilities": [70, 20, 10]}, "70% is 0.7"),
        ({"probabilities": [1, 0, 0]}, "above 0 and below 1"),
        ({"intensities": [0.5, 0.1], "probabilities": [0.5, 0.3, 0.2]}, "need 2 probabilities"),
        ({"intensities": 0.5}, "from 2 to 5"),
        ({"intensities": 6}, "from 2 to 5"),
        ({"intensities": [0.5, -0.1]}, "intensities must"),
        ({"intensities": [0.5, math.nan]}, "intensities must"),
        ({"intensities": [[0.5, math.nan]]}, "intensities must"),
        ({"intensities": [0.5, 0.1], "source": "single-photon"}, "takes no intensities"),
        ({"source": "six-state"}, "always BB84"),
        ({"pz": 1}, "pz must"),
        ({"alpha": 2}, "above 1 and below 2"),
        ({"eps_sec": 1e-81}, "eps_sec must"),
        ({"eps_cor": 1}, "eps_cor must"),
        ({"m": 2}, "blocks are outside"),
        ({"m": range(1, 5)}, "blocks are outside"),
        ({"distil": 2}, "distillation is outside"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        plan_key(**{"loss_db": 20, "signals": 1e9} | change)


@pytest.mark.parametrize("more", [{"q": None}, {"distil": 2, "sample_z": 0.05, "intensities": 2}])
def test_a_plan_may_expect_the_leak_of_the_built_in_code(more, tmp_path):
    link = {"dark": 1e-6, "misalignment": 0.04, **more}
    plan = plan_key(10, 1e9, f="built-in", **link)
    leak = needed_leak(round(plan.raw_bits), plan.error_rate, q=plan.q, distil=plan.distil)
    # With distillation, the plan has the mean number of blocks that pass.
    assert plan.expected_leak == pytest.approx(leak, abs=2 if plan.distil == 1 else 1e-3 * leak)
    settings = settings_of(plan_key(10, 1e9, **link))
    assert plan_key(10, f="built-in", **link | settings).length < plan.length
    assert plan.length < plan_key(10, 1e9, **link).length
    plan.save(tmp_path / "plan.json")
    assert Plan.load(tmp_path / "plan.json") == plan
