"""`qkdcore key-length`."""

import dataclasses
import json
import sys
from typing import Any

import click
import numpy as np

from .._api.finite import KeyLength, Plan
from .._finite.setting import LEAK, RUN_PARAMETERS
from .._link.setting import SOURCES
from .._scan import cell_text
from .._scan.csv_format import encode
from .._scan_tasks.count_columns import OF_THE_RUN
from .._scan_tasks.counts import CountsTable, Outcome
from .._tables import Column, read_option
from . import options, summary, sweep
from .errors import FAILED
from .progress import progress

_FIELDS = [each.name for each in dataclasses.fields(KeyLength)]
_CSV_FIELDS = (
    "length", "has_key", "score", "attacks", "leak", "verification", "amplification",
    "union_bound", "plans", "alpha", "eps_sec", "eps_cor", "proved", "reason",
)  # fmt: skip


def _numbers(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    return text and [options.NUMBER.convert(part, option, context) for part in text.split(",")]


class _Value(click.ParamType):  # type: ignore[type-arg, unused-ignore]  # generic in newer clicks
    """One value, read as a cell of its column is."""

    name = "number"

    def __init__(self, column: Column) -> None:
        self._column = column

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return read_option(value, self._column) if isinstance(value, str) else value


_setting_options = options.stacked(
    click.option(
        "--source", type=click.Choice(SOURCES, case_sensitive=False), help="[default: laser]"
    ),
    click.option("--intensities", metavar="A,B,…", callback=_numbers, help="In the rows' order."),
    click.option("--probabilities", metavar="A,B,…", callback=_numbers, help="Of each intensity."),
    *(
        click.option(
            f"--{name.replace('_', '-')}",
            type=_Value(OF_THE_RUN[name]),
            help=each.help + ("" if each.default is None else f"  [default: {each.default:g}]"),
        )
        for name, each in RUN_PARAMETERS.items()
    ),
)
_LEAK = _Value(OF_THE_RUN["leak"]._replace(check=LEAK.check))
run_options = options.stacked(
    click.option("--plan", metavar="FILE", help="The plan that was saved before the run."),
    click.option("--leak", type=_LEAK, help="Bits that error correction may publish."),
    _setting_options,
    sweep.reading_options,
)


def counts_table(counts: str, given: dict[str, Any]) -> CountsTable:
    """Read a table of counts. `given` holds `run_options`, and other keywords of `key_length`."""
    given = dict(given)
    reading = sweep.take_reading(given)
    stated = {name: value for name, value in given.items() if value is not None}
    if "plan" in stated:
        stated["plan"] = plan = Plan.load(stated["plan"])
        if shape := np.shape(plan.length):
            raise ValueError(f"--plan takes one plan, and {given['plan']} has an array {shape}")
    return CountsTable(sweep.source_of(counts), reading, stated)


@click.command("key-length", short_help="The key that a finite run's counts allow.")
@click.argument("counts", metavar="COUNTS")
@run_options
@click.option("--certify", is_flag=True, help="Prove each length in ball arithmetic.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object for each run.")
def key_length(counts: str, as_json: bool, **given: Any) -> None:
    """Print the length of the secret key that a BB84 run may keep, and what each term cost.

    COUNTS is a CSV or .xlsx table, or - for standard input. It has a row for each intensity, and
    the columns key (Z-Z clicks), test (X-X clicks), errors (the wrong tests) and leak. Without
    --plan it also needs intensity, probability, signals and pz, as columns or options. A column
    run names several runs, and makes the output CSV.

    \b
      qkdcore key-length counts.csv
      qkdcore key-length counts.csv --plan plan.json --json
    """
    table = counts_table(counts, given)
    outcomes = []
    with progress("Runs") as advance:
        for outcome in table.outcomes():
            outcomes.append(outcome)
            advance()
    defaults = {n: f"{p.default:g}" for n, p in RUN_PARAMETERS.items() if p.default is not None}
    stated = [name for name, value in given.items() if value is not None]
    sweep.echo_account(table.table, {} if given["plan"] else defaults, stated)
    results = [each.result for each in outcomes if each.result and each.result.has_key]
    if as_json:
        for outcome in outcomes:
            click.echo(json.dumps(_fields(outcome), allow_nan=False))
    elif table.is_named or len(outcomes) > 1:
        _write_csv(outcomes)
    else:
        summary.echo_lines(_lines(outcomes[0], given["certify"]))
    if given["certify"] and not all(result.proved for result in results):
        click.get_current_context().exit(FAILED)


def _fields(outcome: Outcome) -> dict[str, Any]:
    if outcome.result:
        return {"run": outcome.run, **vars(outcome.result)}
    skipped = {"length": 0, "has_key": False, "proved": False, "reason": outcome.problem}
    return {"run": outcome.run, **dict.fromkeys(_FIELDS), **skipped}


def _write_csv(outcomes: list[Outcome]) -> None:
    lines = [",".join(("run", *_CSV_FIELDS))]
    for number, outcome in enumerate(outcomes, 1):
        fields = _fields(outcome)
        cells = (outcome.run or number, *(fields[name] for name in _CSV_FIELDS))
        lines.append(",".join(map(cell_text, cells)))
    sys.stdout.buffer.write(encode("\n".join(lines) + "\n"))


def _lines(outcome: Outcome, certify: bool) -> dict[str, str]:
    result = outcome.result
    if result is None:
        return {"no key": outcome.problem}
    lines = {"key length": f"{result.length} bits"} if result.has_key else {"no key": result.reason}
    terms = {
        "score": (result.score, "the counts times their weights"),
        "attacks": (-result.attacks, "what Eve's best attack scores"),
        "leak": (-result.leak, "error correction"),
        "verification": (-result.verification, f"eps_cor = {result.eps_cor:g}"),
        "amplification": (-result.amplification, f"eps_sec = {result.eps_sec:g}"),
    }
    if result.plans > 1:
        terms["union bound"] = (-result.union_bound, f"no plan: the best of {result.plans}")
    terms["constant"] = (1, "of the theorem")
    width = max(len(str(round(bits))) for bits, _ in terms.values())
    lines |= {name: f"{round(bits):{width}}  {note}" for name, (bits, note) in terms.items()}
    if certify and result.has_key:
        lines["proved"] = "yes, in ball arithmetic" if result.proved else "no"
    return lines
