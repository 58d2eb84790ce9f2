"""The public function that turns a run's counts into a key length, and its result."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.arrays import Floats
from .._finite.family import best_member, family_size
from .._finite.length import terms
from .._finite.plausibility import doubt
from .._finite.setting import COUNT, LEAK, RUN_PARAMETERS, Run
from .._link.setting import LASER, check_source
from . import runs
from .plans import Plan

_COUNTS = ("key", "test", "errors")
_SETTINGS = ("source", *Run._fields)
_DEFAULTS = {"source": LASER} | {name: each.default for name, each in RUN_PARAMETERS.items()}


@dataclass(frozen=True)
class KeyLength:
    """The secret key that a run may keep. Fields are Python values, or arrays for several runs.

    The terms are in bits:
    ``balance = score - attacks - leak - verification - amplification - union_bound + 1``,
    less a bound on the rounding errors.

    Attributes
    ----------
    length, has_key
        The balance rounded down, or 0; and whether that is positive.
    reason
        Why there is no key, which may be that the counts do not fit the settings. Else empty.
    score
        The counts times their weights.
    attacks
        N log2(M)/γ: the part of the score that Eve's best attack explains.
    leak, verification, amplification
        What error correction, its check by a hash, and privacy amplification cost.
    union_bound, plans
        What it cost to choose among so many plans: 0 and 1 with a plan.
    proved
        Whether a positive length was proved in ball arithmetic. False unless that was asked for.
    source, signals, intensities, probabilities, pz, q, alpha, eps_sec, eps_cor, weights
        As in `Plan`. The key fails with a probability of at most eps_sec + eps_cor.
    key, test, errors
        The counts.
    """

    length: Any
    has_key: Any
    reason: Any
    balance: Any
    score: Any
    attacks: Any
    leak: Any
    verification: Any
    amplification: Any
    union_bound: Any
    plans: Any
    proved: Any
    source: str
    signals: Any
    intensities: Any
    probabilities: Any
    pz: Any
    q: Any
    alpha: Any
    eps_sec: Any
    eps_cor: Any
    key: Any
    test: Any
    errors: Any
    weights: Any = field(repr=False)


def key_length(
    *,
    key: ArrayLike,
    test: ArrayLike,
    errors: ArrayLike,
    leak: ArrayLike,
    plan: Plan | None = None,
    signals: ArrayLike | None = None,
    intensities: ArrayLike | None = None,
    probabilities: ArrayLike | None = None,
    pz: ArrayLike | None = None,
    source: str | None = None,
    q: ArrayLike | None = None,
    alpha: ArrayLike | None = None,
    eps_sec: ArrayLike | None = None,
    eps_cor: ArrayLike | None = None,
    m: int = 1,
    distil: int = 1,
    certify: bool = False,
) -> KeyLength:
    """Return the length of the secret key that a finished BB84 run may keep.

    Give either the plan that was fixed before the run, or the run's settings. Decide which
    beforehand: to try both, or several plans, and keep the longest key is not secure.
    docs/finite-theory.md lists the assumptions.

    Parameters
    ----------
    key, test, errors
        The Z-Z clicks, the X-X clicks, and the wrong ones among those. The last axis runs over the
        intensities, and any others over runs. A single-photon source may give plain numbers.
    leak
        The most bits that error correction could publish, fixed from public data before it began.
        The hash that verifies it is charged separately.
    plan
        From `plan_key` or `Plan.load`. Settings given beside it must agree with it.
    signals, intensities, probabilities, pz, source, q, eps_sec, eps_cor
        As in `plan_key`, with its defaults, but as the run had them: none is optimised.
    alpha
        Without a plan it is chosen from the counts, at a price. Give it only if it was fixed
        before the run.
    m, distil
        Only 1: blocks and distillation are outside the theorem.
    certify
        Also prove the length in ball arithmetic. Needs the ``certify`` extra.

    Examples
    --------
    >>> result = key_length(
    ...     key=[283_300, 24_390, 10], test=[3_497, 301, 0], errors=[36, 4, 0], leak=29_300,
    ...     signals=1e8, intensities=[0.5, 0.15, 0], probabilities=[0.7, 0.2, 0.1], pz=0.9,
    ... )
    >>> round(result.length, -3)
    95000
    """
    arguments = dict(locals())
    runs.refuse_blocks(arguments)
    settings = _stated(arguments) if plan is None else _planned(plan)
    columns = runs.setting_columns(
        settings, list(RUN_PARAMETERS), ["alpha"] if plan is None else []
    )
    if plan is not None:
        _check_agreement(arguments, settings)
        columns["weights"] = runs.weight_column(plan.weights)
    columns |= {name: runs.lists(name, arguments[name], COUNT) for name in _COUNTS}
    shape, points = runs.points(columns | {"leak": runs.column("leak", leak, LEAK)})
    counted = [_counts_of(point) for point in points]
    rows = [_fields_at(*each, certify) for each in zip(points, counted, strict=True)]
    fields = {name: runs.gathered(shape, [row[name] for row in rows]) for name in rows[0]}
    return KeyLength(source=check_source(settings["source"]), **fields)


def _stated(arguments: dict[str, Any]) -> dict[str, Any]:
    settings = {n: _DEFAULTS.get(n) if arguments[n] is None else arguments[n] for n in _SETTINGS}
    needed = ["signals", "pz"]
    if check_source(settings["source"]) == LASER:
        needed += ["intensities", "probabilities"]
    if missing := [name for name in needed if settings[name] is None]:
        raise ValueError(
            f"counts need their plan or the run's settings; missing: {', '.join(missing)}"
        )
    return settings


def _planned(plan: Plan) -> dict[str, Any]:
    """Return the plan's settings, to be checked like any others: nothing of a plan is trusted."""
    if not isinstance(plan, Plan):
        raise TypeError(f"plan must be a Plan, from plan_key or Plan.load(path), got {plan!r}")
    return {name: getattr(plan, name) for name in _SETTINGS}


def _check_agreement(arguments: dict[str, Any], planned: dict[str, Any]) -> None:
    for name, value in planned.items():
        given = arguments[name]
        if given is None:
            continue
        try:
            agrees = np.all(np.equal(check_source(given) if name == "source" else given, value))
        except ValueError:
            agrees = np.False_
        if not agrees:
            raise ValueError(
                f"{name} is {given!r}, but the plan has {value!r}; a plan holds for its own "
                "settings only, so leave out one or the other"
            )


def _counts_of(point: dict[str, Any]) -> Floats:
    """Return the counts by class, once they are seen to be possible."""
    key, test, errors = (point[name] for name in _COUNTS)
    k, signals = len(point["intensities"]), COUNT.check("signals", point["signals"])
    for name in _COUNTS:
        if len(point[name]) != k:
            need = "one count for a single-photon source"
            if k > 1:
                need = f"a count for each of the {k} intensities {list(point['intensities'])}"
            raise ValueError(f"{name} must hold {need}, got {len(point[name])}")
    for wrong, tested in zip(errors, test, strict=True):
        if wrong > tested:
            raise ValueError(f"there are more errors than test clicks: {wrong} of {tested}")
    if (clicks := sum(key) + sum(test)) > signals:
        raise ValueError(f"there are more clicks than pulses: {clicks} from signals = {signals}")
    right = (tested - wrong for wrong, tested in zip(errors, test, strict=True))
    return np.array([*key, *right, *errors], dtype=np.float64)


def _fields_at(point: dict[str, Any], counts: Floats, certify: bool) -> dict[str, Any]:
    run, leak = runs.run_of(point), point["leak"]
    if "weights" in point:
        weights, plans = runs.weights_of(point, run), 1
        found = terms(run, weights, counts, leak)
    else:
        plans = family_size(run)
        run, weights, found = best_member(run, counts, leak)
    reason = doubt(run, counts, found)
    length = 0 if reason else found.length
    if not length and not reason:
        reason = f"the score is {1 - found.balance:.6g} bits short of a key"
    return {
        **runs.public_settings(run, weights),
        **found._asdict(),
        **{name: point[name] for name in _COUNTS},
        "length": length,
        "has_key": length > 0,
        "reason": reason,
        "plans": plans,
        "proved": bool(certify) and _proved(run, weights, counts, leak, plans, length),
    }


def _proved(
    run: Run, weights: Floats, counts: Floats, leak: float, plans: int, length: int
) -> bool:
    checks.optional_module("flint", "certify", "certify=True")
    from .._certify.finite import Claim, proves

    claim = Claim(
        **run._asdict(), weights=weights.tolist(), counts=counts.tolist(), leak=leak, plans=plans
    )
    return length > 0 and proves(claim, length)
