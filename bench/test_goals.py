"""The library's speed goals. Nothing is cached between calls but structure that ignores p and q."""

import math
import subprocess
import sys
import timeit

import baseline
import numpy as np
import pytest

import qkdcore
from qkdcore._base.qubit_setting import Setting
from qkdcore._qubit.evaluate import TOLERANCE, evaluate


def log_error(protocol, p, **keywords):
    """Return how far ln H(X|E) is from its value at a thirty times tighter tolerance."""
    tight = evaluate(Setting(protocol, p=p, **keywords), TOLERANCE / 30).log_eve
    return abs(qkdcore.entropies(protocol, p, **keywords).log_eve - tight)


def test_the_baseline_computes_the_same_rate(appendix):
    assert appendix[1] == pytest.approx(
        qkdcore.key_rate("bb84", 0.128, m=500, q=0.32656), rel=0.02, abs=0
    )


@pytest.mark.parametrize(
    ("protocol", "p", "m", "q", "log_eve", "goal"),
    [
        pytest.param("bb84", 0.129379, 500, 0.32656, -18.33861913541391, 40_000, id="bb84-500"),
        pytest.param("six-state", 0.14593, 300, 0.3165, -11.51681893248113, 4000, id="six-300"),
    ],
)
def test_rate(benchmark, report, appendix, protocol, p, m, q, log_eve, goal):
    result = benchmark(qkdcore.entropies, protocol, p, m=m, q=q)
    report(abs(result.log_eve - log_eve), 1e-10, appendix[0], goal=goal)


@pytest.mark.parametrize(
    ("p", "px", "py"),
    [
        pytest.param(0.1425, 0.1426, 0.1424, id="near"),
        pytest.param(0.12, 0.15, 0.1, id="apart"),
    ],
)
def test_two_spins_300(benchmark, report, appendix, p, px, py):
    keywords = {"px": px, "py": py, "m": 300, "q": 0.3, "method": "exact"}
    benchmark.pedantic(qkdcore.key_rate, ("six-state", p), keywords, rounds=3)
    report(log_error("six-state", p, **keywords), 1e-10, appendix[0], goal=10)


def test_two_spins_best_of_50(benchmark, report, appendix):
    rates = {"px": 0.1426, "py": 0.1424}
    qkdcore.threshold("bb84")  # imports SciPy
    keywords = {**rates, "m": range(1, 51), "method": "exact"}
    best = benchmark.pedantic(qkdcore.best_key_rate, ("six-state", 0.1425), keywords, rounds=3)
    report(log_error("six-state", 0.1425, **rates, m=best.m, q=best.q), 1e-10, appendix[0], goal=5)


@pytest.mark.parametrize(
    ("protocol", "p", "goal"),
    [
        pytest.param("bb84", 0.13, 10_000, id="bb84-13%"),
        pytest.param("bb84", None, 1000, id="bb84-threshold"),
        pytest.param("six-state", None, 100, id="six-threshold"),
    ],
)
def test_dearest_rate(benchmark, report, appendix, protocol, p, goal):
    """The slowest of a grid over m up to 10^6 and q; the cost depends on m (1 - 2q)²."""
    points = []
    for m in (30, 300, 3000, 10**4, 3 * 10**4, 10**5, 10**6):
        for strength in (0.003, 0.03, 0.3, 3, 30, 100, 300, 500, 700, 1000, 1400):
            if strength < m:
                q = (1 - math.sqrt(strength / m)) / 2
                rough = qkdcore.threshold(protocol, m=math.inf, q=q) - 0.2 / (100 + strength)
                points.append({"p": p or rough, "m": m, "q": q})

    def cost(point):
        return min(timeit.repeat(lambda: qkdcore.key_rate(protocol, **point), number=1, repeat=2))

    point = max(points, key=cost)
    benchmark.extra_info.update(point)
    benchmark(qkdcore.key_rate, protocol, **point)
    report(log_error(protocol, **point), 1e-10, appendix[0], goal=goal)


@pytest.mark.parametrize(
    ("protocol", "m", "expected", "limit", "goal"),
    [
        pytest.param("bb84", 500, 0.1293780039, 1e-9, 500, id="bb84-500"),
        pytest.param("six-state", 250, 0.14574100, 1e-8, 30, id="six-250"),
    ],
)
def test_best_threshold(benchmark, report, appendix, protocol, m, expected, limit, goal):
    qkdcore.threshold(protocol)  # imports SciPy
    best = benchmark(qkdcore.best_threshold, protocol, m=m)
    report(abs(best.p - expected), limit, appendix[0], goal=goal)


def test_a_million_points(benchmark, report):
    p, q = np.linspace(0.001, 0.2, 10**6), np.float64(0.2)
    rates = benchmark(qkdcore.key_rate, "bb84", p, q=q)
    error = np.abs(rates - baseline.closed_formula(p, q)).max()
    report(error, 1e-14, lambda: baseline.closed_formula(p, q), "NumPy", goal=1)


def test_a_thousand_scalar_calls(benchmark, report):
    p, q = np.float64(0.1), np.float64(0.2)
    rates = benchmark(lambda: [qkdcore.key_rate("bb84", 0.1, q=0.2) for _ in range(1000)])
    error = abs(rates[0] - baseline.closed_formula(p, q))

    def plain():
        return [baseline.closed_formula(p, q) for _ in range(1000)]

    report(error, 1e-14, plain, "NumPy", goal=0.5, rounds=50)


@pytest.mark.parametrize(
    ("function", "keywords"),
    [
        pytest.param(qkdcore.key_rate, {"m": 500, "q": 0.32656}, id="key_rate"),
        pytest.param(qkdcore.scan, {"m": 500, "q": 0.32656}, id="scan"),
        pytest.param(qkdcore.scan, {"m": 100}, id="scan-best-q"),
    ],
)
def test_two_workers(benchmark, report, function, keywords):
    def rates(workers):
        result = function("bb84", np.linspace(0.12, 0.13, 1000), **keywords, workers=workers)
        return result["rate"] if isinstance(result, dict) else result

    rounds = 15 if "q" in keywords else 3  # both cores are seldom free for the whole of a run
    both = benchmark.pedantic(rates, (2,), rounds=rounds)
    report(np.abs(both - rates(1)).max(), 0, lambda: rates(1), "one worker", 1.8, rounds)


def test_wigner_500(benchmark, report):
    matrix = benchmark(qkdcore.wigner_d, 500, 1.0)
    error = np.abs(matrix - baseline.rotation(1000, 1.0)).max()
    report(error, 1e-12, lambda: baseline.rotation(1000, 1.0), "expm", goal=30, rounds=3)


def test_3x3(benchmark, report):
    keywords = {"m": 3, "q": 0.294, "m2": 3, "q2": 0.106}
    qkdcore.key_rate("bb84", 0.12, **keywords)
    rate = benchmark(qkdcore.key_rate, "bb84", 0.124, **keywords)

    def dense():
        return baseline.dense_two_round_rate(0.124, **keywords)

    report(abs(rate - dense()), 1e-11, dense, "dense", goal=100, rounds=20)


def test_5x5(benchmark, report, appendix):
    keywords = {"m": 5, "q": 0.28, "m2": 5, "q2": 0.1}
    benchmark.pedantic(qkdcore.key_rate, ("bb84", 0.125), keywords, rounds=3)
    twice, once = (
        qkdcore.entropies("bb84", 0.125, **{**keywords, "q2": q2}).log_eve for q2 in (1e-40, 0)
    )
    report(abs(twice - once), 1e-10, appendix[0], goal=1)


@pytest.mark.filterwarnings("ignore::qkdcore.LowerBoundWarning")
def test_6x6(benchmark, report, appendix):
    """The error is how far the bound lies under ln H(X|E), where that is known."""
    keywords = {"m": 6, "q": 0.28, "m2": 6, "q2": 0.1}
    benchmark.pedantic(qkdcore.key_rate, ("bb84", 0.125), keywords, rounds=3)
    twice, once = (
        qkdcore.entropies("bb84", 0.125, **{**keywords, "q2": q2}).log_eve for q2 in (1e-40, 0)
    )
    report(abs(twice - once), 2e-6, appendix[0], goal=2)


def test_bound_at_a_million(benchmark, report):
    def bound(m2, q2=0.322):
        return qkdcore.entropies("bb84", 0.131, m=9, q=0.408, m2=m2, q2=q2, method="bound")

    benchmark(bound, 10**6)
    error = abs(bound(10**6, 1e-60).log_eve - bound(10**6, 0).log_eve)
    report(error, 2e-14 * 9e6, lambda: bound(100), "m2 = 100", goal=0.1, rounds=50)


def test_reproduce(benchmark, report, appendix, tmp_path):
    """The error is the exit status, which tells whether every published number agrees."""
    command = [sys.executable, "-m", "qkdcore", "reproduce", "--output", str(tmp_path)]
    result = benchmark.pedantic(subprocess.run, (command,), {"capture_output": True}, rounds=1)
    report(result.returncode, 0, 3 * appendix[0], "3 B", goal=1)
