"""Which error rates a state can have."""

import sys
from typing import Any

# Rates typed in decimal may miss an equality such as 0.1 + 0.2 = 0.3 by a rounding.
_SLACK = 4 * sys.float_info.epsilon


def _exceeds(rate: Any, first: Any, second: Any) -> Any:
    return rate > (first + second) * (1 + _SLACK)


def impossible(p: Any, px: Any, py: Any) -> Any:
    """Return where no state has these three rates, for arrays."""
    return _exceeds(p, px, py) | _exceeds(px, p, py) | _exceeds(py, p, px)


def check_rates(protocol: str, p: float | None, px: float | None, py: float | None) -> None:
    """Validate that some state has the three rates. Thresholds pass p=None."""
    if protocol == "bb84":
        if py is not None:
            raise ValueError(f"py is for the six-state protocol; bb84 has no Y basis, got py={py}")
    elif p is not None:
        rates = {"p": p, "px": p if px is None else px, "py": p if py is None else py}
        for name, first, second in (("p", "px", "py"), ("px", "p", "py"), ("py", "p", "px")):
            if _exceeds(rates[name], rates[first], rates[second]):
                given = ", ".join(f"{key}={value}" for key, value in rates.items())
                raise ValueError(
                    f"no state has the error rates {given}: {name} <= {first} + {second} fails"
                )


def feasible_range(protocol: str, px: float | None, py: float | None) -> tuple[float, float]:
    """Return the lowest and highest p that go with the rates held fixed."""
    fixed = [rate for rate in (px, py) if rate is not None]
    if protocol == "bb84" or not fixed:
        return 0.0, 0.5
    if len(fixed) == 1:
        return fixed[0] / 2, 0.5
    return max(fixed) - min(fixed), min(0.5, sum(fixed))
