"""The public function and its result. flint is imported only when a proof is asked for."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from operator import attrgetter
from typing import TYPE_CHECKING

from .._base import checks
from .._base.qubit_setting import checked_setting
from .._base.tabular import Tabular

if TYPE_CHECKING:
    from flint import arb

    from .balls import Bounds
    from .proof import Proof

# flint has one working precision for the whole process.
_FLINT = threading.Lock()


@dataclass(frozen=True)
class Certificate(Tabular):
    """The outcome of an attempt to prove that a key rate is positive.

    The bounds hold whether or not the proof succeeded. They are rounded outward, and are only as
    tight as the proof needed.

    Attributes
    ----------
    proved
        True if the rate is proved to be positive. False means "not proved".
    reason
        Why not, including whether the opposite was proved. Empty if `proved`.
    protocol, p, m, q, m2, q2, px, py, f, beta, correlation
        The inputs.
    eve_lower, eve_upper, bob_lower, bob_upper
        Bounds on H(X|E) and H(X|Y), in bits per block.
    log_eve_lower, log_eve_upper, log_bob_lower, log_bob_upper
        Bounds on their natural logarithms, which never underflow; -inf stands for 0 bits.
    log_rate_lower
        A lower bound on the natural logarithm of the rate; -inf unless `proved`.
    """

    proved: bool
    reason: str
    protocol: str
    p: float
    m: int
    q: float
    m2: int
    q2: float
    px: float | None
    py: float | None
    f: float
    beta: float
    eve_lower: float
    eve_upper: float
    bob_lower: float
    bob_upper: float
    log_eve_lower: float
    log_eve_upper: float
    log_bob_lower: float
    log_bob_upper: float
    log_rate_lower: float
    correlation: float = 0.0  # last and with a default, as older pickles lack it

    def __bool__(self) -> bool:
        return self.proved


def certify(
    protocol: str,
    p: float,
    *,
    m: int,
    q: float,
    m2: int = 1,
    q2: float = 0.0,
    px: float | None = None,
    py: float | None = None,
    f: float = 1.0,
    beta: float = 1.0,
    correlation: float = 0.0,
    progress: Callable[[], object] | None = None,
) -> Certificate:
    """Prove in ball arithmetic that the key rate is positive. Needs the ``certify`` extra.

    Parameters
    ----------
    protocol
        "bb84" or "six-state".
    p
        The error rate in the key basis, from 0 to 0.5.
    m, q
        The block length, from 1 to 10**7, and the added noise, from 0 to 0.5.
    m2, q2
        The same for the second round.
    px, py
        The error rates in the X and Y bases, where they differ from p.
    f, beta
        The cost of error correction: the leak is f H(X|Y), or Bob gets beta I(X:Y).
    correlation
        The correlation of two flips in a first-round block, from 0 up to but not including 1.
    progress
        Called, with no arguments, after each step of the proof. It must not call `certify`.

    Returns
    -------
    Certificate
        True, as a condition, exactly if it is `proved`.

    Notes
    -----
    All arguments are scalars, and none is optimised: ``qkdcore certify --q best`` takes its noise
    from `best_key_rate`. A number stands for the exact value of the nearest double, which for an
    error rate is within 3e-17 of the decimal that was typed.

    A call gives up after a fixed amount of work, about half a minute. Calls from several threads
    take turns, and flint's working precision is put back afterwards.

    Examples
    --------
    >>> certify("bb84", 0.131, m=100_000, q=0.448).proved
    True
    >>> certify("bb84", 0.1326, m=100, q=0.43, correlation=0.03, m2=10**7, q2=0.36).proved
    True
    """
    setting = checked_setting(locals())
    protocol, m, m2 = setting.protocol, int(setting.m), int(setting.m2)
    p, px, py, q, q2, f, beta = attrgetter("p", "px", "py", "q", "q2", "f", "beta")(setting)
    correlation = setting.correlation
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function of no arguments, or None, got {progress!r}")
    checks.optional_module("flint", "certify", "certify")
    from .balls import precision
    from .proof import BITS, RationalSetting, prove
    from .work import Work

    z, x, y = map(Fraction, setting.rates)
    point = RationalSetting(
        protocol, z, x, y, m, Fraction(q), m2, Fraction(q2),
        Fraction(f), Fraction(beta), Fraction(correlation),
    )  # fmt: skip
    with _FLINT, precision(BITS):
        proof = prove(point, Work(progress=progress))
        log_rate = _down((proof.margin() / (m * m2)).log()) if proof.positive else -math.inf
        return Certificate(
            proof.positive, _reason(proof), protocol, p, m, q, m2, q2, px, py, f, beta,
            log_rate_lower=log_rate, correlation=correlation,
            **_rounded("eve", proof.eve), **_rounded("bob", proof.bob),
        )  # fmt: skip


def _reason(proof: Proof) -> str:
    if proof.positive:
        return ""
    if proof.not_positive:
        return "the bounds prove that the rate is not positive"
    return proof.obstacle


def _rounded(name: str, bounds: Bounds) -> dict[str, float]:
    lower, upper = bounds.lower, bounds.upper
    return {
        f"{name}_lower": _down(lower),
        f"{name}_upper": 0.0 - _down(-upper),
        f"log_{name}_lower": -math.inf if lower.is_zero() else _down(lower.log()),
        f"log_{name}_upper": -math.inf if upper.is_zero() else 0.0 - _down(-upper.log()),
    }


def _down(number: arb) -> float:
    """Return a float that is at most every number in the ball."""
    if not number.is_finite():
        return -math.inf
    end = number.lower()
    rounded = float(end)
    while not end >= rounded:
        rounded = math.nextafter(rounded, -math.inf)
    return rounded
