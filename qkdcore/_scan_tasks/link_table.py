"""The points of a scan over links, from options or from a table, and what is doubtful in them."""

import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from .._base.arrays import Floats
from .._finite.setting import BUILT_IN
from .._link import data_sheet
from .._scan import Grid, PointSource
from .._tables import Column, Reading, Table, plain
from .._tables.labels import split
from .._tables.names import option
from .link_design import NUMBERED, SETTINGS, SIZES, Design
from .link_space import LinkSpace
from .link_vocabulary import as_on_data_sheets, transmittance_doubt
from .plans import TablePlan
from .run_texts import BEST

_BEST_DB_PER_KM = 0.14  # no solid fibre loses less


def _needs(name: str, options: Mapping[str, Any], values: Mapping[str, Floats]) -> Any:
    """Return the rows in which a setting's default would stand for a better device."""
    by_parts = np.isnan(values["loss_db"])
    if name == "db_per_km":
        stated = np.fmax(values["channel_db"], values["transmittance"])
        return by_parts & np.isnan(stated) & ~np.isnan(values["km"])
    if name in ("channel_db", "transmittance"):
        ways = [values[each] for each in ("channel_db", "transmittance", "db_per_km")]
        return by_parts & np.isnan(ways).all(axis=0)
    if name in ("efficiency", "extra_db"):
        ways = [values[each] for each in ("km", "channel_db", "transmittance")]
        return by_parts & ~np.isnan(ways).all(axis=0)
    if name == "detectors":
        return np.fmax(values["dark_hz"], values["background_hz"]) > 0
    for first, second in data_sheet.TWINS.items():
        if name in (first, second):
            other = first if name == second else second
            return other not in options and ~(values[other] > 0)
    return name not in ("loss_db", "km", "clock", *SIZES, "window")


class LinkTable(TablePlan):
    def __init__(
        self, space: LinkSpace, given: Mapping[str, Any], source: Any, reading: Reading
    ) -> None:
        self._given, self._links = given, space
        super().__init__(space, space.defaults | dict(given), source, reading)

    def _column(self, name: str, option: Any) -> Column:
        column = as_on_data_sheets(super()._column(name, option))
        if name == "time":
            return column._replace(fill=None) if self._links.is_pass else column
        if name in SETTINGS:
            return self._of_a_run(column)
        if not column.measured:
            return column
        needed = partial(_needs, name, self._given)
        return column._replace(chosen=name in self._given, needed=needed)

    def _of_a_run(self, column: Column) -> Column:
        """Read a finite run's setting only in a finite run: elsewhere "receiver" is a site."""
        name, design = column.name, self._links.design
        if name in NUMBERED:
            special = partial(design.number_of_cell, name)
            column = Column(name, fill=column.fill, text=True, special=special)
        elif SETTINGS[name].tunable and name not in design.shared:
            column = column._replace(special=lambda x: np.nan if plain(str(x)) == BEST else None)
        return column._replace(
            chosen=name in design.shared,
            measured=SETTINGS[name].default is not None,
            needed=lambda _: True,
            needs="" if self._links.is_pass else " ".join(SIZES),
        )

    def _clashes(self, table: Table) -> Iterator[tuple[int, str]]:
        for part in table.values.keys() - self._links.defaults.keys():  # their sum is there
            del table.values[part]
        if "loss_db" in table.places:
            header = table.sheet.header.cells[table.places["loss_db"]]
            self._links.as_channel = f"say {option('channel_db', header)}"
        for name in table.places.keys() & NUMBERED:
            if (
                (unit := split(table.sheet.header.cells[table.places[name]]).unit)
                and unit.scales
                and not unit.doubtful
            ):
                raise ValueError(f"{name} takes no unit in its header, got {unit.text}")
        for name in table.places.keys() & SIZES:
            for index in np.flatnonzero(np.isnan(table.values[name]) & ~table.bad).tolist():
                table.bad[index] = True
                yield index, f"{name} is empty, and a table cannot mix finite and asymptotic rows"
        yield from super()._clashes(table)


def _doubts(plan: PointSource, options: Mapping[str, Any]) -> Iterator[str]:
    for name in options.keys() & {"loss_db", "channel_db"}:
        losses = options[name]
        if doubt := transmittance_doubt(
            losses if isinstance(losses, list) else losses[0:1] + losses[-1:]
        ):
            yield doubt
    if isinstance(plan, LinkTable):
        table = plan.table
        for at, means in table.meanings.items():
            name = means.column.name
            if name in options and not table.gaps[at] and means.column.measured:
                header = table.sheet.header.cells[at]
                yield f"the option for {name} is not used, since {header!r} gives it in every row"
    if "km" in plan.used and "db_per_km" not in plan.used:
        first = plan.batch(0, min(plan.total, 2**14)).valid
        for point in first[first["db_per_km"] < _BEST_DB_PER_KM][:1]:
            yield (
                f"{data_sheet.channel_loss(point):g} dB is taken for the whole loss of "
                f"{point['km']:g} km, though fibre would lose more; a loss on top of the fibre's "
                "is extra_db"
            )


def link_plan(
    options: Mapping[str, Any], source: Any, reading: Reading, over: str | None = None
) -> tuple[PointSource, Design]:
    """As `make_plan`, for links. Each option is a list of values, but a length is its candidates.

    `over` names the column of times, if the rows are the steps of one pass.
    """
    # A run's setting with one value is no axis, as in the released outputs' ids.
    design = Design({n: x[0] for n, x in options.items() if n in SETTINGS and len(x) == 1})
    if BUILT_IN in options.get("f", ())[:1]:  # no number, so the points cannot hold it
        design.shared["f"] = BUILT_IN
    options = {
        name: [design.number(name, each) for each in values] if name in NUMBERED else values
        for name, values in options.items()
        if name not in design.shared
    }
    space = LinkSpace(design, is_pass=over is not None)
    if over is not None:
        reading = reading._replace(columns={**(reading.columns or {}), "time": over})
    plan: PointSource
    if source is None:
        reading.check_unused()
        plan = Grid(space, space.defaults | dict(options))
    else:
        plan = LinkTable(space, options, source, reading)
        if "f" in design.shared and "f" in plan.table.places:
            raise ValueError(f"f is {BUILT_IN} as an option, and the input has a column f too")
    for doubt in _doubts(plan, options):
        warnings.warn(doubt, stacklevel=1)
    return plan, design
