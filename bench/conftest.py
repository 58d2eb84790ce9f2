"""Every case reports its error, and its time as a ratio to another time of the same run."""

import time

import baseline
import pytest
from threadpoolctl import threadpool_limits

ROWS = []


@pytest.fixture(autouse=True, scope="session")
def one_thread():
    with threadpool_limits(1):
        yield


def best_time(function, rounds):
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


@pytest.fixture(scope="session")
def appendix(one_thread):
    """Return B, the baseline's time for BB84 at m = 500, and the rate that it gives."""
    start = time.perf_counter()
    rate = baseline.appendix_rate(0.128, 500, 0.32656)
    seconds = time.perf_counter() - start
    ROWS.append(f"B = {seconds:.2f} s")
    return seconds, rate


@pytest.fixture
def report(benchmark, request):
    """Return a function that records a finished case. Only its error is asserted."""

    def record(error, limit, against, name="B", goal=None, rounds=5):
        """`against` is a time, or a function to time."""
        benchmark.extra_info["error"] = float(error)
        assert error <= limit
        if benchmark.disabled:
            return
        seconds = benchmark.stats.stats.min
        ratio = (best_time(against, rounds) if callable(against) else against) / seconds
        benchmark.extra_info.update(speedup=ratio, over=name, goal=goal)
        verdict = "" if goal is None else f"goal {goal:g}, {'met' if ratio >= goal else 'MISSED'}"
        ROWS.append(
            f"{request.node.name[5:]:46} {seconds * 1e3:10.4g} ms  error {error:7.1e}  "
            f"{ratio:9.4g} x {name:14} {verdict}"
        )

    return record


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("speed-ups in this run")
    for row in ROWS:
        terminalreporter.line(row)
