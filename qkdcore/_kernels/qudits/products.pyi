import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Floats
from .irreps import Indices, Irrep

PART_WHOLE: int
PART_REMAINDER: int
PART_HOLEVO: int

class Layout:
    def __init__(
        self,
        nodes: Indices,
        factors: Indices,
        start: Indices,
        source: Indices,
        factor: Indices,
        coefficient: Floats,
    ) -> None: ...

class Products:
    log_determinants: Floats
    peak: float
    deficit: float
    def __init__(self, layout: Layout, labels: list[tuple[Floats, Floats]]) -> None: ...
    def total(self, log_weights: Floats, part: int, log_unit: float, tolerance: float) -> float: ...

def represent(
    irrep: Irrep, parent: NDArray[np.complex128], base: NDArray[np.complex128]
) -> NDArray[np.complex128]: ...
