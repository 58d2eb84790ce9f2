"""Error rates that differ between bases, and error correction that is not ideal."""

import math

import oracles
import pytest
from oracles import h

import qkdcore

CHANNELS = [
    (0.12, 0.15, 0.1),
    (0.05, 0.3, 0.27),
    (0.2, 0.1, 0.1),  # no phase error without a bit error
    (0.125, 0.25, 0.125),  # every bit error comes with a phase error
    (0.25, 0.0625, 0.1875),
    (0.25, 0.25, 0.0),
    (0.0, 0.1, 0.1),
    (0.1, 0.2, 0.2),
    (0.3, 0.5, 0.5),
    (0.5, 0.5, 0.2),
    (0.4, 0.45, 0.35),
]


@pytest.mark.parametrize(("p", "px", "py"), CHANNELS)
@pytest.mark.parametrize(("m", "q"), [(1, 0.2), (2, 0.0), (5, 0.3), (6, 0.49)])
def test_any_pauli_channel(p, px, py, m, q):
    result = qkdcore.entropies("six-state", p, px=px, py=py, m=m, q=q, method="exact")
    expected = oracles.dense_eve("six-state", p, m, q, px=px, py=py)
    assert result.eve == pytest.approx(expected, rel=1e-10, abs=1e-14)


@pytest.mark.parametrize("m", [1, 7, 1000, 10**6])
def test_bb84_takes_eve_from_px_and_bob_from_p(m):
    result = qkdcore.entropies("bb84", 0.05, px=0.2, m=m, q=0.3)
    assert result.log_eve == qkdcore.entropies("bb84", 0.2, m=m, q=0.3).log_eve
    assert result.log_bob == qkdcore.entropies("bb84", 0.05, m=m, q=0.3).log_bob


@pytest.mark.parametrize(
    ("m", "q"),
    [(24, 0.3), (32, 0.02), (20, 0.4999), (300, 0.32), (150, 0.1), (120, 0.498), (200, 0.49999)],
)
def test_two_spins_tend_to_one(m, q):
    symmetric = qkdcore.entropies("six-state", 0.14, m=m, q=q)
    nearly = qkdcore.entropies("six-state", 0.14, px=0.14 + 1e-14, m=m, q=q, method="exact")
    assert nearly.log_eve == pytest.approx(symmetric.log_eve, abs=1e-10)
    assert nearly.i_ae == pytest.approx(symmetric.i_ae, rel=1e-9, abs=0)


def test_two_spins_with_overlaps_too_small_for_a_double():
    p, px, py, m = 0.5 - 2**-30, 0.5, 0.5 - 2**-31, 30
    result = qkdcore.entropies("six-state", p, px=px, py=py, m=m, method="exact")
    # Two pure states of overlap c leave c²/2 nats, and c² averages bit by bit.
    mean_square = (1 - px - py) ** 2 / (1 - p) + (px - py) ** 2 / p
    expected = m * math.log(mean_square) - math.log(2 * math.log(2))
    assert result.log_eve == pytest.approx(expected, abs=1e-10)


def test_longer_blocks_get_the_flagged_bound():
    keywords = {"px": 0.15, "py": 0.1, "q": 0.3}
    with pytest.raises(ValueError, match=r"exact up to m=300, got m=301.*method='bound'"):
        qkdcore.key_rate("six-state", 0.12, m=301, **keywords, method="exact")
    with pytest.warns(qkdcore.LowerBoundWarning):
        assert not qkdcore.entropies("six-state", 0.12, m=10**5, **keywords).exact
    limit = qkdcore.threshold("six-state", m=math.inf, **keywords, method="exact")
    bound = qkdcore.threshold("six-state", m=10**7, **keywords, method="bound")
    assert bound == pytest.approx(limit, abs=1e-5)


@pytest.mark.parametrize(
    ("rates", "inequality"),
    [
        ({"p": 0.3, "px": 0.1, "py": 0.1}, "p <= px . py"),
        ({"p": 0.1, "px": 0.3}, "px <= p . py"),
        ({"p": [0.2, 0.1], "px": 0.05, "py": 0.2}, "py <= p . px"),
    ],
)
def test_impossible_rates_name_the_inequality(rates, inequality):
    with pytest.raises(ValueError, match=inequality):
        qkdcore.key_rate("six-state", **rates)


def test_rates_on_the_boundary_survive_rounding():
    assert qkdcore.key_rate("six-state", 0.1, px=0.3, py=0.2) == pytest.approx(
        1 + sum(x * math.log2(x) for x in (0.7, 0.1, 0.2)), rel=1e-6, abs=0
    )


@pytest.mark.parametrize(("m", "q"), [(1, 0.0), (9, 0.3), (200, 0.1), (3, 0.49)])
def test_both_conventions_for_error_correction(m, q):
    ideal = qkdcore.entropies("bb84", 0.08, m=m, q=q)
    leaky = qkdcore.key_rate("bb84", 0.08, m=m, q=q, f=1.16)
    assert m * leaky == pytest.approx(ideal.eve - 1.16 * ideal.bob, rel=1e-12, abs=0)
    partial = qkdcore.key_rate("bb84", 0.08, m=m, q=q, beta=0.9)
    assert m * partial == pytest.approx(0.9 * ideal.i_ab - ideal.i_ae, rel=1e-12, abs=0)


def test_thresholds_hold_the_given_rates_fixed():
    assert h(qkdcore.threshold("bb84", px=0.05)) == pytest.approx(1 - h(0.05), abs=1e-11)
    assert h(qkdcore.threshold("bb84", f=1.16)) == pytest.approx(1 / 2.16, abs=1e-11)
    assert qkdcore.threshold("bb84", px=0.0) == 0.5
    assert qkdcore.threshold("bb84", px=0.5) == 0.0
    for rates in [{"px": 0.15}, {"py": 0.05}, {"px": 0.15, "py": 0.1}]:
        p = qkdcore.threshold("six-state", m=3, q=0.2, **rates)
        below, above = qkdcore.key_rate("six-state", [p - 1e-9, p + 1e-9], m=3, q=0.2, **rates)
        assert below > 0 > above


def test_a_narrow_gap_in_the_key_is_found():
    """With px = py just over 11.003%, only p near px + py - 2 px py gives no key."""
    p = qkdcore.threshold("six-state", px=0.11003, py=0.11003)
    assert 0.19 < p < 0.11003 * (2 - 2 * 0.11003)
    assert qkdcore.key_rate("six-state", p, px=0.11003, py=0.11003) == pytest.approx(0, abs=1e-12)
    with pytest.raises(ValueError, match="no threshold"):
        qkdcore.threshold("six-state", px=0.11, py=0.11)


def test_where_no_error_rate_gives_a_key():
    assert qkdcore.threshold("bb84", q=0.45, f=1.16) == 0.0
    assert qkdcore.threshold("bb84", m=math.inf, q=0.3, beta=0.95) == 0.0
    infinite = {"m": math.inf, "q": 0.3}
    assert qkdcore.threshold("bb84", **infinite, f=1.2) == qkdcore.threshold("bb84", **infinite)
