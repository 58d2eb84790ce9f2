"""The one record of validated parameters that travels down from the public functions."""

import math
from collections.abc import Callable
from typing import NamedTuple

from . import _channel, _checks

# The largest q below 1/2. Searches evaluate the limit q → 1/2 here.
NEARLY_HALF = math.nextafter(0.5, 0)

# The numbers of a setting, in the order in which the public functions hand them down
NAMES = ("p", "m", "q", "m2", "q2", "px", "py", "f", "beta")


class Setting(NamedTuple):
    protocol: str
    p: float
    m: float  # an int, or math.inf
    q: float
    m2: float
    q2: float
    px: float | None  # None follows p
    py: float | None
    f: float
    beta: float
    method: str

    @property
    def rates(self) -> tuple[float, float, float]:
        """The error rates in the Z, X and Y bases."""
        p = self.p
        return p, p if self.px is None else self.px, p if self.py is None else self.py


def checked_setting(
    protocol: object, values: tuple[object, ...], method: object, for_threshold: bool = False
) -> Setting:
    """Validate one point. A threshold's has no p of its own, and may have infinite blocks."""
    p, m, q, m2, q2, px, py, f, beta = values
    name = _checks.protocol(protocol)
    rate = 0.0 if for_threshold else _checks.error_rate("p", p)
    length: Callable[[str, object], float] = (
        _checks.block_length_or_inf if for_threshold else _checks.block_length
    )
    x = y = None
    if px is not None or py is not None:
        x, y = _channel.check_rates(name, None if for_threshold else rate, px, py)
    leak, share = _checks.efficiencies(f, beta)
    return Setting(
        name,
        rate,
        length("m", m),
        _checks.error_rate("q", q),
        length("m2", m2),
        _checks.error_rate("q2", q2),
        x,
        y,
        leak,
        share,
        _checks.method(method),
    )
