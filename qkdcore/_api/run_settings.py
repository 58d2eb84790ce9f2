"""From the keywords of the finite-key functions to valid runs, and back to a result's fields."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._base import checks
from .._base.parameters import Kind, Parameter
from .._finite.consistency import check_run
from .._finite.setting import (
    LISTS,
    MAX_INTENSITIES,
    NOMINAL_PARAMETERS,
    PASSIVE,
    RUN_SETTINGS,
    Nominal,
    Run,
)
from .._link.setting import LASER, check_detectors, check_source
from . import runs
from .runs import Column

SETTINGS = RUN_SETTINGS | NOMINAL_PARAMETERS
_SAMPLES = ("sample_z", "sample_x")
# These are the same for all points of a call, in results too.
_SHARED = frozenset(("source", "receiver", "states", "count_mismatched", "key_from", "profile"))
_OPTIONAL = ("clock", "key_clicks")


class _Unstated(float):
    """A default of 0 that can be told from a stated 0."""


NO_DARK_MAX = _Unstated(0.0)


def refuse_unstated_dark_max(receiver: object, dark_max: object) -> None:
    is_passive = _word(RUN_SETTINGS["receiver"], receiver) == PASSIVE
    if is_passive and (dark_max is None or dark_max is NO_DARK_MAX):
        raise ValueError(
            "a passive receiver needs dark_max, a bound on the chance per pulse of a dark click in "
            "the two detectors of one arm: its dark clicks favour neither arm, so they would "
            "otherwise pass for light in the rarer basis, and overstate the key"
        )


def _word(parameter: Parameter, value: Any) -> Any:
    """Return the word that a value is, or None."""
    if isinstance(value, str):
        value = value.strip().lower()
    elif not isinstance(value, int | float | np.generic):
        return None
    return next((word for word in parameter.words if word == value), None)


def _or_none(kind: Kind) -> Kind:
    return kind._replace(
        check=lambda name, value: math.nan if value is None else kind.check(name, value)
    )


def _open_lists(name: str, value: object) -> Column:
    """As `runs.lists`, where an entry may be None."""
    shape, entries = runs.lists(name, value, _or_none(SETTINGS[name].kind))
    return Column(shape, [tuple(None if x != x else x for x in entry) for entry in entries])


def _intensities(arguments: Mapping[str, Any], may_be_open: bool) -> Column:
    value = arguments["intensities"]
    if may_be_open and value is None:
        lengths = (_list_length(arguments.get(name)) for name in LISTS)
        value = next((size for size in lengths if size > 1), 3)
    size = 1
    if may_be_open and isinstance(value, int | np.integer):
        size = int(value)
        value = [None] * size if 2 <= size <= MAX_INTENSITIES else value
    if checks.is_several(value):
        kind = RUN_SETTINGS["intensities"].kind
        found = (
            _open_lists("intensities", value)
            if may_be_open
            else runs.lists("intensities", value, kind)
        )
        if 1 <= (size := len(found.entries[0]) if found.entries else 3) <= MAX_INTENSITIES:
            return found
    raise ValueError(
        f"intensities must list from 2 to {MAX_INTENSITIES} mean photon numbers for a laser, got "
        f"{size}" + "; a laser with no decoy has a list of one, as in [0.1]" * (size == 1)
    )


def _list_length(value: Any) -> int:
    while isinstance(value, list | tuple) and value and checks.is_several(value[0]):
        value = value[0]
    if isinstance(value, list | tuple):
        return len(value)
    return int(value.shape[-1]) if getattr(value, "ndim", 0) else 0


def _truth_values(name: str, value: Any) -> tuple[bool, ...]:
    values = list(value) if checks.is_several(value) else []
    if not values or any(checks.is_several(each) or each not in (0, 1) for each in values):
        RUN_SETTINGS[name].kind.check(name, value)
    return tuple(map(bool, values))


def _shares(name: str, value: Any, size: int, laser: bool, may_be_open: bool) -> Column:
    """A sampled share is one number or, along a laser's last axis, one for each intensity."""
    kind = RUN_SETTINGS[name].kind
    if not (laser and checks.is_several(value)):
        shape, numbers = runs.column(name, value, kind)
        return Column(shape, [(share,) * size for share in numbers])
    shape, entries = _open_lists(name, value) if may_be_open else runs.lists(name, value, kind)
    return Column(shape, [entry * size if len(entry) == 1 else entry for entry in entries])


def _source_columns(arguments: Mapping[str, Any], may_be_open: bool) -> dict[str, Column]:
    intensities, probabilities = arguments["intensities"], arguments["probabilities"]
    if check_source(arguments["source"]) != LASER:
        if intensities is not None or probabilities is not None:
            raise ValueError(
                "a single-photon source takes no intensities or probabilities, "
                f"got {intensities!r} and {probabilities!r}"
            )
        return dict.fromkeys(("intensities", "probabilities"), Column((), [(1.0,)]))
    found = _intensities(arguments, may_be_open)
    if may_be_open and probabilities is None:
        size = len(found.entries[0]) if found.entries else 3
        chances = Column((), [(None,) * size if size > 1 else (1.0,)])
    else:
        chances = runs.lists("probabilities", probabilities, RUN_SETTINGS["probabilities"].kind)
    return {"intensities": found, "probabilities": chances}


def setting_columns(
    arguments: Mapping[str, Any], names: Iterable[str], open_names: Collection[str] = ()
) -> dict[str, Column]:
    """Validate the source and the settings named. Those in `open_names` may be None.

    A setting that is absent takes its default.
    """
    source = check_source(arguments["source"])
    columns = _source_columns(arguments, "intensities" in open_names)
    size = len(columns["intensities"].entries[0]) if columns["intensities"].entries else 3
    columns["source"] = Column((), [source])
    for name in names:
        if name in columns:
            continue
        parameter = SETTINGS[name]
        value = arguments.get(name, parameter.default)
        if value is None and (name in open_names or name in _OPTIONAL):
            columns[name] = Column((), [None])
        elif name in _SAMPLES:
            columns[name] = _shares(name, value, size, source == LASER, name in open_names)
        elif value is parameter.default and value is not None:
            columns[name] = Column((), [value])
        elif parameter.words and (word := _word(parameter, value)) is not None:
            columns[name] = Column((), [word])
        elif name == "key_from":
            columns[name] = Column((), [_truth_values(name, value)])
        elif parameter.listed:
            columns[name] = runs.lists(name, value, parameter.kind)
        elif name in _SHARED:
            parameter.kind.check(name, value)
        else:
            columns[name] = runs.column(name, value, parameter.kind)
    return columns


def run_of(point: Mapping[str, Any]) -> Run:
    run = Run(**{name: point[name] for name in Run._fields if name in point})
    return check_run(run._replace(open_ended=True) if run.key_clicks else run)


def link_of(point: Mapping[str, Any]) -> Nominal:
    check_detectors(point)
    return Nominal._make(map(point.get, Nominal._fields))


def checked_profile(profile: Any) -> tuple[tuple[float, ...], ...] | None:
    """Validate the steps of a link that varies."""
    if profile is None:
        return None
    kinds = (_PULSES, SETTINGS["loss_db"].kind, SETTINGS["dark"].kind)
    rows = runs.checked_array("profile", profile, _PULSES)
    if rows.ndim != 2 or rows.shape[1] != len(kinds) or not rows[:, 0].any():
        raise ValueError(
            "profile must have a row (pulses, loss_db, dark) for each step, and some pulses; got "
            f"the shape {rows.shape}"
        )
    for name, kind, values in zip(("pulses", "loss_db", "dark"), kinds, rows.T, strict=True):
        kind.check(f"{name} in profile", float(values.max()))
    return tuple(map(tuple, rows.tolist()))


_PULSES = RUN_SETTINGS["signals"].kind._replace(
    check=checks.interval("finite numbers, 0 or more", 0, checks.LARGEST)
)


def public_settings(run: Run, in_array: bool) -> dict[str, Any]:
    """Return a run's settings as results show them."""
    fields = run._asdict()
    del fields["open_ended"]
    if run.source != LASER:
        fields.update(intensities=None, probabilities=None)
    for name in _SAMPLES:  # an array's last axis must be that of the intensities
        if run.source != LASER or (len(set(fields[name])) == 1 and not in_array):
            fields[name] = fields[name][0]
    lengths = {"m": int(run.m), "distil": int(run.distil)}
    return fields | lengths | {"signals": round(run.signals)}


def gathered_fields(shape: tuple[int, ...], rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Join the fields of a result's points."""
    if not shape:
        return dict(rows[0])
    return {
        name: first
        if name in _SHARED or (name in SETTINGS and isinstance(first, str))
        else runs.gathered(shape, [row[name] for row in rows])
        for name, first in rows[0].items()
    }


def at_index(fields: Mapping[str, Any], index: tuple[int, ...]) -> dict[str, Any]:
    """Undo `gathered_fields` for one point."""
    return {name: x[index] if isinstance(x, np.ndarray) else x for name, x in fields.items()}
