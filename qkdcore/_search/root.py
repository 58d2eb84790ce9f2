"""The error rate at which a margin changes sign."""

import functools
import math
from collections.abc import Callable

from .._base.results import ConvergenceError


def first_root(
    function: Callable[[float], float],
    low: float,
    high: float,
    start: float,
    step: float,
    tolerance: float,
) -> float:
    """Return where a margin first reaches 0 between low and high, searching out from `start`.

    Returns -inf if it is nowhere positive, and inf if it is everywhere positive.
    """
    from scipy import optimize

    @functools.cache
    def margin(p: float) -> float:
        value = function(p)
        if math.isnan(value):
            raise ConvergenceError(f"the search for a threshold met NaN at p={p}")
        return value

    upward = margin(start) > 0
    near = start
    while True:
        # Short steps, since with px and py fixed the margin can turn positive again.
        step = min(step, (high - low) / 8)
        far = min(near + step, high) if upward else max(near - step, low)
        if (margin(far) > 0) != upward:
            break
        if not upward and far == low:
            return -math.inf
        if upward and far in (high, near):
            dip = optimize.minimize_scalar(margin, bounds=(low, high), options={"xatol": 1e-9})
            if dip.fun > 0:
                return math.inf
            near, far = low, float(dip.x)
            break
        near, step = far, 4 * step

    root, report = optimize.brentq(
        margin,
        near,
        far,
        xtol=1e-300,
        rtol=4 * tolerance,
        maxiter=2000,
        full_output=True,
        disp=False,
    )
    if not report.converged:
        raise ConvergenceError(f"no threshold was found between p={near} and p={far}")
    return float(root)
