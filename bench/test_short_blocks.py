"""Short blocks, in the arrays and searches that users run most."""

import numpy as np
import pytest

import qkdcore
from qkdcore._base.qubit_setting import Setting
from qkdcore._qubit.evaluate import TOLERANCE, evaluate

POINTS = 1000


@pytest.mark.parametrize(("m", "goal"), [(5, 1_500_000), (15, 500_000)])
def test_a_thousand_rates(benchmark, report, appendix, m, goal):
    """The error is that of the rate, against the integral that a tolerance this tight leads to."""
    p = np.linspace(0.1, 0.127, POINTS)
    rates = benchmark(qkdcore.key_rate, "bb84", p, m=m, q=0.3)
    tight = [evaluate(Setting("bb84", p=each, m=m, q=0.3), TOLERANCE / 300).rate for each in p]
    report(np.abs(rates - tight).max(), 1e-12, POINTS * appendix[0], "1000 B", goal)


def loss_to_every_length(protocol, best, lengths, every, **rates):
    """Return the most that a full search of each length gains, at some of the points."""
    some = {name: values[::every] for name, values in rates.items()}
    each = [qkdcore.best_key_rate(protocol, m=m, **some).rate for m in lengths]
    return np.abs(np.max(each, axis=0) - best.rate[::every]).max()


@pytest.mark.parametrize(
    ("protocol", "low", "high", "goal"), [("bb84", 0.1, 0.127, 5), ("six-state", 0.118, 0.145, 1)]
)
def test_a_thousand_best_rates(benchmark, report, appendix, protocol, low, high, goal):
    p, m = np.random.default_rng(0).permutation(np.linspace(low, high, POINTS)), range(1, 51)
    best = benchmark.pedantic(qkdcore.best_key_rate, (protocol, p), {"m": m}, rounds=2)
    report(loss_to_every_length(protocol, best, m, 50, p=p), 1e-12, appendix[0], goal=goal)


def test_200_best_rates_with_two_spins(benchmark, report, appendix):
    random, m = np.random.default_rng(0), range(1, 21)
    p = random.uniform(0.11, 0.142, 200)
    px, py = p + random.uniform(-0.02, 0.02, (2, len(p)))
    rates = {"p": p, "px": px, "py": py}
    best = benchmark.pedantic(qkdcore.best_key_rate, ("six-state",), {**rates, "m": m}, rounds=2)
    report(loss_to_every_length("six-state", best, m, 20, **rates), 1e-12, appendix[0], goal=1)


def gain_nearby(function, best, names):
    """Return the most that a small step in one of the best settings gives."""
    settings = {name: getattr(best, name) for name in names}
    steps = [{name: settings[name] * (1 + step)} for name in names for step in (-1e-4, 1e-4)]
    return max(0, max(function(**settings | step) for step in steps) - function(**settings))


def test_best_correlated_six_state_rate(benchmark, report, appendix):
    """The error is relative."""
    keywords = {"m": range(1, 61), "correlation": None}
    best = benchmark.pedantic(qkdcore.best_key_rate, ("six-state", 0.145), keywords, rounds=2)

    def log_rate(**noise):
        return qkdcore.entropies("six-state", 0.145, m=best.m, **noise).log_rate

    report(gain_nearby(log_rate, best, ("q", "correlation")), 1e-8, appendix[0], goal=4)


@pytest.mark.filterwarnings("ignore::qkdcore.LowerBoundWarning")
@pytest.mark.parametrize(
    ("protocol", "m", "m2", "correlation", "goal"),
    [
        pytest.param("bb84", 100, 10**7, None, 1, id="bb84-correlated"),
        pytest.param("six-state", 9, 10**7, 0.0, None, id="six-state"),
    ],
)
def test_best_threshold_of_two_rounds(
    benchmark, report, appendix, protocol, m, m2, correlation, goal
):
    qkdcore.threshold(protocol)  # imports SciPy
    keywords = {"m": m, "m2": m2, "correlation": correlation}
    best = benchmark.pedantic(qkdcore.best_threshold, (protocol,), keywords, rounds=1)

    def threshold(**noise):
        return qkdcore.threshold(protocol, m=m, m2=m2, **noise)

    report(gain_nearby(threshold, best, ("q", "q2", "correlation")), 1e-9, appendix[0], goal=goal)
