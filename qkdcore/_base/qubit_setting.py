"""The settings of the qubit protocols, and the one record in which they travel once valid."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, NamedTuple

from . import channel, checks
from .fields import checked_fields
from .parameters import EFFICIENCY, LEAK_FACTOR, LENGTH, RATE, Dimension, Kind, Parameter, declared

# The largest q below 1/2. Searches evaluate the limit q → 1/2 here.
NEARLY_HALF = math.nextafter(0.5, 0)

_released = partial(Parameter, in_format_1=True)
_length = partial(_released, LENGTH, tunable=True)
_noise = partial(_released, RATE, tunable=True, tuned_by_default=True)


class Setting(NamedTuple):
    """A length is an int, or math.inf. A rate that is None follows p."""

    protocol: str
    method: str = "auto"
    p: Annotated[
        float, _released(RATE, "Error rate in the key basis.", ("qber", "pz", "qberz", "zqber"))
    ] = 0.0
    px: Annotated[
        float | None, _released(RATE, "Error rate in the X basis.", ("qberx", "xqber"))
    ] = None
    py: Annotated[
        float | None, _released(RATE, "Error rate in the Y basis; six-state.", ("qbery", "yqber"))
    ] = None
    f: Annotated[float, _released(LEAK_FACTOR, "Error correction leaks f·H(X|Y); f >= 1.")] = 1.0
    beta: Annotated[
        float, _released(EFFICIENCY, "Or: Bob gets beta·I(X:Y); beta <= 1.", ("β",))
    ] = 1.0
    m: Annotated[float, _length("Block length.", ("m1",))] = 1
    q: Annotated[float, _noise("Added noise.", ("q1",))] = 0.0
    m2: Annotated[float, _length("Block length of a second round.")] = 1
    q2: Annotated[float, _noise("Added noise of a second round.")] = 0.0
    correlation: Annotated[
        float,
        Parameter(
            Kind(checks.correlation, Dimension.FRACTION),
            "Correlation of two flips in a block.",
            tunable=True,
        ),
    ] = 0.0
    distil: Annotated[
        float, Parameter(LENGTH, "Block length of advantage distillation; two-way.", tunable=True)
    ] = 1

    @property
    def rates(self) -> tuple[float, float, float]:
        """The error rates in the Z, X and Y bases."""
        p = self.p
        return p, p if self.px is None else self.px, p if self.py is None else self.py


PARAMETERS = declared(Setting)
TUNABLE = {name: each for name, each in PARAMETERS.items() if each.tunable}

_CHECKS = {
    infinite: [
        ("method", "auto", lambda _, value: checks.method(value)),
        *((name, each.default, each.kind.checker(infinite)) for name, each in PARAMETERS.items()),
    ]
    for infinite in (False, True)
}


def check_together(setting: Setting, for_threshold: bool = False) -> Setting:
    """Refuse numbers that are each valid, but do not go together."""
    if setting.px is not None or setting.py is not None:
        p = None if for_threshold else setting.p
        channel.check_rates(setting.protocol, p, setting.px, setting.py)
    if setting.f != 1 and setting.beta != 1:
        raise ValueError(f"give f or beta, not both: got f={setting.f} and beta={setting.beta}")
    if setting.distil > 1 and setting.m * setting.m2 > 1:
        raise ValueError(
            f"distil does not go with blocks: got distil={setting.distil} with m={setting.m} and "
            f"m2={setting.m2}; one of the two must be 1"
        )
    return setting


def may_clash(protocol: str, columns: Mapping[str, Any], for_threshold: bool) -> list[Any]:
    """Return masks over arrays of points. Where one is True, `check_together` raises."""
    masks = [
        (columns["f"] != 1) & (columns["beta"] != 1),
        (columns["distil"] > 1) & (columns["m"] * columns["m2"] > 1),
    ]
    if protocol == "bb84" and "py" in columns:
        masks.append(columns["py"] >= 0)
    elif protocol == "six-state" and not for_threshold and columns.keys() & {"px", "py"}:
        p = columns["p"]
        masks.append(channel.impossible(p, columns.get("px", p), columns.get("py", p)))
    return masks


def checked_setting(arguments: dict[str, Any], for_threshold: bool = False) -> Setting:
    """Validate one point, from the arguments of a public function; absent ones take their default.

    A threshold's point has no p of its own, and may have infinite blocks.
    """
    fields: list[Any] = [checks.protocol(arguments["protocol"])]
    setting = tuple.__new__(Setting, checked_fields(arguments, _CHECKS[for_threshold], fields))
    return check_together(setting, for_threshold)
