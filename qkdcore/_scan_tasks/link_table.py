"""Tables of links: what data sheets call the settings, and which units are refused."""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from .._base.arrays import Floats
from .._scan import Grid, PointSource
from .._tables import Column, Hint, Reading, Table
from .._tables.names import says_percent
from .link_space import LinkSpace
from .plans import TablePlan

# No link with real detectors loses less, and every transmittance is under it.
_LIKE_TRANSMITTANCE_DB = 1.0
_FIBRE = "(?:fib(?:re|er)|link|channel)?"
_DARK = "(?:dark(?:counts?|clicks?)?|dcr)"
_PREFIXES = {"": 0, "k": 3, "m": 6, "g": 9}


def transmittance_doubt(losses: Any) -> str | None:
    """Return what to say if all these losses may be transmittances."""
    largest = np.fmax.reduce(losses, initial=0.0)
    if not 0 < largest < _LIKE_TRANSMITTANCE_DB:
        return None
    return (
        f"{largest:g} is read as a loss in dB; "
        f"a transmittance of {largest:g} is a loss of {-10 * np.log10(largest):.4g} dB"
    )


def refuse_percent(name: str, text: object) -> None:
    """Refuse a share where a number of dB, km or pulses belongs."""
    if not (isinstance(text, str) and says_percent(text)):
        return
    if name == "loss_db":
        raise ValueError(
            f"loss_db must be a loss in dB, not a percentage, got {text!r}; "
            "a transmittance t is a loss of -10 log10(t) dB, so 10% is 10 dB and 1% is 20 dB"
        )
    raise ValueError(f"{name} must be a plain number, not a percentage, got {text!r}")


def _loss_doubts(values: Floats, _percent: bool) -> Iterator[tuple[Any, str]]:
    if doubt := transmittance_doubt(values):
        yield values > 0, f"may hold transmittances: {doubt}"
    else:
        yield values == 0, "have a loss of 0 dB, though a link that is down often logs 0"


def _power_of_hertz(header: str) -> int:
    unit = re.search(r"([kmg]?)hz", header.lower())
    return _PREFIXES[unit[1]] if unit else 0


def _per_pulse(header: str) -> int:
    if re.search(r"hz|cps|/ ?s\b|per ?sec", header.lower()):
        raise ValueError(
            f"dark must be a probability per pulse, and {header!r} is per second; "
            "divide it by the pulses per second"
        )
    return 0


def _needs(name: str, values: Mapping[str, Floats]) -> Any:
    """Return the rows in which a setting's default would stand for a better device."""
    if name in ("db_per_km", "efficiency"):
        return np.isnan(values["loss_db"]) & ~np.isnan(values["km"])
    return name in ("dark", "misalignment", "f")


PLAIN_NUMBERS = ("loss_db", "km", "db_per_km", "clock", "signals")
_DETAILS: dict[str, dict[str, Any]] = {
    "loss_db": {"spellings": "(?:total|overall)loss(?:db)?|lossindb", "doubts": _loss_doubts},
    "km": {
        "spellings": f"{_FIBRE}(?:distance|length|l)(?:in)?km",
        "hints": (Hint(r"^(?!.*\bdb\b).*(?:distance|length|\bkm\b)"),),
        "large": True,
    },
    "db_per_km": {
        "spellings": f"{_FIBRE}(?:loss|attenuation|alpha|α)?db(?:per)?km",
        "hints": (Hint(r"attenu|^alpha|^α"),),
    },
    "efficiency": {
        "spellings": "(?:detector|detection|det)eff(?:iciency)?",
        "hints": (Hint(r"^(?!.*(?:\bec\b|correction)).*(?:\beff|^eta|^η|\b[sp]?de\b|\bqe\b)"),),
    },
    "dark": {
        "spellings": f"{_DARK}(?:prob(?:ability)?|perpulse|pergate|(?:rate)?(?:k?hz|cps))?",
        "hints": (Hint(r"dark|\bdcr\b|background|^p ?dc?$"),),
        "power": _per_pulse,
    },
    "misalignment": {
        "spellings": "e(?:d|det|detector|mis|opt)|misalignmenterror",
        "hints": (Hint(r"misal|qber|\berr|visib"),),
    },
    "clock": {
        "spellings": "(?:clock|pulse|rep(?:etition)?)rate(?:[kmg]?hz)?|clock[kmg]?hz",
        "power": _power_of_hertz,
        "large": True,
    },
    "signals": {"large": True, "aliases": ()},  # a log's count of pulses asks for no finite key
}


class _LinkTable(TablePlan):
    def __init__(
        self, space: LinkSpace, given: Mapping[str, Any], source: Any, reading: Reading
    ) -> None:
        self._given = given.keys()
        super().__init__(space, space.defaults | dict(given), source, reading)

    def _column(self, name: str, option: Any) -> Column:
        column = super()._column(name, option)._replace(**_DETAILS.get(name, {}))
        if column.measured:
            column = column._replace(chosen=name in self._given, needed=partial(_needs, name))
        if name in PLAIN_NUMBERS:
            return column._replace(special=partial(refuse_percent, name))
        return column

    def _clashes(self, table: Table) -> Iterator[tuple[int, str]]:
        for name in table.places.keys() & PLAIN_NUMBERS:
            refuse_percent(name, table.sheet.header.cells[table.places[name]])
        yield from super()._clashes(table)
        if "signals" in table.places:
            for index in np.flatnonzero(np.isnan(table.values["signals"]) & ~table.bad).tolist():
                yield index, "signals is empty, and a table cannot mix finite and endless runs"


def link_plan(options: Mapping[str, Any], source: Any, reading: Reading) -> PointSource:
    """As `make_plan`, for links."""
    space = LinkSpace()
    if source is None:
        reading.check_unused()
        return Grid(space, space.defaults | dict(options))
    return _LinkTable(space, options, source, reading)
