"""A declared setting gets its checks and its broadcasting from the declaration alone."""

from typing import Annotated, NamedTuple

import pytest

from qkdcore._base.arrays import broadcast, row_of
from qkdcore._base.parameters import LENGTH, RATE, Parameter, declared


class Record(NamedTuple):
    label: str
    drift: Annotated[float, Parameter(RATE, "A new rate.")] = 0.25
    rounds: Annotated[int, Parameter(LENGTH, "A new length.")] = 1


PARAMETERS = declared(Record)


def test_names_and_defaults_come_from_the_fields():
    shape, columns = broadcast({"rounds": [[2], [3]]}, PARAMETERS)
    assert shape == (2, 1)
    assert Record("x", **row_of(columns, PARAMETERS, 1)) == Record("x", 0.25, 3)


@pytest.mark.parametrize(("name", "values"), [("drift", [0.1, 0.6]), ("rounds", [1, 2.5, 3])])
def test_errors_name_the_setting(name, values):
    with pytest.raises(ValueError, match=f"^{name} must be .* got {values[1]}"):
        broadcast({name: values}, PARAMETERS)
