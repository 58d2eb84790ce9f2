"""What a scan is made of: a plan, which holds the points, and a task, which computes them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .space import Mask, Points, Searches


class Batch(NamedTuple):
    """Consecutive rows: all that a worker needs to know of them."""

    points: Points
    searches: Searches
    passed: Sequence[Sequence[Any]]  # one sequence for each column that passes through
    skipped: Mask  # these rows are no points and get no numbers; the last of `passed` says why

    @property
    def valid(self) -> Points:
        return self.points[~self.skipped] if self.skipped.any() else self.points

    def first(self, count: int) -> "Batch":
        passed = [cells[:count] for cells in self.passed]
        return Batch(self.points[:count], self.searches, passed, self.skipped[:count])


class PointSource(Protocol):
    """All the points of a scan, checked and in order."""

    total: int
    passed_names: list[str]
    used: list[str]  # see `Space.used`
    digest: bytes  # of the points alone, however they were written down

    def batch(self, start: int, stop: int) -> Batch: ...

    def place(self, index: int) -> str:
        """Say where a point came from, for messages."""


class Task(ABC):
    """What is computed at each point. It is pickled for the workers, so keep it small.

    A row of the output holds the cells that pass through, the request and the results. A result
    that is named as a setting must repeat that setting wherever it was given.
    """

    identity: str  # all that the numbers depend on besides the points, with a revision
    request_names: Sequence[str]
    results: np.dtype[np.void]  # of floats, ints and bools
    warns_of_bounds: bool = False  # count the rows whose result `exact` is False, and warn once

    @abstractmethod
    def request(self, points: Points) -> dict[str, NDArray[Any]]:
        """Return the columns that are known beforehand: numbers, or objects that are words."""

    @abstractmethod
    def costs(self, points: Points) -> NDArray[np.float64]:
        """Return each point's share of one call of `compute`; 1 has a call to itself.

        The clock is read between calls, so a call should take no more than about 0.1 s.
        """

    @abstractmethod
    def compute(self, points: Points, searches: Searches) -> NDArray[np.void]:
        """Return the results. No digit may depend on which points are computed together."""

    def suits_threads(self, points: Points) -> bool:
        """Whether nearly all the time goes to kernels that release the GIL."""
        return False

    @property
    def result_names(self) -> tuple[str, ...]:
        return self.results.names or ()


def output_names(plan: PointSource, task: Task) -> list[str]:
    """Return the names of all the columns. One that passes through gives way to any other."""
    ours = [*task.request_names, *task.result_names, "scan_id"]
    taken, passed = {name.lower() for name in ours}, []
    for name in plan.passed_names:
        while name.lower() in taken:
            name = f"input_{name}"
        taken.add(name.lower())
        passed.append(name)
    return [*passed, *ours]
