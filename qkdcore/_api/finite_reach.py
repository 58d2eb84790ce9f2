"""The highest loss at which a finite run is expected to give a key."""

from dataclasses import fields
from typing import Any

import numpy as np

from .._base.results import ConvergenceError
from .._link.reach import last_key
from .planning import plan_key
from .plans import Plan

_DESIGN = ("intensities", "probabilities", "pz", "q", "alpha")
_LINK = ("signals", "dark", "misalignment", "f", "eps_sec", "eps_cor")
# A plan's search is good to about a part in a thousand of the key's terms, and so is the reach.
_SETTLED_DB = 2e-3
_BACK_OFF_DB = 1e-6
_ROOT_TOLERANCE = 1e-10  # relative; far under the two above
_MAX_TURNS = 60  # under ten are usual


def main_intensity(plan: Plan) -> Any:
    """Return the intensity that gives most key clicks."""
    if plan.intensities is None:
        return 1.0
    most = np.argmax(plan.expected_key, axis=-1, keepdims=True)
    return np.take_along_axis(np.asarray(plan.intensities), most, axis=-1)[..., 0]


def _at_loss(plan: Plan, loss_db: float, settings: dict[str, Any]) -> Plan:
    link = {name: getattr(plan, name) for name in _LINK}
    return plan_key(loss_db, source=plan.source, **link, **settings)


def _root(plan: Plan) -> Plan:
    """Move a plan with a key out to where its settings lose it."""
    design = {name: getattr(plan, name) for name in _DESIGN}
    loss = last_key(
        lambda loss: _at_loss(plan, loss, design).balance - 1, plan.loss_db, _ROOT_TOLERANCE
    )
    further = _at_loss(plan, max(loss - _BACK_OFF_DB, plan.loss_db), design)
    return further if further.has_key else plan


def _push(plan: Plan, free: dict[str, Any]) -> Plan:
    """Alternate between the reach of some settings, and the best settings there."""
    if not plan.has_key:
        return plan
    for _ in range(_MAX_TURNS):
        further = _root(plan)
        tuned = _at_loss(plan, further.loss_db, free)
        if tuned.balance <= further.balance or further.loss_db - plan.loss_db < _SETTLED_DB:
            return further
        plan = tuned
    raise ConvergenceError(f"the reach of {plan.signals:g} pulses did not settle")


def _left_free(given: dict[str, Any], plan: Plan, index: tuple[int, ...]) -> dict[str, Any]:
    """Return the design of one plan of an array as it was asked for, with None where it is free."""
    free = {}
    for name in _DESIGN:
        value, shape = given.get(name), np.shape(getattr(plan, name))
        if value is not None and (name != "intensities" or np.ndim(value)):  # not a count of them
            value = np.array(np.broadcast_to(np.array(value, object), shape)[index]).tolist()
        free[name] = value
    return free


def farthest_plan(signals: Any, **given: Any) -> Plan:
    """Take the arguments of `plan_key` but the loss. Where there is never a key, that is 0."""
    start = plan_key(0.0, signals, **given)
    shape = np.shape(start.length)
    plans = [_push(start.at(*at), _left_free(given, start, at)) for at in np.ndindex(shape)]
    if not shape:
        return plans[0]
    joined: dict[str, Any] = {}
    for name in (each.name for each in fields(Plan) if each.init):
        values, whole = [getattr(plan, name) for plan in plans], getattr(start, name)
        joined[name] = np.reshape(values, np.shape(whole)) if np.ndim(whole) else whole
    return Plan(**joined)
