"""The mathematics of advantage distillation on qubits."""

import math

import mpmath
import numpy as np
import pytest
from link_oracles import dense_bb84_distillation, dense_distillation, precise_distillation
from oracles import pauli_weights, reference_rows
from scipy import optimize

from qkdcore import key_rate
from qkdcore._qubit import distillation

NAMES = ("eve", "bob", "log_eve", "log_bob", "i_ab", "i_ae", "rate", "log_rate", "margin", "passes")


def arguments(protocol, p, b, q=0.0, px=None, py=None, f=1.0, beta=1.0):
    return protocol, p, b, q, p if px is None else px, p if py is None else py, f, beta


def terms(*point, **more):
    return dict(zip(NAMES, distillation.point_terms(*arguments(*point, **more)), strict=True))


def threshold(protocol, b, **more):
    def margin(p):
        return distillation.margin(*arguments(protocol, p, b, **more))

    return optimize.brentq(margin, 0.01, 0.4, xtol=1e-15)


@pytest.mark.parametrize(("protocol", "given", "row"), reference_rows("distillation.csv"))
def test_reference_values(protocol, given, row):
    rate = terms(protocol, given["p"], int(row["distil"]), given["q"])["rate"]
    assert rate == pytest.approx(float(row["rate"]), abs=1e-12, rel=0)


@pytest.mark.parametrize("b", [1, 2, 3, 5])
@pytest.mark.parametrize("q", [0.0, 0.03, 0.4])
@pytest.mark.parametrize(
    ("p", "px", "py"), [(0.15, 0.15, 0.15), (0.3, 0.04, 0.28), (0.05, 0.4, 0.43), (0.45, 0.45, 0.1)]
)
def test_against_the_purification_of_a_whole_block(p, px, py, q, b):
    for protocol, expected in (
        ("bb84", dense_bb84_distillation(p, px, b, q)),
        ("six-state", dense_distillation(pauli_weights("six-state", p, px, py), b, q)),
    ):
        got = terms(protocol, p, b, q, px, py)
        assert [got["passes"], got["eve"], got["bob"]] == pytest.approx(expected, abs=2e-12, rel=0)


def random_points(count):
    random = np.random.default_rng(5)
    for index in range(count):
        p, px = (
            random.choice([random.uniform(0, 0.5), 10 ** random.uniform(-9, -1)]) for _ in "zx"
        )
        px = p if index % 3 else px
        py = random.uniform(abs(p - px), min(p + px, 0.5))
        q = random.choice([0, random.uniform(0, 0.5), 10 ** random.uniform(-12, -2), 0.5 - 1e-9])
        f, beta = ((1, 1), (1, 1), (1.2, 1), (1, 0.95))[random.integers(4)]
        b = int(random.choice([2, 3, 4, 7]))
        yield ("bb84", "six-state")[index % 2], p, b, q, px, py, f, beta


LONG = [
    ("bb84", 0.19, 150, 0.1, 0.19, 0.19, 1, 1),
    ("bb84", 0.21, 150, 0.0, 0.21, 0.21, 1.1, 1),
    ("six-state", 0.27, 200, 0.3, 0.27, 0.27, 1, 1),
]


@pytest.mark.parametrize("point", [*random_points(40), *LONG])
def test_every_term_keeps_its_relative_accuracy(point):
    got = terms(*point)
    expected = precise_distillation(*point, digits=160)
    for name, value in zip(("rate", "eve", "bob", "i_ae", "i_ab"), expected, strict=True):
        assert got[name] == pytest.approx(float(value), rel=1e-11, abs=0), name
    assert (got["margin"] > 0) == (got["log_rate"] > -math.inf) == (expected[0] > 0)


def test_logarithms_outlast_the_doubles():
    got = terms("six-state", 0.27, 1500, 0.0)
    rate, eve, bob, *_ = precise_distillation("six-state", 0.27, 1500, 0, 0.27, 0.27, digits=800)
    assert got["rate"] == got["eve"] == 0
    for name, value in (("log_rate", rate), ("log_eve", eve), ("log_bob", bob)):
        assert got[name] == pytest.approx(float(mpmath.log(value)), rel=1e-13, abs=0)


@pytest.mark.parametrize("p", [0.02, 0.1, 0.16, 0.3])
@pytest.mark.parametrize("b", [2, 3, 6])
def test_bb84_takes_eves_best_share_of_y_errors(p, b):
    """Six-state with py = 2p - 2t is the attack with the share t."""
    eve = terms("bb84", p, b)["eve"]
    assert eve < terms("six-state", p, b, py=2 * p * (1 - p))["eve"] - 1e-9  # independent errors
    assert eve <= float(precise_distillation("bb84", p, b, 0, p, p, digits=40)[1])


@pytest.mark.parametrize("q", [0.0, 0.2, 0.5])
@pytest.mark.parametrize(("protocol", "limit"), [("bb84", 0.2), ("six-state", (5 - 5**0.5) / 10)])
def test_thresholds_rise_to_the_known_limits(protocol, limit, q):
    assert threshold(protocol, math.inf, q=q) == pytest.approx(limit, abs=1e-14)
    finite = [threshold(protocol, b, q=q) for b in (1, 2, 5, 100, 10**4, 10**7)]
    assert finite == sorted(finite)
    assert limit - 1e-6 < finite[-1] < limit


@pytest.mark.parametrize("waste", [{"beta": 0.99}, {"f": 1.01, "q": 0.01}])
def test_a_leak_that_does_not_vanish_ends_the_key_of_long_blocks(waste):
    for b in (10**5, math.inf):
        assert distillation.margin(*arguments("bb84", 0.001, b, **waste)) < 0
        assert distillation.margin(*arguments("bb84", 0.001, b, px=0.0, **waste)) > 0


@pytest.mark.parametrize("protocol", ["bb84", "six-state"])
def test_corners_and_arrays(protocol):
    edges = [0, 5e-324, 1e-300, 1e-17, 0.1, 0.5 - 1e-16, 0.5]
    p, b, q = (x.ravel() for x in np.meshgrid(edges, [1.0, 2.0, 1e7], edges))
    out, rates, ones = np.empty((10, p.size)), np.empty((1, p.size)), np.ones(p.size)
    for array in (out, rates):
        distillation.array_terms(protocol, [p, b, q, p, p, ones, ones], array)
    assert not np.isnan(out).any()
    assert out.T.tolist() == [list(terms(protocol, *x).values()) for x in zip(p, b, q, strict=True)]
    assert (rates[0] == out[6]).all()
    assert not (out[7] > -np.inf)[(p > 0.4) | (q == 0.5)].any()
    single = b == 1
    expected = key_rate(protocol, p[single], q=q[single])
    assert out[6, single] == pytest.approx(expected, rel=1e-12, abs=0)
