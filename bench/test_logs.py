"""A device's log of a million rows, from file to file, beside pandas."""

import subprocess
import sys

import numpy as np
import pytest

import qkdcore

pd = pytest.importorskip("pandas")

ROWS = 10**6
MEGABYTES = 200


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    random = np.random.default_rng(0)
    path = tmp_path_factory.mktemp("log") / "log.csv"
    columns = {
        "time": np.datetime64("2030-01-01T00:00:00") + np.arange(ROWS),
        "qber": random.uniform(0.01, 0.13, ROWS).round(6),
        "skr": random.integers(0, 10**6, ROWS),
    }
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


@pytest.mark.parametrize("q", [None, 0.0], ids=["best-q", "q-0"])
def test_a_log_of_a_million_rows(benchmark, report, log, tmp_path, q):
    output = tmp_path / "rates.csv"
    keywords = {"input": log, "q": q, "output": output, "overwrite": True}
    benchmark.pedantic(qkdcore.scan, ("bb84",), keywords, rounds=2)
    written = pd.read_csv(output)
    sample = written[:: ROWS // 1000]
    expected = qkdcore.key_rate("bb84", sample["p"], q=sample["q"])
    error = np.abs(sample["rate"].clip(0) - expected.clip(0)).max()

    def with_pandas():
        pd.read_csv(log)
        written.to_csv(tmp_path / "pandas.csv", index=False)

    report(error, 1e-13, with_pandas, "pandas", goal=0.5, rounds=2)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_memory_for_that_log(log, tmp_path):
    script = (
        "import sys, qkdcore; qkdcore.scan('bb84', input=sys.argv[1], output=sys.argv[2]); "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    kibibytes = subprocess.check_output([sys.executable, "-c", script, log, tmp_path / "rates.csv"])
    assert 1024 * int(kibibytes) <= MEGABYTES * 10**6
