"""The units that people write, and how each converts to the unit of a dimension."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from .._base.parameters import Dimension


class Scale(NamedTuple):
    """A number is multiplied by factor × 10^power. The power is applied to its digits, exactly."""

    power: int = 0
    factor: float = 1.0

    def __str__(self) -> str:
        return f"{float(f'{self.factor}e{self.power}'):.7g}"


ONE, PERCENT = Scale(), Scale(-2)
Scales = Mapping[Dimension, Scale]


class Unit(NamedTuple):
    text: str  # as it was written
    scales: Scales  # for each dimension that it measures; none, if it is foreign or unknown
    known: bool = True
    # It may as well be a word of the name, as in qber_s. Then it counts only where it fits.
    doubtful: bool = False

    @property
    def is_percent(self) -> bool:
        return self.scales.get(Dimension.FRACTION) == PERCENT


# For each dimension, what a message calls it and some of its units.
_DESCRIBED = {
    Dimension.FRACTION: ("a fraction", "a fraction or in %"),
    Dimension.NUMBER: ("a plain number", "a plain number"),
    Dimension.BITS: ("an amount of data", "in bits, kbit, Mbit or bytes"),
    Dimension.COUNT: ("a count", "a count"),
    Dimension.LOSS: ("a loss", "in dB"),
    Dimension.DISTANCE: ("a distance", "in km, m or miles"),
    Dimension.ATTENUATION: ("a loss per length", "in dB/km or dB/m"),
    Dimension.TIME: ("a time", "in s, ms, µs, ns or ps"),
    Dimension.FREQUENCY: ("a number per second", "in Hz, kHz, MHz or GHz"),
    Dimension.BIT_RATE: ("bits per second", "in bit/s, kbit/s or Mbit/s"),
}
PHYSICAL = frozenset(_DESCRIBED) - {Dimension.FRACTION, Dimension.NUMBER, Dimension.COUNT}

_KM_IN_MILE, _KM_IN_FOOT = 1.609344, 0.0003048
_MULTIPLES = {"": 0, "k": 3, "kilo": 3, "m": 6, "mega": 6, "g": 9, "giga": 9}
_LENGTHS = {
    "km kms kilometer kilometers kilometre kilometres км": ONE,
    "m meter meters metre metres м": Scale(-3),
    "cm": Scale(-5),
    "mi mile miles": Scale(0, _KM_IN_MILE),
    "ft foot feet": Scale(0, _KM_IN_FOOT),
}
_TIMES = {
    "s sec secs second seconds": ONE,
    "ms msec millisecond milliseconds": Scale(-3),
    "μs us μsec usec microsec microsecond microseconds": Scale(-6),
    "ns nsec nanosecond nanoseconds": Scale(-9),
    "ps psec picosecond picoseconds": Scale(-12),
    "min mins minute minutes": Scale(0, 60.0),
    "h hr hrs hour hours": Scale(0, 3600.0),
}
_SHARES = {
    "% pct percent percentage /cent": PERCENT,
    "‰ permil permille /mil /mille": Scale(-3),
    "ppm": Scale(-6),
}
_DECIBELS = ("db", "decibel", "decibels", "дб")
_EVENTS = ("", "1", "count", "counts", "cts", "c", "click", "clicks", "pulse", "pulses", "events")
_SLOTS = ("pulse", "gate", "window", "slot", "bin", "signal", "click", "detection")
_FOREIGN = (
    "dbm dbw neper nepers nm μm mm nmi yd yards nats words deg degree degrees ° rad mrad radians "
    "mw μw nw mv °c a.u."
)
# These stand for a unit in brackets or in a cell, but are ordinary words of a name.
_ONLY_APART = {
    "1 - – — fraction ratio probability prob linear lin abs unitless dimensionless none": {
        Dimension.FRACTION: ONE,
        Dimension.NUMBER: ONE,
        Dimension.COUNT: ONE,
    },
    "photon photons": {Dimension.NUMBER: ONE},
    "# number": {Dimension.COUNT: ONE},
    "k thousand thousands": {Dimension.COUNT: Scale(3), Dimension.BITS: Scale(3)},
    "million millions": {Dimension.COUNT: Scale(6), Dimension.BITS: Scale(6)},
    "billion billions": {Dimension.COUNT: Scale(9), Dimension.BITS: Scale(9)},
}
_COUNTED = ("count", "counts", "click", "clicks", "pulse", "pulses", "events", "detections")

_INVERSE = re.compile(r"(?:^|[ ·⋅*.]+)([^\W\d_]+) ?\^?[{(]?-1[})]?$")  # dB km⁻¹
_BYTES_PER_SECOND = re.compile(r"[kKMG]?B(?=/s|ps)")
_POWER_OF_TEN = re.compile(r"[x×*]? ?(?:1e|10 ?(?:\^|\*\*|(?=-)))[{(]?([+-]?\d\d?)[})]? ?(.*)")
_SUPERSCRIPTS = re.compile("[⁻⁺]?[⁰¹²³⁴-⁹]+")


def _each(table: Mapping[str, Scale]) -> Iterator[tuple[str, Scale]]:
    return ((name, scale) for names, scale in table.items() for name in names.split())


def _inverse(scale: Scale, power: int = 0) -> Scale:
    return Scale(power - scale.power, 1 / scale.factor)


def _spelled(*parts: Iterable[str]) -> Iterator[str]:
    return map("".join, itertools.product(*parts))


@functools.cache
def _vocabulary() -> dict[str, dict[Dimension, Scale]]:
    """Return all units, in lower case, with no spaces and with / for per."""
    units: dict[str, dict[Dimension, Scale]] = {name: {} for name in _FOREIGN.split()}

    def add(names: Iterable[str], scale: Scale, *dimensions: Dimension) -> None:
        for name in names:
            units.setdefault(name, {}).update(dict.fromkeys(dimensions, scale))

    for name, scale in _each(_SHARES):
        add([name], scale, Dimension.FRACTION)
    add(_spelled(_EVENTS, "/", _SLOTS), ONE, Dimension.FRACTION, Dimension.NUMBER)
    add(_spelled(("photon", "photons", "ph"), "/", _SLOTS), ONE, Dimension.NUMBER)
    add(_COUNTED, ONE, Dimension.COUNT)
    add(_DECIBELS, ONE, Dimension.LOSS)
    for name, scale in _each(_LENGTHS):
        add([name], scale, Dimension.DISTANCE)
        add(_spelled(_DECIBELS, ("/", "per", ""), [name]), _inverse(scale), Dimension.ATTENUATION)
        add([f"/{name}"], _inverse(scale), Dimension.ATTENUATION)
    units["dbm"] = {}  # a power, and no dB/m
    per_second = (Dimension.FREQUENCY, Dimension.BIT_RATE)
    for name, scale in _each(_TIMES):
        add([name], scale, Dimension.TIME)
        add(_spelled(_EVENTS, "/", [name]), _inverse(scale), *per_second)
        add(_spelled(("bit", "bits"), "/", [name]), _inverse(scale), Dimension.BIT_RATE)
    seconds = ("/s", "/sec", "/second", "ps")
    for prefix, power in _MULTIPLES.items():
        scale, bits = Scale(power), list(_spelled([prefix], ("bit", "bits")))
        add(_spelled([prefix], ("hz", "hertz", "cps", "pps", "baud")), scale, *per_second)
        add(_spelled([prefix], _EVENTS[2:], seconds[:3]), scale, *per_second)
        # A log's "sifted (kbit)" is per row, which its user says is a second.
        add(bits, scale, Dimension.BITS, Dimension.COUNT, Dimension.BIT_RATE)
        add(_spelled([prefix], ["counts"]), scale, Dimension.COUNT, Dimension.BIT_RATE)
        add(_spelled([*bits, f"{prefix}b"], seconds), scale, Dimension.BIT_RATE)
        add([f"{prefix}bs"] if prefix else [], scale, Dimension.BIT_RATE)
        add(_spelled([prefix], ("byte", "bytes"), seconds), Scale(power, 8.0), Dimension.BIT_RATE)
    for name, size in {"byte bytes octets": 1, "kib": 2**10, "mib": 2**20}.items():
        add(name.split(), Scale(0, 8.0 * size), Dimension.BITS)
    # These may be bits or bytes, and a thousand or 1024 of them.
    add(_spelled("kmg", ("b", "byte", "bytes")), ONE)
    return units


def folded(text: str) -> str:
    """Write powers with ^, and fold other typography, but not letter case."""
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(r"^\g<0>", text)).replace("−", "-")
    return "".join(char for char in text if unicodedata.category(char) != "Cf")


def with_slashes(text: str) -> str:
    """Write km^-1 as /km, and the B of kB/s as byte, before letter case is lost."""
    text = _INVERSE.sub(r"/\1", text)
    return _BYTES_PER_SECOND.sub(lambda found: found[0][:-1] + "byte", text)


def unit_in_name(words: Iterable[str]) -> Scales | None:
    """Return the scales of the unit that these words of a name spell, if they spell one."""
    words = list(words)
    if "mHz" in words:  # millihertz, or a slip for MHz
        return {}
    return _vocabulary().get("".join("/" if w.lower() == "per" else w.lower() for w in words))


def _scaled(power: int, rest: str) -> Scales | None:
    """Read "10^-6" or "10^3 bits". On a fraction, 10^3 may as well have been multiplied in."""
    if rest:
        base = parse_unit(rest).scales
        return {each: Scale(s.power + power, s.factor) for each, s in base.items()} or None
    small = (Dimension.FRACTION, Dimension.NUMBER)
    return dict.fromkeys(small if power < 0 else (Dimension.COUNT, Dimension.BITS), Scale(power))


@functools.lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Read a text that is all unit, such as that in brackets or behind a number."""
    written = re.sub(r"^in\s+|[$\\]", "", folded(text).strip(), flags=re.IGNORECASE)
    scales: Scales | None
    if power := _POWER_OF_TEN.fullmatch(written.replace("E", "e", 1)):
        scales = _scaled(int(power[1]), power[2])
    elif written == "B":
        scales = _vocabulary()["byte"]
    else:
        scales = unit_in_name(re.split(r"[\s_]+", with_slashes(written)))
        if written in ("M", "G"):
            scales = {**(scales or {}), **(_scaled(_MULTIPLES[written.lower()], "") or {})}
    for names, meaning in _ONLY_APART.items():
        if written.lower().removesuffix(".") in names.split():
            scales = meaning
    return Unit(text.strip(), scales or {}, known=scales is not None)


def refusal(name: str, dimension: Dimension, unit: Unit) -> str:
    """Say why a setting cannot be given in a unit."""
    wanted = f"{name} must be {_DESCRIBED[dimension][1]}"
    if unit.is_percent:
        return f"{wanted}, not a percentage"
    for other, (called, _) in _DESCRIBED.items():
        if other in unit.scales:
            return f"{wanted}, not {called} ({unit.text})"
    return f"{wanted}, and the unit {unit.text!r} is not known as that"
