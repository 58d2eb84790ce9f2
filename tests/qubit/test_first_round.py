"""The overlap M(0) of a first round, whose error a second round multiplies by m2."""

import math

import mpmath
import pytest

import qkdcore
from qkdcore._base.qubit_setting import Setting
from qkdcore._qubit.bob import bob_overlap
from qkdcore._qubit.branches import branches_of
from qkdcore._qubit.first_round import FirstRound


def log_peaks(protocol, p, m, q):
    """Return ln M(0) for Eve and for Bob with independent noise, where each is a power."""
    with mpmath.workprec(200):
        p, q = mpmath.mpf(p), mpmath.mpf(q)
        branches = [(1, p)] if protocol == "bb84" else [(1 - p, p / (2 - 2 * p)), (p, 0.5)]
        spreads = [(chance, 4 * e * (1 - e)) for chance, e in branches]
        deficit = sum(
            chance * spread * (1 - 2 * q) ** 2 / (1 + 2 * mpmath.sqrt(spread * q * (1 - q)))
            for chance, spread in spreads
        )
        t = p + q - 2 * p * q
        return m * mpmath.log1p(-deficit), m * mpmath.log(4 * t * (1 - t)) / 2


@pytest.mark.parametrize(
    ("protocol", "m", "q"),
    [
        ("bb84", 9, 0.3),
        ("bb84", 40, 1e-6),  # off the centre
        ("bb84", 200, 0.4999),
        ("bb84", 600, 0.48),
        ("bb84", 600, 0.42),
        ("bb84", 600, 0.3),
        ("six-state", 12, 0.45),
        ("six-state", 70, 0.4),
    ],
)
def test_the_allowance_covers_the_roundings(protocol, m, q):
    setting = Setting(protocol, p=0.13, m=m, q=q, q2=1e-300)
    eve = FirstRound(setting, branches_of(setting)).overlap(1e-12, terms=False)
    exact = log_peaks(protocol, 0.13, m, q)
    for overlap, expected in zip((eve, bob_overlap(setting)), exact, strict=True):
        assert abs(overlap.log_peak - expected) < overlap.error < 2e-14 * m


def test_rows_left_out_off_the_centre_do_not_pass_for_overlap():
    """Eve's states are all but orthogonal, so next to nothing of the key bit is hidden."""
    keywords = {"m": 40, "q": 1e-11, "m2": 100, "method": "bound"}
    twice, once = (qkdcore.entropies("bb84", 0.125, **keywords, q2=q2) for q2 in (1e-79, 0))
    assert twice.log_eve == pytest.approx(once.log_eve, abs=1e-8)
    assert once.log_eve < -2000


@pytest.mark.parametrize("m2", [1, 2, 10**6])
@pytest.mark.parametrize("correlation", [1e-18, 1e-3, 0.3])
@pytest.mark.parametrize("px", [0.13, 0.5])  # at 0.5, the floor of the copies is the value itself
def test_the_floor_is_a_lower_bound(m2, correlation, px):
    keywords = {"m": 12, "q": 0.05, "correlation": correlation, "m2": m2, "px": px}
    setting = Setting("bb84", p=0.13, **keywords)
    floor = FirstRound(setting, branches_of(setting)).least_entropy(m2).log_entropy
    if px == 0.5:
        ceiling = qkdcore.entropies("bb84", 0, **keywords, method="bound").log_bob
        assert ceiling - 1e-12 * m2 * 12 < floor < ceiling
    else:
        bound = qkdcore.entropies("bb84", 0.13, **keywords, method="bound").log_eve
        assert floor < bound - math.log(0.72)
