"""How a setting is declared: once, as an annotated field of the record in which it travels.

Checks, broadcasting, command-line options and the columns of scans all read these declarations.
"""

from enum import Enum
from typing import Any, NamedTuple, get_type_hints

from . import checks
from .checks import Check


class Dimension(Enum):
    """What a number measures. The value is the unit in which the library takes it."""

    NUMBER = "a plain number"
    FRACTION = "a fraction"
    COUNT = "a count"
    BITS = "bits"
    LOSS = "dB"
    DISTANCE = "km"
    ATTENUATION = "dB/km"
    TIME = "s"
    FREQUENCY = "Hz"
    BIT_RATE = "bit/s"


class Kind(NamedTuple):
    """The values that a parameter may take: an interval, or the whole numbers in one."""

    check: Check
    dimension: Dimension
    whole: bool = False

    def checker(self, infinite_blocks: bool) -> Check:
        return checks.block_length_or_inf if self.whole and infinite_blocks else self.check


RATE = Kind(checks.error_rate, Dimension.FRACTION)
LENGTH = Kind(checks.block_length, Dimension.COUNT, whole=True)
EFFICIENCY = Kind(checks.efficiency, Dimension.FRACTION)
LEAK_FACTOR = Kind(checks.inefficiency, Dimension.FRACTION)  # 1.16 is also written 116%


class Parameter(NamedTuple):
    """One number that a user may set. `declared` fills in `name` and `default` from its field."""

    kind: Kind
    help: str
    aliases: tuple[str, ...] = ()  # other names of its column, in lower case with no separators
    # A search may choose it: among several lengths, or anywhere if another number is None.
    tunable: bool = False
    tuned_by_default: bool = False
    # A scan's output has its column even where it is not used. No new parameter may set this.
    in_format_1: bool = False
    words: tuple[Any, ...] = ()  # what it may be in place of a number, which its check refuses
    listed: bool = False  # it has a value for each intensity
    name: str = ""
    default: Any = None


def declared(record: Any) -> dict[str, Parameter]:
    """Return the parameters of a named tuple, in the order of its fields."""
    return {
        name: hint.__metadata__[0]._replace(name=name, default=record._field_defaults.get(name))
        for name, hint in get_type_hints(record, include_extras=True).items()
        if hasattr(hint, "__metadata__")
    }
