"""The commands `rate` and `threshold`, and what all commands share."""

import dataclasses
import json
import math
import os
import re
import signal
import subprocess
import sys
import warnings
from decimal import Decimal

import click
import pytest
from click.testing import CliRunner

import qkdcore
from qkdcore._cli import errors, main, options, summary


def run(line):
    return CliRunner().invoke(main, line.split())


def lines_of(line):
    result = run(line)
    assert result.exit_code == 0, result.output
    return dict(re.split(r"\s{2,}", text, maxsplit=1) for text in result.stdout.splitlines())


def json_of(line):
    return json.loads(run(f"{line} --json").stdout, parse_constant=pytest.fail)


def test_the_headline_threshold_through_python_m():
    command = [sys.executable, "-m", "qkdcore", "threshold", "six-state", "--m", "250"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert re.fullmatch(r"threshold +14\.5741%\nm +250\nbest q +0\.312\d+\n", done.stdout)
    assert done.stderr == ""


@pytest.mark.parametrize(
    ("line", "function", "keywords"),
    [
        ("rate bb84 12% --m 50 --q 0.28", "entropies", {"p": 0.12, "m": 50, "q": 0.28}),
        ("rate bb84 .05 --q 0 --px 7% --f 1.1", "entropies", {"p": 0.05, "px": 0.07, "f": 1.1}),
        (
            "rate 6state 0.1 --m 2 --q 0.1 --m2 2 --q2 5% --py 0.09 --beta 99% --workers 2",
            "entropies",
            {"p": 0.1, "m": 2, "q": 0.1, "m2": 2, "q2": 0.05, "py": 0.09, "beta": 0.99},
        ),
        ("rate BB84 0.123 --m 1:20", "best_key_rate", {"p": 0.123, "m": range(1, 21)}),
        ("rate bb84 0.12 --m 1,9 --q 0.2", "best_key_rate", {"p": 0.12, "m": [1, 9], "q": 0.2}),
        (
            "rate bb84 0.12 --m 2 --m2 2 --q 0.2",
            "best_key_rate",
            {"p": 0.12, "m": 2, "m2": 2, "q": 0.2},
        ),
        ("threshold six-state --m 5 --q 0", "best_threshold", {"m": 5, "q": 0}),
        (
            "threshold bb84 --m 50 --method bound --px 0.1",
            "best_threshold",
            {"m": 50, "method": "bound", "px": 0.1},
        ),
    ],
)
def test_json_is_the_result_of_the_python_function(line, function, keywords):
    expected = getattr(qkdcore, function)(line.split()[1], **keywords)
    assert json_of(line) == dataclasses.asdict(expected)


def test_json_spells_infinities_as_text():
    assert json_of("threshold bb84 --m inf")["m"] == "inf"
    assert json_of("rate bb84 0.2")["log_rate"] == "-inf"


def test_a_limit_is_called_one():
    expected = {"threshold": "13.1151%", "m": "inf", "best q": "0.5 (as a limit)"}
    assert lines_of("threshold bb84 --m inf") == expected


def test_a_search_prints_what_it_chose():
    lines = lines_of("rate bb84 12.3% --m 1:50")
    assert lines["rate"] == "6.05304e-4 secret bits per sifted bit"
    assert lines["best m"] == "9"
    assert float(lines["best q"]) == pytest.approx(0.271275, abs=1e-5)


def test_a_rate_too_small_for_a_double_is_printed_from_its_log():
    result = qkdcore.entropies("bb84", 0.12, m=10**6, q=0.3)
    assert result.rate == 0
    printed = Decimal(lines_of("rate bb84 0.12 --m 1e6 --q 0.3")["rate"].split()[0])
    assert float(printed.ln()) == pytest.approx(result.log_rate, abs=1e-5)


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("rate bb84 0.2 --q 0", "-0.443856 (no key)"),
        ("rate bb84 0.2", "0 (no key)"),
        ("rate bb84 0.2 --m 1e6 --q 0.1", "no key"),
        ("rate bb84 0.2 --m 9 --method bound", "0 (no key by the lower bound)"),
        ("threshold bb84 --px 0.5", "0% (no error rate gives a key)"),
    ],
)
def test_no_key_is_said_in_words(line, text):
    assert lines_of(line)[line.split()[0]] == text


@pytest.mark.parametrize("line", ["rate bb84 0.12 --m 2 --m2 2", "threshold bb84 --m 3"])
def test_the_best_noise_may_be_asked_for_by_name(line):
    assert lines_of(f"{line} --q best --q2 Best") == lines_of(line)


def test_a_search_that_was_not_asked_for_is_pointed_out():
    note = lines_of("threshold bb84 --f 1.1")["note"]
    assert f"--q 0 gives {qkdcore.threshold('bb84', f=1.1):.4%}" in note
    assert f"--q 0 gives {qkdcore.key_rate('bb84', 0.1):.6g}" in lines_of("rate bb84 0.1")["note"]
    assert "--q 0 gives no key" in lines_of("rate bb84 0.12")["note"]
    assert "note" not in lines_of("threshold bb84 --q best")


@pytest.mark.parametrize(
    ("line", "helpful"),
    [
        ("rate bb84 0.12 --q 0", ["noise", "blocks", "distillation"]),
        ("rate bb84 0.125 --px 0.124 --f 1.02 --m 2", ["blocks", "distillation"]),
        ("rate bb84 0.131", ["blocks", "distillation"]),
        ("rate six-state 0.145 --px 0.14 --py 0.146", ["blocks", "distillation"]),
        ("rate bb84 0.19", ["distillation"]),
        ("rate six-state 0.3 --beta 0.9", []),
    ],
)
def test_with_no_key_each_remedy_gives_what_it_promises(line, helpful):
    lines = lines_of(line)
    offered = {name: text for name, text in lines.items() if "qkdcore" in text}
    assert list(offered) == [f"with {name}" for name in helpful]
    for name in {"blocks", "distillation"} - set(helpful):
        assert lines[f"with {name}"].startswith("no key")
    for text in offered.values():
        rate, command = re.fullmatch(r"(.+?)(?:, two-way)?: qkdcore (.+)", text).groups()
        assert lines_of(command)["rate"].startswith(rate)
        assert re.findall(r"--(px|py|f) (\S+)", command) == re.findall(r"--(px|py|f) (\S+)", line)


def test_a_lower_bound_is_marked_and_warned_of_once():
    result = run("threshold bb84 --m 9 --m2 1e5 --q 0.408 --q2 0.322")
    assert "at least 13.129" in result.stdout
    assert "(lower bound)" in result.stdout
    assert re.fullmatch(r"warning: .*bound.*\n", result.stderr)


def test_a_lower_bound_is_rounded_down():
    assert summary.percent(0.1234569) == "12.3457%"
    assert summary.percent(0.1234569, exact=False) == "12.3456%"
    assert summary.from_log(math.log(0.1234569), exact=False) == "0.123456"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rate bb84 12", "12% is 0.12"),
        ("rate bb84 60%", "p must be from 0% to 50%, got 60%"),
        ("rate bb84 -0.1", "p must be a number from 0 to 0.5, got -0.1"),
        ("rate bb84 -5% --m 3", "got -5%"),
        ("rate bb84 nan", "p must be"),
        ("rate bb84 0,1", "p must be a number such as"),
        ("rate bb84 0.1 --q -0.1", "q must be"),
        ("rate bb84 0.1 --m -3", "m must be a whole number from 1"),
        ("rate bb84 0.1 --m 2.5", "got 2.5"),
        ("rate bb84 0.1 --m 9:3", "a <= b"),
        ("rate bb84 0.1 --m 1:9:2", "m must be a block length"),
        ("rate bb84 0.1 --m inf", "only thresholds take inf"),
        ("rate bb84 0.1 --m 1:9999999,5", "a list may have"),
        ("rate bb84 0.1 --py 0.1", "py is for the six-state protocol"),
        ("rate bb84 0.1 --f 1.1 --beta 0.9", "not both"),
        ("rate bb84 0.1 --workers 0", "workers must be"),
        ("rate bb84 0.1 --method fast", "fast"),
        ("rate bb84 0.1 --m 60 --m2 1000 --q 0.3 --q2 0.1 --method exact", "bound"),
        ("rate b92 0.1", "protocol must be"),
        ("rate bb84", "Missing argument"),
        ("rate bb84 0.1 --n 3", "No such option"),
        ("rates", "No such command"),
        ("threshold bb84 --m 1e999", "m must be"),
        ("threshold bb84 --plot t.png", "give a range"),
        ("threshold bb84 --m 1:5 --plot t.gif", ".png, .svg or .pdf"),
        ("threshold bb84 --m 1:5 --plot no/such/t.png", "no folder"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(line, message):
    result = run(line)
    assert (result.exit_code, result.stdout) == (2, "")
    assert re.fullmatch(r"error: .*\n", result.stderr)
    assert message in result.stderr


@pytest.mark.parametrize(
    ("error", "status", "text"),
    [
        (TypeError("two\nlines"), 2, "error: two lines\n"),
        (ImportError("install it"), 2, "error: install it\n"),
        (PermissionError(13, "Permission denied", "a.csv"), 2, "error: a.csv: Permission denied\n"),
        (qkdcore.ConvergenceError("stuck"), 1, "error: stuck\n"),
        (KeyboardInterrupt(), 130, "\ninterrupted\n"),
    ],
)
def test_each_failure_has_its_status(error, status, text):
    @click.command(cls=errors.Command)
    def failing():
        for _ in range(2):
            warnings.warn("only a bound", qkdcore.LowerBoundWarning, stacklevel=1)
        raise error

    result = CliRunner().invoke(failing)
    assert (result.exit_code, result.stderr) == (status, f"warning: only a bound\n{text}")


def test_help_lists_every_command():
    result = run("--help")
    assert result.exit_code == 0
    for name in ("rate", "threshold", "scan", "certify", "reproduce"):
        assert f"\n  {name} " in result.stdout


@pytest.mark.parametrize(
    ("kind", "text", "values"),
    [
        (options.RATES, "12.9379%", [0.129379]),
        (options.RATES, "0.10:0.13:4", [0.1, 0.11, 0.12, 0.13]),
        (options.RATES, "0:30%:4,0.45", [0, 0.1, 0.2, 0.3, 0.45]),
        (options.BLOCKS, "3:5,1e3", [3, 4, 5, 1000]),
        (options.BLOCKS_OR_INF, "7,inf", [7, math.inf]),
    ],
)
def test_ranges_and_lists(kind, text, values):
    assert list(kind.convert(text, None, None)) == values


def test_long_ranges_are_not_stored():
    assert options.BLOCKS.convert("1:1e7", None, None) == range(1, 10**7 + 1)
    points = options.RATES.convert("0:0.5:500000001", None, None)
    assert (len(points), points[3], points[-2:]) == (500_000_001, 3e-9, [0.499999999, 0.5])


@pytest.mark.parametrize("text", ["0.1:0.2", "0.1:0.2:1", "0.1:0.2:0.01", "0.2:0.5%:3", "0.1,"])
def test_unclear_ranges_of_rates_are_refused(text):
    with pytest.raises(click.UsageError, match="rates"):
        options.RATES.convert(text, None, None)


def test_plot_draws_a_long_range_and_prints_the_same(tmp_path):
    line, file = "threshold bb84 --m 1:5000 --q 0.3", tmp_path / "t.svg"
    result = CliRunner().invoke(main, [*line.split(), "--plot", str(file)])
    assert (result.exit_code, result.output) == (0, run(line).output)
    assert "block length" in file.read_text()


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.slow
def test_a_long_search_shows_a_bar_on_a_terminal_and_ends_on_ctrl_c():
    search = ["threshold", "six-state", "--m=20:60", "--m2=1000:2000", "--method=bound"]
    screen, terminal = os.openpty()
    with subprocess.Popen([sys.executable, "-m", "qkdcore", *search], stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        try:
            while b"Searching" not in shown:
                shown += os.read(screen, 1000)
            process.send_signal(signal.SIGINT)
            while b"interrupted" not in shown:
                shown += os.read(screen, 1000)
            assert process.wait(30) == 130
        finally:
            process.kill()
            os.close(screen)
    assert b"Traceback" not in shown
