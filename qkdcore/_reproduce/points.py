"""The points of each figure, as tasks that each compute one row of its data."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import numpy as np

from .. import best_key_rate, best_threshold

Row = dict[str, Any]
Task = Callable[[], Row]

PROTOCOLS = ("bb84", "six-state")
FIRST_ROUND = 9  # m of the iterated protocol in the figure of long blocks
_LONGEST_EXACT = 5000  # past it the lower bound is within a line's width, and far cheaper


def _threshold_row(curve: str, protocol: str, **settings: Any) -> Row:
    best = best_threshold(protocol, **settings)
    return {"curve": curve, "protocol": protocol} | dataclasses.asdict(best)


@cache
def _end_of_curve(protocol: str, **settings: Any) -> float:
    return best_threshold(protocol, **settings).p


def _rate_row(curve: str, protocol: str, start: float, way: float, **settings: Any) -> Row:
    """Compute the best rate at the share `way` of the way from `start` to the curve's threshold."""
    p = start + way * (_end_of_curve(protocol, **settings) - start)
    best = best_key_rate(protocol, p, **settings)
    return {"curve": curve, "protocol": protocol, "p": p} | dataclasses.asdict(best)


def _rate_curve(
    curve: str, protocol: str, start: float, points: int, **settings: Any
) -> list[Task]:
    # The points crowd towards the threshold, where the rate dives on a logarithmic axis.
    ways = (1 - 1e-7) * (1 - np.linspace(1, 0, points) ** 2.5)
    return [partial(_rate_row, curve, protocol, start, float(way), **settings) for way in ways]


def _lengths(first: int, last: int, points: int) -> list[int]:
    return sorted({round(m) for m in np.geomspace(first, last, points)})


def _thresholds(protocol: str, lengths: Iterable[float]) -> list[Task]:
    row = partial(_threshold_row, "one round", protocol)
    return [
        partial(row, m=m, method="bound" if _LONGEST_EXACT < m < math.inf else "exact")
        for m in lengths
    ]


def thresholds() -> list[Task]:
    """Both protocols, as far as the paper took them."""
    return [
        *_thresholds("bb84", [1, 2, 3, *_lengths(4, 500, 36)]),
        *_thresholds("six-state", [1, 2, 3, *_lengths(4, 300, 22)]),
    ]


def _rates(protocol: str, start: float, longest: int) -> list[Task]:
    return [
        *_rate_curve("no preprocessing", protocol, start, 60, m=1, q=0.0),
        *_rate_curve("m = 1", protocol, start, 60, m=1),
        *_rate_curve(f"m = {longest}", protocol, start, 24, m=longest),
        *_rate_curve("maximum", protocol, start, 20, m=range(1, longest + 1)),
    ]


def bb84_rates() -> list[Task]:
    """No preprocessing, noise alone, m = 250 and the best m up to 250."""
    return _rates("bb84", 0.105, 250)


def six_state_rates() -> list[Task]:
    """The same up to m = 125, and Lo's code of length 5 without noise."""
    lo_code = _rate_curve("m = 5, no noise", "six-state", 0.12, 60, m=5, q=0.0)
    return _rates("six-state", 0.12, 125) + lo_code


def _with_total_noise(task: Task) -> Row:
    row = task()
    return row | {"q_total": row["q"] + row["q2"] - 2 * row["q"] * row["q2"]}


def iterated_rates() -> list[Task]:
    """Two rounds of length 3, beside single rounds of about the same length."""
    tasks = _rate_curve("3 x 3", "bb84", 0.1235, 12, m=3, m2=3)
    for m in (9, 10, 11):
        tasks += _rate_curve(f"m = {m}", "bb84", 0.1235, 12, m=m)
    return [partial(_with_total_noise, task) for task in tasks]


def long_blocks() -> list[Task]:
    """One round up to m = 10^6, two rounds up to the same total length, and both limits."""
    tasks = []
    for protocol in PROTOCOLS:
        tasks += _thresholds(
            protocol, [*_lengths(1, 1000, 20), *_lengths(2000, 10**6, 16), math.inf]
        )
        two_rounds = partial(_threshold_row, "two rounds", protocol, m=FIRST_ROUND)
        for m2 in _lengths(200, 10**6 // FIRST_ROUND, 6):
            tasks.append(partial(two_rounds, m2=m2, method="bound"))
        tasks.append(partial(two_rounds, m2=math.inf, q2=0.5))  # the best q2 tends to 1/2
    return tasks
