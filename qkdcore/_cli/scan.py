"""`qkdcore scan`."""

import csv
import io
import math
import os
import re
import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from typing import IO, Any

import click

from .. import _plots
from .._scan import cluster
from .._scan.columns import OUTPUT_NAMES
from .._scan.output import is_stream
from .._scan.run import Run, check_output, make_plan, same_file
from . import errors, options
from .progress import progress

_MAX_PLOTTED = 10**6


class _Several(click.ParamType):  # type: ignore[type-arg, unused-ignore]  # generic in newer clicks
    """A list of values, separated by commas."""

    def __init__(self, name: str, one: Any) -> None:
        self.name = name
        self._one = one

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        if re.search(r"(^|,)\d+,\d+(,|$)", value):
            self.fail(f"{value} may be a list or have a decimal comma; write decimal points", param)
        return [self._one.convert(part, param, ctx) for part in value.split(",")]


_NUMBERS = _Several("numbers", options.NUMBER)


@click.command(short_help="Key rates over a grid, or for each row of a file, as CSV.")
@click.argument("protocol", type=_Several("protocols", options.PROTOCOL), required=False)
@click.option("--p", type=options.RATES, help="Error rates: one, a list, or a:b:n for n points.")
@click.option("--input", "source", metavar="FILE", help="CSV or .xlsx: one point for each row.")
@click.option("--output", metavar="FILE", help="CSV to write or resume.  [default: stdout]")
@click.option("--overwrite", is_flag=True, help="Replace an output that is finished or foreign.")
@click.option(
    "--m", type=options.BLOCKS, default="1", help="Block length; the best of a:b or of a,b,c."
)
@click.option("--q", type=options.RATES, help="Added noise, as --p.  [default: the best]")
@click.option("--m2", type=options.BLOCKS, default="1", help="As --m, for a second round.")
@click.option("--q2", type=options.RATES, help="As --q, for a second round.")
@click.option("--each-m", is_flag=True, help="Give each m and m2 its own rows, not just the best.")
@click.option("--px", type=options.RATES, help="Error rates in the X basis.  [default: p]")
@click.option("--py", type=options.RATES, help="Those in the Y basis; six-state.  [default: p]")
@click.option("--f", type=_NUMBERS, default="1", help="Error correction leaks f·H(X|Y); f >= 1.")
@click.option("--beta", type=_NUMBERS, default="1", help="Or: Bob gets beta·I(X:Y); beta <= 1.")
@options.method_option
@click.option("--encoding", metavar="NAME", help="The input's code page, such as cp1251.")
@click.option("--sheet", metavar="NAME", help="The sheet to read, if a workbook has several.")
@click.option("--plot", metavar="FILE", help="Also draw the rates, as PNG, SVG or PDF.")
@click.option("--log", is_flag=True, help="Give the plot a logarithmic axis.")
@options.workers_option
@click.option("--scheduler", metavar="ADDRESS", help="Compute on this Dask cluster.")
def scan(
    source: str | None,
    output: str | None,
    overwrite: bool,
    each_m: bool,
    method: str,
    encoding: str | None,
    sheet: str | None,
    plot: str | None,
    log: bool,
    workers: int,
    scheduler: str | None,
    **settings: Any,
) -> None:
    """Write key rates as CSV, for every combination of the options or each row of --input.

    PROTOCOL is bb84, six-state, or both with a comma. An input has the columns protocol and p (or
    qber), and may have px, py, m, q, m2, q2, f and beta; the options fill in what it lacks, and
    other columns pass through. If a scan is cut short, the same command resumes it.

    \b
      qkdcore scan bb84 --p 0.10:0.13:61 --m 1:250 --output rates.csv --plot rates.png
      qkdcore scan --input measured.csv --m 1:50 --f 1.05 --output rates.csv
    """
    table = sys.stdin.buffer if source == "-" else source
    output = None if output in (None, "-") else check_output(output, table)
    _check_options(source, output, plot, log, settings)
    if scheduler is not None:
        cluster.dask_module()
    plan = make_plan(table, settings, method, each_m, encoding, sheet)
    if plot and plan.total > _MAX_PLOTTED:
        raise ValueError(f"--plot takes up to {_MAX_PLOTTED} rows, and this scan has {plan.total}")

    copy = io.BytesIO()  # of a stream, for the plot
    rereadable = output is not None and not is_stream(output)
    try:
        with ExitStack() as stack:
            executor = None
            if scheduler is not None:
                executor = stack.enter_context(cluster.dask_executor(scheduler))
            # Rows on the terminal show the progress themselves, and a bar would garble them.
            bar = output is not None or not sys.stdout.isatty()
            advance = stack.enter_context(progress("Scanning", plan.total)) if bar else None
            run = Run(plan, method, workers, executor, advance)
            if output is not None and rereadable:
                run.to_file(output, overwrite)
            else:
                stream = stack.enter_context(open(output, "wb")) if output else sys.stdout.buffer
                run.to_streams(stream, *([copy] if plot else []))
    except BrokenExecutor as error:
        errors.report("error", f"{error}; the same command resumes" if rereadable else error)
        sys.exit(errors.FAILED)
    if plot:
        with open(output, "rb") if output and rereadable else copy as written:
            axes = _plots.plot_rates(_read_back(written), ax=_plots.new_axes(), log=log)
        _plots.save_figure(axes.figure, plot)


def _check_options(
    source: str | None, output: str | None, plot: str | None, log: bool, settings: dict[str, Any]
) -> None:
    if source is None and (settings["protocol"] is None or settings["p"] is None):
        raise ValueError("scan needs a protocol and --p, as in 'bb84 --p 0.1:0.13:61', or --input")
    if output is not None and not os.path.isdir(folder := os.path.dirname(output) or "."):
        raise ValueError(f"cannot write the output {output!r}: there is no folder {folder!r}")
    if plot is not None:
        _plots.check_plot_path(plot)
        if same_file(plot, source) or same_file(plot, output):
            raise ValueError(f"--plot must not be the input or the output, got {plot!r}")
    elif log:
        raise ValueError("--log sets the axis of a plot, so it needs --plot")


def _read_back(written: IO[bytes]) -> dict[str, Sequence[Any]]:
    """Read our own columns from the output, which also holds the rows of earlier runs."""
    written.seek(0)
    words = {"": math.nan, "True": True, "False": False}
    columns: dict[str, list[Any]] = {name: [] for name in OUTPUT_NAMES[:-1]}
    with io.TextIOWrapper(written, "utf-8", newline="") as text:
        for row in csv.DictReader(text):
            for name, values in columns.items():
                cell = row[name]
                if name in ("protocol", "optimised"):
                    values.append(sys.intern(cell))
                else:
                    values.append(words[cell] if cell in words else float(cell))
    return dict(columns)
