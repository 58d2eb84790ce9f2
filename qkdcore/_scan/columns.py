"""The columns of a scan's result, which follow those that pass through."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .points import PROTOCOLS, Points, searched

CHANNEL_NAMES = ("protocol", "p", "px", "py", "f", "beta")
RESULT = np.dtype(
    [
        ("m", np.int64),
        ("q", float),
        ("m2", np.int64),
        ("q2", float),
        ("rate", float),
        ("log_rate", float),
        ("has_key", bool),
        ("exact", bool),
        ("rate_without_preprocessing", float),
    ]
)
RESULT_NAMES: tuple[str, ...] = RESULT.names or ()
REQUEST_NAMES = (*CHANNEL_NAMES, "optimised")
OUTPUT_NAMES = (*REQUEST_NAMES, *RESULT_NAMES, "scan_id")

_OPTIMISED = np.array(
    [
        " ".join(name for bit, name in enumerate(RESULT_NAMES[:4]) if code >> bit & 1) or "none"
        for code in range(16)
    ],
    object,
)


def request_columns(points: Points) -> dict[str, NDArray[Any]]:
    """Return the columns that are known before anything is computed."""
    columns = {name: points[name] for name in CHANNEL_NAMES}
    columns["protocol"] = np.array(PROTOCOLS, object)[points["protocol"]]
    for name in ("px", "py"):
        columns[name] = np.where(np.isnan(points[name]), points["p"], points[name])
    columns["py"][points["protocol"] == PROTOCOLS.index("bb84")] = np.nan
    codes = sum(where.astype(int) << bit for bit, where in enumerate(searched(points).values()))
    columns["optimised"] = _OPTIMISED[codes]
    return columns
