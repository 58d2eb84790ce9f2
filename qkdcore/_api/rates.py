"""The public functions for a rate at given settings."""

from __future__ import annotations

from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.arrays import Floats, Points, all_scalars, checked_points
from .._base.qubit_setting import checked_setting
from .._base.results import Entropies
from .._qubit.batches import ALL_FIELDS, Flags, array_terms
from .._qubit.evaluate import RateTerms, evaluate
from .keywords import Keywords, warn_of_bound


@overload
def key_rate(protocol: str, p: float, **keywords: Unpack[Keywords[float]]) -> float: ...
@overload
def key_rate(protocol: str, p: ArrayLike, **keywords: Unpack[Keywords[ArrayLike]]) -> Floats: ...
def key_rate(
    protocol: str,
    p: ArrayLike,
    *,
    m: ArrayLike = 1,
    q: ArrayLike = 0.0,
    correlation: ArrayLike = 0.0,
    m2: ArrayLike = 1,
    q2: ArrayLike = 0.0,
    distil: ArrayLike = 1,
    px: ArrayLike | None = None,
    py: ArrayLike | None = None,
    f: ArrayLike = 1.0,
    beta: ArrayLike = 1.0,
    method: str = "auto",
    workers: int = 1,
) -> Any:
    """Return the asymptotic secret key rate, (H(X|E) - H(X|Y)) / (m m2), in bits per sifted bit.

    All numbers broadcast against each other by position, as in NumPy: the labels of a Series or a
    DataArray are not read. The rate assumes one-way error correction, and for six-state that Bob
    receives a qubit.

    No noise is added unless `q` is given. The command ``qkdcore rate`` instead optimises q, as
    `best_key_rate` does.

    Parameters
    ----------
    protocol : str
        "bb84" or "six-state".
    p : float or array
        The error rate in the key basis, as a fraction from 0 to 0.5.
    m, q : int and float, or arrays
        Alice flips each bit with probability q, then keeps one bit of each block of m.
    correlation : float or array
        Between any two flips of a block, from 0 up to but not 1. Each block then has its own
        secret flip probability, drawn from the beta distribution with the mean q.
    m2, q2 : int and float, or arrays
        A second round, with independent noise, on the bits that the first one kept.
    distil : int or array
        The block length of advantage distillation, which the noise q then follows. This step is
        two-way, and does not go with m or m2 over 1.
    px, py : float or array, optional
        The error rates in the X and Y bases, where they differ from p. py is for six-state.
    f, beta : float or array
        The cost of error correction: it leaks f H(X|Y), or Bob gets beta I(X:Y). Give one.
    method : {"auto", "exact", "bound"}
        Past the exact limits "auto" gives a rigorous lower bound with a `LowerBoundWarning`,
        and "exact" raises ValueError. "bound" always gives the lower bound.
    workers : int
        Threads that share the points of an array; -1 is all cores.

    Returns
    -------
    float or array
        Negative where there is no key. A rate too small for a double comes out as a signed
        zero; `entropies` gives its sign and its logarithm.

    Examples
    --------
    >>> round(key_rate("bb84", 0.12, m=1, q=0.2194), 8)
    0.00304968
    """
    arguments = locals()
    if all_scalars(arguments):
        return _point_terms(arguments).rate
    points = checked_points(arguments)
    return _array_terms(points, workers, ("rate",))[0][0].reshape(points.shape)


@overload
def entropies(
    protocol: str, p: float, **keywords: Unpack[Keywords[float]]
) -> Entropies[float, bool]: ...
@overload
def entropies(
    protocol: str, p: ArrayLike, **keywords: Unpack[Keywords[ArrayLike]]
) -> Entropies[Floats, Flags]: ...
def entropies(
    protocol: str,
    p: ArrayLike,
    *,
    m: ArrayLike = 1,
    q: ArrayLike = 0.0,
    correlation: ArrayLike = 0.0,
    m2: ArrayLike = 1,
    q2: ArrayLike = 0.0,
    distil: ArrayLike = 1,
    px: ArrayLike | None = None,
    py: ArrayLike | None = None,
    f: ArrayLike = 1.0,
    beta: ArrayLike = 1.0,
    method: str = "auto",
    workers: int = 1,
) -> Entropies[Any, Any]:
    """Return H(X|E) and H(X|Y) for one block, their logarithms, and the rate that they give.

    The arguments are those of `key_rate`. f and beta change the rate, not the entropies.

    Examples
    --------
    >>> result = entropies("bb84", 0.129, m=10**6, q=0.327)
    >>> result.rate, result.has_key, round(result.log_rate)
    (0.0, True, -33606)
    """
    arguments = locals()
    fields: dict[str, Any]
    if all_scalars(arguments):
        fields = _point_terms(arguments)._asdict() | {"two_way": bool(distil != 1)}
    else:
        points = checked_points(arguments)
        rows, exact = _array_terms(points, workers, ALL_FIELDS)
        flat = dict(zip(ALL_FIELDS, rows, strict=True))
        flat |= {"exact": exact, "two_way": points.columns["distil"] > 1}
        fields = {name: values.reshape(points.shape) for name, values in flat.items()}
    del fields["margin"]
    return Entropies(has_key=fields["log_rate"] > -np.inf, **fields)


def _point_terms(arguments: dict[str, Any]) -> RateTerms:
    if type(workers := arguments["workers"]) is not int or workers != 1:  # spares a call
        checks.workers(workers)
    terms = evaluate(checked_setting(arguments))
    if not terms.exact:
        warn_of_bound(arguments["method"], stacklevel=3)
    return terms


def _array_terms(points: Points, workers: int, fields: tuple[str, ...]) -> tuple[Floats, Flags]:
    rows, exact = array_terms(points, checks.workers(workers), fields)
    if not exact.all():
        warn_of_bound(points.method, stacklevel=3)
    return rows, exact
