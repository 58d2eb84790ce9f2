"""Wigner's rotation matrices."""

from __future__ import annotations

import math

import numpy as np

from .. import _schur
from .._base import checks
from .._base.arrays import Floats

MAX_J = 5000


def wigner_d(j: float, angle: float) -> Floats:
    """Return Wigner's small d-matrix, exp(-i angle Jy), with rows and columns from +j to -j.

    Parameters
    ----------
    j : float
        The spin: 0, 1/2, 1, ... up to 5000.
    angle : float
        In radians.

    Returns
    -------
    ndarray
        Real and orthogonal, of shape (2j + 1, 2j + 1).

    Examples
    --------
    >>> wigner_d(0.5, math.pi / 3).round(3).tolist()
    [[0.866, -0.5], [0.5, 0.866]]
    """
    allowed = f"a multiple of 1/2 from 0 to {MAX_J}"
    twice = 2 * checks.real("j", j, allowed)
    if not (0 <= twice <= 2 * MAX_J and twice.is_integer()):
        raise ValueError(f"j must be {allowed}, got {j}")
    half = checks.real("angle", angle, "a finite number") / 2
    if not math.isfinite(half):
        raise ValueError(f"angle must be a finite number, got {angle}")

    spin, c, s = int(twice), math.cos(half), math.sin(half)
    if abs(s) < 1e-170:  # the second order underflows
        ladder = s * np.sqrt(np.arange(1.0, spin + 1) * np.arange(spin, 0.0, -1))
        matrix = np.eye(spin + 1)
        matrix.flat[1 :: spin + 2], matrix.flat[spin + 1 :: spin + 2] = 0.0 - ladder, ladder
        return matrix

    # Entry (k, l) is odd in s where k + l is odd, and in c where N + k + l is.
    alternating = np.resize([1.0, -1.0], spin + 1)
    rows = alternating if (c < 0) != (s < 0) else np.ones(spin + 1)
    columns = rows * alternating * (-1 if c < 0 and spin % 2 else 1)
    if abs(s) <= abs(c):
        matrix = _schur.reflection(spin, abs(c), abs(s))
    else:  # the recurrence starts from c^N, which keeps more digits with the larger of the two
        matrix = _schur.reflection(spin, abs(s), abs(c))
        for row in matrix:
            row[:] = row[::-1]
        rows = rows * alternating
    matrix *= rows[:, None]
    matrix *= columns
    return matrix
