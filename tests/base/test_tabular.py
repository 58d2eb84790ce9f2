"""Results turn into tables with a row for each point."""

import dataclasses
import sys
from typing import Any

import numpy as np
import pandas as pd
import pytest

import qkdcore
from qkdcore._base.tabular import NO_COLUMN, Tabular


@dataclasses.dataclass(frozen=True)
class Result(Tabular):
    length: Any
    extra: Any = None
    hidden: Any = dataclasses.field(default=1, metadata=NO_COLUMN)


def table(result):
    return {name: column.tolist() for name, column in result.to_dict().items()}


def test_a_grid_is_flattened_in_c_order():
    result = qkdcore.entropies("bb84", [0.1, 0.11, 0.12], m=[[1], [3]], q=0.2)
    frame = result.to_frame()
    assert list(frame) == [each.name for each in dataclasses.fields(result)]
    assert frame["rate"][4] == qkdcore.key_rate("bb84", 0.11, m=3, q=0.2)
    assert (len(frame), frame["has_key"].dtype) == (6, bool)
    pd.testing.assert_frame_equal(pd.DataFrame(result.to_dict()), frame)


def test_one_point_is_one_row():
    for result in (qkdcore.best_threshold("bb84"), qkdcore.certify("bb84", 0.1, m=1, q=0)):
        given = {name: [x] for name, x in dataclasses.asdict(result).items() if x is not None}
        assert table(result) == given


@pytest.mark.parametrize(
    ("length", "extra", "columns"),
    [
        (7, (0.5, 0.1), {"extra_1": [0.5], "extra_2": [0.1]}),
        (7, ((1,), (2,)), {"extra_1_1": [1], "extra_2_1": [2]}),
        (np.array([7, 8]), np.array([1, 2]), {"extra": [1, 2]}),
        (np.array([7, 8]), np.array([[1, 2], [3, 4]]), {"extra_1": [1, 3], "extra_2": [2, 4]}),
        (np.array([7, 8]), (1, 2), {"extra_1": [1, 1], "extra_2": [2, 2]}),
        (np.array([7, 8]), "laser", {"extra": ["laser", "laser"]}),
        (np.array([7, 8]), None, {}),
        (np.array([7, 8]), Result(np.array([1, 2])), {"extra_length": [1, 2]}),
        (7, {"key": (1, 2)}, {"extra_key_1": [1], "extra_key_2": [2]}),
        (np.array([]), np.zeros((0, 1)), {"extra_1": []}),
    ],
)
def test_each_kind_of_field_gets_its_columns(length, extra, columns):
    assert table(Result(length, extra)) == {"length": np.ravel(length).tolist(), **columns}


def test_columns_are_copies():
    result = Result(np.array([7, 8]))
    result.to_dict()["length"][0] = 0
    assert result.length[0] == 7


def test_only_a_frame_needs_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert table(Result(7)) == {"length": [7]}
    with pytest.raises(ImportError, match=r"qkdcore\[pandas\]"):
        Result(7).to_frame()
