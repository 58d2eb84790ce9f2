import dataclasses
import json
import re
import shlex
from decimal import Decimal
from pathlib import Path

import pytest
from click.testing import CliRunner

from qkdcore import Certificate, best_key_rate, certify
from qkdcore._cli import main
from qkdcore._cli.progress import Progress

PAGE = (Path(__file__).parents[2] / "docs" / "records.md").read_text(encoding="utf-8")
# A command, its error rate, and the proved rate in its comment.
CLAIMS = re.findall(r"^qkdcore (certify \S+ (\S+) .*?) +# (\S+)$", PAGE, re.M)


def run(command):
    return CliRunner().invoke(main, shlex.split(command))


def test_the_page_claims_the_records():
    assert len(CLAIMS) == PAGE.count("\nqkdcore certify")
    rows = re.findall(r"^\| (?:One round|Two rounds).*", PAGE, re.M)
    assert len(rows) == 3
    assert set(re.findall(r"[\d.]+%", "".join(rows))) <= {p for _, p, _ in CLAIMS}
    for protocol, goal in (("bb84", 13.32), ("six-state", 14.98)):
        assert max(float(p[:-1]) for command, p, _ in CLAIMS if protocol in command) > goal


@pytest.mark.parametrize(
    ("command", "rate"), [pytest.param(c, rate, id=p) for c, p, rate in CLAIMS]
)
@pytest.mark.slow
def test_each_command_on_the_page_proves_its_rate(command, rate):
    result = run(command)
    assert result.exit_code == 0
    proved = re.match(r"proved +the rate is at least (\S+)", result.stdout)[1]
    assert Decimal(rate) <= Decimal(proved) < 100 * Decimal(rate)


@pytest.mark.parametrize(("p", "status"), [("0", 0), ("12%", 0), ("0.14", 1)])
def test_json_holds_the_fields(p, status):
    result = run(f"certify bb84 {p} --m 3 --q {0 if p == '0' else 0.3} --json")
    printed = json.loads(result.stdout, parse_constant=pytest.fail)
    assert result.exit_code == status
    assert list(printed) == [field.name for field in dataclasses.fields(Certificate)]
    assert printed["proved"] is (status == 0)


def test_a_correlation_and_a_named_error_rate_reach_the_proof():
    result = run("certify bb84 --p 12.3% --m 9 --q 0.259 --correlation 0.029 --json")
    expected = certify("bb84", 0.123, m=9, q=0.259, correlation=0.029)
    assert json.loads(result.stdout) == dataclasses.asdict(expected)


def test_the_best_noise_is_found_printed_and_proved():
    result = run("certify bb84 12.3% --m 9 --q best --correlation best")
    best = best_key_rate("bb84", 0.123, m=9, correlation=None)
    *proof, q, correlation = (line.split() for line in result.stdout.splitlines())
    assert (result.exit_code, float(q[-1]), float(correlation[-1])) == (0, best.q, best.correlation)
    again = run(f"certify bb84 12.3% --m 9 --q {q[-1]} --correlation {correlation[-1]}")
    assert [line.split() for line in again.stdout.splitlines()] == proof


def test_a_search_that_finds_no_key_says_so():
    result = run("certify bb84 14% --m 9 --q best")
    assert (result.exit_code, "found no noise" in result.stderr) == (1, True)


def test_a_proof_reports_its_progress(monkeypatch):
    steps = []
    monkeypatch.setattr(Progress, "__call__", lambda self, count=1: steps.append(count))
    assert run("certify bb84 12% --m 9 --q 0.27").exit_code == 0
    assert sum(steps) > 1
    with pytest.raises(TypeError, match="progress must be"):
        certify("bb84", 0.12, m=9, q=0.27, progress=True)


def test_text_says_why_not_and_rounds_outward():
    result = run("certify six-state 0.15 --m 4 --q 0.2 --px 0.16")
    certificate = certify("six-state", 0.15, m=4, q=0.2, px=0.16)
    assert result.exit_code == 1
    assert result.stdout.startswith(f"not proved  {certificate.reason}\n")
    lower, upper = map(float, re.search(r"H\(X\|E\) +(\S+) to (\S+)", result.stdout).groups())
    assert lower < certificate.eve_lower <= certificate.eve_upper < upper < lower + 2e-9


@pytest.mark.parametrize(
    "arguments",
    [
        "bb84 0.1 --m 3",
        "bb84 13 --m 3 --q 0",
        "bb84 0.1 --m 3 --q 0 --py 0.1",
        "bb84 0.1 --m 3 --q 0.1 --correlation 1",
        "bb84 0.1 --m 3 --q better",
    ],
)
def test_bad_input_is_one_line(arguments):
    result = run(f"certify {arguments}")
    assert result.exit_code == 2
    assert len(result.stderr.splitlines()) == 1
