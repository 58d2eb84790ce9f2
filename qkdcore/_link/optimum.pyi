import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats
from .record import Rows
from .setting import Link

USUAL_MU: float

def tune(
    link: Link, bound: bool, by_margin: bool, near: Link | None
) -> tuple[float, float, float, float, bool]: ...
def improve(
    rows: Rows, capped: NDArray[np.int8], bound: bool, best: Floats, exact: NDArray[np.int8]
) -> None: ...
