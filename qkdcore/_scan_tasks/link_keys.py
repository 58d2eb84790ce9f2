"""What a scan computes for each finite run over a link: a tuned plan, and its key."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._api.links import link_rate
from .._api.planning import plan_key
from .._api.plans import Plan
from .._scan import Points, PointSource, Searches
from .link_design import SETTINGS, SIZES, Design
from .link_space import USUAL_LENGTHS
from .links import LINK, RESULTS_REVISION, SPACE, LinkTask
from .run_texts import run_setting_text

_USUAL_INTENSITIES = 3
_LIST_COLUMNS = {
    "intensities": "intensity",
    "probabilities": "probability",
    "probabilities_x": "probability_x",
}
_ALWAYS = ("intensities", "probabilities", "pz", "q", "alpha", "eps_sec", "eps_cor")
_OUTCOME = {"length": np.int64, "spread": float, "rate": float, "has_key": bool}
_GIVEN = "given_"  # marks what was asked of a setting whose own column holds what was chosen


def _most_intensities(design: Design, varies: bool) -> int:
    lists = (design.all_values(name) for name, each in SETTINGS.items() if each.listed)
    sizes = [len(value) for values in lists for value in values if isinstance(value, tuple)]
    sizes += [count for count in design.all_values("intensities") if isinstance(count, int)]
    return max(sizes + [_USUAL_INTENSITIES] * (varies or not sizes))


def _as_numbers(plan: Plan, name: str) -> Any:
    """Return a plan's setting, with "same" spelled out, and a list as one for each intensity."""
    value = getattr(plan, name)
    if isinstance(value, str):
        return plan.pz if name == "pz_bob" else plan.probabilities or ()
    if name in SETTINGS and SETTINGS[name].listed and not isinstance(value, tuple):
        return () if value is None else (value,) * len(plan.intensities or [1])
    return value


class FiniteKeys(LinkTask):
    """The key that a tuned plan expects, beside the asymptotic rate."""

    def __init__(self, plan: PointSource, design: Design) -> None:
        self._design = design
        varied = [name for name in SETTINGS if name in plan.used]
        given = [name for name in SETTINGS if name in design.shared or name in varied]
        chosen = [name for name in given if SETTINGS[name].tunable and name not in _ALWAYS]
        lengths = [name for name in USUAL_LENGTHS if _varies(plan, name)]
        settings = [*_ALWAYS, *chosen, *lengths, *["signals"] * ("signals" not in plan.used)]
        size = _most_intensities(design, varies=any(SETTINGS[name].listed for name in varied))
        self._columns = {
            name: [f"{_LIST_COLUMNS.get(name, name)}_{i + 1}" for i in range(size)]
            if name in SETTINGS and SETTINGS[name].listed
            else [name]
            for name in settings
        }
        results = {
            column: np.int64 if name in lengths else float
            for name, columns in self._columns.items()
            for column in columns
        }
        is_new = bool({*given, *lengths} - {*_ALWAYS})
        super().__init__(plan, results | _OUTCOME | {"rate_endless": float}, is_new)
        self._asked = {name: name for name in given if name not in settings}
        self._asked |= {_GIVEN + name: name for name in varied if SETTINGS[name].tunable}
        self._plain_names = self.request_names[:-1]
        self.request_names = [*self._plain_names, *self._asked, "optimised"]
        self.identity = f"finite link {RESULTS_REVISION} {design.identity}"

    def request(self, points: Points) -> dict[str, NDArray[Any]]:
        columns = self.link_columns(points, self._plain_names)
        if "f" in self._design.shared:
            columns["f"] = np.full(len(points), self._design.shared["f"], object)
        designs = [self._design.keywords(point) for point in points] if self._asked else []
        for column, name in self._asked.items():
            values = (each.get(name, SETTINGS[name].default) for each in designs)
            columns[column] = np.array(list(map(run_setting_text, values)), object)
        noise = np.array(["plan", "plan q"], object)[np.isnan(points["q"]) * 1]
        return columns | {"optimised": noise}

    def costs(self, points: Points) -> NDArray[np.float64]:
        return np.ones(len(points))

    def keywords(self, point: Any, searches: Searches) -> dict[str, Any]:
        """Return the keywords of `plan_key` for a point."""
        link = SPACE.point(point, searches, (*LINK, *SIZES, "q", *USUAL_LENGTHS))
        return link | self._design.keywords(point)

    def compute(self, points: Points, searches: Searches) -> NDArray[np.void]:
        results = np.zeros(len(points), self.results)
        for point, result in zip(points, results, strict=True):
            keywords = self.keywords(point, searches)
            self.fill(result, plan_key(**keywords))
            link = {name: keywords[name] for name in (*LINK, "q", *USUAL_LENGTHS)}
            link["f"] = point["f"]  # Shannon's limit beside the built-in code
            result["rate_endless"] = max(link_rate(**link).rate, 0.0)
        return self.finished(results, points)

    def fill(self, result: Any, plan: Plan) -> None:
        for name in _OUTCOME:
            result[name] = getattr(plan, name)
        for name, columns in self._columns.items():
            values = np.atleast_1d(_as_numbers(plan, name)).tolist()
            for index, column in enumerate(columns):
                result[column] = values[index] if index < len(values) else math.nan
        if "clicks_per_second" in self.result_names:
            result["clicks_per_second"] = plan.clicks_per_second or math.nan


def _varies(plan: PointSource, length: str) -> bool:
    """Whether some point has a block length other than 1."""
    if length not in plan.used:
        return False
    starts = range(0, plan.total, 2**14)
    batches = (plan.batch(start, min(start + 2**14, plan.total)) for start in starts)
    return any((batch.valid[length] != 1).any() for batch in batches)
