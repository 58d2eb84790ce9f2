"""`qkdcore link`."""

import warnings
from collections.abc import Mapping
from typing import Any

import click

from .. import _plots
from .._api import plan_file
from .._api.planning import plan_key
from .._api.plans import Plan
from .._finite.setting import BUILT_IN
from .._link.data_sheet import TWINS
from .._link.setting import HARDWARE, check_protocol
from .._plots.passes import plot_pass
from .._scan import PointSource
from .._scan.run import same_file
from .._scan_tasks.link_design import SETTINGS, SIZES
from .._scan_tasks.link_keys import FiniteKeys
from .._scan_tasks.link_pass import Pass, PassSteps
from .._scan_tasks.link_space import default_text
from .._scan_tasks.link_table import LinkTable, link_plan
from .._scan_tasks.links import LinkRates, link_names
from . import link_summary, options, sweep
from .errors import report
from .link_options import flag_of, link_options, run_options


@click.command(short_help="Bits per pulse or second over a lossy link, and what to use on it.")
@link_options
@run_options
@options.json_option
@sweep.input_option
@sweep.reading_options
@sweep.delivery_options
def link(
    input: str | None,
    method: str,
    as_json: bool,
    save_plan: str | None,
    over: str | None,
    **given: Any,
) -> None:
    """Find the key rate of BB84 over a lossy link, and the preprocessing that serves it best.

    Give the whole --loss, or its parts: --km, --channel-loss or --transmittance, with the
    detectors' --efficiency. A number may have a unit, as in 20us. One link gets a summary. A list,
    a range a:b:n or an --input table gives CSV, which the same command resumes if it is cut short.
    The rate is asymptotic unless --signals, --key-clicks or --over makes the run finite.
    Distillation is two-way; --m 1:20 keeps to one-way steps.

    \b
      qkdcore link --km 150 --efficiency 4.5% --dark 1.7e-6 --misalignment 3.3% --clock 2e6
      qkdcore link --loss 0:55:111 --dark 1.7e-6 --misalignment 3.3% --plot reach.png
      qkdcore link --loss 20 --signals 1e10 --dark 1.2e-6 --misalignment 1% --save-plan plan.json
      qkdcore link --input pass.csv --over time --clock 100MHz --dark 2e-6 --misalignment 1%
    """
    source = sweep.source_of(input)
    reading, delivery = sweep.take_reading(given), sweep.take_delivery(given, source)
    if (protocol := given.pop("named_protocol")) is not None:
        check_protocol(protocol)
    settings = {name: x for name, x in given.items() if x is not None}
    if over is not None:
        _check_pass(settings, source)
    if save_plan is not None:
        if any(same_file(save_plan, x) for x in (source, delivery.output, delivery.plot)):
            raise ValueError(
                f"--save-plan must not be the input, the output or the plot, got {save_plan!r}"
            )
        plan_file.check_target(save_plan)
    links, design = link_plan(settings, source, reading, over)
    finite = over is not None or any(name in links.used for name in SIZES)
    if not finite:
        _refuse_finite_options(links, settings, save_plan)
    if over is None:
        single = links.total == 1 and not links.batch(0, 1).skipped[0]
        as_rows = input is not None or not single or delivery.output or delivery.plot
        if as_json and not (single and delivery.output is None and delivery.plot is None):
            raise ValueError("--json is for one link; several, --output and --plot give CSV")
        if save_plan is not None and not single:
            raise ValueError("--save-plan is for one link, or for a pass with --over")
    planned = None
    if isinstance(links, LinkTable):
        planned = None if over is None else Pass(links, design, reading.skip_bad)
        sweep.echo_account(links.table, _defaults(links, finite), settings)
        if planned is not None:
            _deliver_pass(planned, links, delivery, as_json)
            _save(planned.plan, save_plan)
            return
    task = FiniteKeys(links, design) if finite else LinkRates(links, method)
    if as_rows and not as_json:
        columns = delivery.write(links, task, [*task.request_names, *task.result_names])
        if delivery.plot:
            _plots.save_figure(_plots.plot_links(columns, _plots.new_axes()).figure, delivery.plot)
    elif isinstance(task, LinkRates):
        link_summary.echo_asymptotic(links, task, method, as_json)
    else:
        link_summary.echo_finite(links, task, as_json)
    if isinstance(task, FiniteKeys) and save_plan is not None:
        batch = links.batch(0, 1)
        keywords = task.keywords(batch.points[0], batch.searches)
        if not keywords["dead_time"]:  # the clock alone would take the file to format 2
            del keywords["clock"]
        _save(plan_key(**keywords), save_plan)


def _check_pass(settings: Mapping[str, Any], source: Any) -> None:
    if source is None:
        raise ValueError("--over names the column of times in a table, so it needs --input")
    for name in settings.keys() & SIZES:
        raise ValueError(
            f"a pass takes no {flag_of(name)}: its pulses follow from --clock and the times, or "
            "from a column signals"
        )


def _refuse_finite_options(
    links: PointSource, settings: Mapping[str, Any], save_plan: str | None
) -> None:
    if BUILT_IN in settings.get("f", ())[:1]:
        raise ValueError(f"--f {BUILT_IN} is for a finite run, so it needs --signals")
    names = [name for name in SETTINGS if name in settings or name in links.used]
    for name in (*names, *["save_plan"] * (save_plan is not None)):
        raise ValueError(f"{flag_of(name)} is for a finite run, so it needs --signals")


def _defaults(links: PointSource, finite: bool) -> dict[str, str]:
    """Describe the defaults that bear on the rows."""
    names = [*link_names(links.used), *HARDWARE, *(SETTINGS if finite else ["mu"])]
    if "efficiency" in names:
        names.append("extra_db")
    idle = {name for name, other in TWINS.items() if other in links.used} | {"source"}
    if {"channel_db", "transmittance"} & {*links.used}:
        idle.add("db_per_km")
    texts = {name: default_text(name) for name in names if name not in idle}
    return {name: text for name, text in texts.items() if text}


def _deliver_pass(planned: Pass, links: LinkTable, delivery: sweep.Delivery, as_json: bool) -> None:
    if delivery.output is not None:
        delivery._replace(plot=None).write(links, PassSteps(links, planned))
    if delivery.plot:
        axes = plot_pass(planned.plan, _plots.new_axes(), times=planned.times)
        _plots.save_figure(axes.figure, delivery.plot)
    link_summary.echo_pass(planned, as_json)


def _save(plan: Plan, path: str | None) -> None:
    """Call this last, so that a command that is refused replaces no plan."""
    if path is None:
        return
    if (copy := plan.save(path)) is not None:
        report("note", f"{path} held another plan, which is kept as {copy}")
    if not plan.has_key:
        warnings.warn(f"the plan in {path} expects no key", stacklevel=1)
