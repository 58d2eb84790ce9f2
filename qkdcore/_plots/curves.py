"""From a scan's table to curves: which rows belong together."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .canvas import TITLES

_Columns = dict[str, NDArray[Any]]

_DEFAULTS = {"m": 1, "q": 0, "m2": 1, "q2": 0, "px": -1, "py": -1, "f": 1, "beta": 1}
_MAX_CURVES = 100


class Curve(NamedTuple):
    """Rows that share their settings, in order of p."""

    label: str
    columns: _Columns
    searched: set[str]  # the settings that were optimised along it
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
        if name in ("px", "py"):  # follows p, unless it is a fixed value that p passes through
            unset |= ~np.isin(values, values[values != p])
        columns[name] = np.where(unset, default, values)
    columns["exact"] = _numbers(table, "exact", len(p)) != 0 if "exact" in table else p == p
    if "optimised" in table:
        columns["optimised"] = np.asarray(table["optimised"], dtype=str)
    protocols = np.broadcast_to(np.asarray(table["protocol"], dtype=str), len(p))
    names, places = np.unique(protocols, return_inverse=True)
    columns["protocol"] = np.array([checks.protocol(str(name)) for name in names])[places]
    return columns


def _select(columns: _Columns, rows: NDArray[Any]) -> _Columns:
    return {name: values[rows] for name, values in columns.items()}


def _group_numbers(columns: _Columns, names: Sequence[str]) -> NDArray[np.intp]:
    """Number the rows from 0, alike where they agree in the named columns."""
    groups = np.zeros(len(columns["m"]), dtype=np.intp)
    for name in names:
        values, codes = np.unique(columns[name], return_inverse=True)
        groups = np.unique(groups * len(values) + codes, return_inverse=True)[1]
    return groups


def _split(columns: _Columns) -> Iterator[Curve]:
    """Split one protocol's rows by the settings that were given, as opposed to optimised."""
    rows = len(columns["p"])
    if "optimised" in columns:
        texts, places = np.unique(columns["optimised"], return_inverse=True)
        searched = {n: np.array([n in text.split() for text in texts])[places] for n in _DEFAULTS}
    else:  # where no p repeats, preprocessing that varies was chosen for each p
        single = len(np.unique(columns["p"])) == rows
        searched = {
            name: np.full(rows, single and name[0] in "mq" and np.ptp(columns[name]) > 0)
            for name in _DEFAULTS
        }
    given = {name: np.where(searched[name], -1, columns[name]) for name in _DEFAULTS}

    # A curve has two points or more on average. Measurements each have their own px and py.
    most = min(_MAX_CURVES, max(rows // 2, 1)) if np.ptp(columns["p"]) else _MAX_CURVES
    for names in (list(given), [name for name in given if name not in ("px", "py")], []):
        groups = _group_numbers(given, names)
        if groups.max() < most:
            break
    for group in range(groups.max() + 1):
        members = groups == group
        optimised = {name for name in searched if searched[name][members].any()}
        yield _curve(_select(columns, members), optimised, joined=len(names) == len(given))


def _curve(columns: _Columns, searched: set[str], joined: bool) -> Curve:
    columns = _select(columns, np.argsort(columns["p"], kind="stable"))
    keyed = columns["log_rate"] > -np.inf  # other rows hold placeholders for what was optimised
    parts = [TITLES[columns["protocol"][0]]]
    for name, default in _DEFAULTS.items():
        values = columns[name][keyed] if name in searched else columns[name]
        if len(values) == 0 or (name in searched and name.startswith("q")):
            continue
        digits = 8 if name.startswith("m") else 5
        low, high = (f"{value:.{digits}g}" for value in (values.min(), values.max()))
        title = f"best {name}" if name in searched else name
        if low == high and (name in ("m", "q") or values[0] != default):
            parts.append(f"{title} = {low}")
        elif low != high and name.startswith("m"):
            parts.append(f"{title} from {low} to {high}")
    return Curve(", ".join(parts), columns, searched, joined)


def curves(table: Any) -> Iterator[Curve]:
    """Yield a curve for each protocol and each setting that the table compares."""
    everything = _read(table)
    for protocol in np.unique(everything["protocol"]):
        yield from _split(_select(everything, everything["protocol"] == protocol))
