"""`qkdcore scan`."""

import re
from collections.abc import Callable
from typing import Any

import click

from .. import _plots
from .._base.parameters import RATE, Parameter
from .._base.qubit_setting import PARAMETERS
from .._scan.plan import PointSource, Task, output_names
from .._scan_tasks.plans import TablePlan, make_plan
from .._scan_tasks.rates import KeyRates, RateSpace
from .._tables.names import is_called, plain
from . import options, sweep


class _Several(click.ParamType):  # type: ignore[type-arg, unused-ignore]  # generic in newer clicks
    """A list of values, separated by commas. In it, "best" is None if it may be `tuned`."""

    def __init__(self, name: str, one: Any, tuned: bool = False) -> None:
        self.name = name
        self._one, self._tuned = one, tuned

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        if re.search(r"(^|,)\d+,\d+(,|$)", value):
            self.fail(f"{value} may be a list or have a decimal comma; write decimal points", param)
        return [
            None if self._tuned and plain(part) == "best" else self._one.convert(part, param, ctx)
            for part in value.split(",")
        ]


class _RatesOrBest(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """As `options.RATES`, where "best" is None."""

    name = "rates"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str) or "best" not in map(plain, value.split(",")):
            return options.RATES.convert(value, param, ctx)
        return [
            rate
            for part in value.split(",")
            for rate in ([None] if plain(part) == "best" else self.convert(part, param, ctx))
        ]


def _axis_option(parameter: Parameter) -> Callable[[Any], Any]:
    """Declare the option that gives a setting one value or several."""
    kind: Any
    if parameter.kind.whole:
        kind, several = options.BLOCKS, "The best of a:b or of a,b,c."
    elif parameter.kind == RATE and parameter.tunable:
        kind, several = _RatesOrBest(), "One, a list, a:b:n for n points, or best."
    elif parameter.kind == RATE:
        kind, several = options.RATES, "One, a list, or a:b:n for n points."
    else:
        kind = _Several("numbers", options.NUMBER, parameter.tunable)
        several = "One, a list, or best." if parameter.tunable else "One, or a list."
    if parameter.tuned_by_default:
        several += "  [default: the best]"
    elif parameter.name != "p":
        several += f"  [default: {'p' if parameter.default is None else f'{parameter.default:g}'}]"
    return click.option(f"--{parameter.name}", type=kind, help=f"{parameter.help} {several}")


@click.command(short_help="Key rates over a grid, or for each row of a file, as CSV.")
@click.argument("protocol", type=_Several("protocols", options.PROTOCOL), required=False)
@options.stacked(*map(_axis_option, PARAMETERS.values()))
@click.option("--each-m", is_flag=True, help="Give each length its own rows, not just the best.")
@options.method_option
@sweep.input_option
@sweep.reading_options
@sweep.delivery_options
@click.option(
    "--plot-x", metavar="NAME", help="Plot against this column, such as time.  [default: p]"
)
@click.option("--log", is_flag=True, help="Give the plot a logarithmic axis.")
def scan(
    input: str | None, each_m: bool, method: str, plot_x: str | None, log: bool, **given: Any
) -> None:
    """Write key rates as CSV, for every combination of the options or each row of --input.

    PROTOCOL is bb84, six-state, or both with a comma. An input has the columns protocol and p (or
    qber), and may have one for each other setting; the options fill in what it lacks, and
    other columns pass through. With --column sifted_rate=NAME, a log's sifted bits per second give
    secret bits per second. If a scan is cut short, the same command resumes it.

    \b
      qkdcore scan bb84 --p 0.10:0.13:61 --m 1:250 --output rates.csv --plot rates.png
      qkdcore scan --input measured.csv --m 1:50 --f 1.05 --output rates.csv
      qkdcore scan bb84 --input log.csv --column px=phi --skip-bad --plot log.png --plot-x time
    """
    if input is None and (given["protocol"] is None or given["p"] is None):
        raise ValueError("scan needs a protocol and --p, as in 'bb84 --p 0.1:0.13:61', or --input")
    source = sweep.source_of(input)
    reading, delivery = sweep.take_reading(given), sweep.take_delivery(given, source)
    for name, value in (("--log", log), ("--plot-x", plot_x)):
        if value and not delivery.plot:
            raise ValueError(f"{name} sets an axis of a plot, so it needs --plot")
    settings = {name: value for name, value in given.items() if value is not None}
    plan = make_plan(RateSpace(method), settings, source, reading, each_m)
    task = KeyRates(plan, method)
    x = "p" if plot_x is None else _column_named(plot_x, plan, task)
    columns = delivery.write(plan, task, [x, *task.request_names, *task.result_names])
    if delivery.plot:
        axes = _plots.plot_rates(columns, ax=_plots.new_axes(), log=log, x=x)
        _plots.save_figure(axes.figure, delivery.plot)


def _column_named(name: str, plan: PointSource, task: Task) -> str:
    """Return the output's name for a column, which the user may call as the input does."""
    names = output_names(plan, task)[:-1]
    called = {each: each for each in names}
    if isinstance(plan, TablePlan):
        header = plan.table.sheet.header.cells
        called = {
            header[at]: each for each, at in plan.table.places.items() if each in names
        } | called
    for each in (name, *called):
        if each in called and is_called(each, name):
            return called[each]
    raise ValueError(f"--plot-x must name one of the columns {', '.join(names)}, got {name!r}")
