"""The public functions that choose the preprocessing."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._arrays import checked_points
from ._evaluate import warn_of_bound
from ._parallel import parallel_map
from ._results import BestRate, BestThreshold
from ._setting import checked_setting
from ._tuning import Choices, tune_rate, tune_threshold


def _choices(
    m: object,
    m2: object,
    q: object,
    q2: object,
    progress: Any,
    check: Callable[[str, object], float],
) -> Choices:
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function of no arguments, or None, got {progress!r}")
    lengths = _checks.candidates("m", m, check), _checks.candidates("m2", m2, check)
    return Choices(*lengths, free_q=q is None, free_q2=q2 is None, progress=progress)


def best_key_rate(
    protocol: str,
    p: ArrayLike,
    *,
    m: int | Iterable[int] = 1,
    m2: int | Iterable[int] = 1,
    q: ArrayLike | None = None,
    q2: ArrayLike | None = None,
    px: ArrayLike | None = None,
    py: ArrayLike | None = None,
    f: ArrayLike = 1.0,
    beta: ArrayLike = 1.0,
    method: str = "auto",
    workers: int = 1,
    progress: Callable[[], object] | None = None,
) -> BestRate[Any, Any]:
    """Return the highest key rate over the added noise and the block lengths given.

    The other arguments are those of `key_rate`, and broadcast in the same way.

    Parameters
    ----------
    m, m2 : int or iterable of int
        The candidates. A long list is searched, not tried in full, so ``range(1, 10**6)`` is fine.
    q, q2 : float or array, optional
        A noise that is given stays fixed. q2 is optimised only where m2 > 1.
    progress : callable, optional
        Called, with no arguments, after each evaluation.

    Examples
    --------
    >>> best = best_key_rate("bb84", 0.125, m=range(1, 251))
    >>> best.m, round(best.q, 4), round(best.rate, 9)
    (29, 0.3144, 0.000111311)
    """
    choices = _choices(m, m2, q, q2, progress, _checks.block_length)
    values = (p, 1, 0.0 if q is None else q, 1, 0.0 if q2 is None else q2, px, py, f, beta)
    points = checked_points(protocol, values, method)
    results = parallel_map(
        lambda index: tune_rate(points.setting(index), choices),
        range(points.size),
        _checks.workers(workers),
    )
    if not all(result.exact for result in results):
        warn_of_bound(method, stacklevel=2)
    if not points.shape:
        return results[0]
    types = {"m": np.int64, "m2": np.int64, "has_key": np.bool_, "exact": np.bool_}
    return BestRate(
        **{
            name: np.array(
                [getattr(result, name) for result in results], dtype=types.get(name, np.float64)
            ).reshape(points.shape)
            for name in BestRate.__dataclass_fields__
        }
    )


def best_threshold(
    protocol: str,
    *,
    m: float | Iterable[float] = 1,
    m2: float | Iterable[float] = 1,
    q: float | None = None,
    q2: float | None = None,
    px: float | None = None,
    py: float | None = None,
    f: float = 1.0,
    beta: float = 1.0,
    method: str = "auto",
    workers: int = 1,
    progress: Callable[[], object] | None = None,
) -> BestThreshold:
    """Return the highest threshold over the added noise and the block lengths given.

    The arguments are those of `best_key_rate`, as single numbers. m or m2 may be `math.inf`.

    Examples
    --------
    >>> best = best_threshold("six-state", m=250)
    >>> round(best.p, 6), round(best.q, 4)
    (0.145741, 0.3121)
    """
    choices = _choices(m, m2, q, q2, progress, _checks.block_length_or_inf)
    first, second = 0.0 if q is None else q, 0.0 if q2 is None else q2
    values = (0.0, 1, first, 1, second, px, py, f, beta)
    setting = checked_setting(protocol, values, method, for_threshold=True)
    result = tune_threshold(setting, choices, _checks.workers(workers))
    if not result.exact:
        warn_of_bound(method, stacklevel=2)
    return result
