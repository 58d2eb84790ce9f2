"""The iterated protocol."""

import math

import oracles
import pytest

import qkdcore
from qkdcore._kernels.qudits import block_structure, irreps

LARGEST = [
    ("bb84", 5, 5),
    ("bb84", 3, 10),
    ("bb84", 10, 3),
    ("bb84", 2, 20),
    ("six-state", 3, 4),
    ("six-state", 2, 7),
    ("six-state", 5, 3),
]


@pytest.mark.parametrize("protocol", ["bb84", "six-state"])
@pytest.mark.parametrize(("m", "m2"), [(2, 2), (2, 4), (4, 2), (3, 2), (2, 3), (6, 1)])
@pytest.mark.parametrize(("p", "q", "q2"), [(0.12, 0.3, 0.1), (0.3, 0.0, 0.02), (0.05, 0.1, 0.48)])
def test_against_the_dense_definition(protocol, m, m2, p, q, q2):
    result = qkdcore.entropies(protocol, p, m=m, q=q, m2=m2, q2=q2, method="exact")
    assert result.eve == pytest.approx(
        oracles.dense_eve(protocol, p, m, q, m2, q2), rel=1e-10, abs=0
    )
    assert result.log_bob == pytest.approx(oracles.dense_bob(p, m, q, m2, q2)[0], abs=1e-12)
    assert result.rate == pytest.approx((result.eve - result.bob) / (m * m2), abs=1e-15)


@pytest.mark.parametrize(("px", "py"), [(0.15, 0.1), (0.24, 0.12), (0.06, 0.06), (0.5, 0.5)])
def test_any_pauli_channel(px, py):
    keywords = {"m": 3, "q": 0.2, "m2": 2, "q2": 0.1, "px": px, "py": py}
    expected = oracles.dense_eve("six-state", 0.12, **keywords)
    assert qkdcore.entropies("six-state", 0.12, **keywords).eve == pytest.approx(
        expected, rel=1e-10, abs=0
    )


@pytest.mark.parametrize("protocol", ["bb84", "six-state"])
@pytest.mark.parametrize(
    ("p", "q", "q2"),
    [
        (0.5, 0.0, 1e-12),
        (0.5, 1e-100, 1e-100),
        (0.5, 1e-160, 1e-160),
        (0.499, 1e-30, 1e-20),
        (0.0, 0.0, 0.2),
        (1e-12, 1e-12, 1e-300),
        (0.12, 0.3, 0.5 - 1e-9),
        (0.12, 0.5 - 1e-9, 0.1),
        (0.12, 0.4999, 0.4999),
    ],
)
def test_edges_against_high_precision(protocol, p, q, q2):
    keywords = {"m": 2, "q": q, "m2": 2, "q2": q2}
    result = qkdcore.entropies(protocol, p, **keywords)
    log_eve, i_ae = oracles.precise_dense_eve(protocol, p, **keywords, bits=900)
    log_bob, i_ab = oracles.dense_bob(p, **keywords)
    assert (result.log_eve, result.log_bob) == pytest.approx((log_eve, log_bob), abs=1e-10)
    assert (result.i_ae, result.i_ab) == pytest.approx((i_ae, i_ab), abs=1e-9 * max(i_ae, i_ab))


def test_overlaps_whose_squares_leave_the_range_of_the_levels():
    twice = qkdcore.entropies("bb84", 0.499999, m=16, q=1e-160, q2=1e-300)
    assert twice.log_eve == pytest.approx(
        qkdcore.entropies("bb84", 0.499999, m=16).log_eve, 1e-12, abs=0
    )


@pytest.mark.parametrize(("protocol", "m", "m2"), LARGEST)
@pytest.mark.parametrize(("p", "q"), [(0.125, 0.28), (0.3, 0.002)])
@pytest.mark.slow
def test_a_tiny_second_noise_gives_one_long_round(protocol, m, m2, p, q):
    twice = qkdcore.entropies(protocol, p, m=m, q=q, m2=m2, q2=1e-40, method="exact")
    once = qkdcore.entropies(protocol, p, m=m * m2, q=q)
    assert (twice.log_eve, twice.log_bob) == pytest.approx((once.log_eve, once.log_bob), abs=1e-10)


@pytest.mark.parametrize("protocol", ["bb84", "six-state"])
def test_blocks_of_one_add_the_noises(protocol):
    """The public function takes a short cut here, so this calls the engine behind it."""
    from qkdcore._base.qubit_setting import Setting
    from qkdcore._qubit.bob import bob_uncertainty
    from qkdcore._qubit.branches import branches_of
    from qkdcore._qubit.first_round import FirstRound
    from qkdcore._qubit.two_rounds import eve_exact

    setting = Setting(protocol, "exact", p=0.13, q=0.2, m2=20, q2=0.15)
    once = qkdcore.entropies(protocol, 0.13, m=20, q=0.2 + 0.15 - 2 * 0.2 * 0.15)
    eve, _ = eve_exact(FirstRound(setting, branches_of(setting)), 20, 1e-12)
    assert eve.log_entropy == pytest.approx(once.log_eve, abs=1e-10)
    assert bob_uncertainty(setting).log_entropy == pytest.approx(once.log_bob, abs=1e-12)
    public = qkdcore.entropies(protocol, 0.13, m=1, q=0.2, m2=20, q2=0.15)
    assert public.log_eve == pytest.approx(once.log_eve, abs=1e-12)


@pytest.mark.parametrize("protocol", ["bb84", "six-state"])
@pytest.mark.parametrize(("m", "m2"), [(3, 10**7), (9, 1001), (60, 7)])
def test_the_bound_with_a_tiny_second_noise(protocol, m, m2):
    twice = qkdcore.entropies(protocol, 0.13, m=m, q=0.4, m2=m2, q2=1e-60, method="bound")
    once = qkdcore.entropies(protocol, 0.13, m=m, q=0.4, m2=m2, method="bound")
    assert not twice.exact
    assert (twice.log_eve, twice.log_bob) == pytest.approx(
        (once.log_eve, once.log_bob), abs=1e-10 + 2e-14 * m * m2
    )


def test_three_by_three_beats_nine():
    for p in (0.1235, 0.124, 0.1245):
        twice = qkdcore.best_key_rate("bb84", p, m=3, m2=3)
        assert twice.rate > 1.02 * qkdcore.best_key_rate("bb84", p, m=9).rate > 0
        assert twice.q2 > 0


def test_long_second_rounds():
    with pytest.warns(qkdcore.LowerBoundWarning):
        p = qkdcore.threshold("bb84", m=9, q=0.408, m2=10**5, q2=0.322)
    assert p == pytest.approx(0.131299, abs=5e-7)
    for protocol, m, expected in [("bb84", 60, 0.131435), ("six-state", 20, 0.148552)]:
        best = qkdcore.best_threshold(protocol, m=m, m2=math.inf, q2=0.49, method="exact")
        assert best.p == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("protocol", ["bb84", "six-state"])
@pytest.mark.parametrize("m2", [3, 10**4, math.inf])
@pytest.mark.parametrize("q2", [1e-6, 1e-3, 0.2, 0.5])
def test_the_limit_of_the_first_noise_forgets_the_second(protocol, m2, q2):
    expected = qkdcore.threshold(protocol, m=m2, q=0.5)
    assert qkdcore.threshold(protocol, m=9, q=0.5, m2=m2, q2=q2) == pytest.approx(
        expected, abs=1e-11
    )


@pytest.mark.parametrize("m2", [2, math.inf])
def test_the_limit_of_the_second_noise_is_approached(m2):
    q2 = [0.499, 0.4999, 0.49999, 0.5]
    *near, limit = qkdcore.threshold("six-state", m=3, q=0.35, m2=m2, q2=q2)
    assert abs(near[0] - limit) > 1e-10
    assert near[1] - limit == pytest.approx((near[0] - limit) / 100, abs=2e-11)
    assert near[2] == pytest.approx(limit, abs=2e-11)


def test_limits_are_refused_with_the_alternative():
    with pytest.raises(ValueError, match=r"exact up to m2=5, got m2=6.*method='bound'"):
        qkdcore.key_rate("bb84", 0.1, m=5, m2=6, q2=0.1, method="exact")
    with pytest.raises(ValueError, match="exact up to m2=10, got m2=50"):
        qkdcore.best_threshold("bb84", m=3, m2=range(1, 51), method="exact")
    with pytest.raises(ValueError, match="m must be at most 2000"):
        qkdcore.key_rate("bb84", 0.1, m=2001, q2=0.1)
    with pytest.raises(ValueError, match="m must be at most 3000"):
        qkdcore.key_rate("bb84", 0.1, m=3001, m2=2, q2=0.1)
    with pytest.raises(ValueError, match="m must be at most 3000"):
        qkdcore.threshold("bb84", m=math.inf, m2=2, q2=0.1)


@pytest.mark.slow
def test_the_six_state_record_has_a_key():
    record = {"m": 480, "q": 0.45, "correlation": 0.0155, "m2": 10**7, "q2": 0.34}
    result = qkdcore.entropies("six-state", 0.150348, **record, method="bound")
    assert result.log_eve > result.log_bob


def test_structure_is_built_once_and_its_cache_is_bounded():
    block_structure.block_structure.cache_clear()
    qkdcore.best_key_rate("bb84", 0.124, m=3, m2=2)
    assert block_structure.block_structure.cache_info().misses == 1
    assert block_structure.block_structure.cache_info().hits > 50
    assert block_structure.block_structure.cache_info().maxsize is not None
    assert irreps.irreps.cache_info().maxsize is not None
