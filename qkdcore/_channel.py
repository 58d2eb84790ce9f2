"""The protocols, as data: what the observed error rates say about Eve's states."""

import sys
from collections.abc import Callable
from typing import NamedTuple

from . import _checks

# Rates typed in decimal may miss an equality such as 0.1 + 0.2 = 0.3 by a rounding.
_SLACK = 4 * sys.float_info.epsilon


class Branch(NamedTuple):
    """One value of the bit error, which Eve knows, and the phase error rate e that goes with it."""

    probability: float
    error: float  # min(e, 1 - e): Eve's states are the same for both
    bias: float  # |1 - 2e|, kept apart because it cannot be recovered from e near 1/2


def _bb84(p: float, px: float, py: float) -> tuple[Branch, ...]:
    return (Branch(1.0, px, 1 - 2 * px),)


def _six_state(p: float, px: float, py: float) -> tuple[Branch, ...]:
    low, high = (px, py) if px < py else (py, px)
    phase_only = max(0.0, (high - p) + low)
    agree = Branch(1 - p, phase_only / (2 * (1 - p)), ((0.5 - px) + (0.5 - py)) / (1 - p))
    if p == 0:
        return (agree,)
    differ = Branch(p, max(0.0, p - (high - low)) / (2 * p), min(1.0, (high - low) / p))
    if agree[1:] == differ[1:]:
        return (agree._replace(probability=1.0),)
    return agree, differ


_BRANCHES: dict[str, Callable[[float, float, float], tuple[Branch, ...]]] = {
    "bb84": _bb84,
    "six-state": _six_state,
}


def branches(protocol: str, p: float, px: float | None, py: float | None) -> tuple[Branch, ...]:
    """Return the distinct branches of the channel. A rate that is None equals p."""
    return _BRANCHES[protocol](p, p if px is None else px, p if py is None else py)


def check_rates(
    protocol: str, p: float | None, px: object, py: object
) -> tuple[float | None, float | None]:
    """Validate px and py, and that some state has the three rates. Thresholds pass p=None."""
    x = None if px is None else _checks.error_rate("px", px)
    y = None if py is None else _checks.error_rate("py", py)
    if protocol == "bb84":
        if y is not None:
            raise ValueError(f"py is for the six-state protocol; bb84 has no Y basis, got py={py}")
    elif p is not None:
        rates = {"p": p, "px": p if x is None else x, "py": p if y is None else y}
        for name, first, second in (("p", "px", "py"), ("px", "p", "py"), ("py", "p", "px")):
            if rates[name] > (rates[first] + rates[second]) * (1 + _SLACK):
                given = ", ".join(f"{key}={value}" for key, value in rates.items())
                raise ValueError(
                    f"no state has the error rates {given}: {name} <= {first} + {second} fails"
                )
    return x, y


def feasible_range(protocol: str, px: float | None, py: float | None) -> tuple[float, float]:
    """Return the lowest and highest p that go with the rates held fixed."""
    fixed = [rate for rate in (px, py) if rate is not None]
    if protocol == "bb84" or not fixed:
        return 0.0, 0.5
    if len(fixed) == 1:
        return fixed[0] / 2, 0.5
    return max(fixed) - min(fixed), min(0.5, sum(fixed))
