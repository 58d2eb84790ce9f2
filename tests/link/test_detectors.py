"""Dead time and afterpulses."""

import numpy as np
import pytest

from qkdcore._link.setting import DEAD_TIME, check_detectors

IDEAL = {"clock": None, "dead_time": 0.0, "dark": 0.0, "afterpulse": 0.0}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"dead_time": 2e-5}, "dead_time needs clock"),
        ({"dead_time": np.array([0, 2e-5]), "clock": np.array([[1e9], [np.nan]])}, "2e-05 s"),
        ({"dead_time": 2e-5, "clock": 1250.0}, r"1250 MHz is 1.25e\+09"),
        ({"dark": 0.7, "afterpulse": 0.3}, "add to less than 1"),
    ],
)
def test_settings_that_do_not_go_together(settings, message):
    check_detectors(IDEAL)
    with pytest.raises(ValueError, match=message):
        check_detectors(IDEAL | settings)


def test_microseconds_typed_as_seconds():
    with pytest.raises(ValueError, match=r"dead_time must be a time in seconds.*20 µs is 2e-05"):
        DEAD_TIME.kind.check("dead_time", 20)
