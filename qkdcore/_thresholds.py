"""The error rate at which the key rate reaches zero."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._arrays import checked_points
from ._channel import feasible_range
from ._evaluate import TOLERANCE, Terms, evaluate, margin, warn_of_bound
from ._parallel import parallel_map
from ._search.root import first_root
from ._setting import Setting
from ._workspace import check_stop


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


def threshold(
    protocol: str,
    *,
    m: ArrayLike = 1,
    q: ArrayLike = 0.0,
    m2: ArrayLike = 1,
    q2: ArrayLike = 0.0,
    px: ArrayLike | None = None,
    py: ArrayLike | None = None,
    f: ArrayLike = 1.0,
    beta: ArrayLike = 1.0,
    method: str = "auto",
    workers: int = 1,
) -> Any:
    """Return the lowest error rate p at which the key rate reaches 0.

    The arguments are those of `key_rate`. m or m2 may be `math.inf`, and a noise of 0.5 gives the
    limit towards it. px and py, where given, stay fixed; otherwise they follow p.

    Returns
    -------
    float or array
        0.0 where no error rate gives a key.

    Raises
    ------
    ValueError
        If px and py confine p to a range in which there is always a key.
    ConvergenceError
        If Brent's method fails.

    Examples
    --------
    >>> round(threshold("six-state", m=5), 6)
    0.126904
    """
    values = (0.0, m, q, m2, q2, px, py, f, beta)
    points = checked_points(protocol, values, method, for_threshold=True)
    probe = Probe()
    roots = parallel_map(
        lambda index: find_threshold(probe, points.setting(index)),
        range(points.size),
        _checks.workers(workers),
    )
    if not probe.exact:
        warn_of_bound(method, stacklevel=2)
    return np.reshape(roots, points.shape) if points.shape else roots[0]
