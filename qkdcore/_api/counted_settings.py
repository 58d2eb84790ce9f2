"""The settings under which counts are scored: those of their plan, or those that are stated."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._finite.setting import MAX_SIGNALS, RUN_SETTINGS, SAME, is_signal
from .._link.setting import LASER, check_source
from . import run_settings, runs
from .plan_weights import weight_columns
from .plans import Plan
from .runs import Column

_SETTINGS = ("source", *(name for name in RUN_SETTINGS if name != "key_clicks"))
_LENGTHS = {"m": "blocks are", "distil": "advantage distillation is"}
_DEFAULTS = {"source": LASER} | {name: each.default for name, each in RUN_SETTINGS.items()}


class _Unstated(int):
    """A default of 1 that can be told from a stated 1."""


AS_PLANNED = _Unstated(1)


def _stated_columns(arguments: Mapping[str, Any]) -> dict[str, Column]:
    settings = {n: _DEFAULTS[n] if arguments[n] is None else arguments[n] for n in _SETTINGS}
    needed = ["signals", "pz"]
    if check_source(settings["source"]) == LASER:
        needed += ["intensities", "probabilities"]
    if missing := [name for name in needed if settings[name] is None]:
        raise ValueError(
            f"counts need their plan or the run's settings; missing: {', '.join(missing)}"
        )
    run_settings.refuse_unstated_dark_max(settings["receiver"], arguments["dark_max"])
    columns = run_settings.setting_columns(settings, _SETTINGS, ["alpha"])
    for name, what in _LENGTHS.items():
        if max(columns[name].entries, default=1) > 1:
            raise ValueError(
                f"{name} must be 1 without a plan, got {arguments[name]}: {what} outside the "
                "family of plans that serves such counts; make a plan before the run"
            )
    return columns | {"open_ended": Column((), [arguments["stopped_early"]])}


def _resolved(plan: Plan, name: str, value: Any) -> Any:
    """Return a setting in a form that can be compared, however it was written."""
    if name == "source":
        return check_source(value)
    if not isinstance(value, str):
        return value
    word = value.strip().lower()
    if word == SAME and name in ("pz_bob", "probabilities_x"):
        return plan.pz if name == "pz_bob" else plan.probabilities
    if name == "key_from" and word in RUN_SETTINGS[name].words and plan.source == LASER:
        return is_signal(plan.intensities, plan.probabilities) | (word == "all")
    return word


def _check_agreement(arguments: Mapping[str, Any], plan: Plan, names: list[str]) -> None:
    for name in names:
        given, value = arguments[name], getattr(plan, name)
        if given is None or given is AS_PLANNED:
            continue
        try:
            agrees = np.all(np.equal(_resolved(plan, name, given), _resolved(plan, name, value)))
        except (TypeError, ValueError):
            agrees = np.False_
        if not agrees:
            more = "; a run that ended sooner needs stopped_early=True" * (name == "signals")
            if name in _LENGTHS and np.all(np.equal(value, 1)):
                more = f"; {_LENGTHS[name]} outside a plan that was made for single bits"
            raise ValueError(
                f"{name} is {given!r}, but the plan has {value!r}; a plan holds for its own "
                f"settings only, so leave out one or the other{more}"
            )


def _planned_columns(arguments: Mapping[str, Any], plan: Plan) -> dict[str, Column]:
    """The plan's settings are checked like any others: nothing of a plan is trusted."""
    if not isinstance(plan, Plan):
        raise TypeError(f"plan must be a Plan, from plan_key or Plan.load(path), got {plan!r}")
    open_ended, sent = plan.key_clicks is not None, arguments["signals"]
    stopped = open_ended or arguments["stopped_early"]
    _check_agreement(arguments, plan, [n for n in _SETTINGS if not (stopped and n == "signals")])
    settings = {name: getattr(plan, name) for name in _SETTINGS}
    if open_ended:  # if the run's length is not told, it may have been the longest
        settings["signals"] = MAX_SIGNALS if sent is None else sent
    columns = run_settings.setting_columns(settings, _SETTINGS)
    if stopped and sent is not None:
        columns["sent"] = runs.column("signals", sent, RUN_SETTINGS["signals"].kind)
    columns["open_ended"] = Column((), [open_ended])
    return columns | weight_columns(plan.weights, plan.tangents)


def counted_setting_columns(arguments: Mapping[str, Any]) -> dict[str, Column]:
    """Validate the settings of `key_length`. `sent` holds the pulses of a plan cut short."""
    plan = arguments["plan"]
    return _stated_columns(arguments) if plan is None else _planned_columns(arguments, plan)
