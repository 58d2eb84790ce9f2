"""The public function that designs a finite run over a link that varies."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Floats, broadcast
from .._base.checks import LARGEST, interval
from .._finite.expected import proposed_weights
from .._finite.frequencies import frequencies
from .._finite.part_of_pass import best_part
from .._finite.setting import (
    MAX_SIGNALS,
    MIN_SIGNALS,
    NOMINAL_PARAMETERS,
    RUN_SETTINGS,
    Nominal,
    Run,
)
from .._link.data_sheet import in_db
from .._link.setting import HARDWARE
from .links import link_rate
from .planning import checked_runs, joined, plan_key, planned, warn_of_ideal_link
from .plans import Plan, described

MAX_STEPS = 10**6

_SIGNALS = RUN_SETTINGS["signals"]
_PULSES = _SIGNALS.kind._replace(check=interval("the pulses in each step, 0 or more", 0, LARGEST))
# In the order of a profile's columns. With a default that is a number, None is refused.
_SERIES = {
    "signals": _SIGNALS._replace(kind=_PULSES, default=0.0),
    "loss_db": NOMINAL_PARAMETERS["loss_db"]._replace(default=0.0),
    "dark": NOMINAL_PARAMETERS["dark"],
}


def plan_pass(
    loss_db: ArrayLike, signals: ArrayLike, *, dark: ArrayLike = 0.0, **settings: Any
) -> Plan:
    """Design one run over a loss that varies, such as a satellite's pass, and return its plan.

    It chooses the open settings, and leaves out the steps that would cost more key than they give.
    The steps that are used must be fixed before the run: see docs/assumptions.md.

    Parameters
    ----------
    loss_db : sequence
        The whole loss in dB in each step, the detectors' efficiency included.
    signals : sequence or float
        The pulses that can be sent in each step: the clock times its duration.
    dark : sequence or float
        The probability per pulse of a click with no signal, background light included.
    **settings
        The other keywords of `plan_key`, each with one value for the whole pass.

    Returns
    -------
    Plan
        `used` tells which steps to send, and `signals` is their number of pulses. `loss_db` and
        `dark` are means over those pulses, and `profile` holds the steps.

    Examples
    --------
    >>> losses = [46, 37, 33, 31, 33, 37, 46]
    >>> plan = plan_pass(losses, [4e9] * 7, dark=4e-6, misalignment=0.01, f=1.16)
    >>> plan.has_key, plan.used.tolist()
    (True, [False, True, True, True, True, True, False])
    """
    profile = _checked_profile({"loss_db": loss_db, "signals": signals, "dark": dark})
    for name in sorted(settings.keys() - inspect.signature(plan_key).parameters.keys()):
        raise TypeError(f"plan_pass() got an unexpected keyword argument {name!r}")
    if settings.get("key_clicks") is not None:
        raise ValueError("a pass ends with its last step, so it takes no key_clicks")
    pulses, losses, darks = profile.T
    shape, points, lengths = checked_runs(
        loss_db=losses.min(), signals=pulses.sum(), dark=darks.max(), **settings
    )
    if shape:
        raise ValueError(
            "only loss_db, signals and dark may vary over a pass; the other settings must be one "
            f"value each, and have the shape {shape}"
        )
    run, link = points[0]

    def tuned(run: Run, link: Nominal) -> Run:
        return planned(run, link, lengths)[0]

    def asymptotic(losses: Floats, darks: Floats) -> Any:
        shared: dict[str, Any] = {
            name: getattr(link, name) for name in HARDWARE
        } | lengths._asdict()
        shared["dark"] = darks
        return link_rate(losses, source=run.source, q=run.q, **shared).rate

    chosen, used = best_part(run, link, profile, tuned, asymptotic)
    pulses[np.isin(np.arange(len(pulses)), used, invert=True)] = 0
    run = chosen._replace(signals=round(pulses.sum()))
    link = link._replace(
        loss_db=max(float(in_db(np.average(10 ** (-losses / 10), weights=pulses))), 0.0),
        dark=float(darks[0] if np.ptp(darks) == 0 else np.average(darks, weights=pulses)),
        profile=profile,
    )
    plan = joined((), [(run, proposed_weights(run, link), link)])
    warn_of_ideal_link(plan, stacklevel=2)
    return plan


def _checked_profile(series: dict[str, Any]) -> Floats:
    for name, values in series.items():
        if isinstance(values, list | tuple | np.ndarray) or hasattr(values, "__array__"):
            _refuse_gaps(name, values)
    shape, columns = broadcast(series, _SERIES)
    if len(shape) != 1 or not 0 < shape[0] <= MAX_STEPS:
        raise ValueError(
            f"loss_db and signals must be series of 1 to {MAX_STEPS} steps, got the shape {shape}; "
            "plan_key plans a link that does not vary"
        )
    if not MIN_SIGNALS <= (total := columns["signals"].sum()) <= MAX_SIGNALS:
        raise ValueError(
            f"signals must add to a number of pulses from 1e3 to 1e15, got {total:g}; each is the "
            "clock in Hz times its step's seconds"
        )
    return np.column_stack(list(columns.values()))


def _refuse_gaps(name: str, values: Any) -> None:
    cells = np.asarray(values, object).ravel()
    for step in np.flatnonzero([cell is None or cell != cell for cell in cells.tolist()])[:1]:
        raise ValueError(
            f"{name} has a gap at index {step} of the pass, and must be "
            f"{'a loss in dB' if name == 'loss_db' else 'a number'} in every step; a step in "
            "which nothing is sent has 0 signals"
        )


def step_counts(plan: Plan) -> dict[str, Floats]:
    """Return the pulses that a pass sends in each step, and the counts that they should give."""
    run, _, link = described(plan)[1][0]
    options, settings = run.options(), run.packed()
    rows = np.zeros((len(link.profile), 4))
    for row, (pulses, loss_db, dark) in zip(rows, link.profile, strict=True):
        if pulses:
            step = link._replace(loss_db=loss_db, dark=dark, profile=None)
            found = frequencies(options, settings, step.channel(run))
            row[:] = pulses * np.array([1, found["gain"], found["key"], found["key_errors"]])
    return dict(zip(("pulses", "clicks", "raw_bits", "raw_errors"), rows.T, strict=True))
