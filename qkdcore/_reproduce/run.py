"""Computes the table and the figures, and writes their files."""

import csv
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from .. import _plots
from .._scan.processes import Processes
from . import claims, figures, points

FIGURES = {
    "thresholds": (points.thresholds, figures.thresholds),
    "bb84-rates": (points.bb84_rates, figures.bb84_rates),
    "six-state-rates": (points.six_state_rates, figures.six_state_rates),
    "iterated-rates": (points.iterated_rates, figures.iterated_rates),
    "long-blocks": (points.long_blocks, figures.long_blocks),
}


class Reproduction:
    """The table alone or, given a folder, the figures too. A bad folder is refused at once."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._figures: dict[Path, tuple[list[points.Task], Callable[..., Any]]] = {}
        if folder is not None:
            _plots.canvas.matplotlib_module("figure")
            folder.mkdir(parents=True, exist_ok=True)
            for name, (tasks, draw) in FIGURES.items():
                _plots.check_plot_path(folder / f"{name}.png")
                self._figures[folder / name] = tasks(), draw
        self.tasks = [*claims.CLAIMS, *(t for tasks, _ in self._figures.values() for t in tasks)]

    def run(self, workers: int, advance: Callable[[], None]) -> list[claims.Comparison]:
        """Do the tasks, calling `advance` after each, and return the table."""
        with closing(_results(self.tasks, workers, advance)) as results:
            table = list(islice(results, len(claims.CLAIMS)))
            if self._folder is not None:
                _write_csv(self._folder / "comparison.csv", [row._asdict() for row in table])
            # Each figure is drawn while the points of the next are computed.
            for stem, (tasks, draw) in self._figures.items():
                rows = list(islice(results, len(tasks)))
                _write_csv(stem.with_suffix(".csv"), rows)
                figure = draw(rows)
                for suffix in (".png", ".pdf"):
                    _plots.save_figure(figure, stem.with_suffix(suffix))
        return table


def _results(
    tasks: Sequence[Callable[[], Any]], workers: int, advance: Callable[[], None]
) -> Generator[Any, None, None]:
    """Yield the results of the tasks in order. Closing it stops the workers."""
    pool = Processes(min(workers, len(tasks)))
    try:
        for future in [pool.submit(task) for task in tasks]:
            result = future.result()
            advance()
            yield result
    finally:
        pool.shutdown()


def _write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
