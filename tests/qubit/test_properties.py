"""Laws that hold everywhere, on seeded random points."""

from hypothesis import given, settings
from hypothesis import strategies as st

import qkdcore

quick = settings(derandomize=True, deadline=None, max_examples=150, database=None)
rates = st.floats(0, 0.5)
protocols = st.sampled_from(["bb84", "six-state"])
# (p, m): short blocks anywhere, and long ones where a key is conceivable
points = st.tuples(rates, st.integers(1, 60)) | st.tuples(st.floats(0, 0.2), st.integers(1, 10**7))


@quick
@given(protocols, points, rates)
def test_entropies_are_one_bit_at_most(protocol, point, q):
    result = qkdcore.entropies(protocol, point[0], m=point[1], q=q)
    for value in (result.eve, result.bob, result.i_ab, result.i_ae):
        assert 0 <= value <= 1
    assert result.log_eve <= 0
    assert result.log_bob <= 0


@quick
@given(protocols, points, rates)
def test_the_bound_is_never_above_the_exact_value(protocol, point, q):
    exact = qkdcore.entropies(protocol, point[0], m=point[1], q=q, method="exact")
    bound = qkdcore.entropies(protocol, point[0], m=point[1], q=q, method="bound")
    assert bound.log_eve <= exact.log_eve
    assert not bound.exact


@quick
@given(protocols, rates, rates, rates, st.integers(2, 3), st.integers(1, 3))
def test_so_is_the_bound_for_two_rounds(protocol, p, q, q2, m, m2):
    keywords = {"m": m, "q": q, "m2": m2, "q2": q2}
    exact = qkdcore.entropies(protocol, p, **keywords, method="exact")
    assert qkdcore.entropies(protocol, p, **keywords, method="bound").log_eve <= exact.log_eve <= 0


@quick
@given(points, rates)
def test_six_state_is_never_below_bb84(point, q):
    bb84, six = (qkdcore.entropies(name, point[0], m=point[1], q=q) for name in ("bb84", "6state"))
    assert six.log_eve >= bb84.log_eve - 1e-10 - 2e-14 * point[1]


@quick
@given(protocols, points, st.floats(0, 1), rates)
def test_the_rate_falls_in_p(protocol, point, fraction, q):
    p, m = point
    better, worse = qkdcore.key_rate(protocol, [fraction * p, p], m=m, q=q)
    assert better >= worse - 1e-11 / m
