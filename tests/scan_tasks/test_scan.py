"""The function `scan`: its grids, its tables in memory and its numbers."""

import itertools
import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qkdcore
from qkdcore import scan
from qkdcore._scan.grid import Grid
from qkdcore._scan_tasks.rates import RateSpace

COLUMNS = [
    *("protocol", "p", "px", "py", "f", "beta", "optimised", "m", "q", "m2", "q2"),
    *("rate", "log_rate", "has_key", "exact", "rate_without_preprocessing"),
]


def h(x):
    return -x * math.log2(x) - (1 - x) * math.log2(1 - x)


def test_a_grid_holds_the_engines_numbers_with_p_fastest():
    ps, qs, protocols = [0.05, 0.12, 0.2], [0.0, 0.2], ["bb84", "six-state"]
    table = pd.DataFrame(scan(protocols, ps, m=3, q=qs))
    assert list(table) == COLUMNS
    points = list(itertools.product(protocols, qs, ps))
    assert list(zip(table.protocol, table.q, table.p, strict=True)) == points
    for row, (protocol, q, p) in zip(table.itertuples(), points, strict=True):
        expected = qkdcore.entropies(protocol, p, m=3, q=q)
        assert (row.rate, row.log_rate) == (expected.rate, expected.log_rate)
        assert (row.has_key, row.exact, row.optimised) == (expected.has_key, True, "none")


def test_the_rate_without_preprocessing_keeps_the_channel_and_the_leak():
    table = scan("bb84", [0.03, 0.12], px=0.05, f=1.16, m=5, q=0.2)
    expected = [1 - h(0.05) - 1.16 * h(p) for p in (0.03, 0.12)]
    assert table["rate_without_preprocessing"] == pytest.approx(expected, rel=1e-12, abs=0)


def test_several_m_and_no_q_mean_the_best():
    table = scan("bb84", [0.10, 0.123, 0.2], m=range(1, 21))
    assert table["m"].tolist() == [1, 9, 1]
    assert table["q"][:2] == pytest.approx([0.030603, 0.271275], abs=1e-5)
    assert table["rate"] == pytest.approx([7.49231057e-2, 6.05303552e-4, 0], rel=1e-8, abs=0)
    assert table["has_key"].tolist() == [True, True, False]
    assert set(table["optimised"]) == {"m q"}


def test_the_chosen_settings_give_the_rate_again():
    best = scan("bb84", 0.123, m=3, m2=[2, 3])
    assert best["optimised"][0] == "q m2 q2"
    chosen = {name: best[name][0] for name in ("m", "q", "m2", "q2")}
    assert qkdcore.key_rate("bb84", 0.123, **chosen) == pytest.approx(
        best["rate"][0], rel=1e-9, abs=0
    )


def test_each_m_gives_each_its_rows():
    table = scan("bb84", [0.1, 0.12], m=[5, 1], q=0.2, each_m=True)
    assert table["m"].tolist() == [5, 5, 1, 1]
    assert table["rate"][1] == qkdcore.key_rate("bb84", 0.12, m=5, q=0.2)


@pytest.mark.parametrize("protocol", ["bb84", "six-state"])
@pytest.mark.parametrize("setting", [{"q": 0.0}, {"q": 0.2}, {"m": 4, "q": 0.1}, {}, {"m": [1, 3]}])
def test_a_row_does_not_depend_on_its_neighbours(protocol, setting):
    ps = np.linspace(0, 0.16, 33)
    together = pd.DataFrame(scan(protocol, ps, **setting))
    alone = pd.concat([pd.DataFrame(scan(protocol, p, **setting)) for p in ps], ignore_index=True)
    pd.testing.assert_frame_equal(together, alone, check_exact=True)


def test_a_row_does_not_depend_on_the_settings_of_its_neighbours():
    choices = itertools.product(["bb84", "six-state"], [1, 2], [0.0, 0.3], [None, 0.09], [1, 1.1])
    names = ("protocol", "m", "q", "px", "f")
    rows = [dict(zip(names, each, strict=True), p=p) for each in choices for p in (0.07, 0.11)]
    alone = pd.concat([pd.DataFrame(scan(input=[row])) for row in rows], ignore_index=True)
    pd.testing.assert_frame_equal(pd.DataFrame(scan(input=rows)), alone, check_exact=True)


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(1, 5), min_size=3, max_size=3), st.data())
def test_any_batch_of_a_grid_is_that_stretch_of_the_product(sizes, data):
    qs, pxs, ps = ([(i + 1) / (20 + k) for i in range(size)] for k, size in enumerate(sizes))
    space = RateSpace()
    grid = Grid(space, space.defaults | {"protocol": "bb84", "p": ps, "px": pxs, "q": qs})
    start = data.draw(st.integers(0, grid.total - 1))
    stop = data.draw(st.integers(start + 1, grid.total))
    points = grid.batch(start, stop).points[["q", "px", "p"]].tolist()
    assert points == list(itertools.product(qs, pxs, ps))[start:stop]


def test_bounds_are_flagged_with_one_warning():
    rows = [{"m": 2}, {"m": 5000}, {"m": 6000}]
    with pytest.warns(qkdcore.LowerBoundWarning, match="2 of 3 rows") as caught:
        table = scan("six-state", 0.1, input=rows, px=0.11, py=0.13, q=0.2)
    assert [each.filename for each in caught] == [__file__]
    assert table["exact"].tolist() == [True, False, False]


def test_a_bound_that_was_asked_for_gives_no_warning():
    table = scan("bb84", 0.12, m=5, q=0.2, method="bound")
    assert table["rate"][0] == qkdcore.key_rate("bb84", 0.12, m=5, q=0.2, method="bound")
    assert not table["exact"][0]


def test_tables_in_memory_agree_and_keep_their_other_columns():
    columns = {"id": ["007", "=1+1"], "QBER (%)": [12.1, 3], "m": [3, None], "when": [1.5, 2.5]}
    rows = [{name: cells[i] for name, cells in columns.items()} for i in range(2)]
    frames = [pd.DataFrame(columns), pd.DataFrame(columns).convert_dtypes().set_index("id")]
    for source in (columns, rows, iter(rows), *frames):
        table = scan("bb84", input=source, m=2, q=0.1)
        assert list(table) == ["id", "when", *COLUMNS]
        assert (table["id"], table["when"]) == (["007", "=1+1"], [1.5, 2.5])
        assert (table["p"].tolist(), table["m"].tolist()) == ([0.121, 0.03], [3, 2])


def test_progress_counts_every_row():
    steps = []
    scan("bb84", np.linspace(0, 0.2, 20_000), q=0.1, progress=steps.append)
    assert sum(steps) == 20_000
    assert 1 < len(steps) < 200  # in batches


@pytest.mark.slow
def test_memory_does_not_grow_with_the_grid(tmp_path):
    def peak(curves):
        qs, ps = np.linspace(0, 0.4, curves), np.linspace(0, 0.2, 1000)
        tracemalloc.start()
        try:
            scan("bb84", ps, q=qs, output=tmp_path / f"{curves}.csv")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # Keeping 100,000 rows would take 10 MB, beside some 6 MB for the largest batch.
    assert peak(100) < 12e6


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"protocol": None}, ValueError, "protocol is missing"),
        ({"p": None}, ValueError, "p is missing"),
        ({"p": []}, ValueError, "p must hold at least one value"),
        ({"p": [0.1, 12]}, ValueError, "12% is 0.12"),
        ({"p": np.array([0.1, np.nan])}, ValueError, "p must be a number from 0 to 0.5, got nan"),
        ({"p": [0.1, None]}, TypeError, "p must be a number"),
        ({"p": "0.1"}, TypeError, "p must be a number"),
        ({"p": np.zeros((2, 2))}, ValueError, "flat list"),
        ({"p": np.ma.array([0.1, 0.2], mask=[0, 1])}, ValueError, "masked"),
        ({"p": np.ma.masked}, ValueError, "masked"),
        ({"px": [0.1, np.ma.masked]}, ValueError, "masked"),
        ({"skip_bad": True}, ValueError, "skip_bad is for an input file"),
        ({"input": [{"m": 1}], "columns": ["px"]}, TypeError, "columns must map"),
        ({"input": [{"m": 1}], "pass_through": [1]}, TypeError, "pass_through must hold"),
        ({"m": range(5)}, ValueError, "m must be a whole number from 1"),
        ({"m": []}, ValueError, "at least one block length"),
        ({"m": math.inf}, ValueError, "only thresholds take inf"),
        ({"m": [1, 2.5], "each_m": True}, ValueError, "got 2.5"),
        ({"f": [1, 1.1], "beta": [0.9, 1]}, ValueError, "f or beta, not both"),
        ({"py": 0.1}, ValueError, "bb84 has no Y basis"),
        ({"protocol": "6state", "p": [0.1, 0.01], "px": 0.1}, ValueError, r"px <= p \+ py"),
        ({"p": np.zeros(10**5), "q": np.zeros(10**4)}, ValueError, "a grid may have"),
        ({"p": np.zeros(10**4), "q": np.zeros(10**4)}, ValueError, "write it to a file"),
        ({"m": [2, 10**5], "m2": [1, 2], "each_m": True}, ValueError, "^m must be at most"),
        ({"m": 9, "m2": range(1, 99), "method": "exact"}, ValueError, "^bb84 at m=9 is exact"),
        (
            {"input": [{"m": 2}, {"m": 5000}], "protocol": "6state", "px": 0.12, "method": "exact"},
            ValueError,
            "row 2: six-state with px != py is exact up to",
        ),
        ({"workers": 0}, ValueError, "workers must be"),
        ({"executor": 4}, TypeError, "executor must be"),
        ({"overwrite": "no"}, TypeError, "overwrite must be"),
        ({"sheet": "a"}, ValueError, "sheet is for an input file"),
        ({"input": 3}, TypeError, "input must be"),
        ({"input": [0.1]}, TypeError, "row 1: must be a dict"),
        ({"input": {"p": [0.1], "m": [1, 2]}}, ValueError, "one length"),
        ({"input": {"m": [1]}, "p": [0.1, 0.2]}, ValueError, "p must be one value"),
        ({"input": {"p": [0.1, math.nan]}, "p": None}, ValueError, r"row 2, column 1 \(p\)"),
        ({"input": {"p": [True]}, "p": None}, TypeError, r"row 1, column 1 \(p\)"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, error, message):
    with pytest.raises(error, match=message):
        scan(**{"protocol": "bb84", "p": 0.1} | arguments, progress=pytest.fail)
