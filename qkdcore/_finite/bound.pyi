from .._base.arrays import Floats
from .attacks import Options

ROUNDING: float
MAX_POSITION: float

def excess_bound(
    options: Options,
    settings: Floats,
    log_weights: Floats,
    tangents: tuple[float, ...] | None = None,
    labels: Floats | None = None,
) -> tuple[float, tuple[float, float]]: ...
