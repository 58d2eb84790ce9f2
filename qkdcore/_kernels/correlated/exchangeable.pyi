from ..._base.arrays import Floats
from .frames import Frame

class Blocks:
    def __init__(self, log_ratio: Floats, log_lightest: float, log_faintest: float) -> None: ...
    def entropy(
        self, frame: Frame, log_weights: Floats, log_unit: float, tolerance: float
    ) -> float: ...
    def information(
        self, frame: Frame, log_weights: Floats, log_unit: float, tolerance: float, complete: bool
    ) -> float: ...
    def pairs(
        self, frame: Frame, log_weights: Floats, complete: bool
    ) -> list[tuple[Floats, Floats, Floats, bool, float]]: ...
