"""The public classes into which detections fall, and the counts that users give for them.

The planner, the bound, the checks and the table reader all take the classes from here.
"""

from collections.abc import Iterable, Mapping
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Floats


class Basis(IntEnum):
    Z = 0
    X = 1
    BOTH = 2  # both arms of a passive receiver clicked


class Part(IntEnum):
    """Which side of the sampling coin a class takes."""

    KEPT = 0
    PUBLISHED = 1
    ALL = 2


class Result(IntEnum):
    """What Bob's bit must be."""

    ANY = 0
    RIGHT = 1
    WRONG = 2
    PLUS = 3
    MINUS = 4


class Count(NamedTuple):
    """A keyword of `key_length`, with one number for each intensity."""

    help: str
    aliases: tuple[str, ...] = ()  # other names of its column, in lower case with no separators
    counted_with: str = ""  # the settings under which a run has it, if not always
    matters: str = ""  # why it may not be taken as 0


_SAMPLED = "sample_z above 0"
_IN_X = "states=3 or count_mismatched=True"
_BOUNDS_EVE = "the bound scores these detections, and zeros in their place can lengthen the key"

COUNTS = {
    "key": Count("Z-Z detections that are not published", ("keyclicks", "keycounts")),
    "test": Count("X-X detections that are published", ("testclicks", "testcounts", "tests")),
    "errors": Count("The wrong bits among the X-X tests", ("testerrors",)),
    "z_test": Count("Z-Z detections that are published", ("ztests",), _SAMPLED, _BOUNDS_EVE),
    "z_errors": Count("The wrong bits among the Z-Z tests", (), _SAMPLED, _BOUNDS_EVE),
    "x_key": Count("X-X detections that are not published", (), "sample_x below 1", _BOUNDS_EVE),
    "both": Count(
        "Pulses at which both arms of a passive receiver clicked",
        ("botharms", "crossclicks"),
        'receiver="passive"',
        "with several photons Eve can steer a passive receiver's basis, and only clicks in both "
        "arms show that she sends them",
    ),
    "z_plus": Count("Detections where Alice chose Z and Bob got +", (), _IN_X, _BOUNDS_EVE),
    "z_minus": Count("Detections where Alice chose Z and Bob got -", (), _IN_X, _BOUNDS_EVE),
    "x_in_z": Count(
        "Detections where Alice chose X and Bob measured Z",
        (),
        "count_mismatched=True",
        _BOUNDS_EVE,
    ),
}


class DetectionClass(NamedTuple):
    """Its detections are those of the count `keyword`, without those of the count `less`."""

    name: str
    alice: tuple[Basis, ...]
    bob: Basis
    part: Part
    result: Result
    keyword: str
    less: str = ""


_Z, _X = Basis.Z, Basis.X
# Plans store their weights in this order.
CLASSES = (
    DetectionClass("key", (_Z,), _Z, Part.KEPT, Result.ANY, "key"),
    DetectionClass("right", (_X,), _X, Part.PUBLISHED, Result.RIGHT, "test", "errors"),
    DetectionClass("wrong", (_X,), _X, Part.PUBLISHED, Result.WRONG, "errors"),
    DetectionClass("z_right", (_Z,), _Z, Part.PUBLISHED, Result.RIGHT, "z_test", "z_errors"),
    DetectionClass("z_wrong", (_Z,), _Z, Part.PUBLISHED, Result.WRONG, "z_errors"),
    DetectionClass("x_key", (_X,), _X, Part.KEPT, Result.ANY, "x_key"),
    DetectionClass("both", (_Z, _X), Basis.BOTH, Part.ALL, Result.ANY, "both"),
    DetectionClass("z_plus", (_Z,), _X, Part.ALL, Result.PLUS, "z_plus"),
    DetectionClass("z_minus", (_Z,), _X, Part.ALL, Result.MINUS, "z_minus"),
    DetectionClass("x_in_z", (_X,), _Z, Part.ALL, Result.ANY, "x_in_z"),
)
BASIC = CLASSES[:3]  # every protocol has these


@cache
def counted(
    *, samples_z: bool, keeps_x: bool, passive: bool, states: int, count_mismatched: bool
) -> tuple[DetectionClass, ...]:
    """Return the classes that a protocol counts."""
    optional = {
        "z_test": samples_z,
        "z_errors": samples_z,
        "x_key": keeps_x,
        "both": passive,
        "z_plus": count_mismatched or states == 3,
        "z_minus": count_mismatched or states == 3,
        "x_in_z": count_mismatched,
    }
    return tuple(each for each in CLASSES if optional.get(each.keyword, True))


def holds_key(detections: DetectionClass, states: int) -> bool:
    """Whether a class is raw key at the key's intensities. With three states, X has one bit."""
    return detections.part == Part.KEPT and (detections.bob == _Z or states == 4)


def by_class(classes: Iterable[DetectionClass], counts: Mapping[str, Any]) -> Floats:
    """Return a row for each class and a column for each intensity."""
    rows = [
        [n - less for n, less in zip(counts[each.keyword], counts[each.less], strict=True)]
        if each.less
        else counts[each.keyword]
        for each in classes
    ]
    return np.array(rows, dtype=np.float64)


def by_count(classes: Iterable[DetectionClass], rows: Any) -> dict[str, Any]:
    """Undo `by_class`."""
    pairs = list(zip(classes, rows, strict=True))
    own = {each.keyword: row for each, row in pairs}
    return {each.keyword: row + own[each.less] if each.less else row for each, row in pairs}
