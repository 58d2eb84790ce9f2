"""From the arguments of `key_length` to its fields, run by run."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.arrays import Floats
from .._base.parameters import RATE
from .._finite import leak_checks, plausibility
from .._finite.classes import COUNTS, by_class
from .._finite.family import best_member
from .._finite.length import LengthTerms, Weighting, bound_on_m, log_factors, terms
from .._finite.setting import COUNT, LEAK, MAX_SIGNALS, MEAN_COUNT, Run
from .._finite.tallies import key_tests, tallies
from .._link.setting import LASER
from . import run_settings, runs
from .counted_settings import counted_setting_columns
from .plan_weights import public_weights, weighting_of

# The leak of one intensity's bits is at most about this many times their number.
_MOST_LEAK_PER_BIT = 1.5


class _Scored(NamedTuple):
    run: Run
    weighting: Weighting
    fields: dict[str, Any]
    unfit_leak: bool
    doubt: str


def lengths(arguments: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return the fields of a `KeyLength`, and what to warn of."""
    flags = {name: arguments[name] for name in ("stopped_early", "estimate")}
    for name, flag in flags.items():
        if not isinstance(flag, bool | np.bool_):
            raise TypeError(f"{name} must be True or False, got {flag!r}")
    columns, kind = counted_setting_columns(arguments), MEAN_COUNT if flags["estimate"] else COUNT
    for index, name in enumerate(COUNTS):
        if index < 3 or arguments[name] is not None:
            columns[name] = runs.lists(name, arguments[name], kind)
    columns["leak"] = runs.column("leak", arguments["leak"], LEAK)
    if arguments["key_error_rate"] is not None:
        columns["key_error_rate"] = runs.column("key_error_rate", arguments["key_error_rate"], RATE)
    shape, points = runs.points(columns)
    settled = [run_settings.run_of(point) for point in points]
    counted = [_counts_of(*each) for each in zip(points, settled, strict=True)]
    scored = [
        _scored(*each, arguments["certify"], bool(shape))
        for each in zip(points, settled, counted, strict=True)
    ]
    if columns["leak"].shape and math.prod(columns["key"].shape[-1:]) == 1:
        _refuse_leaks_by_intensity(points, scored, shape[-1])
    weights = public_weights([(each.run, each.weighting) for each in scored])
    flags["stopped_early"] = flags["stopped_early"] or settled[0].open_ended
    marks = {name: bool(flag) for name, flag in flags.items()}
    rows = [each.fields | own | marks for each, own in zip(scored, weights, strict=True)]
    fields = run_settings.gathered_fields(shape, rows)
    fields["key_from"] = runs.gathered(shape, [row["key_from"] for row in rows])
    return fields, [each.doubt for each in scored if each.doubt]


def _refuse_leaks_by_intensity(
    points: Sequence[Mapping[str, Any]], scored: Sequence[_Scored], size: int
) -> None:
    """A leak for each intensity would broadcast into several runs, each charged for one part."""
    for start in range(0, len(points) if size > 1 else 0, size):
        key, leaks = points[start]["key"], [each["leak"] for each in points[start : start + size]]
        if len(key) != size or not any(each.unfit_leak for each in scored[start : start + size]):
            continue
        if all(leak <= _MOST_LEAK_PER_BIT * n + 100 for leak, n in zip(leaks, key, strict=True)):
            raise ValueError(
                f"leak is one number for the whole run, and {leaks} looks like one for each "
                f"intensity; if it is, give their sum, {math.fsum(leaks):.12g}"
            )


def _check_names(point: Mapping[str, Any], run: Run) -> None:
    """Each count that the protocol has must be given, and no other."""
    wanted, k = {each.keyword for each in run.classes}, len(run.intensities)
    for name, count in COUNTS.items():
        if name not in point:
            if name in wanted:
                raise ValueError(
                    f"a run with {count.counted_with} needs the count {name} "
                    f"({count.help[0].lower()}{count.help[1:]}), which is never taken as 0: "
                    f"{count.matters}"
                )
        elif len(point[name]) != k:
            need = "one count for a single-photon source"
            if run.source == LASER:
                need = f"a count for each of the {k} intensities {list(run.intensities)}"
            raise ValueError(f"{name} must hold {need}, got {len(point[name])}")
        elif name not in wanted and any(point[name]):
            raise ValueError(
                f"{name} is counted only in a run with {count.counted_with}, and these settings "
                f"have no such detections; correct the settings, or leave {name} out"
            )


def _counts_of(point: Mapping[str, Any], run: Run) -> Floats:
    """Return the counts by class, once they are seen to be possible."""
    _check_names(point, run)
    planned = COUNT.check("signals", run.signals)
    signals = COUNT.check("signals", point["sent"]) if "sent" in point else planned
    if signals > planned:
        raise ValueError(
            f"signals is {signals}, but the plan is for at most {planned} pulses; only the counts "
            f"of the first {planned} are covered"
        )
    for each in (each for each in run.classes if each.less):
        for wrong, tested in zip(point[each.less], point[each.keyword], strict=True):
            if wrong > tested:
                where = " in Z" * (each.keyword != "test")
                raise ValueError(
                    f"there are more errors than test clicks{where}: {wrong} of {tested}"
                )
    counts = by_class(run.classes, point)
    if (clicks := math.fsum(counts.ravel().tolist())) > signals:
        raise ValueError(
            f"there are more clicks than pulses: {clicks:.0f} from signals = {signals}"
        )
    return counts


def _scored(
    point: Mapping[str, Any], run: Run, counts: Floats, certify: bool, in_array: bool
) -> _Scored:
    leak, counted = point["leak"], tallies(run, counts)
    plausibility.refuse_impossible(run, counted)
    if "weights" in point:
        weighting = weighting_of(point, run)
        found = terms(run, weighting, counts, leak)
    else:
        run, weighting, found = best_member(run, counts, leak)
    sent = run._replace(signals=point.get("sent", run.signals))
    raw_bits = run.raw_bits(counts)
    evidence = leak_checks.Evidence(raw_bits, *key_tests(run, counted), point.get("key_error_rate"))
    unfit_leak = leak_checks.unfit_leak(run, evidence, leak)
    reason = (
        plausibility.unfit_counts(sent, counts, counted)
        or leak_checks.absurd_leak(run, evidence, leak)
        or (plausibility.unfit_score(sent, counts, found) if found.length else _short(sent, found))
        or unfit_leak
    )
    length = 0 if reason else found.length
    fields = {
        **run_settings.public_settings(sent, in_array),
        **found._asdict(),
        **{name: point.get(name) for name in COUNTS},
        "length": length,
        "has_key": length > 0,
        "reason": reason,
        "raw_bits": int(raw_bits) if raw_bits.is_integer() else raw_bits,
        "error_rate": evidence.wrong / evidence.tests if evidence.tests else 0.0,
        "key_from": run.key_intensities,
        "proved": bool(certify) and _proved(run, weighting, counts, found, length),
    }
    del fields["key_clicks"]
    doubt = leak_checks.slight_leak(run, evidence, leak) if length else ""
    return _Scored(run, weighting, fields, bool(unfit_leak), doubt)


def _short(run: Run, found: LengthTerms) -> str:
    reason = f"the score is {1 - found.balance:.6g} bits short of a key"
    if run.open_ended and run.signals == MAX_SIGNALS and found.attacks > 1 - found.balance:
        reason += "; it is charged for the longest run, so give signals, the pulses that were sent"
    return reason


def _proved(
    run: Run, weighting: Weighting, counts: Floats, found: LengthTerms, length: int
) -> bool:
    checks.optional_module("flint", "certify", "certify=True")
    from .._certify.finite import proves

    return length > 0 and proves(claim_of(run, weighting, counts, found), length)


def claim_of(run: Run, weighting: Weighting, counts: Floats, found: LengthTerms) -> Any:
    """Return all that a length rests on, as the certifier takes it."""
    from .._certify.finite import Claim

    names, factors = [each.name for each in run.classes], log_factors(run, weighting.tangents)
    stated: dict[str, Any] = run._asdict() | {
        "laser": run.source == LASER,
        "signals": found.charged_signals,
        "pz_bob": run.bob_z,
        "probabilities_x": run.chances_x,
        "key_from": run.key_intensities,
        "weights": dict(zip(names, weighting.weights.tolist(), strict=True)),
        "counts": dict(zip(names, counts.tolist(), strict=True)),
        "tangents": bound_on_m(run, weighting)[1],
        "log_factors": () if factors is None else factors.tolist(),
        "leak": found.leak,
        "plans": found.plans,
    }
    return Claim(**{name: stated[name] for name in Claim._fields})


def basic_summary(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields that follow from the others, in a run with the default protocol."""
    raw_bits, tests, wrong = (np.sum(fields[name], axis=-1) for name in ("key", "test", "errors"))
    summary = {
        "raw_bits": raw_bits,
        "error_rate": wrong / np.maximum(tests, 1),
        "key_from": np.ones(np.shape(fields["key"]), bool),
        "charged_signals": np.asarray(fields["signals"]),
    }
    if raw_bits.ndim:
        return summary
    return {name: x.item() if not x.ndim else tuple(x.tolist()) for name, x in summary.items()}
