import csv
import math
from pathlib import Path

import pytest
from certify import definition
from hypothesis import given, settings
from hypothesis import strategies as st

import qkdcore
from qkdcore import certify

NOT_POSITIVE = "the bounds prove that the rate is not positive"
NAMES = ("px", "py", "m", "q", "correlation", "m2", "q2")

with (Path(__file__).parents[1] / "data" / "correlated.csv").open() as file:
    ROWS = list(csv.DictReader(file))


def assert_encloses(certificate, eve, bob, error):
    """`error` is that of the two values, not of the certificate."""
    assert certificate.eve_lower - error <= eve <= certificate.eve_upper + error
    assert certificate.bob_lower - error <= bob <= certificate.bob_upper + error


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['protocol']}-{row['m']}")
@pytest.mark.slow
def test_reference_values_are_enclosed(row):
    setting = {name: float(row[name]) for name in NAMES if row[name]}
    certificate = certify(row["protocol"], float(row["p"]), **setting)
    eve, bob = float(row["eve"]), float(row["bob"])
    assert_encloses(certificate, eve, bob, 1e-12)
    assert certificate.eve_upper - certificate.eve_lower < 1e-8
    assert certificate.proved == (eve > bob)
    assert certificate.correlation == setting["correlation"]


rates = st.sampled_from([0.0, 1e-12, 0.5]) | st.floats(0.001, 0.499)


@st.composite
def short_blocks(draw):
    point = {"protocol": draw(st.sampled_from(["bb84", "six-state"])), "p": draw(rates)}
    if draw(st.booleans()):
        point["px"] = draw(rates)
        if point["protocol"] == "six-state":
            low, high = abs(point["p"] - point["px"]), min(0.5, point["p"] + point["px"])
            point["py"] = low + (high - low) * draw(st.integers(1, 9)) / 10
    m, m2 = draw(st.sampled_from([(1, 3), (2, 1), (3, 1), (6, 1), (2, 2), (3, 2)]))
    correlation = draw(st.sampled_from([1e-12, 1e-4, 0.999]) | st.floats(0.001, 0.9))
    q = draw(rates.filter(bool))
    return point | {"m": m, "q": q, "correlation": correlation, "m2": m2, "q2": draw(rates)}


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(short_blocks())
def test_bounds_enclose_the_definition(point):
    eve = definition.eve(**point)
    bob = definition.bob(**{k: v for k, v in point.items() if k not in ("protocol", "px", "py")})
    certificate = certify(**point)
    assert_encloses(certificate, eve, bob, 1e-12)
    assert certificate.proved or eve < bob + 1e-9


@pytest.mark.parametrize(
    ("protocol", "setting", "gap"),
    [
        ("bb84", {"m": 30, "q": 0.19, "correlation": 0.047}, 1e-9),
        ("bb84", {"m": 100, "q": 1e-4, "correlation": 0.034}, 1e-7),  # entropies of 5e-10
        ("bb84", {"m": 9, "q": 0.2, "correlation": 0.03, "px": 0.1, "f": 1.05}, 1e-9),
        ("six-state", {"m": 21, "q": 0.281, "correlation": 0.038}, 1e-9),
        ("six-state", {"m": 12, "q": 0.1, "correlation": 0.02, "px": 0.13, "beta": 0.99}, 1e-9),
    ],
)
@pytest.mark.slow
def test_both_sides_of_a_threshold(protocol, setting, gap):
    limit = qkdcore.threshold(protocol, **setting)
    assert certify(protocol, limit - gap, **setting).proved
    assert not certify(protocol, limit + gap, **setting).proved


@pytest.mark.parametrize(
    ("protocol", "setting", "limit"),
    [
        ("bb84", {"m": 100, "q": 0.489, "correlation": 0.0217}, 0.1324653371),
        ("six-state", {"m": 60, "q": 0.49, "correlation": 0.018}, 0.1492614686),
    ],
)
@pytest.mark.slow
def test_a_long_second_round_nears_the_threshold_of_an_infinite_one(protocol, setting, limit):
    setting = setting | {"m2": 10**7, "q2": 0.3}
    assert certify(protocol, limit - 2e-5, **setting).proved
    assert certify(protocol, limit + 2e-5, **setting).reason == NOT_POSITIVE


@pytest.mark.parametrize("m", [7, 3000, 10**6])
def test_a_tiny_correlation_is_like_none(m):
    plain, tiny = (certify("bb84", 0.12, m=m, q=0.3, correlation=c) for c in (0, 1e-24))
    assert tiny.proved
    assert tiny.log_rate_lower == pytest.approx(plain.log_rate_lower, rel=0, abs=1e-9)


@pytest.mark.parametrize("protocol", ["bb84", "six-state"])
@pytest.mark.parametrize("correlation", [5e-324, 0.1, math.nextafter(1, 0)])
def test_edges(protocol, correlation):
    for p in (0.0, 1e-300, 0.5):
        for q in (0.0, 1e-300, 0.2, 0.5):
            certificate = certify(protocol, p, m=5, q=q, correlation=correlation)
            assert certificate.proved is (max(p, q) < 0.5), (p, q)


def test_a_block_past_the_limit_says_so():
    assert "m = 6000" in certify("bb84", 0.1, m=10**7, q=0.3, correlation=0.1).reason
    assert "m = 1000" in certify("six-state", 0.14, m=1001, q=0.3, correlation=0.1).reason
