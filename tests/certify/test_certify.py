import csv
import dataclasses
import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import flint
import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qkdcore
from qkdcore import certify

TWO_ROUNDS = {"m": 9, "q": 0.408, "m2": 10**5, "q2": 0.322}
NOT_POSITIVE = "the bounds prove that the rate is not positive"


def assert_encloses(certificate, log_eve, log_bob, error):
    """`error` is that of the two values, not of the certificate."""
    assert certificate.log_eve_lower - error <= log_eve <= certificate.log_eve_upper + error
    assert certificate.log_bob_lower - error <= log_bob <= certificate.log_bob_upper + error


@pytest.mark.parametrize(
    ("protocol", "p", "setting", "proved"),
    [
        ("bb84", 0.129377, {"m": 500, "q": 0.32656}, True),
        ("bb84", 0.129379, {"m": 500, "q": 0.32656}, False),
        ("bb84", 0.13101, {"m": 10**5, "q": 0.448}, True),
        ("bb84", 0.13102, {"m": 10**5, "q": 0.448}, False),
        ("six-state", 0.1468, {"m": 1000, "q": 0.343}, True),
        ("six-state", 0.14694, {"m": 1000, "q": 0.35}, False),
        ("bb84", 0.13125, TWO_ROUNDS, True),
        ("bb84", 0.1315, TWO_ROUNDS, False),
    ],
)
@pytest.mark.slow
def test_both_sides_of_a_threshold(protocol, p, setting, proved):
    certificate = certify(protocol, p, **setting)
    assert certificate.proved is proved
    assert bool(certificate) is proved
    assert bool(certificate.reason) is not proved
    assert (certificate.log_eve_lower > certificate.log_bob_upper) is proved
    assert math.isfinite(certificate.log_rate_lower) is proved
    if p == 0.129379:
        assert certificate.reason == NOT_POSITIVE


def reference_rows():
    with (Path(__file__).parents[1] / "data" / "entropies.csv").open() as file:
        rows = list(csv.DictReader(file))
    # The others lie so near a threshold that they take seconds.
    return [
        row
        for row in rows
        if row["source"] in ("dense", "first-order") or row["m"] in ("20", "50", "100", "3000")
    ]


@pytest.mark.parametrize("row", reference_rows(), ids=lambda row: f"{row['protocol']}-{row['m']}")
def test_reference_values_are_enclosed(row):
    setting = {name: float(row[name]) for name in ("px", "py", "m", "q", "m2", "q2") if row[name]}
    certificate = certify(row["protocol"], float(row["p"]), **setting)
    log_eve, log_bob = float(row["log_eve"]), float(row["log_bob"])
    assert_encloses(certificate, log_eve, log_bob, 1e-12 + 1e-14 * setting["m"])
    assert certificate.proved == (log_eve > log_bob)


rates = st.sampled_from([0.0, 1e-300, 1e-12, 0.5]) | st.floats(0.001, 0.499)


@st.composite
def points(draw):
    protocol = draw(st.sampled_from(["bb84", "six-state"]))
    point = {"protocol": protocol, "p": draw(rates), "q": draw(rates)}
    match draw(st.sampled_from(["short", "long", "two rounds", "asymmetric"])):
        case "short":
            point["m"] = draw(st.integers(1, 40))
        case "long":
            point["m"] = draw(st.integers(10**4, 10**7))
            point["p"], point["q"] = min(point["p"], 0.2), min(point["q"], 0.35)
        case "two rounds":
            point.update(m=draw(st.integers(2, 3)), m2=draw(st.integers(1, 3)), q2=draw(rates))
        case _:
            point.update(m=draw(st.integers(1, 8)), px=draw(rates))
            if protocol == "six-state":
                low, high = abs(point["p"] - point["px"]), min(0.5, point["p"] + point["px"])
                point["py"] = low + (high - low) * draw(st.integers(1, 9)) / 10
    return point


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(points())
@pytest.mark.slow
def test_bounds_enclose_the_fast_engine(point):
    exact = qkdcore.entropies(**point, method="exact")
    certificate = certify(**point)
    error = 1e-10 + 2e-14 * point["m"]
    # A logarithm of a billion is itself rounded by more than that.
    error += 1e-15 * max(-log for log in (exact.log_eve, exact.log_bob, 0) if log > -math.inf)
    assert_encloses(certificate, exact.log_eve, exact.log_bob, error)
    assert exact.has_key or not certificate.proved
    if exact.log_eve > exact.log_bob + 1e-3:
        assert certificate.proved


@pytest.mark.parametrize("protocol", ["bb84", "six-state"])
@pytest.mark.parametrize("sizes", [{"m": 1}, {"m": 7}, {"m": 10**7}, {"m": 2, "m2": 3}])
@pytest.mark.slow
def test_edges(protocol, sizes):
    q2 = 0.2 if sizes.get("m2") == 3 else 0.0
    for p in (0.0, 1e-300, 0.1, 0.5):
        for q in (0.0, 1e-300, 0.5 - 1e-9, 0.5) if p < 0.5 else (0.0, 0.5):
            certificate = certify(protocol, p, q=q, q2=q2, **sizes)
            assert certificate.reason == ("" if max(p, q) < 0.5 else NOT_POSITIVE), (p, q)
            assert 0 <= certificate.eve_lower <= certificate.eve_upper <= 1
            assert 0 <= certificate.bob_lower <= certificate.bob_upper <= 1


def test_entropies_that_are_nearly_one_bit():
    # They are 2e-11 below it, and 1e-12 apart.
    assert certify("bb84", 0.0934, m=3, q=0, m2=2, q2=0.499998).proved
    assert certify("six-state", 0.0952, m=3, q=1e-4, m2=5, q2=0.499998).proved


def test_the_longest_blocks_reach_the_limit():
    limit = qkdcore.threshold("bb84", m=math.inf, q=0.3)
    sizes = {"m": 10**7, "m2": 10**7}
    assert certify("bb84", limit - 1e-10, q=0.3, **sizes).proved
    assert certify("bb84", limit + 1e-10, q=0.3, **sizes).reason == NOT_POSITIVE


def test_a_rate_of_exactly_zero_is_not_proved():
    # With px = 1/2 and p = 0, Eve's data and Bob's have the same distribution.
    for m in (1, 6, 1001):
        assert not certify("bb84", 0.0, px=0.5, m=m, q=0.2).proved


def test_bounds_are_rounded_outward_around_the_exact_input():
    certificate = certify("bb84", 0.11, m=1, q=0)
    with mpmath.workprec(300):
        p = mpmath.mpf(0.11)
        bob = -(p * mpmath.log(p, 2) + (1 - p) * mpmath.log(1 - p, 2))
        assert certificate.bob_lower < bob < certificate.bob_upper
        assert certificate.eve_lower < 1 - bob < certificate.eve_upper
        assert certificate.log_bob_lower < mpmath.log(bob) < certificate.log_bob_upper
        assert 0 < mpmath.log(1 - 2 * bob) - certificate.log_rate_lower < 1e-14
    assert certificate.bob_upper == math.nextafter(certificate.bob_lower, 1)

    # The smallest double is 4.94e-324, but it prints as 5e-324.
    with mpmath.workprec(300):
        p = mpmath.mpf(2) ** -1074
        log_bob = mpmath.log(p * (1 - mpmath.log(p)) / mpmath.log(2))
        tiny = certify("bb84", 5e-324, m=1, q=0)
        assert tiny.log_bob_lower < log_bob < tiny.log_bob_upper < log_bob + 1e-12


def test_entropies_too_small_for_a_double_stay_bounds():
    certificate = certify("bb84", 0.129, m=10**6, q=0.327)
    assert (certificate.bob_lower, certificate.bob_upper) == (0.0, 5e-324)
    assert certificate.log_bob_upper - certificate.log_bob_lower < 1e-10


@pytest.mark.parametrize("cost", [{"f": 1.1}, {"beta": 0.95}])
def test_error_correction_lowers_the_threshold(cost):
    limit = qkdcore.threshold("six-state", m=5, q=0.1, **cost)
    assert certify("six-state", limit - 1e-9, m=5, q=0.1, **cost).proved
    assert certify("six-state", limit + 1e-9, m=5, q=0.1, **cost).reason == NOT_POSITIVE


def test_a_first_round_past_the_limit_says_so():
    certificate = certify("bb84", 0.1, m=10**6, q=0.3, m2=3, q2=0.1)
    assert not certificate.proved
    assert "m = 6000" in certificate.reason


def test_a_certificate_without_a_correlation_still_loads():
    certificate = certify("bb84", 0.1, m=3, q=0.1)
    released = {name: value for name, value in vars(certificate).items() if name != "correlation"}
    assert qkdcore.Certificate(*released.values()) == certificate
    old = object.__new__(qkdcore.Certificate)
    vars(old).update(released)
    data = pickle.dumps(old)
    assert b"qkdcore._certify.certificate" in data
    assert b"correlation" not in data
    assert dataclasses.asdict(pickle.loads(data)) == dataclasses.asdict(certificate)


def test_the_certificate_is_frozen_and_holds_its_inputs():
    certificate = certify("6-State", Fraction(1, 10), m=3.0, q=0, px=0.11, f=1.05)
    inputs = dataclasses.astuple(certificate)[2:12]
    assert inputs == ("six-state", 0.1, 3, 0.0, 1, 0.0, 0.11, None, 1.05, 1.0)
    with pytest.raises(dataclasses.FrozenInstanceError):
        certificate.proved = False


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"protocol": "b92"}, ValueError, "protocol must be"),
        ({"p": 12}, ValueError, "12% is 0.12"),
        ({"p": [0.1, 0.2]}, TypeError, "p must be"),
        ({"q": math.nan}, ValueError, "q must be"),
        ({"m": math.inf}, ValueError, "m must be"),
        ({"m2": 0}, ValueError, "m2 must be"),
        ({"q2": -0.1}, ValueError, "q2 must be"),
        ({"correlation": 1}, ValueError, "correlation must be"),
        ({"correlation": None}, TypeError, "correlation must be"),
        ({"py": 0.1}, ValueError, "py is for the six-state"),
        ({"f": 1.1, "beta": 0.9}, ValueError, "not both"),
    ],
)
def test_bad_input(change, error, message):
    with pytest.raises(error, match=message):
        certify(**{"protocol": "bb84", "p": 0.1, "m": 3, "q": 0.1} | change)


def test_threads_agree_and_leave_the_precision_alone(monkeypatch):
    def attempt(m):
        return certify("bb84", 0.12, m=m, q=0.3)

    expected = list(map(attempt, range(5, 13)))
    monkeypatch.setattr(flint.ctx, "prec", 17)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(attempt, range(5, 13))) == expected
    assert flint.ctx.prec == 17


def test_without_flint_the_import_works_and_the_call_names_the_extra():
    code = (
        "import sys; sys.modules['flint'] = None\n"
        "from qkdcore import certify\n"
        "certify('bb84', 0.1, m=1, q=0)"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert 'pip install "qkdcore[certify]"' in result.stderr.splitlines()[-1]
