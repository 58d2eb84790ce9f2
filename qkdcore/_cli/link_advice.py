"""One link as text for people: what to use, and what that gains."""

import math
from collections.abc import Mapping
from typing import Any

from .._link.data_sheet import in_db
from .._link.setting import LASER
from . import summary

_Row = Mapping[str, Any]

_PREFIXES = ("", "k", "M", "G", "T")
_SLIGHT_GAIN = 0.01  # under this, preprocessing is hardly worth building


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


def _hardware(row: _Row) -> dict[str, str]:
    loss = f"{row['loss_db']:.5g} dB"
    if "km" in row:
        loss += (
            f" ({row['km']:g} km at {row['db_per_km']:g} dB/km, "
            f"detectors of {100 * row['efficiency']:g}%)"
        )
    source = "laser with decoy states" if row["source"] == LASER else "single photons"
    errors = f"dark = {row['dark']:g}, misalignment = {100 * row['misalignment']:g}%"
    return {"loss": loss, "link": f"{source}, {errors}, f = {row['f']:g}"}


def _distance(row: _Row, loss_db: float) -> str:
    """Describe a reach, rounded down. NaN stands for none."""
    if not math.isfinite(loss_db):
        return "unlimited, with no dark clicks" if loss_db > 0 else "no key at any loss"
    text = f"{math.floor(100 * loss_db) / 100:.2f} dB"
    if row.get("db_per_km"):
        km = (loss_db - in_db(row["efficiency"]) - row.get("extra_db", 0)) / row["db_per_km"]
        text += f" ({math.floor(10 * km) / 10:.1f} km)" if km >= 0 else " (under Bob's own loss)"
    return text


def _settings(row: _Row) -> str:
    parts = [f"mu = {row['mu']:.3g}"] if row["source"] == LASER else []
    if row["distil"] > 1:
        parts.append(f"two-way distillation with distil = {row['distil']}")
    if row["q"] > 0:
        parts.append(f"added noise q = {row['q']:.{3 if row['q'] < 0.49 else 8}g}")
    if row["m"] > 1:
        parts.append(f"blocks of m = {row['m']}")
    if row["distil"] == row["m"] == 1 and row["q"] == 0:
        parts.append("no preprocessing")
    return ", ".join(parts)


def _rate(row: _Row) -> str:
    if row["has_key"]:
        size = summary.from_log(row["log_rate"], row["exact"])
        text = f"{size} secret bits per pulse{_per_second(row, row['rate'])}"
        return summary.marked(text, row["exact"])
    verdict = "no key" if row["exact"] else "no key by the lower bound"
    return f"{row['rate']:.6g} ({verdict})"


def _gain(rate: float, plain: float) -> str:
    if not plain > 0:
        return "a key where there is none without"
    ratio = rate / plain
    if ratio >= 2:
        return f"{ratio:.3g} times the key"
    if ratio == 1:
        return "nothing"
    if abs(ratio - 1) < _SLIGHT_GAIN:
        return f"{100 * (ratio - 1):+.2f}%: hardly worth it on this link"
    return f"{100 * (ratio - 1):+.1f}%"


def endless_lines(row: _Row) -> dict[str, str]:
    """Describe a row of `LinkRates`, with its reaches."""
    lines, plain = _hardware(row), row["rate_without_preprocessing"]
    if row["has_key"] or row["optimised"] == "none":
        lines["use" if row["optimised"] != "none" else "settings"] = _settings(row)
        lines["clicks"] = f"{row['gain']:.4g} per pulse, QBER {100 * row['qber']:.3g}%"
    lines["rate"] = _rate(row)
    if row["two_way"] and not math.isnan(row["rate_with_blocks"]):
        lines["best one-way"] = _bits(row, row["rate_with_blocks"])
    lines["no preprocessing"] = _bits(row, plain)
    if row["has_key"]:
        lines["preprocessing gains"] = _gain(row["rate"], plain)
    lines["reach"] = _distance(row, row["reach_db"])
    lines["reach without it"] = _distance(row, row["reach_db_without_preprocessing"])
    return lines


def finite_lines(row: _Row) -> dict[str, str]:
    """Describe a row of `FiniteKeys`, with its reach."""
    lines = _hardware(row)
    lines["run"] = (
        f"{row['signals']:g} pulses, eps_sec = {row['eps_sec']:g}, eps_cor = {row['eps_cor']:g}"
    )
    if row["has_key"]:
        if row["source"] == LASER:
            for label, prefix in (("intensities", "intensity_"), ("probabilities", "probability_")):
                lines[label] = ", ".join(f"{row[n]:.12g}" for n in row if n.startswith(prefix))
        lines["key basis"] = f"pz = {row['pz']:.12g}"
        lines["added noise"] = f"q = {row['q']:.12g}" if row["q"] else "none"
        lines["expected key"] = f"{row['length']} bits, standard deviation {row['spread']:.0f}"
    lines["rate"] = _bits(row, row["rate"])
    lines["endless run"] = _bits(row, row["rate_endless"])
    lines["reach"] = _distance(row, row["reach_db"])
    return lines
