"""Validation and broadcasting for finite runs, whose lists over the intensities are a last axis."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import checks
from .._base.arrays import Floats, broadcast
from .._base.parameters import Dimension, Kind, Parameter
from .._finite.length import MAX_LOG_WEIGHT, nats_per_bit
from .._finite.setting import (
    CHANCE,
    INTENSITY,
    MAX_INTENSITIES,
    NOMINAL_PARAMETERS,
    RUN_PARAMETERS,
    Nominal,
    Run,
)
from .._link.setting import SINGLE_PHOTON, check_source

# A point takes from 0.1 ms to 0.1 s, and is held as Python objects.
MAX_RUNS = 10**6
# Probabilities may miss a sum of 1 by this, as ten printed digits do. They are then scaled.
_SUM_TOLERANCE = 1e-9
_PLAIN = frozenset((float, int, type(None)))
_KINDS = {name: each.kind for name, each in (RUN_PARAMETERS | NOMINAL_PARAMETERS).items()}


class Column(NamedTuple):
    """An argument's valid entries in C order, and the shape over which it broadcasts."""

    shape: tuple[int, ...]
    entries: list[Any]


def _refuse_masks(name: str, value: object) -> None:
    """NumPy reads a masked entry as 0, or as what lies under it, even inside a list."""
    if isinstance(value, list | tuple):
        for item in () if _PLAIN.issuperset(map(type, value)) else value:
            _refuse_masks(name, item)
    elif type(value) not in _PLAIN and np.ma.is_masked(value):
        raise ValueError(f"{name} must have no masked entries, got {value!r}")


def column(name: str, value: object, kind: Kind) -> Column:
    """Validate a number, or an array of them."""
    _refuse_masks(name, value)
    if type(value) in _PLAIN or not checks.is_several(value):
        return Column((), [kind.check(name, value)])
    array = _array(name, value, kind)
    return Column(array.shape, [kind.check(name, item) for item in array.ravel().tolist()])


def lists(name: str, value: object, kind: Kind) -> Column:
    """Validate a list over the intensities, or an array of them. A number is a list of one."""
    _refuse_masks(name, value)
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.size <= MAX_INTENSITIES:
        value = value.tolist()  # which is checked far sooner
    if isinstance(value, list | tuple) and (
        _PLAIN.issuperset(map(type, value)) or not any(map(checks.is_several, value))
    ):
        return Column((), [tuple(kind.check(name, item) for item in value)])
    return _by_last_axis(column(name, value if checks.is_several(value) else [value], kind))


def _by_last_axis(flat: Column) -> Column:
    (*shape, size), entries = flat
    starts = range(math.prod(shape))
    return Column(tuple(shape), [tuple(entries[i * size : (i + 1) * size]) for i in starts])


def _array(name: str, value: object, kind: Kind) -> Floats:
    shape, flat = broadcast({name: value}, {name: Parameter(kind, "", default=math.nan)})
    array = flat[name].reshape(shape)
    if array.size > MAX_RUNS * 3 * MAX_INTENSITIES:
        raise ValueError(f"one call takes at most {MAX_RUNS} runs, got {name} {array.shape}")
    return array


def points(columns: Mapping[str, Column]) -> tuple[tuple[int, ...], list[dict[str, Any]]]:
    """Return the common shape, and each point's entries by name."""
    if not any(each.shape for each in columns.values()):
        return (), [{name: each.entries[0] for name, each in columns.items()}]
    try:
        shape = np.broadcast_shapes(*(each.shape for each in columns.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {each.shape}" for name, each in columns.items() if each.shape)
        raise ValueError(
            f"the shapes must broadcast together, the intensities' axis aside; got {shapes}"
        ) from None
    if not 0 < math.prod(shape) <= MAX_RUNS:
        raise ValueError(f"one call takes from 1 to {MAX_RUNS} runs, got the shape {shape}")
    spread = [
        [entries[i] for i in np.broadcast_to(np.arange(len(entries)).reshape(own), shape).flat]
        for own, entries in columns.values()
    ]
    return shape, [dict(zip(columns, row, strict=True)) for row in zip(*spread, strict=True)]


def gathered(shape: tuple[int, ...], values: Sequence[Any]) -> Any:
    """Return one point's value as it is, and several as a read-only array."""
    if not shape or values[0] is None:
        return values[0]
    array = np.array(values)
    array = array.reshape(shape + array.shape[1:])
    array.flags.writeable = False
    return array


def refuse_blocks(arguments: Mapping[str, Any]) -> None:
    """Refuse the preprocessing that the theorem does not cover."""
    for name, what in (("m", "blocks are"), ("distil", "advantage distillation is")):
        value = arguments[name]
        lengths = [None] if value is None else checks.candidates(name, value, checks.block_length)
        if len(lengths) > 1 or lengths[0] != 1:
            raise ValueError(
                f"{name} must be 1 in a finite run, got {value!r}: {what} outside the finite-key "
                "theorem, and only the added noise q is inside"
            )


def _or_none(kind: Kind) -> Kind:
    return kind._replace(
        check=lambda name, value: math.nan if value is None else kind.check(name, value)
    )


def _source_columns(arguments: Mapping[str, Any], may_be_open: bool) -> dict[str, Column]:
    intensities, probabilities = arguments["intensities"], arguments["probabilities"]
    if check_source(arguments["source"]) == SINGLE_PHOTON:
        if intensities is not None or probabilities is not None:
            raise ValueError(
                "a single-photon source takes no intensities or probabilities, "
                f"got {intensities!r} and {probabilities!r}"
            )
        return dict.fromkeys(("intensities", "probabilities"), Column((), [(1.0,)]))
    columns = {}
    if probabilities is not None or not may_be_open:
        columns["probabilities"] = lists("probabilities", probabilities, CHANCE)
    if may_be_open and intensities is None:
        given = columns["probabilities"].entries[:1] if columns else []
        intensities = len(given[0]) if given else 3
    if may_be_open and isinstance(intensities, int | np.integer):
        _check_size(int(intensities))
        intensities = [None] * intensities
    shape, entries = lists(
        "intensities", intensities, _or_none(INTENSITY) if may_be_open else INTENSITY
    )
    entries = [tuple(None if math.isnan(mu) else mu for mu in entry) for entry in entries]
    size = len(entries[0]) if entries else 3
    _check_size(size)
    for entry in columns["probabilities"].entries if columns else ():
        if len(entry) != size:
            raise ValueError(f"{size} intensities need {size} probabilities, got {list(entry)}")
        if abs(math.fsum(entry) - 1) > _SUM_TOLERANCE:
            raise ValueError(
                f"probabilities must add to 1, got {list(entry)}, "
                f"which add to {math.fsum(entry):.12g}"
            )
    columns.setdefault("probabilities", Column((), [(None,) * size]))
    return {"intensities": Column(shape, entries), **columns}


def _check_size(size: int) -> None:
    if not 2 <= size <= MAX_INTENSITIES:
        raise ValueError(
            f"intensities must list from 2 to {MAX_INTENSITIES} mean photon numbers for a laser, "
            f"got {size}"
        )


def setting_columns(
    arguments: Mapping[str, Any], names: Sequence[str], open_names: Sequence[str] = ()
) -> dict[str, Column]:
    """Validate the source's settings and those named. Those in `open_names` may be None."""
    columns = _source_columns(arguments, "intensities" in open_names)
    for name in names:
        value = arguments[name]
        is_open = value is None and name in open_names
        columns[name] = Column((), [None]) if is_open else column(name, value, _KINDS[name])
    return columns


def _finite(name: str, value: object) -> float:
    number = checks.real(name, value, "finite numbers")
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite numbers, got {value}")
    return number


def weight_column(value: object) -> Column:
    """Validate weights, whose last two axes are the three kinds of class and the intensities."""
    array = _array("weights", value, Kind(_finite, Dimension.BITS))
    if array.ndim < 2 or array.shape[-2] != 3:
        raise ValueError(
            "weights must have three rows (key, right, wrong) and a column for each intensity, "
            f"got the shape {array.shape}"
        )
    return _by_last_axis(Column((*array.shape[:-2], 3 * array.shape[-1]), array.ravel().tolist()))


def weights_of(point: Mapping[str, Any], run: Run) -> Floats:
    """Return a point's weights, once they are seen to suit its run."""
    weights, k = point["weights"], len(run.intensities)
    if len(weights) != 3 * k:
        raise ValueError(
            f"weights must have {k} columns, one an intensity, got {len(weights) // 3}"
        )
    limit = MAX_LOG_WEIGHT / nats_per_bit(run)
    if max(map(abs, weights)) > limit:
        raise ValueError(
            f"weights must be at most {limit:.6g} bits in size at alpha = {run.alpha}, "
            f"got {max(weights, key=abs)}"
        )
    return np.array(weights)


def run_of(point: Mapping[str, Any]) -> Run:
    return Run._make(point[name] for name in Run._fields)


def link_of(point: Mapping[str, Any]) -> Nominal:
    return Nominal._make(point[name] for name in Nominal._fields)


def public_settings(run: Run, weights: Floats) -> dict[str, Any]:
    """Return a run's settings as results show them."""
    fields = run._asdict()
    if len(run.intensities) == 1:
        fields.update(intensities=None, probabilities=None)
    rows = tuple(map(tuple, weights.reshape(3, -1).tolist()))
    return fields | {"signals": round(run.signals), "weights": rows}
