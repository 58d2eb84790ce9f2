"""From a scan's table to curves: which rows belong together."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.qubit_setting import PARAMETERS
from .abscissa import Abscissa, abscissa
from .canvas import TITLES

_Columns = dict[str, NDArray[Any]]

SPEED = "secret_bits_per_second"

# The settings that tell curves apart, the preprocessing first. -1 stands for None.
_DEFAULTS = {
    name: -1 if each.default is None else each.default
    for name, each in sorted(PARAMETERS.items(), key=lambda item: not item[1].tunable)
    if name != "p"
}
_MAX_CURVES = 100
_MAX_GROUPS_OF_POINTS = 10  # the colours in matplotlib's cycle


class Curve(NamedTuple):
    """Rows that share their settings, in order of their column "x"."""

    label: str
    columns: _Columns
    searched: set[str]  # the settings that were optimised along it
    joined: bool  # False for separate measurements, where the rate is no function of x


def _numbers(table: Any, name: str, rows: int | None = None) -> NDArray[np.float64]:
    try:
        values = np.asarray(table[name], dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"the column '{name}' of table must hold numbers: {error}") from None
    if values.ndim != 1 or rows not in (None, len(values)):
        raise ValueError(f"the column '{name}' of table must have one value for each row")
    return values


def _read(table: Any, x: str) -> tuple[_Columns, Abscissa]:
    if not hasattr(table, "keys"):
        raise TypeError(
            f"table must be a scan's result or a DataFrame of it, got {type(table).__name__}"
        )
    for name in ("protocol", "p", "rate", x):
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
    if SPEED in table:
        with np.errstate(divide="ignore"):
            columns["log_speed"] = columns["log_rate"] + np.log(
                _numbers(table, "sifted_rate", len(p))
            )
        columns[SPEED] = _numbers(table, SPEED, len(p))
    along = abscissa(x, table[x])
    if len(along.values) != len(p):
        raise ValueError(f"the column '{x}' of table must have one value for each row")
    columns["x"] = along.values
    columns["protocol"] = np.broadcast_to(np.asarray(table["protocol"], dtype=str), len(p))
    columns = _select(columns, ~np.isnan(along.values))
    names, places = np.unique(columns["protocol"][~np.isnan(columns["p"])], return_inverse=True)
    if len(names) == 0:
        raise ValueError(f"table must have a row with both a rate and a value of '{x}', got none")
    protocols = np.full(len(columns["p"]), "", object)  # a row that was skipped has none
    protocols[~np.isnan(columns["p"])] = np.array([checks.protocol(str(n)) for n in names])[places]
    return columns | {"protocol": protocols.astype(str)}, along


def _select(columns: _Columns, rows: NDArray[Any]) -> _Columns:
    return {name: values[rows] for name, values in columns.items()}


def _group_numbers(columns: _Columns, names: Sequence[str]) -> NDArray[np.intp]:
    """Number the rows from 0, alike where they agree in the named columns."""
    groups = np.zeros(len(columns["m"]), dtype=np.intp)
    for name in names:
        values, codes = np.unique(columns[name], return_inverse=True)
        groups = np.unique(groups * len(values) + codes, return_inverse=True)[1]
    return groups


def _split(columns: _Columns, x: str) -> Iterator[Curve]:
    """Split one protocol's rows by the settings that were given, as opposed to optimised."""
    rows = len(columns["p"])
    if "optimised" in columns:
        texts, places = np.unique(columns["optimised"], return_inverse=True)
        searched = {n: np.array([n in text.split() for text in texts])[places] for n in _DEFAULTS}
    else:  # where no x repeats, preprocessing that varies was chosen for each row
        single = len(np.unique(columns["x"])) == rows
        searched = {
            name: np.full(rows, single and PARAMETERS[name].tunable and np.ptp(columns[name]) > 0)
            for name in _DEFAULTS
        }
    given = {n: np.where(searched[n], -1, columns[n]) for n in _DEFAULTS if n != x}
    if x in _DEFAULTS:  # a grid, whose other axis may be p
        given["p"] = columns["p"]

    # A curve has two points or more on average. Measurements each have their own px and py.
    spread = (columns["x"] != columns["x"][0]).any()
    most = min(_MAX_CURVES, max(rows // 2, 1)) if spread else _MAX_CURVES
    most = most if x in PARAMETERS else _MAX_GROUPS_OF_POINTS
    settings = [name for name in given if name not in ("p", "px", "py")]
    for names in (list(given), settings, []) if x in PARAMETERS else (settings, []):
        groups = _group_numbers(given, names)
        if groups.max() < most:
            break
        most = max(most, _MAX_GROUPS_OF_POINTS)
    for group in range(groups.max() + 1):
        members = groups == group
        optimised = {name for name in searched if searched[name][members].any()}
        chosen = _select(columns, members)
        chosen = _select(chosen, np.argsort(chosen["x"], kind="stable"))
        if x in PARAMETERS:
            joined = len(names) == len(given)
        else:  # a log is one line in time, unless it has several rows at a time
            joined = bool((chosen["x"][1:] != chosen["x"][:-1]).all())
        yield Curve(_label(chosen, optimised, x), chosen, optimised, joined)


def _label(columns: _Columns, searched: set[str], x: str) -> str:
    keyed = columns["log_rate"] > -np.inf  # other rows hold placeholders for what was optimised
    parts = [TITLES[columns["protocol"][0]]]
    for name, default in (_DEFAULTS | ({"p": None} if x in _DEFAULTS else {})).items():
        values = columns[name][keyed] if name in searched else columns[name]
        whole = PARAMETERS[name].kind.whole
        if len(values) == 0 or name == x:
            continue
        if name in searched and not whole:
            # The best noises have an axis of their own.
            parts += [] if PARAMETERS[name].tuned_by_default else [f"best {name}"]
            continue
        digits = 8 if whole or name in ("f", "beta") else 5
        low, high = (f"{value:.{digits}g}" for value in (values.min(), values.max()))
        title = f"best {name}" if name in searched else name
        if low == high and (name in ("m", "q") or values[0] != default):
            parts.append(f"{title} = {low}")
        elif low != high and name not in ("p", "px", "py"):
            parts.append(f"{title} from {low} to {high}")
    return ", ".join(parts)


def _with_outages(curve: Curve, skipped: _Columns) -> Curve:
    """Put the skipped rows of a log among a curve's, where they break its line."""
    columns = {name: np.concatenate([curve.columns[name], skipped[name]]) for name in skipped}
    return curve._replace(columns=_select(columns, np.argsort(columns["x"], kind="stable")))


def curves(table: Any, x: str) -> tuple[list[Curve], Abscissa]:
    """Return a curve for each protocol and each setting that the table compares."""
    everything, along = _read(table, x)
    protocols = everything["protocol"]
    skipped = _select(everything, protocols == "")
    skipped["exact"][:] = True
    found = [
        curve
        for protocol in np.unique(protocols[protocols != ""])
        for curve in _split(_select(everything, protocols == protocol), x)
    ]
    if along.ticks and not re.search(r"\d[:/]\d", along.ticks[0]):  # names, rather than times
        found = [curve._replace(joined=False) for curve in found]
    return [_with_outages(curve, skipped) for curve in found], along
