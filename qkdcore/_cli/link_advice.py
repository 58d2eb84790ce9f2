"""One link as text for people: what to use, and what that gains."""

import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from .._api.plans import Plan
from .._finite.setting import RUN_SETTINGS
from .._link.data_sheet import PARAMETERS, receiver_loss
from .._link.setting import LASER
from . import summary

_Row = Mapping[str, Any]

_PREFIXES = ("", "k", "M", "G", "T")
# Preprocessing is advised from this gain on, and from this rate: a bit in a quarter of an hour at
# 1 GHz.
_WORTHWHILE_GAIN, _USEFUL_RATE = 1.05, 1e-12
_SAME_MU = 1e-3  # relative; no modulator tells such intensities apart
_LISTED = 6
_ALWAYS_SHOWN = (
    *("signals", "eps_sec", "eps_cor", "intensities", "probabilities", "probabilities_x"),
    *("pz", "q", "alpha"),
)


class Reach(NamedTuple):
    """The highest loss with a key: NaN if there is none, and inf if every loss has one."""

    loss_db: float
    log_rate: float = math.nan  # at that loss, rounded down as it is shown
    log_rate_before: float = math.nan  # at BEFORE_DB less


BEFORE_DB = 1.0


def rounded_down(loss_db: float) -> float:
    return math.floor(100 * loss_db) / 100


def _bits(row: _Row, rate: float) -> str:
    """Return a rate per pulse, with that per second if there is a clock."""
    if not rate > 0:
        return "no key"
    return f"{summary.from_log(math.log(rate))} secret bits per pulse{_per_second(row, rate)}"


def _per_second(row: _Row, rate: float) -> str:
    speed = rate * row.get("clock", 0)
    if not speed > 0:
        return ""
    power = min(max(int(math.log10(speed) // 3), 0), len(_PREFIXES) - 1)
    return f", {speed / 1000**power:.4g} {_PREFIXES[power]}bit/s"


def _count(number: float) -> str:
    return f"{number:,.0f}" if number >= 1000 else f"{number:.4g}"


def _clicks(row: _Row) -> str:
    speed = row["gain"] * row.get("clock", math.nan)
    per_second = f", {_count(speed)} per second" if speed >= 0 else ""
    return f"{row['gain']:.4g} per pulse{per_second}, QBER {100 * row['qber']:.3g}%"


def _loss(row: _Row) -> str:
    parts = []
    if "channel_db" in row:
        parts.append(f"a channel of {row['channel_db']:g} dB")
    elif "transmittance" in row:
        parts.append(f"a transmittance of {row['transmittance']:g}")
    elif "km" in row:
        parts.append(f"{row['km']:g} km at {row['db_per_km']:g} dB/km")
    if "extra_db" in row:
        parts.append(f"{row['extra_db']:g} dB extra")
    if "efficiency" in row:
        parts.append(f"detectors of {100 * row['efficiency']:g}%")
    return f"{row['loss_db']:.5g} dB" + f" ({', '.join(parts)})" * bool(parts)


def _hardware(row: _Row) -> dict[str, str]:
    source = "laser with decoy states" if row["source"] == LASER else "single photons"
    errors = f"dark = {row['dark']:g}, misalignment = {100 * row['misalignment']:g}%"
    f = row["f"] if isinstance(row["f"], str) else f"{row['f']:g}"
    lines = {"loss": _loss(row), "link": f"{source}, {errors}, f = {f}"}
    detectors = []
    if row.get("detectors", 0) > 0 and "window" in row:
        detectors.append(f"{row['detectors']:g} with windows of {1e9 * row['window']:g} ns")
    if row.get("dead_time"):
        detectors.append(f"a click blinds all for {1e6 * row['dead_time']:g} µs")
    if row.get("afterpulse"):
        detectors.append(f"afterpulses {100 * row['afterpulse']:g}%")
    if detectors:
        lines["detectors"] = ", ".join(detectors)
    if ideal := [name for name in ("dark", "misalignment") if row[name] == 0]:
        lines["caution"] = f"no real link has {' or '.join(f'{name} = 0' for name in ideal)}"
    return lines


def _reach(row: _Row, reach: Reach) -> str:
    if not math.isfinite(reach.loss_db):
        return "unlimited, with no dark clicks" if reach.loss_db > 0 else "no key at any loss"
    text = f"{rounded_down(reach.loss_db):.2f} dB"
    if row.get("db_per_km", 0) > 0:
        sheet = dict.fromkeys(PARAMETERS, math.nan) | dict(row)
        km = (reach.loss_db - receiver_loss(sheet)) / row["db_per_km"]
        text += f" ({math.floor(10 * km) / 10:.1f} km)" if km >= 0 else " (under Bob's own loss)"
    there, before = (_roughly(log) for log in (reach.log_rate, reach.log_rate_before))
    text += f"; {there} bits per pulse there"
    return text + f", {before} at {BEFORE_DB:g} dB less" * (reach.loss_db >= BEFORE_DB)


def _roughly(log: float) -> str:
    """Return e^log to two digits, even where a double cannot hold it."""
    return f"{Decimal(summary.from_log(log)):.1e}" if log > -math.inf else "0"


def _settings(row: _Row) -> str:
    parts = [f"mu = {row['mu']:.3g}"] if row["source"] == LASER else []
    if row["distil"] > 1:
        parts.append(f"two-way distillation with distil = {row['distil']}")
    if row["q"] > 0:
        parts.append(f"added noise q = {row['q']:.{3 if row['q'] < 0.49 else 8}g}")
    if row["m"] > 1:
        parts.append(f"blocks of m = {row['m']}")
    return ", ".join(parts)


def _rate(row: _Row) -> str:
    if row["has_key"]:
        size = summary.from_log(row["log_rate"], row["exact"])
        text = f"{size} secret bits per pulse{_per_second(row, row['rate'])}"
        return summary.marked(text, row["exact"])
    verdict = "no key" if row["exact"] else "no key by the lower bound"
    return f"{row['rate']:.6g} ({verdict})" if row["rate"] else verdict


def _gain(rate: float, plain: float) -> str:
    if not plain > 0:
        return "a key where plain BB84 has none"
    ratio = rate / plain
    return f"{ratio:.3g} times the key" if ratio >= 2 else f"{100 * (ratio - 1):+.2f}%"


def _preprocessing(row: _Row, plain: float) -> dict[str, str]:
    """Describe the preprocessing that the user fixed, or the best if it is worth having."""
    searched, idle = row["optimised"].split(), {"m": 1, "q": 0, "distil": 1}
    asked = any(row[name] != idle[name] and name not in searched for name in idle)
    if not (asked or row["has_key"]):
        return {"preprocessing": f"{_rate(row)} either"}
    if not asked and row["rate"] < _WORTHWHILE_GAIN * plain:
        return {"preprocessing": f"not worth having here: {_gain(row['rate'], plain)} at best"}
    if not asked and plain <= 0 and row["rate"] < _USEFUL_RATE:
        return {"preprocessing": f"not worth having here: {_rate(row)} at best"}
    lines = {"as asked" if asked else "recommended": _settings(row), "its rate": _rate(row)}
    if row["has_key"]:
        lines["its gain"] = _gain(row["rate"], plain)
    if row["two_way"] and not math.isnan(row["rate_with_blocks"]):
        lines["best one-way"] = _bits(row, row["rate_with_blocks"])
    return lines


def asymptotic_lines(
    row: _Row, plain: _Row, plain_reach: Reach, reach: Reach | None
) -> dict[str, str]:
    """Describe a row of `LinkRates`, after the fields of the same link's `LinkRate` for plain BB84.

    `reach` is that with preprocessing, or None if there is to be none.
    """
    plain = {**row, **plain}
    usable = plain["has_key"] or "mu" not in row["optimised"]
    intensity = f", at mu = {plain['mu']:.3g}" if row["source"] == LASER else ""
    omitted = "sifting" if row.get("dead_time") else "sifting or dead time"
    lines = {
        "plain BB84": _rate(plain) + intensity * usable,
        "model": f"asymptotic, with no {omitted}; --signals plans a real run",
        **_hardware(row),
        "clicks": _clicks(plain) + intensity * (not usable),
        "reach": _reach(row, plain_reach),
    }
    if reach is None:
        return lines
    return lines | _preprocessing(row, plain["rate"]) | {"reach with it": _reach(row, reach)}


def _listed(values: Iterable[Any]) -> str:
    return ", ".join(f"{x:.12g}" if type(x) is float else str(x) for x in values)


def _intensity_lines(plan: Plan) -> dict[str, str]:
    """Describe a laser's lists. Equal intensities are one, with their probabilities added."""
    firsts = [
        next(i for i, other in enumerate(plan.intensities) if abs(mu - other) <= _SAME_MU * mu)
        for mu in plan.intensities
    ]
    kept = sorted(set(firsts))
    lines = {"intensities": _listed(plan.intensities[i] for i in kept)}
    if len(kept) < len(firsts):
        lines["intensities"] += f" ({len(kept)} suffice; the plan's {len(firsts)} repeat one)"
    for label, chances in (("probabilities", plan.probabilities), ("in X", plan.probabilities_x)):
        if isinstance(chances, tuple):
            sums = np.bincount(firsts, chances)[kept]
            lines[label] = _listed(sums.tolist())
    return lines


def _plan_lines(plan: Plan) -> dict[str, str]:
    lines = {
        "run": f"{'about ' * bool(plan.key_clicks)}{plan.signals:g} pulses, "
        f"eps_sec = {plan.eps_sec:g}, eps_cor = {plan.eps_cor:g}"
    }
    values = {name: getattr(plan, name) for name in RUN_SETTINGS if name not in _ALWAYS_SHOWN}
    if others := {n: x for n, x in values.items() if x != RUN_SETTINGS[n].default}:
        texts = (f"({_listed(x)})" if type(x) is tuple else _listed([x]) for x in others.values())
        lines["protocol"] = ", ".join(map("{} = {}".format, others, texts))
    if not plan.has_key:
        return lines | {"expected key": "none"}
    if plan.source == LASER:
        lines |= _intensity_lines(plan)
    return lines | {
        "key basis": f"pz = {plan.pz:.12g}",
        "added noise": f"q = {plan.q:.12g}" if plan.q else "none",
        "raw key": f"{plan.raw_bits:.0f} bits, QBER {100 * plan.error_rate:.3g}%",
        "expected key": f"{plan.length} bits, standard deviation {plan.spread:.0f}",
    }


def finite_lines(row: _Row, plan: Plan, reach: Reach) -> dict[str, str]:
    """Describe a row of `FiniteKeys`, with its plan and its reach."""
    lines = _hardware(row) | _plan_lines(plan)
    lines.pop("caution", None)  # the plan has warned
    if plan.clock:
        lines["clicks"] = f"{_count(plan.clicks_per_second)} per second"
    lines["rate"] = _bits(row, plan.rate)
    lines["asymptotic"] = _bits(row, row["rate_endless"]) + ", with no sifting"
    return lines | {"reach": _reach(row, reach)}


def pass_lines(row: _Row, plan: Plan) -> dict[str, str]:
    """Describe the plan of a pass. `row` has its fields, and the seconds and times that it uses."""
    losses = np.array(plan.profile)[:, 1]
    stretches = [f"{first:.15g} s to {last:.15g} s" for first, last in row["times_used"]]
    shown = ", ".join(stretches[:_LISTED]) + ", ..." * (len(stretches) > _LISTED)
    lines = {
        "pass": f"{len(losses)} steps in {row['seconds']:g} s, "
        f"with losses from {losses.min():.4g} to {losses.max():.4g} dB",
        "use": f"{shown}: {row['seconds_used']:g} s, with losses up to "
        f"{losses[plan.used].max():.4g} dB",
        "link": _hardware(row)["link"].replace("dark", "mean dark"),
    }
    if not plan.has_key:
        del lines["use"]
    return lines | _plan_lines(plan)
