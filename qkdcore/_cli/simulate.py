"""`qkdcore simulate`."""

from pathlib import Path

import click

from .._api.finite import Plan
from .._api.leak import needed_leak
from .._api.simulation import SimulatedRun, simulate_run
from .._postprocessing import files
from .._postprocessing.bits import packed
from . import summary
from .errors import report

_NOTICE = "these bits are simulated with a predictable generator, and are no source of secrets"


@click.command(short_help="Make up a run's counts and raw keys, for a trial.")
@click.argument("plan", metavar="PLAN")
@click.option(
    "--output", metavar="FOLDER", default=".", show_default=True, help="Where the files go."
)
@click.option("--seed", type=click.IntRange(0), metavar="NUMBER", help="Makes the run repeatable.")
@click.option(
    "--format",
    "form",
    type=click.Choice(files.FORMATS),
    default="packed",
    show_default=True,
    help="Of the raw keys.",
)
def simulate(plan: str, output: str, seed: int | None, form: str) -> None:
    """Write the counts and both raw keys of a made-up run with the saved plan PLAN.

    They are for trying key-length and extract, and are no source of secrets. The counts hold the
    leak that the built-in code needs. No file is overwritten.

    \b
      qkdcore simulate plan.json --output trial --seed 1
    """
    loaded, folder, suffix = Plan.load(plan), Path(output), files.SUFFIXES[form]
    paths = [folder / name for name in ("counts.csv", f"alice{suffix}", f"bob{suffix}")]
    notice = folder / "NOT-SECRET.txt"
    if folder.is_dir():
        for path in paths:
            files.check_new(path)
    run = simulate_run(loaded, rng=seed)
    folder.mkdir(parents=True, exist_ok=True)
    if not notice.exists():
        files.write_new(notice, f"From qkdcore simulate: {_NOTICE}.\n".encode())
    files.write_new(paths[0], _table(loaded, run).encode())
    for path, bits in zip(paths[1:], (run.alice, run.bob), strict=True):
        files.write_new(path, files.encoded(packed("bits", bits), form))
    report("warning", _NOTICE)
    summary.echo_lines(
        {
            "counts": str(paths[0]),
            "raw keys": f"{len(run.alice)} bits in {paths[1]} and {paths[2]}",
            "error rate": f"{_rounded_down(run.p)}, the --p of extract alice",
        }
    )


def _rounded_down(p: float) -> str:
    """A rate that was rounded up would need more leak than the table has."""
    return summary.percent(p, exact=False)


def _table(plan: Plan, run: SimulatedRun) -> str:
    leak = needed_leak(len(run.alice), run.p, m=plan.m, q=plan.q, distil=plan.distil)
    columns = {"intensity": plan.intensities} if plan.intensities else {}
    for name, value in (run.counts | {"leak": leak}).items():
        columns[name] = value if isinstance(value, list) else [value] * len(run.counts["key"])
    rows = [columns.keys(), *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)
