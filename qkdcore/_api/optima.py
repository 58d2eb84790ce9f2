"""The public functions that choose the preprocessing."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.arrays import checked_points
from .._base.parallel import parallel_map
from .._base.results import BestRate, BestThreshold
from .._base.setting import PARAMETERS, checked_setting
from .._qubit.evaluate import warn_of_bound
from .._qubit.tuning import Choices, tune_rate, tune_threshold


def _split(arguments: Mapping[str, Any], infinite_blocks: bool) -> tuple[dict[str, Any], Choices]:
    """Part the arguments that stay fixed from what a search may vary."""
    progress = arguments["progress"]
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function of no arguments, or None, got {progress!r}")
    tunable = {name: each.kind for name, each in PARAMETERS.items() if each.tunable}
    lengths = {
        name: checks.candidates(name, arguments[name], kind.checker(infinite_blocks))
        for name, kind in tunable.items()
        if kind.whole
    }
    free = frozenset(name for name in tunable.keys() - lengths if arguments[name] is None)
    fixed = {name: arguments[name] for name in arguments.keys() - lengths - free}
    return fixed, Choices(lengths, free, progress)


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
    fixed, choices = _split(locals(), infinite_blocks=False)
    points = checked_points(fixed)
    results = parallel_map(
        lambda index: tune_rate(points.setting(index), choices),
        range(points.size),
        checks.workers(workers),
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
    fixed, choices = _split(locals(), infinite_blocks=True)
    setting = checked_setting(fixed, for_threshold=True)
    result = tune_threshold(setting, choices, checks.workers(workers))
    if not result.exact:
        warn_of_bound(method, stacklevel=2)
    return result
