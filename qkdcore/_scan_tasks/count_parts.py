"""Tables of counts with a run to a row: which of their columns belongs to which intensity."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._tables import Column, Table, plain

# What people call the intensities, from the brightest down.
_BRIGHTNESS = (
    *("signal", "sig", "s", "high", "hi", "mu", "μ", "u", "medium", "mid"),
    *("decoy", "d", "weak", "nu", "ν", "decoy1", "nu1", "ν1", "low", "lo", "decoy2", "nu2", "ν2"),
    *("v", "omega", "ω", "w", "vacuum", "vac"),
)
PARTS = re.sub(r"\d", r" ?\g<0>", "|".join(_BRIGHTNESS)) + r"|(?:mu|μ) ?\d|\d"
_KIND_OF_PULSE = re.compile("intensity|state|pulse|class|type")


class Parts(NamedTuple):
    keys: dict[str, list[str]]  # for each keyword, its columns in the order of the intensities
    brightest_first: bool  # the names say so, and no intensities were stated to match them with


def falling(values: Sequence[float]) -> list[int]:
    """Return the places of the values, from the largest down."""
    return sorted(range(len(values)), key=lambda place: -values[place])


def rearranged(items: Sequence[Any], places: Sequence[int]) -> list[Any]:
    """Move each item to its place."""
    return [items[places.index(place)] for place in range(len(items))]


def rank_of(cell: object) -> int | None:
    """Return the place of a name such as "decoy", from the brightest down, if it is one."""
    name = re.sub(r"[\s_]+|state", "", plain(str(cell)))
    return _BRIGHTNESS.index(name) if name in _BRIGHTNESS else None


def brightness(table: Table, rows: Sequence[int]) -> list[float] | None:
    """Return numbers that order some rows as their intensities, if a column names those."""
    for at, cells in table.unasked.items():
        if at and not _KIND_OF_PULSE.search(plain(table.sheet.header.cells[at])):
            continue
        ranks = [rank_of(cells[row]) for row in rows]
        if len(rows) > 1 and len(set(ranks) - {None}) == len(rows):
            return [-rank for rank in ranks if rank is not None]
    return None


def parts_of(table: Table, columns: Mapping[str, Column], stated: Sequence[float]) -> Parts:
    """Order the columns such as key_signal and key_decoy, given the `stated` intensities if any."""
    where = table.sheet.place(table.sheet.header.number)
    found: dict[str, dict[str, str]] = {}
    for keyword, column in columns.items():
        for means in table.meanings.values():
            if means.column.name == column.name and means.part:
                found.setdefault(keyword, {})[means.part] = means.key
    ordered, named = {}, set()
    for keyword, parts in found.items():
        numbered = {re.sub(r"^(?:mu|μ)(?=\d)", "", part): key for part, key in parts.items()}
        if parts.keys() <= set(_BRIGHTNESS):
            named.add(frozenset(parts))
            keys = [parts[each] for each in _BRIGHTNESS if each in parts]
            ordered[keyword] = (
                rearranged(keys, falling(stated)) if len(stated) == len(keys) else keys
            )
        elif numbered.keys() == {str(number + 1) for number in range(len(parts))}:
            ordered[keyword] = [numbered[number] for number in sorted(numbered)]
        else:
            raise ValueError(
                f"{where}: the order of the columns of {keyword} is not clear from {list(parts)}; "
                f"list them in the order of the intensities, as in --column {keyword}=A,B"
            )
    if len(named) > 1 or len(set(map(len, ordered.values()))) > 1:
        listed = "; ".join(f"{name} has {', '.join(parts)}" for name, parts in found.items())
        raise ValueError(f"{where}: each needs a column for the same intensities, but {listed}")
    return Parts(ordered, bool(named) and not stated)
