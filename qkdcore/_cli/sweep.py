"""What the commands that read tables or write rows of CSV share: their options, and the run."""

import csv
import io
import itertools
import math
import os
import sys
from collections.abc import Collection, Iterable, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from typing import IO, Any, NamedTuple

import click

from .. import _plots
from .._scan import PointSource, Run, Task, check_output, cluster
from .._scan.output import is_stream, naming
from .._scan.plan import output_names
from .._scan.run import check_workers, same_file
from .._tables import Reading, Table, account
from . import options
from .errors import report
from .progress import progress

_MAX_PLOTTED = 10**6
_PATIENCE = 60.0  # seconds for lost workers to come back; a restart takes a few

input_option = click.option(
    "--input", "input", metavar="FILE", help="CSV or .xlsx: one point for each row."
)
reading_options = options.stacked(
    click.option(
        "--column",
        "columns",
        metavar="SETTING=NAME",
        multiple=True,
        help="The input's column NAME holds this setting. Repeatable.",
    ),
    click.option(
        "--pass",
        "pass_through",
        metavar="NAME",
        multiple=True,
        help="The input's column NAME is no setting. Repeatable.",
    ),
    click.option(
        "--skip-bad",
        is_flag=True,
        help="Keep rows that cannot be read, with no key and the reason.",
    ),
    click.option("--encoding", metavar="NAME", help="The input's code page, such as cp1251."),
    click.option("--sheet", metavar="NAME", help="The sheet to read, if a workbook has several."),
)
delivery_options = options.stacked(
    click.option("--output", metavar="FILE", help="CSV to write or resume.  [default: stdout]"),
    click.option(
        "--overwrite", is_flag=True, help="Replace an output that is finished or foreign."
    ),
    click.option("--plot", metavar="FILE", help="Also draw the rates, as PNG, SVG or PDF."),
    options.workers_option,
    click.option("--scheduler", metavar="ADDRESS", help="Compute on this Dask cluster."),
)


def source_of(path: str | None) -> Any:
    """Return what `read_table` takes for a file's name; - is standard input."""
    return sys.stdin.buffer if path == "-" else path


def take_reading(given: dict[str, Any]) -> Reading:
    """Take `reading_options` out of a command's keywords."""
    columns: dict[str, list[str]] = {}
    for pair in given.pop("columns"):
        setting, _, name = (part.strip() for part in pair.partition("="))
        if not (setting and name):
            raise ValueError(f"--column takes SETTING=NAME, as in px=phi, got {pair!r}")
        if name not in columns.setdefault(setting, []):
            columns[setting].append(name)
    others = {name: given.pop(name) for name in Reading._fields if name != "columns"}
    return Reading(columns=columns, **others)


def echo_account(table: Table, defaults: Mapping[str, str], options: Collection[str] = ()) -> None:
    """Say on standard error what a table gave, what was assumed, and what was not used."""
    for label, text in account(table, defaults, options).items():
        report(label, text)


class Delivery(NamedTuple):
    """Where the rows are computed, and where they go."""

    output: str | None = None
    overwrite: bool = False
    plot: str | None = None
    workers: int = 1
    scheduler: str | None = None

    def write(
        self, plan: PointSource, task: Task, plotted: Iterable[str] = ()
    ) -> dict[str, list[Any]]:
        """Write or resume the CSV. If a plot is wanted, return the columns that `plotted` names."""
        output = self.output
        if self.plot and plan.total > _MAX_PLOTTED:
            raise ValueError(
                f"--plot takes up to {_MAX_PLOTTED} rows, and this scan has {plan.total}"
            )
        copy = io.BytesIO()  # of a stream, for the plot
        file = None if output is None or is_stream(output) else output
        try:
            with ExitStack() as stack:
                executor = None
                if self.scheduler is not None:
                    executor = stack.enter_context(cluster.dask_executor(self.scheduler))
                # Rows on the terminal show the progress themselves, and a bar would garble them.
                bar = output is not None or not sys.stdout.isatty()
                advance = stack.enter_context(progress("Scanning", plan.total)) if bar else None
                run = Run(plan, task, self.workers, executor, advance, _PATIENCE)
                if file:
                    run.to_file(file, self.overwrite)
                else:
                    stack.enter_context(naming(output or "standard output"))
                    stream = (
                        stack.enter_context(open(output, "wb")) if output else sys.stdout.buffer
                    )
                    run.to_streams(stream, *([copy] if self.plot else []))
        except BrokenExecutor as error:
            raise BrokenExecutor(f"{error}; the same command resumes" if file else error) from None
        except MemoryError:
            raise MemoryError("the same command resumes" if file else "") from None
        if not self.plot:
            return {}
        with open(file, "rb") if file else copy as written:
            return _read_back(written, output_names(plan, task), plotted)


def take_delivery(given: dict[str, Any], source: Any) -> Delivery:
    """Take `delivery_options` out of a command's keywords, and check them before any work."""
    delivery = Delivery(**{name: given.pop(name) for name in Delivery._fields})
    output = None if delivery.output in (None, "-") else check_output(delivery.output, source)
    if output is not None and not os.path.isdir(folder := os.path.dirname(output) or "."):
        raise ValueError(f"cannot write the output {output!r}: there is no folder {folder!r}")
    if (plot := delivery.plot) is not None:
        _plots.check_plot_path(plot)
        if same_file(plot, source) or same_file(plot, output):
            raise ValueError(f"--plot must not be the input or the output, got {plot!r}")
    if delivery.scheduler is None:
        check_workers(delivery.workers)
    else:
        cluster.dask_module()
    return delivery._replace(output=output)


def _value(cell: str) -> Any:
    if cell in ("", "True", "False"):
        return cell == "True" if cell else math.nan
    try:
        return float(cell)
    except ValueError:
        return sys.intern(cell)


def _read_back(written: IO[bytes], header: list[str], names: Iterable[str]) -> dict[str, list[Any]]:
    """Read columns from the output, which also holds the rows of earlier runs."""
    written.seek(0)
    columns: dict[str, list[Any]] = {name: [] for name in names}
    places = [(header.index(name), values) for name, values in columns.items()]
    with io.TextIOWrapper(written, "utf-8", newline="") as text:
        for row in itertools.islice(csv.reader(text), 1, None):
            for place, values in places:
                values.append(_value(row[place]))
    return columns
