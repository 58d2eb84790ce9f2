"""The highest loss at which a finite run is expected to give a key."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from .._link.reach import last_key, push_out
from . import run_settings
from .planning import TUNABLE, design, joined, warn_of_ideal_link
from .plans import Plan, described

# A plan's search is good to about a part in a thousand of the key's terms, and so is the reach.
_SETTLED_DB = 2e-3
_BACK_OFF_DB = 1e-6
_ROOT_TOLERANCE = 1e-10  # relative; far under the two above


def main_intensity(plan: Plan) -> Any:
    """Return the intensity that gives most key clicks."""
    if plan.intensities is None:
        return 1.0
    most = np.argmax(plan.expected_key, axis=-1, keepdims=True)
    return np.take_along_axis(np.asarray(plan.intensities), most, axis=-1)[..., 0]


def _at_loss(plan: Plan, loss_db: float, free: Mapping[str, Any]) -> Plan:
    """Return the plan with the same settings at another loss, but for those that are `free`."""
    settings = {name: getattr(plan, name) for name in ("source", *run_settings.SETTINGS)}
    if plan.key_clicks is not None:
        settings["signals"] = None
    return design(**settings | dict(free) | {"loss_db": loss_db})


def _to_root(plan: Plan) -> Plan:
    """Move a plan with a key out to where its settings lose it."""
    loss = last_key(
        lambda loss: _at_loss(plan, loss, {}).balance - 1, plan.loss_db, _ROOT_TOLERANCE
    )
    further = _at_loss(plan, max(loss - _BACK_OFF_DB, plan.loss_db), {})
    return further if further.has_key else plan


def _retuned(free: Mapping[str, Any], plan: Plan, _: float) -> Plan | None:
    tuned = _at_loss(plan, plan.loss_db, free)
    return tuned if tuned.balance > plan.balance else None


def _left_free(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that are left to a search, as they were asked for."""
    free = {name: given[name] for name in ("m", "distil") if name in given}
    for name in TUNABLE:
        value = given.get(name, run_settings.SETTINGS[name].default)
        is_count = name == "intensities" and not np.ndim(value)
        if value is None or is_count or (np.ndim(value) == 1 and None in list(value)):
            free[name] = value
    return free


def farthest_plan(signals: Any, **given: Any) -> Plan:
    """Take the arguments of `plan_key` but the loss. Where there is never a key, that is 0."""
    start = design(loss_db=0.0, signals=signals, **given)
    shape, plans = np.shape(start.length), []
    retuned = partial(_retuned, _left_free(given))
    for plan in (start.at(*index) for index in np.ndindex(shape)):
        plans.append(push_out(plan, _to_root, retuned, _SETTLED_DB) if plan.has_key else plan)
    found = joined(shape, [described(plan)[1][0] for plan in plans])
    warn_of_ideal_link(found, stacklevel=4)
    return found
