"""Correlated noise near the threshold, and the best noise for many single bits."""

import numpy as np
import pytest

import qkdcore
from qkdcore._base.qubit_setting import Setting
from qkdcore._qubit.evaluate import TOLERANCE, evaluate


@pytest.mark.parametrize(
    ("protocol", "p", "m", "q", "correlation", "goal"),
    [
        pytest.param("bb84", 0.128, 100, 0.2, 0.025, 1000, id="bb84-100"),
        pytest.param("bb84", 0.129374, 100, 1.34e-4, 0.0338, 1000, id="bb84-100-best"),
        pytest.param("bb84", 0.131, 1000, 0.1, 0.01, 10, id="bb84-1000"),
        pytest.param("six-state", 0.146, 100, 1e-3, 0.04, 50, id="six-100"),
    ],
)
def test_correlated_rate(benchmark, report, appendix, protocol, p, m, q, correlation, goal):
    """The error is that of ln H(X|E), against a thirty times tighter tolerance."""
    keywords = {"m": m, "q": q, "correlation": correlation}
    result = benchmark(qkdcore.entropies, protocol, p, **keywords)
    tight = evaluate(Setting(protocol, p=p, **keywords), TOLERANCE / 30)
    report(abs(result.log_eve - tight.log_eve), 1e-10, appendix[0], goal=goal)


def gain_nearby(function, best):
    """Return the most that a small step from the best noise gives."""
    steps = np.array([-1e-4, 0, 1e-4])
    return np.ptp(
        [
            function(m=29, q=best.q, correlation=best.correlation),
            function(m=29, q=best.q + steps, correlation=best.correlation + steps[:, None]).max(),
        ]
    )


def test_best_correlated_rate(benchmark, report, appendix):
    qkdcore.threshold("bb84")  # imports SciPy
    best = benchmark(qkdcore.best_key_rate, "bb84", 0.125, m=29, correlation=None)
    error = gain_nearby(lambda **noise: qkdcore.key_rate("bb84", 0.125, **noise), best)
    report(error, 1e-13, appendix[0], goal=50)


def test_best_correlated_threshold(benchmark, report, appendix):
    best = benchmark(qkdcore.best_threshold, "bb84", m=29, correlation=None)
    error = gain_nearby(lambda **noise: qkdcore.threshold("bb84", **noise), best)
    report(error, 1e-9, appendix[0], goal=50)


@pytest.mark.parametrize("protocol", ["bb84", "six-state"])
def test_best_noise_on_an_array(benchmark, report, protocol):
    """The error is what the search in Python, which a second noise calls on, gains over it."""
    p = np.linspace(0.001, 0.2, 10**5)
    best = benchmark(qkdcore.best_key_rate, protocol, p)
    error = np.abs(qkdcore.best_key_rate(protocol, p[::1000], q2=1e-300).rate - best.rate[::1000])
    report(error.max(), 1e-11, lambda: qkdcore.key_rate(protocol, p), "key_rate", goal=0.01)
