from ..._base.arrays import Floats
from .products import Layout

class Pruned:
    def __init__(
        self, layout: Layout, labels: list[tuple[Floats, Floats]], log_weights: Floats
    ) -> None: ...
    def remainder(self, nanoseconds: float, log_unit: float, tolerance: float) -> float: ...
