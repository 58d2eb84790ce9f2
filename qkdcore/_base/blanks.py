"""What counts as an empty cell, in the tables that are read and in those that are written."""

import math
from typing import Any


def is_empty(cell: Any) -> bool:
    """Whether a cell holds nothing. Tables in memory say so with None, NaN or pandas.NA."""
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or type(cell).__name__ == "NAType" or (_is_float(cell) and math.isnan(cell))


def _is_float(cell: Any) -> bool:
    return hasattr(cell, "as_integer_ratio") and not isinstance(cell, int)
