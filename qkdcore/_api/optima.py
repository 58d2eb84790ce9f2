"""The public functions that choose the preprocessing."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from .._base import checks
from .._base.arrays import checked_points
from .._base.qubit_setting import TUNABLE, checked_setting
from .._base.results import BestRate, BestThreshold
from .._qubit.best_rate import tune_rates
from .._qubit.best_threshold import tune_threshold
from .._qubit.tuning import Choices
from .keywords import warn_of_bound


def _split(arguments: Mapping[str, Any], infinite_blocks: bool) -> tuple[dict[str, Any], Choices]:
    """Part the arguments that stay fixed from what a search may vary."""
    progress = arguments["progress"]
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function of no arguments, or None, got {progress!r}")
    lengths = {
        name: checks.candidates(name, arguments[name], each.kind.checker(infinite_blocks))
        for name, each in TUNABLE.items()
        if each.kind.whole
    }
    free = frozenset(name for name in TUNABLE.keys() - lengths if arguments[name] is None)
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
    correlation: ArrayLike | None = 0.0,
    distil: int | Iterable[int] = 1,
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
    m, m2, distil : int or iterable of int
        The candidates. A long list is searched, not tried in full, so ``range(1, 10**6)`` is fine.
        Distillation does not go with blocks, so the result has one or the other.
    q, q2 : float or array, optional
        A noise that is given stays fixed. q2 is optimised only where m2 > 1.
    correlation : float or array, or None
        None optimises it, together with the noises.
    progress : callable, optional
        Called, with no arguments, after each evaluation or compiled batch of them.

    Examples
    --------
    >>> best = best_key_rate("bb84", 0.125, m=range(1, 251))
    >>> best.m, round(best.q, 4), round(best.rate, 9)
    (29, 0.3144, 0.000111311)
    """
    fixed, choices = _split(locals(), infinite_blocks=False)
    points = checked_points(fixed)
    fields = tune_rates(points, choices, checks.workers(workers))
    if not fields["exact"].all():
        warn_of_bound(method, stacklevel=2)
    if not points.shape:
        return BestRate(**{name: values.item() for name, values in fields.items()})
    return BestRate(**{name: values.reshape(points.shape) for name, values in fields.items()})


def best_threshold(
    protocol: str,
    *,
    m: float | Iterable[float] = 1,
    m2: float | Iterable[float] = 1,
    q: float | None = None,
    q2: float | None = None,
    correlation: float | None = 0.0,
    distil: float | Iterable[float] = 1,
    px: float | None = None,
    py: float | None = None,
    f: float = 1.0,
    beta: float = 1.0,
    method: str = "auto",
    workers: int = 1,
    progress: Callable[[], object] | None = None,
) -> BestThreshold:
    """Return the highest threshold over the added noise and the block lengths given.

    The arguments are those of `best_key_rate`, as single numbers. m, m2 or distil may be
    `math.inf`. With ``m=math.inf, m2=math.inf, correlation=None`` the result is the limit of
    correlated noise.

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
