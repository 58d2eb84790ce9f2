"""A plan's weights and tangents, between their public form and that of the engine."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base import checks
from .._base.parameters import Dimension, Kind
from .._finite.bound import MAX_POSITION
from .._finite.classes import BASIC, CLASSES
from .._finite.length import MAX_LOG_WEIGHT, Weighting, bound_on_m, nats_per_bit
from .._finite.preprocessing import labels_of
from .._finite.setting import Run
from . import runs
from .runs import Column

_FINITE = Kind(checks.interval("finite numbers", -checks.LARGEST, checks.LARGEST), Dimension.BITS)


def weight_columns(weights: object, tangents: object) -> dict[str, Column]:
    """Validate weights, whose last two axes are the classes and the intensities, and tangents."""
    array = runs.checked_array("weights", weights, _FINITE)
    if array.ndim < 2 or array.shape[-2] not in (len(BASIC), len(CLASSES)):
        raise ValueError(
            "weights must have three rows (key, right, wrong), or one for each of the "
            f"{len(CLASSES)} classes, and a column for each intensity; got the shape {array.shape}"
        )
    shape = array.shape[:-2]
    matrices = list(array.reshape(math.prod(shape), *array.shape[-2:]))
    stored = Column((), [None]) if tangents is None else runs.lists("tangents", tangents, _FINITE)
    return {"weights": Column(shape, matrices), "tangents": stored}


def weighting_of(point: Mapping[str, Any], run: Run) -> Weighting:
    """Return a point's weights and tangents, once they are seen to suit its run."""
    weights, tangents, classes = point["weights"], point["tangents"], run.classes
    if weights.shape[1] != (k := len(run.intensities)):
        raise ValueError(f"weights must have {k} columns, one an intensity, got {weights.shape[1]}")
    if len(weights) > len(BASIC):
        weights = weights[[CLASSES.index(each) for each in classes]]
    elif classes != BASIC:
        names = ", ".join(each.name for each in classes)
        raise ValueError(
            f"these settings count the classes {names}, and the weights are for the first three "
            "alone; make a new plan"
        )
    limit, largest = MAX_LOG_WEIGHT / nats_per_bit(run), max(weights.ravel().tolist(), key=abs)
    if abs(largest) > limit:
        raise ValueError(
            f"weights must be at most {limit:.6g} bits in size at alpha = {run.alpha}, "
            f"got {largest}"
        )
    labels = labels_of(run)
    size = labels.tangent_count if labels else 2
    if tangents is not None:  # in an array of plans, zeros fill up the shorter ones
        if len(tangents) < size or any(tangents[size:]):
            raise ValueError(f"tangents must be {size} numbers, got {tangents}")
        tangents = tangents[:size]
        if not labels and max(map(abs, tangents)) > MAX_POSITION:
            raise ValueError(f"tangents must be at most {MAX_POSITION:g} in size, got {tangents}")
    return Weighting(weights, tangents)


def public_weights(found: Sequence[tuple[Run, Weighting]]) -> list[dict[str, Any]]:
    """Return each point's fields, all of one shape."""
    rows = len(BASIC if all(run.classes == BASIC for run, _ in found) else CLASSES)
    width = max(len(each.tangents or ()) for _, each in found)
    fields = []
    for run, weighting in found:
        weights, tangents = weighting
        if width:
            tangents = tangents or bound_on_m(run, weighting)[1]
            tangents = (*tangents, *[0.0] * (width - len(tangents)))
        if rows > len(BASIC):
            weights = np.zeros((rows, weights.shape[1]))
            weights[[CLASSES.index(each) for each in run.classes]] = weighting.weights
        fields.append({"weights": tuple(map(tuple, weights.tolist())), "tangents": tangents})
    return fields
