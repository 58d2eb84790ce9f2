"""Every step that can be long counts against the limit on work. Steps are counted, not timed."""

from fractions import Fraction
from unittest.mock import Mock

import pytest

from qkdcore._certify import blocks, fourier, rounding_bounds
from qkdcore._certify.balls import precision
from qkdcore._certify.proof import BITS, RationalSetting, prove
from qkdcore._certify.work import Work

LIMIT = 1.0
# For each step, a cost that it never goes below.
STEPS = [
    (blocks, "_largest", 2e-5),
    (rounding_bounds, "_singular", 2e-4),
    (fourier, "rough_log", 2e-5),
]


@pytest.mark.parametrize(
    ("protocol", "p", "px", "m", "q", "m2", "q2", "correlation"),
    [
        ("bb84", 0, 0.27, 7, 0.25, 40, 0.499998, 0),  # many products of many factors
        ("bb84", 1e-300, 1e-300, 200, 1e-300, 1000, 0.1, 0),  # an integrand that oscillates
        ("bb84", 0.125, 0.125, 200, 0.02, 1, 0, 1e-4),  # entropies too small for doubles
        ("bb84", 0.133, 0.133, 2000, 0.46, 10**7, 0.3, 0.01),
        ("six-state", 0.14694, 0.14694, 1000, 0.35, 1, 0, 0),
        ("six-state", 0.14, 0.15, 200, 0.4, 5, 0.1, 0.02),
    ],
)
def test_work_stops_at_the_limit(monkeypatch, protocol, p, px, m, q, m2, q2, correlation):
    for module, name, _ in STEPS:
        monkeypatch.setattr(module, name, Mock(wraps=getattr(module, name)))
    p, px, q, q2, correlation, one = map(Fraction, (p, px, q, q2, correlation, 1))
    work = Work(LIMIT)
    with precision(BITS):
        proof = prove(
            RationalSetting(protocol, p, px, p, m, q, m2, q2, one, one, correlation), work
        )
    assert proof.eve.lower <= proof.eve.upper
    assert work.left > -0.3
    assert sum(cost * getattr(module, name).call_count for module, name, cost in STEPS) < LIMIT
