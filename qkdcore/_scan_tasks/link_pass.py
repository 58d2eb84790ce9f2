"""A table of a link against time, as one pass: its steps, its plan, and a row for each step."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._api.passes import MAX_STEPS, plan_pass, step_counts
from .._base.arrays import Floats
from .._link import data_sheet
from .._scan import Points, Searches, Task
from .link_design import Design
from .link_keys import FiniteKeys
from .link_table import LinkTable
from .links import RESULTS_REVISION, link_names

_VARYING = {"time", "loss_db", "dark", "signals", *data_sheet.PARAMETERS} - {"visibility"}
# An interval this many times those around it has lost a row. One lost row doubles it.
_GAP = 1.9


def _usual_intervals(intervals: Floats) -> Floats:
    """Return the upper median of the two intervals before each and the two after it."""
    padded = np.pad(intervals, 2, constant_values=np.nan)
    around = np.sort([padded[start : start + len(intervals)] for start in (0, 1, 3, 4)], axis=0)
    middle = np.count_nonzero(~np.isnan(around), axis=0) // 2
    usual: Floats = np.take_along_axis(around, middle[None], axis=0)[0]
    return usual


class Pass:
    """The valid rows of a table as the steps of one run, and that run's plan."""

    def __init__(self, source: LinkTable, design: Design, skip_bad: bool) -> None:
        if source.total > MAX_STEPS:
            raise ValueError(f"a pass may have {MAX_STEPS} steps, and this has {source.total}")
        batch = source.batch(0, source.total)
        self._source, self._rows = source, np.flatnonzero(~batch.skipped)
        self.points = points = batch.valid
        if len(points) < 2:
            raise ValueError(f"a pass needs two or more rows with times, got {len(points)}")
        self._check_constants()
        self.times: Floats = points["time"]
        self.seconds = self._durations(skip_bad)
        keywords = FiniteKeys(source, design).keywords(points[0], batch.searches)
        if "signals" not in source.used and keywords["clock"] is None:
            raise ValueError(
                "a pass needs clock, the pulses per second in Hz, or a column signals with the "
                "pulses of each row"
            )
        pulses = points["signals"] if "signals" in source.used else self.seconds * keywords["clock"]
        series = {"loss_db": points["loss_db"], "signals": pulses, "dark": points["dark"]}
        self.plan = plan_pass(**keywords | series)

    def _place(self, step: int, name: str = "time") -> str:
        return self._source.table.place(int(self._rows[step]), name)

    def _check_constants(self) -> None:
        for name in (name for name in self._source.used if name not in _VARYING):
            values = self.points[name]
            same = (values == values[0]) | (np.isnan(values) & np.isnan(values[0]))
            for step in np.flatnonzero(~same)[:1].tolist():
                raise ValueError(
                    f"{self._place(step, name)}: {name} changes, and only the loss, the dark "
                    "clicks and the pulses may vary over a pass; give its worst value throughout"
                )

    def _durations(self, skip_bad: bool) -> Floats:
        """Give each row the seconds that lie nearer to it than to another, and none in a gap."""
        times = self.times
        intervals = np.diff(times)
        for step in np.flatnonzero(intervals <= 0)[:1].tolist():
            raise ValueError(
                f"{self._place(step + 1)}: the times must rise, and {times[step + 1]:.15g} s "
                f"follows {times[step]:.15g} s; sort the rows, and give each pass its own table"
            )
        usual = _usual_intervals(intervals)
        gaps, skipped = intervals > _GAP * usual, np.diff(self._rows)
        for step in [] if skip_bad else np.flatnonzero(gaps)[:1].tolist():
            raise ValueError(
                f"{self._place(step + 1)}: the pass has a gap from {times[step]:.15g} s to "
                f"{times[step + 1]:.15g} s, among steps of {usual[step]:g} s; fill it in, or say "
                "--skip-bad to send nothing during it"
            )
        halves = np.minimum(np.where(gaps, usual, intervals), intervals / skipped) / 2
        seconds: Floats = np.pad(halves, (0, 1)) + np.pad(halves, (1, 0))
        return seconds

    def stretches(self) -> list[tuple[float, float]]:
        """Return the times of the first and the last row of each stretch that is used."""
        edges = np.flatnonzero(np.diff(np.pad(self.plan.used * 1, 1))).reshape(-1, 2)
        return [(float(self.times[first]), float(self.times[stop - 1])) for first, stop in edges]


class PassSteps(Task):
    """For each step of a pass: whether it is used, and the counts that it should give."""

    def __init__(self, source: LinkTable, planned: Pass) -> None:
        self._times = planned.times
        self._columns = {"used": planned.plan.used, **step_counts(planned.plan)}
        names = link_names(source.used)
        self.request_names = ["time", *(name for name in names if name in _VARYING)]
        self.results = np.dtype([(name, x.dtype) for name, x in self._columns.items()])
        numbers = np.concatenate(list(self._columns.values())).tobytes()
        self.identity = f"pass {RESULTS_REVISION} {hashlib.sha256(numbers).hexdigest()}"

    def request(self, points: Points) -> dict[str, NDArray[Any]]:
        return {name: points[name] for name in self.request_names}

    def costs(self, points: Points) -> NDArray[np.float64]:
        return np.full(len(points), 1e-4)

    def compute(self, points: Points, searches: Searches) -> NDArray[np.void]:
        results = np.zeros(len(points), self.results)
        for name, values in self._columns.items():
            results[name] = values[np.searchsorted(self._times, points["time"])]
        return results
