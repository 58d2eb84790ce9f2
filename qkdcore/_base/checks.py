"""Validation of single arguments. Each error names the argument, its value and what is allowed."""

import importlib
import math
import numbers
import operator
import os
from collections.abc import Callable, Iterable, Sequence
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np

Length = TypeVar("Length", bound=float)

# Given the name and the value, it returns the number or raises.
Check = Callable[[str, object], float]

# The ends of intervals that are open.
ABOVE_ZERO, BELOW_ONE, LARGEST = math.ulp(0.0), math.nextafter(1.0, 0), math.nextafter(math.inf, 0)

MAX_BLOCK = 10**7
METHODS = ("auto", "exact", "bound")

_PROTOCOLS = {
    "bb84": "bb84",
    "six-state": "six-state",
    "6-state": "six-state",
    "6state": "six-state",
    "six_state": "six-state",
    "sixstate": "six-state",
}


def protocol(value: object) -> str:
    """Return "bb84" or "six-state"."""
    if not isinstance(value, str):
        raise TypeError(f"protocol must be the string 'bb84' or 'six-state', got {value!r}")
    name = _PROTOCOLS.get(value) or _PROTOCOLS.get(value.strip().lower())
    if name is None:
        hint = ""
        if "".join(filter(str.isalnum, value.lower())) in ("bbm92", "bbm"):
            hint = "; BBM92 is BB84 with entangled pairs and has the same rates, so use 'bb84'"
        raise ValueError(f"protocol must be 'bb84' or 'six-state', got {value!r}{hint}")
    return name


def real(name: str, value: Any, allowed: str) -> float:
    """Return a real number as a float; `allowed` completes "<name> must be ..."."""
    if getattr(value, "ndim", None) == 0:
        if hasattr(value, "mask") and np.ma.is_masked(value):
            raise ValueError(f"{name} must be {allowed}, got a masked value")
        value = value.item()
    is_real = isinstance(value, numbers.Real) or (
        isinstance(value, numbers.Number) and not isinstance(value, numbers.Complex)  # Decimal
    )
    if isinstance(value, bool) or not is_real:
        raise TypeError(f"{name} must be {allowed}, got {value!r} ({type(value).__name__})")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} must be {allowed}, got {value!r}") from None


def interval(
    allowed: str, low: float, high: float, hint: Callable[[float], str] | None = None
) -> Check:
    """Return the check of a number from `low` to `high`, both included.

    `allowed` completes "<name> must be ...", and `hint` says what a refused number may mean.
    """

    def check(name: str, value: object) -> float:
        number = value if type(value) is float else real(name, value, allowed)
        if low <= number <= high:
            return number + 0.0  # -0.0 becomes 0.0
        advice = hint(number) if hint else ""
        raise ValueError(f"{name} must be {allowed}, got {value}" + f"; {advice}" * bool(advice))

    return check


def percent_hint(number: float) -> str:
    return f"{number:g}% is {number / 100:g}" if 1 < number <= 100 else ""


def _error_rate_hint(number: float) -> str:
    plausible = 0.5 < number <= 50
    return f"error rates are fractions, so {number:g}% is {number / 100:g}" if plausible else ""


error_rate = interval("a number from 0 to 0.5", 0.0, 0.5, _error_rate_hint)
inefficiency = interval("a finite number of at least 1", 1.0, LARGEST)
efficiency = interval("a number above 0, at most 1", ABOVE_ZERO, 1.0, percent_hint)
correlation = interval("a number of at least 0, below 1", 0.0, BELOW_ONE)


def block_length(name: str, value: object) -> int:
    """Return a whole number in [1, MAX_BLOCK]."""
    if type(value) is int and 1 <= value <= MAX_BLOCK:
        return value
    allowed = f"a whole number from 1 to {MAX_BLOCK}"
    number = real(name, value, allowed)
    if 1 <= number <= MAX_BLOCK and number.is_integer():
        return int(number)
    hint = "; only thresholds take inf" if number == math.inf else ""
    raise ValueError(f"{name} must be {allowed}, got {value}{hint}")


def block_length_or_inf(name: str, value: object) -> float:
    """Return a block length (an int), or math.inf."""
    if real(name, value, f"a whole number from 1 to {MAX_BLOCK}, or inf") == math.inf:
        return math.inf
    return block_length(name, value)


def is_several(value: object) -> bool:
    """Return whether an argument holds several values rather than one."""
    if isinstance(value, str | bytes) or getattr(value, "ndim", None) == 0:
        return False
    return isinstance(value, Iterable)


def candidates(name: str, value: Any, check: Callable[[str, object], Length]) -> Sequence[Length]:
    """Return one or more distinct block lengths, in rising order. A range stays a range."""
    if not is_several(value):
        return (check(name, value),)
    lengths: Any
    if isinstance(value, range):
        lengths = value if value.step > 0 else value[::-1]
        for end in (*lengths[:1], *lengths[-1:]):
            check(name, end)
    else:
        distinct = set()
        for listed, item in enumerate(value):
            if listed > MAX_BLOCK:
                raise ValueError(f"{name} may list at most {MAX_BLOCK} lengths, got more")
            distinct.add(check(name, item))
        lengths = tuple(sorted(distinct))
    if not lengths:
        raise ValueError(f"{name} must hold at least one block length, got {value!r}")
    return cast("Sequence[Length]", lengths)


def method(value: object) -> str:
    """Return one of METHODS."""
    if isinstance(value, str) and value in METHODS:
        return value
    kind = ValueError if isinstance(value, str) else TypeError
    raise kind(f"method must be 'auto', 'exact' or 'bound', got {value!r}")


def workers(value: Any) -> int:
    """Return a positive number of threads; -1 stands for all cores."""
    if type(value) is int and value > 0:
        return value
    problem = f"workers must be a positive whole number, or -1 for all cores, got {value!r}"
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(problem)
    if value == -1:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if value < 1:
        raise ValueError(problem)
    return operator.index(value)


def optional_module(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module that an extra provides, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, from the '{extra}' extra: "
            f'pip install "qkdcore[{extra}]", or pip install ".[{extra}]" in a clone'
        ) from error
