"""Correlated noise: against the references, the definition and high precision."""

import math

import numpy as np
import oracles
import pytest
from scipy import integrate, optimize

import qkdcore
from qkdcore._qubit import first_round

PROTOCOLS = ["bb84", "six-state"]


@pytest.mark.parametrize(("protocol", "keywords", "row"), oracles.reference_rows("correlated.csv"))
def test_reference_entropies(protocol, keywords, row):
    result = qkdcore.entropies(protocol, **keywords, method="exact")
    assert result.eve == pytest.approx(float(row["eve"]), abs=1e-11)
    assert result.bob == pytest.approx(float(row["bob"]), abs=1e-11)


@pytest.mark.parametrize(
    ("protocol", "keywords", "row"), oracles.reference_rows("correlated-thresholds.csv")
)
def test_reference_thresholds(protocol, keywords, row):
    found = qkdcore.threshold(protocol, **keywords, method="exact")
    assert found == pytest.approx(float(row["threshold"]), abs=1e-9)


@pytest.mark.parametrize(
    ("protocol", "channel"),
    [
        ("bb84", {}),
        ("bb84", {"px": 0.5}),
        ("six-state", {}),
        ("six-state", {"px": 0.15, "py": 0.1}),
        ("six-state", {"px": 0.24, "py": 0.12}),  # the bits with an error tell Eve nothing
        ("six-state", {"px": 0.06, "py": 0.06}),  # and here those without one
    ],
)
@pytest.mark.parametrize(("m", "m2", "q2"), [(7, 1, 0.0), (5, 1, 0.2), (3, 2, 0.0), (2, 3, 0.1)])
@pytest.mark.parametrize(("q", "correlation"), [(0.3, 0.04), (0.01, 0.7), (0.49, 0.1)])
def test_against_the_dense_definition(protocol, channel, m, m2, q2, q, correlation):
    keywords = {"m": m, "q": q, "correlation": correlation, "m2": m2, "q2": q2, **channel}
    expected = oracles.dense_correlated_eve(protocol, 0.12, **keywords)
    result = qkdcore.entropies(protocol, 0.12, **keywords, method="exact")
    assert result.eve == pytest.approx(expected, rel=1e-10, abs=0)
    bound = qkdcore.entropies(protocol, 0.12, **keywords, method="bound")
    assert 0.72 * expected < bound.eve <= expected
    assert not bound.exact


@pytest.mark.parametrize(
    ("protocol", "p", "m", "q", "correlation", "q2"),
    [
        ("bb84", 0.3, 44, 1e-3, 1e-3, 0.0),  # H is 1e-27, and the central basis loses it
        ("bb84", 0.45, 21, 1e-9, 1e-6, 1e-50),
        ("bb84", 0.13, 25, 0.2, 0.999999, 0.0),
        ("bb84", 1e-100, 4, 0.18, 0.05, 0.0),
        ("six-state", 1e-40, 4, 0.18, 0.05, 0.1),
        ("bb84", 1e-9, 20, 0.1, 0.05, 0.0),
        ("bb84", 0.13, 20, 0.5 - 1e-9, 0.05, 0.0),
        ("bb84", 0.13, 20, 0.1, 0.05, 0.5 - 1e-9),
        ("bb84", 0.5 - 1e-9, 16, 0.5 - 1e-7, 0.9, 0.0),
        ("bb84", 0.4999, 8, 0.5 - 1e-9, 0.05, 0.0),
        ("six-state", 0.4, 12, 1e-12, 1e-4, 0.0),
        ("six-state", 0.14, 12, 0.499, 0.02, 0.3),
        ("six-state", 0.5, 9, 0.02, 0.3, 0.5 - 1e-7),
    ],
)
def test_against_high_precision(protocol, p, m, q, correlation, q2):
    keywords = {"m": m, "q": q, "correlation": correlation, "q2": q2}
    result = qkdcore.entropies(protocol, p, **keywords, method="exact")
    log_eve, i_ae = oracles.precise_correlated_eve(protocol, p, **keywords, bits=600)
    log_bob, i_ab = oracles.precise_correlated_bob(p, **keywords)
    assert (result.log_eve, result.log_bob) == pytest.approx((log_eve, log_bob), abs=1e-10)
    assert result.i_ae == pytest.approx(i_ae, rel=1e-8, abs=0)
    assert result.i_ab == pytest.approx(i_ab, rel=1e-8, abs=1e-300)


def test_bobs_entropy_where_his_law_underflows():
    keywords = {"m": 100, "q": 1e-20, "correlation": 1e-22}
    expected = oracles.precise_correlated_bob(1e-20, **keywords)[0]
    assert expected < -1000
    assert qkdcore.entropies("bb84", 1e-20, **keywords).log_bob == pytest.approx(
        expected, abs=1e-10
    )


@pytest.mark.parametrize(
    ("protocol", "p", "m", "q"),
    [
        ("bb84", 0.13, 2000, 0.36),
        ("bb84", 0.13, 2000, 0.48),
        ("bb84", 0.1, 2000, 0.05),
        ("bb84", 0.3, 100, 0.01),
        ("bb84", 0.13, 300, 0.4999),
        ("six-state", 0.146, 300, 0.3165),
        ("six-state", 0.2, 80, 0.01),
    ],
)
def test_it_is_continuous_at_no_correlation(protocol, p, m, q):
    plain, nearly = (
        qkdcore.entropies(protocol, p, m=m, q=q, correlation=c, method="exact") for c in (0, 1e-20)
    )
    assert nearly.log_eve == pytest.approx(plain.log_eve, abs=1e-10)
    assert nearly.log_bob == pytest.approx(plain.log_bob, abs=1e-10)
    assert nearly.i_ae == pytest.approx(plain.i_ae, rel=1e-8, abs=0)


def test_references_that_disagree_give_the_flagged_bound(monkeypatch):
    keywords = {"m": 600, "q": 0.1, "correlation": 0.003}
    exact = qkdcore.entropies("bb84", 0.1, **keywords, method="exact")
    monkeypatch.setattr(first_round, "_REFERENCES", (1.4, 1.5))  # too far out to keep the digits
    with pytest.warns(qkdcore.LowerBoundWarning):
        bound = qkdcore.entropies("bb84", 0.1, **keywords)
    assert not bound.exact
    assert exact.log_eve - 3 < bound.log_eve < exact.log_eve
    with pytest.raises(ValueError, match=r"so small.*method='bound'"):
        qkdcore.entropies("bb84", 0.1, **keywords, method="exact")


def test_an_entropy_past_the_range_of_doubles_is_a_flagged_bound():
    with pytest.warns(qkdcore.LowerBoundWarning):
        bound = qkdcore.entropies("bb84", 0.45, m=1000, q=1e-3, correlation=1e-20)
    plain = qkdcore.entropies("bb84", 0.45, m=1000, q=1e-3)
    assert plain.log_eve < -2000
    assert plain.log_eve - 1e-6 < bound.log_eve < plain.log_eve


@pytest.mark.parametrize(("protocol", "m"), [("bb84", 24), ("bb84", 500), ("six-state", 70)])
@pytest.mark.parametrize("q", [0.45, 0.1, 1e-11])
def test_the_two_round_bound_at_long_first_rounds(protocol, m, q):
    """With next to no second noise it is the bound of one round, by the other engine."""
    twice, once = (
        qkdcore.entropies(protocol, 0.13, m=m, q=q, m2=100, q2=q2, method="bound")
        for q2 in (1e-300, 0)
    )
    if once.log_eve > -100 * 300:  # else the second noise is what hides the key bit
        assert twice.log_eve == pytest.approx(once.log_eve, abs=1e-10 + 2e-14 * m * 100, rel=1e-11)
    assert twice.log_eve < max(once.log_eve, -100 * 300) + 1e-8


def test_px_and_py_apart_give_eve_copies_past_the_limit():
    keywords = {"px": 0.1426, "py": 0.1424, "q": 0.3, "correlation": 0.02}
    with pytest.warns(qkdcore.LowerBoundWarning):
        bound = qkdcore.key_rate("six-state", 0.1425, m=33, **keywords)
    assert bound == pytest.approx(
        qkdcore.key_rate("six-state", 0.1425, m=33, q=0.3, correlation=0.02), rel=1e-9, abs=0
    )
    with pytest.raises(ValueError, match="exact up to m=32, got m=33"):
        qkdcore.key_rate("six-state", 0.1425, m=33, **keywords, method="exact")


def test_the_costs_of_error_correction_apply():
    keywords = {"m": 9, "q": 0.26, "correlation": 0.03}
    terms = qkdcore.entropies("bb84", 0.1, **keywords)
    leaky, lossy = qkdcore.key_rate("bb84", 0.1, **keywords, f=[1.1, 1], beta=[1, 0.9])
    assert leaky == pytest.approx((terms.eve - 1.1 * terms.bob) / 9, abs=1e-15)
    assert lossy == pytest.approx((0.9 * terms.i_ab - terms.i_ae) / 9, abs=1e-15)


@pytest.mark.parametrize("keywords", [{"m": 1, "q": 0.2}, {"m": 10**6, "q": 0}, {"m": 9, "q": 0.5}])
def test_it_changes_nothing_without_two_random_flips(keywords):
    rates = qkdcore.key_rate("bb84", 0.1, correlation=[0, 0.3], **keywords)
    assert rates[0] == rates[1] == qkdcore.key_rate("bb84", 0.1, correlation=0.3, **keywords)


@pytest.mark.parametrize("m2", [1, 2, math.inf])
def test_the_limit_of_half_noise_is_approached(m2):
    *near, limit = qkdcore.threshold("bb84", m=6, q=[0.499, 0.4999, 0.5], correlation=0.05, m2=m2)
    assert abs(near[0] - limit) > 1e-10
    assert near[1] - limit == pytest.approx((near[0] - limit) / 100, abs=1e-10)


@pytest.mark.parametrize(
    ("protocol", "p", "m", "rate", "q", "correlation"),
    [
        ("bb84", 0.123, 9, 6.613e-4, 0.259, 0.029),
        ("bb84", 0.125, 29, 1.468e-4, 0.304, 0.021),
        ("six-state", 0.1425, 21, 8.696e-5, 0.281, 0.038),
    ],
)
def test_the_best_rates(protocol, p, m, rate, q, correlation):
    best = qkdcore.best_key_rate(protocol, p, m=m, correlation=None)
    assert best.rate == pytest.approx(rate, rel=3e-4, abs=0)
    assert (best.q, best.correlation) == pytest.approx((q, correlation), abs=5e-4)
    steps = np.array([-1e-4, 0, 1e-4])
    around = qkdcore.key_rate(
        protocol, p, m=m, q=best.q + steps, correlation=best.correlation + steps[:, None]
    )
    assert around.max() == around[1, 1] == best.rate


def test_a_search_keeps_independent_noise_where_that_is_best():
    best = qkdcore.best_key_rate("bb84", 0.11, m=[2, 5], correlation=None)
    assert best == qkdcore.best_key_rate("bb84", 0.11, m=[2, 5])


def test_the_best_threshold_beats_a_grid_and_is_reached():
    best = qkdcore.best_threshold("bb84", m=12, correlation=None)
    grid = qkdcore.threshold("bb84", m=12, q=[[0.2], [0.25], [0.3]], correlation=[0.03, 0.05, 0.07])
    assert grid.max() < best.p < grid.max() + 1e-4
    polished = optimize.minimize(
        lambda x: -qkdcore.threshold("bb84", m=12, q=x[0], correlation=x[1]),
        [best.q, best.correlation],
        method="Nelder-Mead",
        options={"xatol": 1e-4, "fatol": 1e-11},
    )
    assert -polished.fun == pytest.approx(best.p, abs=1e-9)


def infinite(protocol, **channel):
    return qkdcore.best_threshold(protocol, m=math.inf, m2=math.inf, correlation=None, **channel)


def test_the_limits():
    assert infinite("bb84").p == pytest.approx(1 - math.sqrt(3) / 2, abs=1e-12)
    assert infinite("six-state").p == pytest.approx(0.1510813, abs=5e-8)
    assert infinite("bb84", beta=0.99).p == 0


@pytest.mark.parametrize(("px", "py"), [(None, None), (0.17, 0.13), (0.2, None)])
def test_the_limit_meets_its_criterion(px, py):
    p = infinite("six-state", px=px, py=py).p

    def integrand(kappa):
        information = 0
        for none, phase in oracles.pauli_weights("six-state", p, px, py):
            odds = (none - phase) ** 2 / (4 * none * phase)
            information += (none + phase) / (1 + odds * (1 - kappa**2))
        return 2 / math.pi / information

    mean = integrate.quad(integrand, -1, 1, weight="alg", wvar=(0.5, 0.5))[0]
    assert mean * (1 - 2 * p) ** 2 == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    ("call", "keywords", "message"),
    [
        (qkdcore.threshold, {"correlation": 1}, "correlation must be .* below 1, got 1"),
        (qkdcore.threshold, {"correlation": [0, -0.1]}, "correlation must be .* got -0.1"),
        (qkdcore.threshold, {"correlation": math.nan}, "correlation must be"),
        (qkdcore.threshold, {"m": 2001, "q": 0.3, "correlation": 0.1}, "at most 2000 for bb84"),
        (qkdcore.threshold, {"m": math.inf, "q": 0.3, "correlation": 0.1}, "gives the limit"),
        (qkdcore.best_threshold, {"m": range(1, 10**6), "correlation": None}, "at most 2000"),
        (qkdcore.best_threshold, {"m": math.inf, "correlation": None}, "gives the limit"),
    ],
)
def test_refusals(call, keywords, message):
    with pytest.raises(ValueError, match=message):
        call("bb84", **keywords)


def test_a_search_over_both_noises_and_the_correlation():
    best = qkdcore.best_threshold("bb84", m=17, m2=math.inf, correlation=None)
    noises = {"q": best.q, "q2": best.q2, "correlation": best.correlation}
    assert qkdcore.threshold("bb84", m=17, m2=math.inf, **noises) == pytest.approx(
        best.p, abs=1e-10
    )
    steps = np.array([-1e-3, 1e-3])
    around = noises | {"q": best.q + steps, "correlation": best.correlation + steps[:, None]}
    assert qkdcore.threshold("bb84", m=17, m2=math.inf, **around).max() < best.p
    assert best.p > qkdcore.best_threshold("bb84", m=17, m2=math.inf, q2=0.5).p + 2e-4
