"""What a scan computes for each link: its asymptotic rates, by kind of preprocessing."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._api.links import LinkRate, link_rate
from .._link import data_sheet
from .._link.repeaterless import repeaterless_bound
from .._link.setting import CHOSEN, HARDWARE, SOURCES
from .._scan import Points, PointSource, Searches, Task
from .link_design import SIZES
from .link_space import RELEASED, LinkSpace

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


def link_names(used: Collection[str]) -> list[str]:
    """Name the columns that describe a link: what was given, and the defaults that went with it."""
    shown = {"loss_db", "source", *used}
    shown |= {name for name in HARDWARE if name in RELEASED and SPACE.defaults[name] is not None}
    shown -= {"db_per_km", "efficiency"}
    shown |= {"db_per_km"} if "km" in shown else set()
    shown |= {"efficiency"} if shown & {"km", "channel_db", "transmittance"} else set()
    shown |= {"detectors"} if shown & {"dark_hz", "background_hz"} else set()
    return [name for name in (*data_sheet.PARAMETERS, *LINK, *SIZES) if name in shown]


class LinkTask(Task):
    """A task whose rows describe a link. `is_new` says that no release could have written them."""

    def __init__(self, plan: PointSource, results: Mapping[str, type], is_new: bool) -> None:
        self.request_names = [*link_names(plan.used), "optimised"]
        per_second = ["secret_bits_per_second"] if "clock" in plan.used else []
        # An output that a release could have written keeps its columns, so that it resumes.
        if per_second and (is_new or set(plan.used) - {*RELEASED, *SPACE.choices}):
            per_second.insert(0, "clicks_per_second")
        self.results = np.dtype(
            [*results.items(), *((name, float) for name in ("repeaterless_bound", *per_second))]
        )

    @staticmethod
    def link_columns(points: Points, names: Iterable[str]) -> dict[str, NDArray[Any]]:
        columns = {name: points[name] for name in names}
        return columns | {"source": np.array(SOURCES, object)[points["source"]]}

    def finished(self, results: NDArray[np.void], points: Points) -> NDArray[np.void]:
        results["repeaterless_bound"] = repeaterless_bound(points["loss_db"])
        if "secret_bits_per_second" in self.result_names:
            results["secret_bits_per_second"] = np.maximum(results["rate"], 0.0) * points["clock"]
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


class LinkRates(LinkTask):
    """The best asymptotic rate, and the best with each kind of preprocessing alone."""

    def __init__(self, plan: PointSource, method: str) -> None:
        chosen = {name: SPACE.dtype[name].type for name in CHOSEN}
        super().__init__(plan, chosen | _OUTCOME | dict.fromkeys(KINDS, float), is_new=False)
        self._method = method
        self.identity = f"link {RESULTS_REVISION} {method}"
        self.warns_of_bounds = method == "auto"

    def request(self, points: Points) -> dict[str, NDArray[Any]]:
        columns = self.link_columns(points, self.request_names[:-1])
        return columns | {"optimised": SPACE.optimised(points)}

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
        if "clicks_per_second" in self.result_names:
            results["clicks_per_second"] = results["gain"] * points["clock"]
        return self.finished(results, points)
