"""The example script, run as a user runs it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import qkdcore

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_measurements_say_that_they_are_made_up():
    assert (EXAMPLES / "measurements.csv").read_text().startswith("Made-up")


@pytest.mark.slow
def test_recommend_advises_on_every_link_and_plots(tmp_path):
    folder = tmp_path / "new"
    command = [sys.executable, "-W", "error", "-m", "examples.recommend", str(folder)]
    done = subprocess.run(command, cwd=EXAMPLES.parent, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert (folder / "rates.png").read_bytes().startswith(b"\x89PNG")
    assert (folder / "recommendations.txt").read_text() == done.stdout

    advice = dict(line.split(": ", 1) for line in done.stdout.splitlines())
    assert len(advice) == 8
    assert advice["bench"].startswith("skip preprocessing")
    assert advice["rooftop at noon"].startswith("no key")
    m, q, rate = re.match(r"use m = (.+), q = (.+): rate (.+?),", advice["metro by day"]).groups()
    followed = qkdcore.key_rate("bb84", 0.106, px=0.113, f=1.05, m=int(m), q=float(q))
    assert followed == pytest.approx(float(rate), rel=0.01, abs=0)
    assert followed > qkdcore.key_rate("bb84", 0.106, px=0.113, f=1.05)
