import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats
from .record import Rows
from .setting import Link

def margin(link: Link, bound: bool, tolerance: float, loss_db: float) -> float: ...
def array_rates(
    rows: Rows, bound: bool, tolerance: float, out: Floats, exact: NDArray[np.int8]
) -> None: ...
