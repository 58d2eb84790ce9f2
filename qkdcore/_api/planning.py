"""The public function that designs a finite run."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._finite.expected import proposed_weights
from .._finite.length import Weighting
from .._finite.setting import MAX_SIGNALS, PASSIVE, RUN_SETTINGS, Nominal, Run, is_open
from .._finite.tuning import tuned
from .._link.lengths import Lengths, checked_lengths
from .._link.setting import LASER
from . import run_settings, runs
from .plan_weights import public_weights
from .plans import Plan
from .run_settings import NO_DARK_MAX

Numbers: TypeAlias = ArrayLike | None

_LENGTHS = ("m", "distil")
TUNABLE = tuple(n for n, each in RUN_SETTINGS.items() if each.tunable and n not in _LENGTHS)


def plan_key(
    loss_db: ArrayLike,
    signals: Numbers = None,
    *,
    dark: ArrayLike = 0.0,
    misalignment: ArrayLike = 0.0,
    source: str = "laser",
    intensities: Any = None,
    probabilities: Numbers = None,
    pz: Numbers = None,
    q: Numbers = 0.0,
    alpha: Numbers = None,
    f: ArrayLike = 1.0,
    eps_sec: ArrayLike = 1e-10,
    eps_cor: ArrayLike = 1e-15,
    m: int | Iterable[int] = 1,
    distil: int | Iterable[int] = 1,
    receiver: str = "active",
    pz_bob: Numbers = "same",
    mismatch: ArrayLike = 0.0,
    dark_max: ArrayLike = NO_DARK_MAX,
    intensity_tolerance: ArrayLike = 0.0,
    intensity_offset: ArrayLike = 0.0,
    states: int = 4,
    probabilities_x: Numbers = "same",
    sample_z: Any = 0.0,
    sample_x: Any = 1.0,
    key_from: Any = "all",
    count_mismatched: bool = False,
    key_clicks: Numbers = None,
    clock: Numbers = None,
    dead_time: ArrayLike = 0.0,
    afterpulse: ArrayLike = 0.0,
) -> Plan:
    """Design a BB84 run with a finite number of pulses, and return its plan and expected key.

    A setting that is None is optimised. Numbers broadcast, and the last axis of a laser's lists
    runs over its intensities. docs/assumptions.md says what the key rests on.

    Parameters
    ----------
    loss_db, dark, misalignment, clock, dead_time, afterpulse
        The link, as in `link_rate`. Give real values: a plan that expects no dark clicks or no
        errors makes each one very costly.
    signals
        The number of pulses, from 1e3 to 1e15. It is rounded to a whole number.
    key_clicks
        In place of `signals`: the run stops at so many raw key bits. A search then raises the key
        per pulse.
    source
        "laser" or "single-photon".
    intensities : sequence or int, optional
        A laser's one to five mean photon numbers, of which any may be None. An int asks for that
        many, all optimised. The default is three.
    probabilities, probabilities_x : sequence, optional
        Of each intensity; they add to 1. The second is for the basis X, if that has its own.
    pz, pz_bob
        Alice's probability of the basis Z, and Bob's share for it.
    receiver
        "active" if Bob switches his basis, or "passive" for a beam splitter.
    mismatch
        A bound on 1 - (lowest efficiency)/(highest), over Bob's detectors and all light.
    dark_max
        A bound on dark clicks per pulse. A passive receiver needs it, for the two detectors of one
        arm together. In an active one it bounds their excess over the quietest detector.
    intensity_tolerance, intensity_offset
        Each intensity mu is right to within ``intensity_tolerance * mu + intensity_offset``.
    states
        4, or 3 if Alice's X state is always +.
    sample_z, sample_x
        The share of the detections with matching bases that is published: a number, or one for
        each intensity. The others are the raw key.
    key_from
        The intensities whose bits go into the hash: "all", "signal" for the brightest, or a truth
        value for each.
    count_mismatched
        Whether detections in the other basis are counted too.
    q
        The added noise. It is 0 unless it is given, or None.
    m, distil
        The length of the paper's blocks, for single photons, or of advantage distillation, which
        needs `sample_z`. Several lengths ask for the best.
    alpha
        The Rényi order, above 1 and below 2.
    f
        Error correction is expected to leak f times the Shannon limit. With "built-in" it leaks
        what `alice_key` sends, as `needed_leak` gives it.
    eps_sec, eps_cor
        The secrecy and correctness parameters, down to 1e-80.

    Returns
    -------
    Plan
        Where no setting gives a key, its length is 0 and its settings come nearest to one.

    Warns
    -----
    UserWarning
        If a key is planned for ``dark=0`` or ``misalignment=0``, or for more dark clicks than
        `dark_max` allows.

    Examples
    --------
    >>> plan = plan_key(20, 1e10, dark=1.2e-6, misalignment=0.01, f=1.16)
    >>> round(plan.length, -5), round(plan.pz, 2)
    (19700000, 0.98)
    """
    plan = design(**locals())
    warn_of_ideal_link(plan, stacklevel=2)
    return plan


def design(**given: Any) -> Plan:
    """As `plan_key`, with no warning. It takes a `profile` too."""
    shape, points, lengths = checked_runs(**given)
    return joined(shape, [planned(run, link, lengths) for run, link in points])


def checked_runs(**given: Any) -> tuple[tuple[int, ...], list[tuple[Run, Nominal]], Lengths]:
    """Validate all that `design` takes. Each run has the shortest of the lengths."""
    arguments = {"source": LASER, "intensities": None, "probabilities": None} | given
    run_settings.refuse_unstated_dark_max(arguments.get("receiver"), arguments.get("dark_max"))
    if (arguments.get("signals") is None) == (arguments.get("key_clicks") is None):
        raise ValueError(
            "give either signals, the number of pulses, or key_clicks, the raw key bits at which "
            "the run stops"
        )
    lengths = checked_lengths(*(arguments.get(name, 1) for name in _LENGTHS))
    names = (name for name in run_settings.SETTINGS if name not in _LENGTHS)
    columns = run_settings.setting_columns(arguments, names, (*TUNABLE, "signals"))
    columns["profile"] = runs.Column((), [run_settings.checked_profile(arguments.get("profile"))])
    shape, points = runs.points(columns)
    links = [run_settings.link_of(point) for point in points]
    shortest = [run_settings.run_of(point | lengths.shortest) for point in points]
    for (name, each), point in itertools.product(lengths.families(), points):
        if each[-1] > each[0] or name == "m":
            run_settings.run_of(point | {name: each[-1]})
    return shape, list(zip(shortest, links, strict=True)), lengths


def joined(shape: tuple[int, ...], points: list[tuple[Run, Weighting, Nominal]]) -> Plan:
    """Return the plan, or the array of plans, that has these points."""
    weights = public_weights([(run, weighting) for run, weighting, _ in points])
    rows = [
        run_settings.public_settings(run, bool(shape)) | link._asdict() | own
        for (run, _, link), own in zip(points, weights, strict=True)
    ]
    return Plan(**run_settings.gathered_fields(shape, rows))


def planned(run: Run, link: Nominal, lengths: Lengths) -> tuple[Run, Weighting, Nominal]:
    if max(map(len, lengths)) > 1 or any(is_open(getattr(run, name)) for name in TUNABLE):
        run = tuned(run, link, lengths)
    # For a run that stops at its clicks, the plan works out the number of pulses.
    return run._replace(signals=run.signals or MAX_SIGNALS), proposed_weights(run, link), link


def warn_of_ideal_link(plan: Plan, stacklevel: int) -> None:
    """Warn of a plan whose key a real link would not give, or whose bounds its link breaks."""
    # For one photon in an active receiver, dark clicks matter only beside lost photons.
    sees_dark = plan.source == LASER or plan.receiver == PASSIVE or np.greater(plan.loss_db, 0)
    ideal = {
        "dark=0": np.equal(plan.dark, 0) & np.equal(plan.afterpulse, 0) & sees_dark,
        "misalignment=0": np.equal(plan.misalignment, 0),
    }
    if names := [name for name, where in ideal.items() if np.any(where & plan.has_key)]:
        warnings.warn(
            f"this plan is for {' and '.join(names)}, so every stray click or error costs it many "
            "bits, and a real link may give no key with it; plan for the values that you measure",
            stacklevel=stacklevel + 1,
        )
    if plan.receiver == PASSIVE and np.any(np.less(plan.dark_max, np.divide(plan.dark, 2))):
        warnings.warn(
            "dark_max is below the dark/2 that each arm is expected to show, so the rest is taken "
            "to be stray light from the channel; if it is the detectors' own, raise dark_max",
            stacklevel=stacklevel + 1,
        )
