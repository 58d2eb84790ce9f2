"""From a scan's table to curves: which rows belong together."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .canvas import TITLES

_Columns = dict[str, NDArray[Any]]

_DEFAULTS = {"m": 1, "q": 0, "m2": 1, "q2": 0, "px": -1, "py": -1, "f": 1, "beta": 1}
_MAX_CURVES = 100


class Curve(NamedTuple):
    """Rows that share their settings, in order of p."""

    label: str
    columns: _Columns
    varying: set[str]  # the settings that change along it
    joined: bool  # False for separate measurements, where the rate is no function of p


def _numbers(table: Any, name: str, rows: int | None = None) -> NDArray[np.float64]:
    try:
        values = np.asarray(table[name], dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"the column '{name}' of table must hold numbers: {error}") from None
    if values.ndim != 1 or rows not in (None, len(values)):
        raise ValueError(f"the column '{name}' of table must have one value for each row")
    return values


def _read(table: Any) -> _Columns:
    if not hasattr(table, "keys"):
        raise TypeError(
            f"table must be a scan's result or a DataFrame of it, got {type(table).__name__}"
        )
    for name in ("protocol", "p", "rate"):
        if name not in table:
            raise ValueError(f"table must have the column '{name}', got {list(table)}")
    p = _numbers(table, "p")
    if len(p) == 0:
        raise ValueError("table must have at least one row, got none")
    columns: _Columns = {"p": p, "rate": _numbers(table, "rate", len(p))}
    if "log_rate" in table:
        columns["log_rate"] = _numbers(table, "log_rate", len(p))
    else:
        with np.errstate(divide="ignore"):
            columns["log_rate"] = np.log(np.maximum(columns["rate"], 0.0))
    for name, default in _DEFAULTS.items():
        values = _numbers(table, name, len(p)) if name in table else np.full(len(p), np.nan)
        unset = np.isnan(values)
        if name in ("px", "py") and np.all(unset | (values == p)):
            unset[:] = True
        columns[name] = np.where(unset, default, values)
    columns["exact"] = _numbers(table, "exact", len(p)) != 0 if "exact" in table else p == p
    names, places = np.unique(np.asarray(table["protocol"], dtype=str), return_inverse=True)
    columns["protocol"] = np.array([_checks.protocol(str(name)) for name in names])[places]
    return columns


def _select(columns: _Columns, rows: NDArray[Any]) -> _Columns:
    return {name: values[rows] for name, values in columns.items()}


def _group_numbers(columns: _Columns, names: Sequence[str]) -> NDArray[np.intp]:
    """Number the rows from 0, alike where they agree in the named columns."""
    groups = np.zeros(len(columns["p"]), dtype=np.intp)
    for name in names:
        values, codes = np.unique(columns[name], return_inverse=True)
        groups = np.unique(groups * len(values) + codes, return_inverse=True)[1]
    return groups


def _separate(columns: _Columns) -> NDArray[np.intp] | None:
    """Split rows into the fewest curves with one setting at each p; None if they form no curves.

    A table does not say whether m or q was given or optimised. One that was given with several
    values repeats the same p, and so has to tell curves apart; an optimised one never does.
    """
    distinct = {name: len(np.unique(columns[name])) for name in _DEFAULTS}
    varying = [name for name in _DEFAULTS if distinct[name] > 1]
    points = _group_numbers(columns, ["p", *varying]).max() + 1
    most = min(_MAX_CURVES, max(points // 2, 1)) if np.ptp(columns["p"]) else _MAX_CURVES
    given = [name for name in ("f", "beta") if name in varying]
    either = [name for name in varying if name not in given and distinct[name] <= most]
    best = None
    for size in range(len(either) + 1):
        for names in combinations(either, size):
            groups = _group_numbers(columns, [*given, *names])
            if groups.max() < most:
                at_each_p = _group_numbers(columns | {"curve": groups}, ["curve", "p"])
                if at_each_p.max() + 1 == points:
                    best, most = groups, groups.max()
    return best


def _curve(columns: _Columns, joined: bool) -> Curve:
    columns = _select(columns, np.argsort(columns["p"], kind="stable"))
    # Rows with no key hold placeholders for whatever was optimised.
    keyed = columns["log_rate"] > -np.inf
    parts, varying = [TITLES[columns["protocol"][0]]], set()
    for name, default in _DEFAULTS.items():
        values = columns[name]
        if np.ptp(values) and name in ("m", "m2") and keyed.any():
            low, high = values[keyed].min(), values[keyed].max()
            parts.append(f"{name} = {low:.0f}" + (f" to {high:.0f}" if high > low else ""))
        elif np.ptp(values):
            varying.add(name)
        elif values[0] != default or name == "m":
            parts.append(f"{name} = {values[0]:{'.0f' if name in ('m', 'm2') else 'g'}}")
    joined = joined and not varying & {"px", "py"}
    return Curve(", ".join(parts), columns, varying, joined)


def curves(table: Any) -> Iterator[Curve]:
    """Yield a curve for each protocol and each setting that the table compares."""
    everything = _read(table)
    for protocol in np.unique(everything["protocol"]):
        columns = _select(everything, everything["protocol"] == protocol)
        groups = _separate(columns)
        if groups is None:
            yield _curve(columns, joined=False)
        else:
            for group in range(groups.max() + 1):
                yield _curve(_select(columns, groups == group), joined=True)
