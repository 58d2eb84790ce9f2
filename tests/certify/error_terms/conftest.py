"""Each error term must hold when it is large. In normal use most are too small to be seen.

`../mutate.py` deletes each term in turn, and checks that a test in this folder then fails.
"""

import pytest

from qkdcore._certify import rounding_bounds
from qkdcore._certify.balls import precision


@pytest.fixture(autouse=True)
def _working_precision():
    with precision(192):
        yield


@pytest.fixture
def spoil_svd(monkeypatch):
    """Return a function that scales the three factors of every later trial decomposition."""
    singular = rounding_bounds._singular

    def spoil(left=1.0, values=1.0, right=1.0):
        def spoilt(matrix, floor):
            u, roots, vt = singular(matrix, floor)
            return left * u, values * roots, right * vt

        monkeypatch.setattr(rounding_bounds, "_singular", spoilt)

    return spoil
