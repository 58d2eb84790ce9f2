"""A data sheet's figures, in Python."""

import math

import pytest

from qkdcore import dark_from_rate, misalignment_from_visibility, total_loss


@pytest.mark.parametrize(
    ("sheet", "expected"),
    [
        ({}, 0),
        ({"km": 50}, 10),
        ({"km": 160, "db_per_km": 0.21, "efficiency": 0.045}, 33.6 - 10 * math.log10(0.045)),
        ({"channel_db": 18, "extra_db": 2.5, "efficiency": 0.1}, 30.5),
        ({"transmittance": 1e-3, "extra_db": 1}, 31),
        ({"extra_db": 3}, 3),
        ({"km": 50, "db_per_km": 0.36, "channel_db": 18}, 18),
        ({"channel_db": 10.5, "transmittance": 0.089}, -10 * math.log10(0.089)),  # the worse
    ],
)
def test_total_loss(sheet, expected):
    found = total_loss(**sheet)
    assert type(found) is float
    assert found == pytest.approx(expected, abs=1e-12, rel=0)


def test_numbers_broadcast():
    assert total_loss(km=[0, 50], efficiency=[[1], [0.1]]).tolist() == [[0, 10], [10, 20]]
    assert dark_from_rate([100, 50], window=1e-9, detectors=[2, 4]) == pytest.approx(
        [2e-7, 2e-7], rel=1e-15, abs=0
    )
    assert misalignment_from_visibility([1, 0.75]).tolist() == [0, 0.125]


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (total_loss, {"km": [90, 50], "channel_db": 18}, "50 km come to 10 dB, but.*18.*extra_db"),
        (total_loss, {"channel_db": 18, "transmittance": 0.1}, "must agree"),
        (total_loss, {"km": 10, "transmittance": 0.1}, "must agree"),
        (total_loss, {"km": 1e308, "db_per_km": 10}, "from 0 to 2000"),
        (total_loss, {"km": None}, "km must be"),
        (total_loss, {"km": math.nan}, "km must be"),
        (total_loss, {"channel_db": -20}, "is a loss of 20 dB"),
        (total_loss, {"efficiency": 25}, "25% is 0.25"),
        (total_loss, {"transmittance": 0}, "transmittance must be"),
        (dark_from_rate, {"dark_hz": 100, "window": 1}, "in seconds.*1 ns is 1e-09"),
        (dark_from_rate, {"dark_hz": 1e9, "window": 1e-9}, "fill every window"),
        (dark_from_rate, {"dark_hz": 1, "window": 1e-9, "detectors": [2, 2.5, 4]}, "whole"),
        (misalignment_from_visibility, {"visibility": 97}, "97% is 0.97"),
    ],
)
def test_bad_input_names_its_cause(function, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        function(**arguments)
