"""One link or one pass, with its reach: as lines for people, or as JSON."""

import json
import math
from collections.abc import Callable, Mapping
from typing import Any

import click
import numpy as np

from .._api.finite_reach import farthest_plan
from .._api.links import link_rate, reach
from .._api.planning import design
from .._link.reach import UnlimitedReach
from .._link.setting import CHOSEN
from .._scan import PointSource, Run, Task
from .._scan_tasks.link_keys import FiniteKeys
from .._scan_tasks.link_pass import Pass
from .._scan_tasks.links import LINK, SPACE, LinkRates
from . import link_advice, summary
from .link_advice import Reach

_PLAIN: dict[str, Any] = {"m": 1, "q": 0.0, "distil": 1}


def _only_row(links: PointSource, task: Task) -> dict[str, Any]:
    return {name: np.asarray(x[0]).item() for name, x in Run(links, task).to_columns().items()}


def _reach(log_rate_at: Callable[[float], float], search: Callable[[], Any]) -> Reach:
    try:
        found = search()
    except UnlimitedReach:
        return Reach(math.inf)
    if not found.has_key:
        return Reach(math.nan)
    last = link_advice.rounded_down(found.loss_db)
    before = max(last - link_advice.BEFORE_DB, 0.0)
    return Reach(found.loss_db, log_rate_at(last), log_rate_at(before))


def _asymptotic_reach(**settings: Any) -> Reach:
    return _reach(lambda loss: link_rate(loss, **settings).log_rate, lambda: reach(**settings))


def _echo(row: Mapping[str, Any], lines: dict[str, str], as_json: bool) -> None:
    if not as_json:
        summary.echo_lines(lines)
        return
    # JSON has no number for these.
    special = {name: x for name, x in row.items() if x != x or x in (math.inf, -math.inf)}
    click.echo(json.dumps({**row, **{n: str(x) if x == x else None for n, x in special.items()}}))


def _with_reach(row: Mapping[str, Any], farthest: Reach) -> dict[str, Any]:
    return {**row, "reach_db": farthest.loss_db, "rate_at_reach": math.exp(farthest.log_rate)}


def echo_asymptotic(links: PointSource, task: LinkRates, method: str, as_json: bool) -> None:
    row, batch = _only_row(links, task), links.batch(0, 1)
    point = SPACE.point(batch.points[0], batch.searches, (*LINK, *CHOSEN))
    loss_db = point.pop("loss_db")
    plain = point | _PLAIN
    plain_reach = _asymptotic_reach(**plain)
    farthest = None if point == plain else _asymptotic_reach(**point, method=method)
    fields = vars(link_rate(loss_db, **plain))
    lines = link_advice.asymptotic_lines(row, fields, plain_reach, farthest)
    row = _with_reach(row, farthest or plain_reach)
    row["reach_db_without_preprocessing"] = plain_reach.loss_db
    if "clock" in row:
        row["clicks_per_second"] = row["gain"] * row["clock"]
    _echo(row, lines, as_json)


def echo_finite(links: PointSource, task: FiniteKeys, as_json: bool) -> None:
    row, batch = _only_row(links, task), links.batch(0, 1)
    settings = task.keywords(batch.points[0], batch.searches)
    plan = design(**settings)
    del settings["loss_db"]

    def log_rate_at(loss_db: float) -> float:
        rate = design(loss_db=loss_db, **settings).rate
        return math.log(rate) if rate > 0 else -math.inf

    farthest = _reach(log_rate_at, lambda: farthest_plan(**settings))
    row = _with_reach(row, farthest) | {"raw_bits": plan.raw_bits, "error_rate": plan.error_rate}
    if plan.clock:
        row["clicks_per_second"] = plan.clicks_per_second
    _echo(row, link_advice.finite_lines(row, plan, farthest), as_json)


def echo_pass(planned: Pass, as_json: bool) -> None:
    plan = planned.plan
    row = {name: x[0].item() for name, x in plan.to_dict().items()}
    row |= {
        "seconds": float(planned.seconds.sum()),
        "seconds_used": float(planned.seconds[plan.used].sum()),
        "times_used": planned.stretches(),
    }
    _echo(row, link_advice.pass_lines(row, plan), as_json)
