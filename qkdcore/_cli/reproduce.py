"""`qkdcore reproduce`."""

from pathlib import Path

import click

from .._reproduce import claims
from .._reproduce.run import FIGURES, Reproduction
from . import errors, options
from .progress import progress


@click.command(short_help="Recompute the numbers and figures of the paper.")
@click.option(
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The folder for the table, the figures and their data.",
)
@click.option("--table", is_flag=True, help="Only print the table; needs no matplotlib.")
@click.option("--workers", type=options.WORKERS, default="-1", help="Cores to use.  [default: all]")
@click.pass_context
def reproduce(ctx: click.Context, output: Path | None, table: bool, workers: int) -> None:
    """Recompute what Kern and Renes (arXiv:0712.1494) quote and plot, and compare.

    The exit status is 1 if a number disagrees, other than the one known slip.
    """
    if table == (output is not None):
        raise ValueError("give either --output DIR, for the figures too, or --table")
    reproduction = Reproduction(output)
    with progress("Reproducing", len(reproduction.tasks)) as advance:
        rows = reproduction.run(workers, advance)
    click.echo(claims.format_table(rows))
    if output is not None:
        click.echo(f"\nWrote the table and {len(FIGURES)} figures with their data to {output}")
    if wrong := [row.quantity for row in rows if row.status == claims.DISAGREES]:
        errors.report("error", f"the paper and the computation disagree on: {'; '.join(wrong)}")
        ctx.exit(errors.FAILED)
