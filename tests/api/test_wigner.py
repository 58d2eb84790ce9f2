"""Wigner's d-matrix."""

import math

import mpmath
import numpy as np
import pytest

from qkdcore import wigner_d

ANGLES = [0, 1e-300, 1e-150, 1e-10, 0.3, math.pi / 2, 2.5, math.pi, 4, 2 * math.pi, -1, -4, 9]


def explicit(j, angle, k, column):
    n = round(2 * j)
    with mpmath.workprec(3 * n + 100):
        c, s = mpmath.cos_sin(mpmath.mpf(angle) / 2)
        total = mpmath.fsum(
            (-1) ** (column - i) * math.comb(column, i) * math.comb(n - column, k - i)
            * c ** (n - column - k + 2 * i) * s ** (column + k - 2 * i)
            for i in range(max(0, k + column - n), min(k, column) + 1)
        )  # fmt: skip
        return float(total * mpmath.sqrt(mpmath.mpf(math.comb(n, column)) / math.comb(n, k)))


@pytest.mark.parametrize("j", [0, 0.5, 1, 1.5, 2, 7.5, 20])
@pytest.mark.parametrize("angle", ANGLES)
def test_against_the_matrix_exponential(j, angle):
    m = np.arange(j - 1, -j - 1, -1)
    raising = np.diag(np.sqrt(j * (j + 1) - m * (m + 1)), 1)
    vectors = np.linalg.eigh((raising - raising.T) / 2j)[1]  # of Jy, from -j to +j
    expected = (vectors * np.exp(-1j * angle * np.arange(-j, j + 1))) @ vectors.conj().T
    np.testing.assert_allclose(wigner_d(j, angle), expected, atol=2e-13, rtol=0)


@pytest.mark.parametrize(
    ("j", "angle"), [(600, math.pi / 2), (999.5, 2.9), (2000, 0.7), (2000, 1e-10)]
)
def test_large_spins(j, angle):
    matrix, n = wigner_d(j, angle), round(2 * j)
    for k, column in [(0, 0), (0, n // 2), (3, 5), (200, n // 2), (250, 250), (n - 7, n)]:
        expected = explicit(j, angle, k, column)
        assert matrix[k, column] == pytest.approx(expected, rel=1e-10, abs=1e-300)
    rows = matrix[:: n // 50]
    np.testing.assert_allclose(rows @ matrix.T, np.eye(n + 1)[:: n // 50], atol=2e-12, rtol=0)


def test_no_rotation_is_exactly_the_identity():
    assert np.array_equal(wigner_d(30.5, 0), np.eye(62))


@pytest.mark.parametrize(
    ("j", "angle", "error", "message"),
    [
        (-1, 0, ValueError, "j must be"),
        (0.3, 0, ValueError, "multiple of 1/2"),
        (10**6, 0, ValueError, "to 5000"),
        (math.nan, 0, ValueError, "got nan"),
        ("1", 0, TypeError, "j must be"),
        (1, math.inf, ValueError, "angle must be"),
        (1, 1j, TypeError, "angle must be"),
    ],
)
def test_bad_input(j, angle, error, message):
    with pytest.raises(error, match=message):
        wigner_d(j, angle)
