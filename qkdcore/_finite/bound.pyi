from .._base.arrays import Floats

ROUNDING: float

def excess_bound(settings: Floats, log_weights: Floats) -> float: ...
