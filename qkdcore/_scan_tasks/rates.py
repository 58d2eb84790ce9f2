"""The scan of key rates: which points there are, and what is computed at each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._api.optima import best_key_rate
from .._api.rates import entropies, key_rate
from .._base import channel, checks, qubit_setting
from .._base.parameters import Dimension, Kind, Parameter
from .._base.qubit_setting import PARAMETERS, Setting
from .._qubit.methods import refuse_search
from .._scan import Choice, Points, PointSource, Searches, Space, Task

RESULTS_REVISION = 1  # raise it when a release corrects results, so that old rows are not mixed in

PROTOCOLS = ("bb84", "six-state")

_BB84 = PROTOCOLS.index("bb84")
_CHANNEL = ("protocol", *(name for name, each in PARAMETERS.items() if not each.tunable))
_OUTCOME = {"rate": float, "log_rate": float, "has_key": bool, "exact": bool}
# With p fastest, each curve of rate against p is a run of rows.
_GRID_ORDER = ("p", "px", "py", "q", "m", "q2", "m2", "beta", "f")

# How many points one call takes: at m = 1 with q given, with q searched for, and the fewest at a
# fixed longer block. Each makes a call last some milliseconds, far above its overhead.
_PLAIN_POINTS = 8192
_TUNED_POINTS = 1024
_BLOCK_POINTS = {"bb84": 256, "six-state": 32}
_DEAR_TWO_SPINS = 32  # past this m, one point with px != py takes as long by itself


_bits_per_second = checks.interval(
    "a finite number of bits per second, at least 0", 0, checks.LARGEST
)
_SIFTED = Parameter(
    Kind(_bits_per_second, Dimension.BIT_RATE), "Sifted bits per second.", name="sifted_rate"
)


class RateSpace(Space):
    """The settings of `key_rate` and `best_key_rate`, and a log's sifted bits per second."""

    def __init__(self, method: str = "auto") -> None:
        choices = {"protocol": Choice(PROTOCOLS, checks.protocol)}
        parameters = PARAMETERS | {_SIFTED.name: _SIFTED}
        super().__init__(parameters, choices, ("protocol", "p"), _GRID_ORDER)
        self._method = method

    def check_together(self, point: Mapping[str, Any]) -> None:
        qubit_setting.check_together(Setting(**{name: point[name] for name in _CHANNEL}))
        # Refuse now the sizes that the engine would refuse in the middle of the scan.
        lengths = {n: point[n] if checks.is_several(point[n]) else [point[n]] for n in self.lengths}
        free = {name for name in self.tunable if point[name] is None}
        fixed = {name: point[name] for name in {"protocol", *PARAMETERS} - {*lengths, *free}}
        refuse_search(Setting(method=self._method, **fixed), lengths, free)

    def suspects(self, points: Points) -> NDArray[np.bool_]:
        p, px, py = _error_rates(points)
        bb84 = points["protocol"] == _BB84
        suspect: NDArray[np.bool_] = np.where(
            bb84, ~np.isnan(points["py"]), channel.impossible(p, px, py)
        )
        suspect |= (points["f"] != 1) & (points["beta"] != 1)
        suspect |= (points["m2"] != 1) | (points["q2"] > 0)
        limited = (self._method == "exact") & ~bb84
        limited |= (points["correlation"] != 0) | (points["distil"] != 1)
        suspect |= limited & (points["m"] != 1)
        return suspect

    def settle(self, points: Points) -> Points:
        for name in ("px", "py"):
            points[name][points[name] == points["p"]] = np.nan
        points["q2"][np.isnan(points["q2"]) & (points["m2"] == 1)] = 0.0
        return points


_SPACE = RateSpace()


def _error_rates(points: Points) -> list[NDArray[np.float64]]:
    p = points["p"]
    return [p, *(np.where(np.isnan(points[name]), p, points[name]) for name in ("px", "py"))]


def _is_searched(points: Points) -> NDArray[np.bool_]:
    return np.asarray(np.any(list(_SPACE.searched(points).values()), axis=0))


def _is_dear(points: Points) -> NDArray[np.bool_]:
    """Return where even one rate takes many steps in Python."""
    return np.asarray((points["q2"] > 0) | ((points["correlation"] > 0) & (points["m"] != 1)))


class KeyRates(Task):
    """The rate at each point of a plan, at the best of the preprocessing that is left open."""

    def __init__(self, plan: PointSource, method: str) -> None:
        self._method, self._timed = method, _SIFTED.name in plan.used
        self._settings = [name for name in plan.used if name != _SIFTED.name]
        self._preprocessing = [name for name in _SPACE.tunable if name in plan.used]
        self._outcome = _OUTCOME | ({"two_way": bool} if "distil" in plan.used else {})
        self.identity = f"{RESULTS_REVISION} {method}"
        self.warns_of_bounds = method == "auto"
        self.request_names = [*(n for n in plan.used if n not in _SPACE.tunable), "optimised"]
        self.results = np.dtype(
            [
                *((name, _SPACE.dtype[name]) for name in self._preprocessing),
                *self._outcome.items(),
                ("rate_without_preprocessing", float),
                *[("secret_bits_per_second", float)] * self._timed,
            ]
        )

    def request(self, points: Points) -> dict[str, NDArray[Any]]:
        columns = {name: points[name] for name in self.request_names[:-1]}
        _, px, py = _error_rates(points)
        return columns | {
            "protocol": np.array(PROTOCOLS, object)[points["protocol"]],
            "px": px,
            "py": np.where(points["protocol"] == _BB84, np.nan, py),
            "optimised": _SPACE.optimised(points),
        }

    def costs(self, points: Points) -> NDArray[np.float64]:
        lengths = points["m"] * points["m2"]
        searched = _is_searched(points)
        single_bits = np.all([points[name] == 1 for name in _SPACE.lengths], axis=0)
        bb84 = points["protocol"] == _BB84
        _, px, py = _error_rates(points)
        dear = _is_dear(points) | (~bb84 & (px != py) & (lengths > _DEAR_TWO_SPINS))
        fewest = np.where(bb84, _BLOCK_POINTS["bb84"], _BLOCK_POINTS["six-state"])
        return np.select(
            [dear, single_bits & searched, single_bits, searched],
            [1.0, 1 / _TUNED_POINTS, 1 / _PLAIN_POINTS, 1.0],
            np.minimum(8 * lengths / _PLAIN_POINTS, 1 / fewest),
        )

    def suits_threads(self, points: Points) -> bool:
        return not np.any(_is_searched(points) | _is_dear(points))

    def compute(self, points: Points, searches: Searches) -> NDArray[np.void]:
        results = np.empty(len(points), self.results)
        searched = _is_searched(points)
        for name in self._preprocessing:
            results[name] = points[name]
        for rows, best in ((np.flatnonzero(searched), True), (np.flatnonzero(~searched), False)):
            function = best_key_rate if best else entropies
            for where, keywords in _SPACE.calls(points[rows], searches, self._settings, not best):
                found = function(**keywords, method=self._method)
                for name in (*self._outcome, *(self._preprocessing if best else ())):
                    results[name][rows[where]] = getattr(found, name)
        for where, keywords in _SPACE.calls(points, searches, _CHANNEL):
            results["rate_without_preprocessing"][where] = key_rate(**keywords)
        if self._timed:
            results["secret_bits_per_second"] = results["rate"].clip(0) * points[_SIFTED.name] + 0.0
        return results
