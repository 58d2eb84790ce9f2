"""Arguments, broadcasting, threads and interrupts."""

import ast
import dataclasses
import importlib
import math
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import qkdcore


@pytest.mark.parametrize("name", ["Six-State", "6-state", "6state", "SIX_STATE", "sixstate"])
def test_names_of_the_protocol(name):
    assert qkdcore.key_rate(name, 0.1) == qkdcore.key_rate("six-state", 0.1)


@pytest.mark.parametrize(
    "p", [0.125, np.float32(0.125), np.array(0.125), Fraction(1, 8), Decimal("0.125")]
)
def test_scalars_give_python_scalars(p):
    result = qkdcore.entropies("BB84", p, m=np.int32(3), q=0)
    assert result == qkdcore.entropies("bb84", 0.125, m=3.0)
    assert {type(value) for value in dataclasses.astuple(result)} == {float, bool}
    assert type(qkdcore.threshold("bb84", q=p)) is float
    best = qkdcore.best_key_rate("bb84", p, m=np.arange(20, 22))
    assert (type(best.rate), type(best.m), type(best.has_key)) == (float, int, bool)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.rate = 1


@pytest.mark.parametrize("workers", [1, 2, -1])
@pytest.mark.parametrize("protocol", ["bb84", "six-state"])
def test_arrays_equal_their_points_to_the_last_digit(protocol, workers):
    arguments = {
        "p": np.array([0.05, 0.12, 0.3]).reshape(3, 1, 1),
        "m": [[1], [2], [3]],
        "q": [0.0, 0.2, 0.4999, 0.5],
        "m2": [1, 2, 2, 1],
        "q2": [0.0, 0.0, 0.1, 0.2],
        "px": [[0.1], [0.05], [0.08]],
        "f": 1.1,
    }
    result = qkdcore.entropies(protocol, **arguments, workers=workers)
    assert np.array_equal(result.rate, qkdcore.key_rate(protocol, **arguments, workers=workers))
    spread = dict(zip(arguments, np.broadcast_arrays(*arguments.values()), strict=True))
    for index in np.ndindex(3, 3, 4):
        point = qkdcore.entropies(protocol, **{k: v[index] for k, v in spread.items()})
        assert dataclasses.astuple(point) == tuple(v[index] for v in dataclasses.astuple(result))


def test_searches_broadcast_and_ignore_workers():
    thresholds = qkdcore.threshold("bb84", m=[[1], [5], [math.inf]], q=[0.1, 0.3], workers=2)
    assert thresholds[2, 1] == qkdcore.threshold("bb84", m=math.inf, q=0.3)
    best = qkdcore.best_key_rate("bb84", [[0.1, 0.123]], m=iter([9, 1]), workers=2)
    assert best.m.tolist() == [[1, 9]]
    assert best.rate[0, 1] == qkdcore.best_key_rate("bb84", 0.123, m=[1, 9]).rate
    both = [qkdcore.best_threshold("bb84", m=range(1, 30), workers=n) for n in (1, 2)]
    assert both[0] == both[1]


def test_arrays_in_any_memory_layout():
    records = np.array([(1, 0.1), (2, 0.11)], dtype=[("tag", "u1"), ("p", "f8")])
    expected = qkdcore.key_rate("bb84", [0.1, 0.11]).tolist()
    for p in (records["p"], np.array([0.11, 0.1])[::-1], np.array([0.1, 0.11], dtype=">f8")):
        assert qkdcore.key_rate("bb84", p).tolist() == expected
        assert qkdcore.key_rate("bb84", p[1:]).tolist() == expected[1:]


def test_empty_arrays():
    assert qkdcore.key_rate("bb84", np.zeros((0, 3))).shape == (0, 3)
    assert qkdcore.entropies("bb84", [], workers=2).has_key.shape == (0,)
    assert qkdcore.threshold("bb84", q=[]).shape == (0,)
    assert qkdcore.best_key_rate("bb84", []).rate.shape == (0,)


BAD = [
    ({"p": 12}, ValueError, "p must be .* got 12.* 12% is 0.12"),
    ({"p": math.nan}, ValueError, "p must be a number from 0 to 0.5, got nan"),
    ({"p": -0.1}, ValueError, "got -0.1"),
    ({"p": "0.1"}, TypeError, "p must be"),
    ({"p": None}, TypeError, "p must be"),
    ({"p": 0.1j}, TypeError, "p must be"),
    ({"q": 0.6}, ValueError, "q must be"),
    ({"q2": math.inf}, ValueError, "q2 must be"),
    ({"m": -3}, ValueError, "m must be a whole number from 1 to 10000000, got -3"),
    ({"m": 2.5}, ValueError, "got 2.5"),
    ({"m": 10**7 + 1}, ValueError, "m must be"),
    ({"m": 10**400}, ValueError, "m must be"),
    ({"m": math.inf}, ValueError, "only thresholds"),
    ({"m": True}, TypeError, "m must be"),
    ({"m2": 0}, ValueError, "m2 must be"),
    ({"px": 7}, ValueError, "px must be"),
    ({"py": 0.1}, ValueError, "py is for the six-state"),
    ({"f": 0.9}, ValueError, "f must be"),
    ({"beta": 95}, ValueError, "95% is 0.95"),
    ({"f": 1.1, "beta": 0.9}, ValueError, "not both"),
]


@pytest.mark.parametrize(("keywords", "error", "message"), BAD)
@pytest.mark.parametrize("function", [qkdcore.key_rate, qkdcore.entropies, qkdcore.best_key_rate])
@pytest.mark.parametrize("wrap", [lambda x: x, lambda x: [x, x]])
def test_bad_numbers(function, keywords, error, message, wrap):
    with pytest.raises(error, match=message):
        function("bb84", **{"p": 0.1, **{k: wrap(v) for k, v in keywords.items()}})


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: qkdcore.key_rate("b92", 0.1), ValueError, "'bb84' or 'six-state', got 'b92'"),
        (lambda: qkdcore.key_rate(0.1, "bb84"), TypeError, "protocol must be"),
        (lambda: qkdcore.key_rate("bb84", 0.1, method="fast"), ValueError, "got 'fast'"),
        (lambda: qkdcore.key_rate("bb84", 0.1, workers=0), ValueError, "workers must be"),
        (lambda: qkdcore.threshold("bb84", workers=1.5), TypeError, "workers must be"),
        (lambda: qkdcore.key_rate("bb84", [0.1, math.nan, 0.2]), ValueError, "got nan"),
        (lambda: qkdcore.key_rate("bb84", 0.1, m=[1, 2.5, 3]), ValueError, "got 2.5"),
        (lambda: qkdcore.threshold("bb84", m=[1, 1e9, math.inf]), ValueError, "m must be"),
        (lambda: qkdcore.key_rate("bb84", [0.1] * 2, q=[0.1] * 3), ValueError, r"p \(2,\), q"),
        (lambda: qkdcore.key_rate("bb84", np.ma.masked_less([0.1], 1)), ValueError, "masked"),
        (lambda: qkdcore.best_threshold("bb84", m=[]), ValueError, "at least one"),
        (lambda: qkdcore.best_threshold("bb84", m=range(5)), ValueError, "got 0"),
        (
            lambda: qkdcore.key_rate("bb84", np.zeros((10**5, 1)), q=np.zeros(10**5)),
            ValueError,
            "at most 100000000 points",
        ),
    ],
)
def test_other_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_the_warning_points_at_the_caller():
    big = {"m": 9, "m2": 100, "q": 0.3, "q2": 0.1}
    calls = [
        lambda: qkdcore.key_rate("bb84", 0.1, **big),
        lambda: qkdcore.entropies("bb84", [0.1, 0.11], **big, workers=2),
        lambda: qkdcore.threshold("bb84", **big),
        lambda: qkdcore.best_key_rate("bb84", 0.1, **big),
        lambda: qkdcore.best_threshold("bb84", **big),
    ]
    for call in calls:
        with pytest.warns(qkdcore.LowerBoundWarning) as caught:
            call()
        assert [warning.filename for warning in caught] == [__file__]


def test_calls_from_several_threads():
    jobs = [
        {"protocol": protocol, "p": p, "m": m, "q": 0.3, "m2": m2, "q2": 0.1 * (m2 > 1)}
        for protocol in ("bb84", "six-state")
        for p in np.linspace(0.1, 0.15, 10)
        for m, m2 in [(1, 1), (40, 1), (500, 1), (2, 3), (3, 2)]
    ]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda job: qkdcore.key_rate(**job), jobs))
    assert together == [qkdcore.key_rate(**job) for job in jobs]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "call",
    [
        "key_rate('six-state', [0.14] * 10**6, m=300, q=0.3)",
        "key_rate('bb84', [0.4991] * 10**4, m=10**6, q=0.476, workers=2)",
        "best_threshold('bb84', m=[4, 5] * 9, m2=5, workers=2)",
    ],
)
def test_an_interrupt_ends_a_call(call):
    """Left alone, each of these would run for minutes at least."""
    script = (
        "import signal\nfrom qkdcore import *\n"
        "signal.signal(signal.SIGALRM, signal.default_int_handler)\n"
        f"signal.setitimer(signal.ITIMER_REAL, 0.7)\n{call}"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert result.returncode == -signal.SIGINT
    assert result.stderr.endswith(b"KeyboardInterrupt\n")


def test_the_portable_kernels_can_be_chosen():
    script = (
        "import qkdcore, qkdcore._kernels.blocks.quadrature as kernels\n"
        "print(kernels.uses_avx2(), qkdcore.key_rate('six-state', 0.14, m=99, q=0.3))"
    )
    environment = {**os.environ, "QKDCORE_PORTABLE": "1"}
    vector, rate = subprocess.check_output([sys.executable, "-c", script], env=environment).split()
    assert vector == b"False"
    assert float(rate) == pytest.approx(
        qkdcore.key_rate("six-state", 0.14, m=99, q=0.3), rel=1e-11, abs=0
    )


@pytest.mark.parametrize(
    "stub", sorted(Path(qkdcore.__file__).parent.rglob("*.pyi")), ids=lambda path: path.stem
)
def test_stubs_match_their_extensions(stub):
    module = importlib.import_module(
        ".".join(stub.relative_to(Path(qkdcore.__file__).parents[1]).with_suffix("").parts)
    )
    declared = {
        node.name: [argument.arg for argument in node.args.args]
        for node in ast.parse(stub.read_text()).body
        if isinstance(node, ast.FunctionDef)
    }
    compiled = {
        name: list(value.__code__.co_varnames[: value.__code__.co_argcount])
        for name, value in vars(module).items()
        if hasattr(value, "__code__") and not name.startswith("_")
    }
    assert declared == compiled


@pytest.mark.parametrize("masked", [np.ma.masked, np.ma.array(0.0, mask=True)])
def test_a_masked_number_is_never_a_perfect_link(masked):
    calls = [
        lambda: qkdcore.key_rate("bb84", masked),
        lambda: qkdcore.key_rate("bb84", [0.1, masked]),
        lambda: qkdcore.entropies("bb84", 0.1, px=masked),
        lambda: qkdcore.best_key_rate("bb84", masked),
        lambda: qkdcore.best_threshold("bb84", px=masked),
        lambda: qkdcore.certify("bb84", masked, m=2, q=0.1),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="masked"):
            call()


def test_bbm92_points_to_bb84():
    with pytest.raises(ValueError, match="same rates, so use 'bb84'"):
        qkdcore.key_rate("BBM-92", 0.1)
