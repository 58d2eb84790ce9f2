"""The public function for a threshold at given settings."""

from __future__ import annotations

from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._base.arrays import Floats, checked_points
from .._base.parallel import parallel_map
from .._qubit.threshold import Probe, find_threshold, refuse_thresholds
from .keywords import Keywords, warn_of_bound


@overload
def threshold(protocol: str, **keywords: Unpack[Keywords[float]]) -> float: ...
@overload
def threshold(protocol: str, **keywords: Unpack[Keywords[ArrayLike]]) -> Floats: ...
def threshold(
    protocol: str,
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
    """Return the lowest error rate p at which the key rate reaches 0.

    The arguments are those of `key_rate`. m, m2 or distil may be `math.inf`, and a noise of 0.5
    gives the limit towards it. px and py, where given, stay fixed; otherwise they follow p.

    No noise is added unless `q` is given. The command ``qkdcore threshold`` instead optimises q, as
    `best_threshold` does: for BB84 it prints 12.41%, where this function gives 11.00%.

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
    points = checked_points(locals(), for_threshold=True)
    refuse_thresholds(points)
    probe = Probe()
    roots = parallel_map(
        lambda index: find_threshold(probe, points.setting(index)),
        range(points.size),
        checks.workers(workers),
    )
    if not probe.exact:
        warn_of_bound(method, stacklevel=2)
    return np.reshape(roots, points.shape) if points.shape else roots[0]
