"""The error rate at which the key rate of one setting reaches zero."""

import math
from collections.abc import Callable

from .._base.arrays import Points
from .._base.channel import feasible_range
from .._base.qubit_setting import Setting
from .._base.workspace import check_stop
from .._search.root import first_root
from .evaluate import TOLERANCE, RateTerms, evaluate, margin, short_of_half
from .methods import near_limits, route
from .spin_sectors import kept_sectors

_FIRST_STEP = 0.008  # from the start at 12.5%, this brackets most thresholds


class Probe:
    """Evaluates the settings of one search, and remembers whether all were exact."""

    def __init__(self, progress: Callable[[], object] | None = None) -> None:
        self.exact = True
        self._progress, self._kept = progress, kept_sectors()

    def terms(self, setting: Setting, tolerance: float = TOLERANCE) -> RateTerms:
        terms = evaluate(setting, tolerance, self._kept)
        self._note(terms.exact)
        return terms

    def margin(self, setting: Setting, tolerance: float = TOLERANCE) -> float:
        value, exact = margin(setting, tolerance, self._kept)
        self._note(exact)
        return value

    def _note(self, exact: bool) -> None:
        if not exact:
            self.exact = False
        check_stop()
        if self._progress is not None:
            self._progress()


def _first_guess(setting: Setting) -> float:
    low, high = feasible_range(setting.protocol, setting.px, setting.py)
    return low + (high - low) / 4


def refuse_thresholds(points: Points) -> None:
    """Raise now what the search at any of the points would raise at its first step."""
    for setting in near_limits(points):
        route(short_of_half(setting._replace(p=_first_guess(setting))))


def find_threshold(
    probe: Probe,
    setting: Setting,
    near: float = 0.0,
    step: float = _FIRST_STEP,
    tolerance: float = TOLERANCE,
) -> float:
    """Return the threshold, or 0.0 if no p gives a key. `near` is a guess, if there is one."""
    return root_in_p(lambda trial: probe.margin(trial, tolerance), setting, near, step, tolerance)


def root_in_p(
    margin_of: Callable[[Setting], float],
    setting: Setting,
    near: float = 0.0,
    step: float = _FIRST_STEP,
    tolerance: float = TOLERANCE,
) -> float:
    """Return the lowest p at which a margin reaches 0, within the range that px and py allow."""
    low, high = feasible_range(setting.protocol, setting.px, setting.py)
    start = near if near > low else _first_guess(setting)
    root = first_root(lambda p: margin_of(setting._replace(p=p)), low, high, start, step, tolerance)
    if root == math.inf:
        raise ValueError(
            f"there is no threshold: px={setting.px} and py={setting.py} allow only p from "
            f"{low:g} to {high:g}, and all of these give a key"
        )
    return max(root, 0.0)
