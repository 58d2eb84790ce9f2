"""`qkdcore key-length`."""

import dataclasses
import json
import sys
from typing import Any

import click

from .._api import finite
from .._finite.classes import COUNTS
from .._link.setting import LASER
from .._scan import cell_text
from .._scan.csv_format import encode
from .._scan_tasks.count_columns import SETTINGS
from .._scan_tasks.counts import Outcome
from . import key_length_summary, summary, sweep
from .errors import FAILED, report
from .key_length_options import (
    count_options,
    counts_table,
    default_text,
    run_options,
    stated_keywords,
)
from .progress import progress

_FIELDS = [each.name for each in dataclasses.fields(finite.KeyLength)]
_CSV_FIELDS = (
    "length", "has_key", "score", "attacks", "leak", "verification", "amplification",
    "union_bound", "plans", "alpha", "eps_sec", "eps_cor", "proved", "reason",
    "raw_bits", "key_intensities", "error_rate", "permutation", "estimate",
)  # fmt: skip
_OF_A_LASER = ("intensity_tolerance", "intensity_offset", "probabilities_x", "key_from")
_OF_A_PLAN = ("m", "distil")


@click.command("key-length", short_help="The key that a finite run's counts allow.")
@click.argument("counts", metavar="[COUNTS]", required=False)
@run_options
@count_options
@click.option(
    "--estimate",
    is_flag=True,
    is_eager=True,
    help="Take expected counts, which need not be whole. The result is no key.",
)
@click.option("--certify", is_flag=True, help="Prove each length in ball arithmetic.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each run.")
def key_length(counts: str | None, as_json: bool, **given: Any) -> None:
    """Print the length of the secret key that a BB84 run may keep, and what each term cost.

    COUNTS is a CSV or .xlsx table, or - for standard input. It has a row for each intensity, and
    the columns key, test, errors and leak. Without a plan it also needs intensity, probability,
    signals and pz. Each count and setting below may be a column or an option. A column run names
    several runs, and makes the output CSV.

    The length holds only if all the bits that the output names go into the hash. By default these
    are the key detections of every intensity, decoys included. If you hash the signal's bits
    alone, set key_from to signal.

    \b
      qkdcore key-length counts.csv
      qkdcore key-length counts.csv --key-from signal
      qkdcore key-length counts.csv --plan plan.json --json
    """
    outcomes, as_rows = _of_options(given) if counts is None else _of_table(counts, given)
    if as_json:
        for outcome in outcomes:
            click.echo(json.dumps(_fields(outcome), allow_nan=False))
    elif as_rows:
        _write_csv(outcomes)
    elif (result := outcomes[0].result) is None:
        summary.echo_lines({"no key": outcomes[0].problem})
    else:
        summary.echo_lines(key_length_summary.lines(result, given["certify"]))
    results = [each.result for each in outcomes if each.result and each.result.has_key]
    if given["certify"] and not all(result.proved for result in results):
        click.get_current_context().exit(FAILED)


def _of_options(given: dict[str, Any]) -> tuple[list[Outcome], bool]:
    given = dict(given)
    sweep.take_reading(given).check_unused()
    needed = [*(name for name, each in COUNTS.items() if not each.counted_with), "leak"]
    if missing := [name for name in needed if given[name] is None]:
        raise ValueError(f"give a table COUNTS, or the options for {', '.join(missing)}")
    return [Outcome("", finite.key_length(**stated_keywords(given)))], False


def _of_table(counts: str, given: dict[str, Any]) -> tuple[list[Outcome], bool]:
    """Return each run's outcome, and whether they are shown as rows."""
    table, outcomes = counts_table(counts, given), []
    with progress("Runs") as advance:
        for outcome in table.outcomes():
            outcomes.append(outcome)
            advance()
    laser = any(each.result and each.result.source == LASER for each in outcomes)
    defaults = {
        name: default_text(name)
        for name, each in SETTINGS.items()
        if each.default is not None
        and name not in _OF_A_PLAN
        and (laser or name not in _OF_A_LASER)
    }
    stated = [name for name, value in given.items() if value is not None]
    sweep.echo_account(table.table, {} if given["plan"] else defaults, stated)
    if given["plan"]:
        report("plan", f"{given['plan']} gives all other settings")
    return outcomes, table.is_named or len(outcomes) > 1


def _fields(outcome: Outcome) -> dict[str, Any]:
    if outcome.result:
        return {"run": outcome.run, **vars(outcome.result)}
    skipped = {"length": 0, "has_key": False, "proved": False, "reason": outcome.problem}
    return {"run": outcome.run, **dict.fromkeys(_FIELDS), **skipped}


def _write_csv(outcomes: list[Outcome]) -> None:
    lines = [",".join(("run", *_CSV_FIELDS))]
    for number, outcome in enumerate(outcomes, 1):
        used = key_length_summary.key_intensities(outcome.result) if outcome.result else ()
        fields = _fields(outcome) | {"key_intensities": " ".join(map(repr, used))}
        cells = (outcome.run or number, *(fields[name] for name in _CSV_FIELDS))
        lines.append(",".join(map(cell_text, cells)))
    sys.stdout.buffer.write(encode("\n".join(lines) + "\n"))
