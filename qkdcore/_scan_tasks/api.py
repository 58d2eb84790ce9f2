"""The function `scan`."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from .._base import checks
from .._scan import Run, check_output
from .._scan.run import check_workers
from .._tables import Reading
from .plans import make_plan
from .rates import KeyRates, RateSpace

_Values = float | Iterable[float]


def scan(
    protocol: str | Iterable[str] | None = None,
    p: _Values | None = None,
    *,
    input: Any = None,
    m: int | Iterable[int] = 1,
    q: _Values | None = None,
    m2: int | Iterable[int] = 1,
    q2: _Values | None = None,
    correlation: float | Iterable[float | None] | None = 0.0,
    distil: int | Iterable[int] = 1,
    px: _Values | None = None,
    py: _Values | None = None,
    f: _Values = 1.0,
    beta: _Values = 1.0,
    method: str = "auto",
    each_m: bool = False,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    pass_through: str | Iterable[str] = (),
    skip_bad: bool = False,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int = 1,
    executor: Executor | None = None,
    progress: Callable[[int], object] | None = None,
) -> Any:
    """Compute the key rate at each point of a grid, or for each row of a table.

    Parameters
    ----------
    protocol, p, px, py, f, beta
        As in `key_rate`, each one value or several. The grid is every combination of them, with
        p changing fastest. With `input`, each is one value, and fills in what the table lacks.
    input
        The path of a CSV or .xlsx file, an open file, a DataFrame, an xarray Dataset, a dict of
        columns or a list of dicts. Columns are named as these arguments are; `qber` stands for p,
        and `phase_error` for px. Other columns pass through to the result.
    m, m2, distil
        A block length, or several, of which each point takes the best.
    q, q2, correlation
        The added noise: one value, several for a grid, or None for the best at each point.
    method
        "auto", "exact" or "bound", as in `key_rate`.
    each_m
        Give each m, m2 and distil of a grid its own rows, rather than choosing the best.
    encoding
        The encoding of an input file that is neither UTF-8 nor UTF-16, such as "cp1251".
    sheet
        The name of the sheet to read, where a workbook has several tables.
    columns
        Which column of `input` holds a setting, as in ``{"px": "phi"}``. The key "visibility"
        gives px = (1 - V)/2, and "sifted_rate", in bits per second, adds the result
        `secret_bits_per_second`. A unit in a column's name is converted or refused.
    pass_through
        Columns of `input` that are no settings, whatever their names.
    skip_bad
        Keep the rows that cannot be read, with no rate and with the reason in a column `problem`,
        rather than refusing the table.
    output
        Write the rows to this CSV file as they finish, and keep none in memory. The same call
        resumes a file that was cut short.
    overwrite
        Replace an `output` that is finished, or that holds anything but this scan.
    workers
        Processes on this machine; -1 is all cores. No ``__main__`` guard is needed. With
        `executor`: how many tasks that runs at once, if the estimate is poor.
    executor
        Any `concurrent.futures.Executor`, such as Dask's ``client.get_executor()``. It is left
        running.
    progress
        Called with the number of rows just finished, as ``tqdm.update`` expects.

    Returns
    -------
    dict or None
        None if `output` is given. Otherwise the columns, ready for `pandas.DataFrame`: those
        that pass through, then `protocol`, `p`, `px`, `py`, `f`, `beta`, `optimised`, `m`, `q`,
        `m2`, `q2`, `rate`, `log_rate`, `has_key`, `exact` and `rate_without_preprocessing`.
        `correlation`, `distil` and `two_way` are there only if the scan uses those settings.
        `optimised` names the settings that were searched for. Where a search finds no key the
        rate is 0; at fixed settings it is signed. No digit depends on `workers` or `executor`.

    Raises
    ------
    ValueError
        For a bad setting or cell, before anything is computed or written.
    FileExistsError
        If `output` holds something else, and `overwrite` is False.

    Warns
    -----
    LowerBoundWarning
        Once, if ``method="auto"`` gave some rows a lower bound.
    UserWarning
        For what in `input` may be misread, such as a column `phi` or error rates of 0.

    Examples
    --------
    >>> table = scan("bb84", [0.10, 0.123], m=range(1, 21))
    >>> table["m"].tolist(), table["q"].round(3).tolist()
    ([1, 9], [0.031, 0.271])
    """
    arguments = locals().copy()
    method = checks.method(method)
    workers = check_workers(workers) if executor is None else checks.workers(workers)
    for name, flag in (("each_m", each_m), ("overwrite", overwrite)):
        if flag not in (True, False):
            raise TypeError(f"{name} must be True or False, got {flag!r}")
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor, such as Dask's "
            f"client.get_executor(), got {executor!r}"
        )
    if progress is not None and not callable(progress):
        raise TypeError(f"progress must be a function of a number of rows, got {progress!r}")
    if isinstance(protocol, os.PathLike) or hasattr(protocol, "keys"):
        raise TypeError(f"protocol must be a name; pass a {type(protocol).__name__} as input=")
    path = None if output is None else check_output(output, input)
    space = RateSpace(method)
    options = {name: arguments[name] for name in space.defaults.keys() & arguments.keys()}
    reading = Reading(encoding, sheet, columns, pass_through, skip_bad)
    plan = make_plan(space, options, input, reading, each_m)
    run = Run(plan, KeyRates(plan, method), workers, executor, progress)
    if path is None:
        return run.to_columns()
    run.to_file(path, overwrite)
    return None
