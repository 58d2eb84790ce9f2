"""The public functions for a rate at given settings."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks
from .._base.arrays import Floats, Points, all_scalars, checked_points, distinct
from .._base.parallel import parallel_map
from .._base.results import Entropies
from .._base.setting import checked_setting
from .._qubit import single_round
from .._qubit.evaluate import TOLERANCE, Terms, evaluate, warn_of_bound

_ARRAY_FIELDS = Terms._fields[:8]


def key_rate(
    protocol: str,
    p: ArrayLike,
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
    """Return the asymptotic secret key rate, (H(X|E) - H(X|Y)) / (m m2), in bits per sifted bit.

    All numbers broadcast against each other, as in NumPy.

    Parameters
    ----------
    protocol : str
        "bb84" or "six-state".
    p : float or array
        The error rate in the key basis, as a fraction from 0 to 0.5.
    m, q : int and float, or arrays
        Alice flips each bit with probability q, then keeps one bit of each block of m.
    m2, q2 : int and float, or arrays
        A second round of the same, on the bits that the first one kept.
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


def entropies(
    protocol: str,
    p: ArrayLike,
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
        fields = _point_terms(arguments)._asdict()
        del fields["margin"]
    else:
        points = checked_points(arguments)
        rows, exact = _array_terms(points, workers, _ARRAY_FIELDS)
        fields = dict(zip(_ARRAY_FIELDS, rows.reshape(len(rows), *points.shape), strict=True))
        fields["exact"] = exact.reshape(points.shape)
    return Entropies(has_key=fields["log_rate"] > -np.inf, **fields)


def _point_terms(arguments: dict[str, Any]) -> Terms:
    checks.workers(arguments["workers"])
    terms = evaluate(checked_setting(arguments))
    if not terms.exact:
        warn_of_bound(arguments["method"], stacklevel=3)
    return terms


def _array_terms(
    points: Points, workers: int, fields: tuple[str, ...]
) -> tuple[Floats, NDArray[np.bool_]]:
    """Return one row for each field, and where they are exact."""
    workers = checks.workers(workers)
    columns, size = points.columns, points.size
    p, m, m2, q2 = (columns[name] for name in ("p", "m", "m2", "q2"))
    later = np.zeros(size, dtype=bool)
    if size and (distinct(m2).max() > 1 or distinct(q2).max() > 0):
        later = q2 > 0
        m = np.where(later, 1, m * m2)
    px, py = columns.get("px", p), columns.get("py", p)
    inputs = (p, m, columns["q"], px, py, columns["f"], columns["beta"])
    rows = np.empty((len(fields), size))
    outcomes = np.empty(size, dtype=np.int8)
    bound = points.method == "bound"

    def fill(part: slice) -> None:
        parts = [column[part] for column in inputs]
        single_round.array_terms(
            points.protocol, parts, bound, TOLERANCE, rows[:, part], outcomes[part]
        )

    step = max(1, size if workers == 1 else size // (32 * workers))
    parallel_map(fill, [slice(start, start + step) for start in range(0, size, step)], workers)
    exact: NDArray[np.bool_] = outcomes == single_round.OUTCOME_EXACT

    def fill_one(index: int) -> None:
        terms = evaluate(points.setting(index))
        rows[:, index] = [getattr(terms, field) for field in fields]
        exact[index] = terms.exact

    # The compiled loop knows one round only, and leaves refusals to `evaluate`.
    parallel_map(fill_one, np.flatnonzero(later if bound else later | ~exact).tolist(), workers)
    if not exact.all():
        warn_of_bound(points.method, stacklevel=3)
    return rows, exact
