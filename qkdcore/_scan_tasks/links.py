"""What a scan computes for each link: its asymptotic rates, or the key of a finite run."""

from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._api.links import LinkRate, link_rate
from .._base.checks import is_several
from .._finite.setting import MAX_SIGNALS
from .._link import data_sheet
from .._link.clicks import repeaterless_bound
from .._link.setting import CHOSEN, HARDWARE, LASER, SOURCES
from .._scan import Points, PointSource, Searches, Task
from .link_space import RELEASED, LinkSpace

if TYPE_CHECKING:
    from .._api.plans import Plan

RESULTS_REVISION = 1  # raise it when a release corrects results, so that old rows are not mixed in

LINK = ("loss_db", "source", *HARDWARE)
KINDS = (
    "rate_without_preprocessing",
    "rate_with_noise",
    "rate_with_blocks",
    "rate_with_distillation",
)
_OUTCOME = {
    "rate": float,
    "log_rate": float,
    "has_key": bool,
    "exact": bool,
    "two_way": bool,
    "gain": float,
    "qber": float,
}
# How many points one call takes, for single bits and otherwise. A call of the second kind takes a
# few tenths of a second: fewer points would each pay for a search of every length.
_PLAIN_POINTS, _BLOCK_POINTS = 2048, 24

SPACE = LinkSpace()


def _shown(used: Collection[str]) -> list[str]:
    """Name the columns that describe a link: what was given, and the defaults that went with it."""
    shown = {"loss_db", "source", *used}
    shown |= {name for name in HARDWARE if name in RELEASED and SPACE.defaults[name] is not None}
    shown -= {"db_per_km", "efficiency"}
    shown |= {"db_per_km"} if "km" in shown else set()
    shown |= {"efficiency"} if shown & {"km", "channel_db", "transmittance"} else set()
    shown |= {"detectors"} if shown & {"dark_hz", "background_hz"} else set()
    return [name for name in (*data_sheet.PARAMETERS, *LINK, "signals") if name in shown]


class _LinkTask(Task):
    def __init__(self, plan: PointSource, results: Mapping[str, type]) -> None:
        self.request_names = [*_shown(plan.used), "optimised"]
        per_second = ["secret_bits_per_second"] if "clock" in plan.used else []
        # An output that a release could have written keeps its columns, so that it resumes.
        if per_second and set(plan.used) - {*RELEASED, *SPACE.choices}:
            per_second.insert(0, "clicks_per_second")
        self.results = np.dtype(
            [*results.items(), *((name, float) for name in ("repeaterless_bound", *per_second))]
        )

    def request(self, points: Points) -> dict[str, NDArray[Any]]:
        columns = {name: points[name] for name in self.request_names[:-1]}
        sources = np.array(SOURCES, object)[points["source"]]
        return columns | {"source": sources, "optimised": SPACE.optimised(points)}

    def _finished(self, results: NDArray[np.void], points: Points) -> NDArray[np.void]:
        results["repeaterless_bound"] = repeaterless_bound(points["loss_db"])
        if "secret_bits_per_second" in self.result_names:
            results["secret_bits_per_second"] = np.maximum(results["rate"], 0.0) * points["clock"]
        if "clicks_per_second" in self.result_names and "gain" in self.result_names:
            results["clicks_per_second"] = results["gain"] * points["clock"]
        return results


def rates_by_kind(method: str, **link: Any) -> Iterator[tuple[str, LinkRate[Any, Any], bool]]:
    """Yield those of KINDS that the settings ask for, and whether each is among their choices."""
    m, distil, q = link.pop("m"), link.pop("distil"), link.pop("q")
    yield KINDS[0], link_rate(**link), False
    if q is None or np.any(q) or (m, distil) == (1, 1):
        yield KINDS[1], link_rate(**link, q=q), (m, distil) == (1, 1)
    if m != 1:
        yield KINDS[2], link_rate(**link, q=q, m=m, method=method), True
    if distil != 1:
        yield KINDS[3], link_rate(**link, q=q, distil=distil), True


class LinkRates(_LinkTask):
    """The best asymptotic rate, and the best with each kind of preprocessing alone."""

    def __init__(self, plan: PointSource, method: str) -> None:
        chosen = {name: SPACE.dtype[name].type for name in CHOSEN}
        super().__init__(plan, chosen | _OUTCOME | dict.fromkeys(KINDS, float))
        self._method = method
        self.identity = f"link {RESULTS_REVISION} {method}"
        self.warns_of_bounds = method == "auto"

    def costs(self, points: Points) -> NDArray[np.float64]:
        plain = (points["m"] == 1) & (points["distil"] == 1)
        return np.where(plain, 1 / _PLAIN_POINTS, 1 / _BLOCK_POINTS)

    def compute(self, points: Points, searches: Searches) -> NDArray[np.void]:
        results = np.zeros(len(points), self.results)
        for kind in KINDS:
            results[kind] = np.nan
        for where, link in SPACE.calls(points, searches, (*LINK, *CHOSEN)):
            filled = False
            for kind, found, offered in rates_by_kind(self._method, **link):
                results[kind][where] = found.rate
                if offered:
                    better = found.log_rate > results["log_rate"][where] if filled else where >= 0
                    for name in (*CHOSEN, *_OUTCOME):
                        results[name][where[better]] = getattr(found, name)[better]
                    filled = True
        results[KINDS[1]][points["q"] == 0] = np.nan
        return self._finished(results, points)


class FiniteKeys(_LinkTask):
    """The key that a tuned plan expects, beside the asymptotic rate.

    `design` holds keywords of `plan_key` that are the same for every point.
    """

    def __init__(self, plan: PointSource, design: Mapping[str, Any]) -> None:
        self._design = dict(design)
        if design:  # so that a bad one is refused before anything is written
            for source in plan.batch(0, 1).valid["source"]:
                self.key_plan(loss_db=0.0, signals=MAX_SIGNALS, source=SOURCES[source])
        given = design.get("intensities", 3)
        numbers = range(1, 1 + (len(given) if is_several(given) else given))
        self._lists = {
            "intensities": [f"intensity_{i}" for i in numbers],
            "probabilities": [f"probability_{i}" for i in numbers],
        }
        listed = (name for names in self._lists.values() for name in names)
        settings = dict.fromkeys((*listed, "pz", "q", "alpha", "eps_sec", "eps_cor"), float)
        self._fields = {"length": np.int64, "spread": float, "rate": float, "has_key": bool}
        super().__init__(plan, settings | self._fields | {"rate_endless": float})
        self.identity = f"finite link {RESULTS_REVISION} {sorted(design.items())}"

    def request(self, points: Points) -> dict[str, NDArray[Any]]:
        noise = np.array(["plan", "plan q"], object)[np.isnan(points["q"]) * 1]
        return super().request(points) | {"optimised": noise}

    def costs(self, points: Points) -> NDArray[np.float64]:
        return np.ones(len(points))

    def key_plan(self, **link: Any) -> "Plan":
        from .._api.planning import plan_key

        return plan_key(**link, **self._design)

    def compute(self, points: Points, searches: Searches) -> NDArray[np.void]:
        results = np.zeros(len(points), self.results)
        for where, link in SPACE.calls(points, searches, (*LINK, "q")):
            link = {
                name: x
                for name, x in link.items()
                if name not in ("clock", "dead_time", "afterpulse")
            }
            plans = self.key_plan(signals=points["signals"][where], **link)
            for name in (*self._fields, "pz", "q", "alpha", "eps_sec", "eps_cor"):
                results[name][where] = getattr(plans, name)
            for setting, names in self._lists.items():
                for i, name in enumerate(names):
                    laser = link["source"] == LASER
                    results[name][where] = getattr(plans, setting)[:, i] if laser else np.nan
            results["rate_endless"][where] = np.maximum(link_rate(**link).rate, 0.0)
        return self._finished(results, points)
