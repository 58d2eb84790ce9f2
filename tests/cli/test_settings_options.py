"""The options of `rate` and `threshold` that come from the declared settings."""

import json

import pytest
from click.testing import CliRunner

import qkdcore
from qkdcore._base.qubit_setting import PARAMETERS
from qkdcore._cli import main


def printed(line, status=0):
    result = CliRunner().invoke(main, line.split())
    assert result.exit_code == status, result.output
    return result.output


@pytest.mark.parametrize("command", ["rate", "threshold", "scan"])
def test_every_declared_setting_has_its_option(command):
    text = printed(f"{command} --help")
    missing = {name for name in PARAMETERS if f"--{name} " not in text}
    assert missing == ({"p"} if command == "threshold" else set())


def test_the_error_rate_may_be_an_option():
    assert printed("rate bb84 --p 12% --m 9") == printed("rate bb84 0.12 --m 9")
    assert "once, got 0.1 and --p 0.12" in printed("rate bb84 0.1 --p 0.12", 2)
    assert "p must be a number from 0 to 0.5, got 12" in printed("rate bb84 --p 12", 2)


def test_a_best_noise_too_faint_to_matter_is_no_noise():
    assert 0 < qkdcore.best_key_rate("bb84", 0.035).q < 1e-7
    assert printed("rate bb84 0.035").endswith("best q  0 (no noise)\n")
    assert "best q  0.0306" in printed("rate bb84 0.1")


def test_correlation():
    given = json.loads(printed("rate bb84 12.3% --m 9 --q 0.26 --correlation 3% --json"))
    assert given["rate"] == qkdcore.key_rate("bb84", 0.123, m=9, q=0.26, correlation=0.03)
    assert "best correlation  0.0289" in printed("rate bb84 12.3% --m 9 --correlation best")
    limit = printed("threshold bb84 --m inf --m2 inf --correlation best")
    assert limit.splitlines()[0].split() == ["threshold", "13.3974%"]  # 13.39746%, rounded down
    assert "correlation must be" in printed("rate bb84 0.1 --correlation 1", 2)


def test_distillation_is_called_two_way():
    assert "best distil  3 (two-way)" in printed("rate bb84 15% --distil 1:10")
    assert "two-way  0.745 of the blocks pass" in printed("rate bb84 15% --distil 2 --q 0")
    assert "27.6393%" in printed("threshold six-state --distil inf")
    assert "does not go with blocks" in printed("rate bb84 15% --distil 2 --m 3", 2)
