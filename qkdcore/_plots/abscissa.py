"""What a rate is drawn against: the error rate, or any column of numbers, times or labels."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.blanks import is_empty
from . import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d)[-/.](\d\d)(.*?)(?: ?UTC)?")
_TICKS = 8
_LONGEST_TICK = 24  # characters
_READABLE = 0.5  # of the filled cells; the others, such as "n/a", are left out


class Abscissa(NamedTuple):
    """Places along the horizontal axis, with NaN or NaT where a row has none."""

    values: NDArray[Any]
    label: str
    ticks: Sequence[str] = ()  # for a column of labels, whose places count from 0

    def prepare(self, ax: Axes) -> None:
        """Give the axis its ticks."""
        if self.values.dtype.kind == "M":
            dates = canvas.matplotlib_module("dates")
            locator = dates.AutoDateLocator()
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        elif self.ticks:
            shown = range(0, len(self.ticks), -(-len(self.ticks) // _TICKS))
            texts = [canvas.literal(self.ticks[place][:_LONGEST_TICK]) for place in shown]
            ax.set_xticks(shown, texts, rotation=30, ha="right", rotation_mode="anchor")


def _number(cell: Any) -> float | None:
    if isinstance(cell, np.datetime64 | np.timedelta64):
        return None
    try:
        number = float(cell.replace(",", ".") if isinstance(cell, str) else cell)
    except (TypeError, ValueError):
        return None
    return number if np.isfinite(number) else None


def _time(cell: Any) -> datetime.datetime | None:
    """Read a time whose year comes first. In 01/02/2030 the month could be either."""
    if not (parts := _YEAR_FIRST.fullmatch(str(cell).strip())):
        return None
    try:
        return datetime.datetime.fromisoformat("{}-{}-{}{}".format(*parts.groups()))
    except ValueError:
        return None


def abscissa(name: str, column: Any) -> Abscissa:
    """Place the cells of a column."""
    cells, label = list(column), canvas.literal(name)
    enough = max(1, _READABLE * sum(not is_empty(cell) for cell in cells))
    numbers = [_number(cell) for cell in cells]
    if len(cells) - numbers.count(None) >= enough:
        if name == "p":
            return Abscissa(100 * np.array(numbers, float), canvas.ERROR_RATE_LABEL)
        return Abscissa(np.array(numbers, float), label)
    times = [_time(cell) for cell in cells]
    if len(cells) - times.count(None) >= enough:
        if any(time and time.tzinfo for time in times):
            label += " (UTC)"
            times = [
                t and t.replace(tzinfo=None) - (t.utcoffset() or datetime.timedelta())
                for t in times
            ]
        return Abscissa(np.array(times, "datetime64[us]"), label)
    order: dict[str, int] = {}
    places = [np.nan if is_empty(c) else order.setdefault(str(c), len(order)) for c in cells]
    return Abscissa(np.array(places, float), label, list(order))
