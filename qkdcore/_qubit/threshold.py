"""The error rate at which the key rate of one setting reaches zero."""

import math
from collections.abc import Callable

from .._base.channel import feasible_range
from .._base.setting import Setting
from .._base.workspace import check_stop
from .._search.root import first_root
from .evaluate import TOLERANCE, Terms, evaluate, margin


class Probe:
    """Evaluates the settings of one search, and remembers whether all were exact."""

    def __init__(self, progress: Callable[[], object] | None = None) -> None:
        self.exact = True
        self._progress = progress

    def terms(self, setting: Setting, tolerance: float = TOLERANCE) -> Terms:
        terms = evaluate(setting, tolerance)
        self._note(terms.exact)
        return terms

    def margin(self, setting: Setting, tolerance: float = TOLERANCE) -> float:
        value, exact = margin(setting, tolerance)
        self._note(exact)
        return value

    def _note(self, exact: bool) -> None:
        if not exact:
            self.exact = False
        check_stop()
        if self._progress is not None:
            self._progress()


def find_threshold(
    probe: Probe,
    setting: Setting,
    near: float = 0.0,
    step: float = 0.008,
    tolerance: float = TOLERANCE,
) -> float:
    """Return the threshold, or 0.0 if no p gives a key. `near` is a guess, if there is one."""
    low, high = feasible_range(setting.protocol, setting.px, setting.py)
    start = near if near > low else low + (high - low) / 4
    root = first_root(
        lambda p: probe.margin(setting._replace(p=p), tolerance), low, high, start, step, tolerance
    )
    if root == math.inf:
        raise ValueError(
            f"there is no threshold: px={setting.px} and py={setting.py} allow only p from "
            f"{low:g} to {high:g}, and all of these give a key"
        )
    return max(root, 0.0)
