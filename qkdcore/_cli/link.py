"""`qkdcore link`."""

import json
import math
import warnings
from collections.abc import Callable
from typing import Any

import click
import numpy as np

from .. import _plots
from .._api.links import link_rate, reach
from .._link.data_sheet import TWINS
from .._link.reach import UnlimitedReach
from .._link.setting import CHOSEN, HARDWARE, check_protocol
from .._plots.links import plot_links
from .._scan import PointSource, Run, Task
from .._scan.run import same_file
from .._scan_tasks.link_space import PARAMETERS, default_text
from .._scan_tasks.link_table import LinkTable, link_plan
from .._scan_tasks.links import LINK, SPACE, FiniteKeys, LinkRates
from . import link_advice, options, summary, sweep
from .link_advice import Reach
from .link_options import DESIGN, link_options, run_options

_POINT = (*LINK, *CHOSEN, "signals")
_PLAIN: dict[str, Any] = {"m": 1, "q": 0.0, "distil": 1}


@click.command(short_help="Bits per pulse or second over a lossy link, and what to use on it.")
@link_options
@run_options
@options.json_option
@sweep.input_option
@sweep.reading_options
@sweep.delivery_options
def link(
    input: str | None, method: str, as_json: bool, save_plan: str | None, **given: Any
) -> None:
    """Find the key rate of BB84 over a lossy link, and the preprocessing that serves it best.

    Give --loss, or --km with the fibre's loss and the detectors' efficiency. One link gets a
    recommendation. A list, a range a:b:n or an --input table gives CSV, which the same command
    resumes if it is cut short. The rate is asymptotic unless --signals is given. Distillation is
    two-way; --m 1:20 keeps to one-way steps.

    \b
      qkdcore link --km 150 --efficiency 4.5% --dark 1.7e-6 --misalignment 3.3% --clock 2e6
      qkdcore link --loss 0:55:111 --dark 1.7e-6 --misalignment 3.3% --plot reach.png
      qkdcore link --loss 20 --signals 1e10 --dark 1.2e-6 --misalignment 1% --save-plan plan.json
    """
    source = sweep.source_of(input)
    reading, delivery = sweep.take_reading(given), sweep.take_delivery(given, source)
    if (protocol := given.pop("named_protocol")) is not None:
        check_protocol(protocol)
    design = {name: value for name in DESIGN if (value := given.pop(name)) is not None}
    settings = {name: x for name, x in given.items() if x is not None}
    plan = link_plan(settings, source, reading)
    task = _task(plan, method, design, save_plan)
    single = plan.total == 1 and input is None
    as_rows = not single or delivery.output is not None or delivery.plot is not None
    if as_json and as_rows:
        raise ValueError("--json is for one link; a range, --input, --output and --plot give CSV")
    if save_plan is not None and not single:
        raise ValueError("--save-plan is for one link, not for a range or --input")
    if save_plan is not None and (
        same_file(save_plan, delivery.output) or same_file(save_plan, delivery.plot)
    ):
        raise ValueError(f"--save-plan must not be the output or the plot, got {save_plan!r}")
    if single:
        _, point = next(SPACE.calls((batch := plan.batch(0, 1)).points, batch.searches, _POINT))
        point = {name: x.item() if isinstance(x, np.ndarray) else x for name, x in point.items()}
        if isinstance(task, FiniteKeys) and save_plan is not None:
            _save_plan(task, point, save_plan)
        if not as_rows:
            _describe(plan, task, point | design, method, as_json)
            return
    if isinstance(plan, LinkTable):
        sweep.echo_account(plan.table, _defaults(plan, task), settings)
    columns = delivery.write(plan, task, [*task.request_names, *task.result_names])
    if delivery.plot:
        _plots.save_figure(plot_links(columns, _plots.new_axes()).figure, delivery.plot)


def _defaults(plan: PointSource, task: Task) -> dict[str, str]:
    """Describe the defaults that bear on the rows."""
    shown = {*task.request_names, *task.result_names, *HARDWARE}
    if "efficiency" in shown:
        shown.add("extra_db")
    shown -= {name for name, other in TWINS.items() if other in plan.used}
    if {"channel_db", "transmittance"} & {*plan.used}:
        shown.discard("db_per_km")
    texts = {
        name: default_text(name) for name in PARAMETERS if name in shown - {"m", "q", "distil"}
    }
    return {name: text for name, text in texts.items() if text}


def _task(
    plan: PointSource, method: str, design: dict[str, Any], save_plan: str | None
) -> LinkRates | FiniteKeys:
    if "signals" in plan.used:
        return FiniteKeys(plan, design)
    for name in (*design, *["save_plan"] * (save_plan is not None)):
        raise ValueError(f"--{name.replace('_', '-')} is for a finite run, so it needs --signals")
    return LinkRates(plan, method)


def _save_plan(task: FiniteKeys, point: dict[str, Any], path: str) -> None:
    key_plan = task.key_plan(
        **{name: point[name] for name in point.keys() - {"mu", "clock", "dead_time", "afterpulse"}}
    )
    key_plan.save(path)
    if not key_plan.has_key:
        warnings.warn(f"the plan in {path} expects no key", stacklevel=1)


def _reach(rate_at: Callable[[Any], Any], **settings: Any) -> Reach:
    """Find the reach, and the rates there. `rate_at` gives their logarithms at some losses."""
    try:
        found = reach(**settings)
    except UnlimitedReach:
        return Reach(math.inf)
    if not found.has_key:
        return Reach(math.nan)
    last = link_advice.rounded_down(found.loss_db)
    return Reach(found.loss_db, *rate_at([last, max(last - link_advice.BEFORE_DB, 0)]).tolist())


def _asymptotic_reach(**settings: Any) -> Reach:
    return _reach(lambda losses: link_rate(losses, **settings).log_rate, **settings)


def _describe(
    plan: PointSource,
    task: LinkRates | FiniteKeys,
    point: dict[str, Any],
    method: str,
    as_json: bool,
) -> None:
    row = {name: np.asarray(x).item() for name, x in Run(plan, task).to_columns().items()}
    loss_db = point.pop("loss_db")
    if isinstance(task, LinkRates):
        del point["signals"]
        plain = point | _PLAIN
        farthest = plain_reach = _asymptotic_reach(**plain)
        if point != plain:
            farthest = _asymptotic_reach(**point, method=method)
        row["reach_db_without_preprocessing"] = plain_reach.loss_db
        lines = link_advice.asymptotic_lines(
            row,
            vars(link_rate(loss_db, **plain)),
            plain_reach,
            None if point == plain else farthest,
        )
    else:
        link = {
            n: x
            for n, x in point.items()
            if n not in ("mu", "clock", "dead_time", "afterpulse", *DESIGN)
        }
        farthest = _reach(
            lambda losses: np.log(task.key_plan(loss_db=losses, **link).rate), **point
        )
        lines = link_advice.finite_lines(row, farthest)
    row |= {"reach_db": farthest.loss_db, "rate_at_reach": math.exp(farthest.log_rate)}
    if "clock" in row and "gain" in row:
        row["clicks_per_second"] = row["gain"] * row["clock"]
    if as_json:
        # JSON has no number for these.
        special = {name: x for name, x in row.items() if x != x or x in (math.inf, -math.inf)}
        click.echo(json.dumps(row | {n: str(x) if x == x else None for n, x in special.items()}))
    else:
        summary.echo_lines(lines)
