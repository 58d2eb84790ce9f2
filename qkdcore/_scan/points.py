"""The points of a scan, and the checks that each passes before any is computed."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._api.rates import key_rate
from .._base import checks, setting
from .._base.setting import PARAMETERS, Setting
from .._qubit import limits

PROTOCOLS = ("bb84", "six-state")

# None is "the same as p" for px and py, and "the best one" for q and q2.
DEFAULTS: dict[str, Any] = {
    "protocol": None,
    "p": None,
    "px": None,
    "py": None,
    "f": 1.0,
    "beta": 1.0,
    "m": 1,
    "q": None,
    "m2": 1,
    "q2": None,
}

# `protocol` indexes PROTOCOLS, NaN stands for None, and a negative m or m2 stands for the
# candidates `searches[~m]` of its batch.
POINT = np.dtype([(name, "<i8" if name in ("protocol", "m", "m2") else "<f8") for name in DEFAULTS])

_ANY_NOISE = 0.25  # stands for a noise that is yet to be found

Points = NDArray[np.void]
Candidates = range | tuple[int, ...]


class Batch(NamedTuple):
    """Consecutive points: all that a worker needs to know of them."""

    points: Points
    searches: tuple[Candidates, ...]
    passed: Sequence[Sequence[Any]]  # one sequence for each column that passes through

    def first(self, count: int) -> "Batch":
        return Batch(self.points[:count], self.searches, [cells[:count] for cells in self.passed])


class Plan(Protocol):
    """All the points of a scan, checked and in order."""

    total: int
    passed_names: list[str]
    digest: bytes  # of the points alone, however they were written down

    def batch(self, start: int, stop: int) -> Batch: ...

    def place(self, index: int) -> str:
        """Say where a point came from, for messages."""


def block_lengths(name: str, value: Any) -> int | Candidates:
    """Return one block length, or several in rising order."""
    lengths = checks.candidates(name, value, checks.block_length)
    if len(lengths) == 1:
        return lengths[0]
    if lengths[-1] - lengths[0] == len(lengths) - 1:
        return range(lengths[0], lengths[-1] + 1)
    return lengths if isinstance(lengths, range) else tuple(lengths)


def check_setting(name: str, value: Any) -> Any:
    """Validate one setting on its own."""
    if name == "protocol":
        return checks.protocol(value)
    if name in ("m", "m2"):
        return block_lengths(name, value)
    return PARAMETERS[name].kind.check(name, value)


def check_together(point: Mapping[str, Any], method: str) -> None:
    """Validate that settings, each valid on its own, make a point."""
    numbers = {name: point[name] for name in ("p", "px", "py", "f", "beta")}
    setting.check_together(Setting(point["protocol"], **numbers))
    if point["m2"] != 1 or point["q2"] or method == "exact":
        _check_size(point, method)


def _check_size(point: Mapping[str, Any], method: str) -> None:
    """Refuse now the sizes that the engine would refuse in the middle of the scan."""
    m, m2 = (
        point[name][-1] if checks.is_several(point[name]) else point[name] for name in ("m", "m2")
    )
    px, py = (None if point[name] == point["p"] else point[name] for name in ("px", "py"))
    q = _ANY_NOISE if point["q"] is None else point["q"]
    q2 = _ANY_NOISE * (m2 > 1) if point["q2"] is None else point["q2"]
    protocol, p = point["protocol"], point["p"]
    if m > 1 and q2 > 0:
        limits.two_rounds_are_exact(Setting(protocol, method, p, px, py, m=m, q=q, m2=m2, q2=q2))
    elif method == "exact" and protocol != "bb84" and px != py and m * m2 > limits.MAX_M_TWO_SPINS:
        # Quick either way: at such a size, only special channels are exact.
        key_rate(protocol, p, m=m, q=q, m2=m2, q2=q2, px=px, py=py, method=method)


def stored(value: Any, searches: dict[Candidates, int]) -> float:
    """Return a valid setting as POINT holds it, adding new candidates to `searches`."""
    if isinstance(value, float | int):
        return value
    if value is None:
        return math.nan
    if isinstance(value, str):
        return PROTOCOLS.index(value)
    return ~searches.setdefault(value, len(searches))


def restored(name: str, value: Any, searches: tuple[Candidates, ...]) -> Any:
    """Undo `stored`."""
    if name == "protocol":
        return PROTOCOLS[value]
    if math.isnan(value):
        return None
    return searches[~value] if value < 0 else value


def settle(points: Points) -> Points:
    """Give points that mean the same one spelling, so that they get the very same digits."""
    for name in ("px", "py"):
        points[name][points[name] == points["p"]] = np.nan
    points["q2"][np.isnan(points["q2"]) & (points["m2"] == 1)] = 0.0
    return points


def searched(points: Points) -> dict[str, NDArray[np.bool_]]:
    """Return, for each setting of the preprocessing, where it is left to a search."""
    return {
        "m": points["m"] < 0,
        "q": np.isnan(points["q"]),
        "m2": points["m2"] < 0,
        "q2": np.isnan(points["q2"]),
    }
