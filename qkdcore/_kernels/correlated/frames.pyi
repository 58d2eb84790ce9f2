from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Floats

class Frame: ...

def spin_frame(basis: Any, spin: int, row: int, row_end: int, col: int, col_end: int) -> Frame: ...
def product_frame(first: Frame, second: Frame) -> Frame: ...
def offset_weights(
    spin: int, log_minor: float, log_shares: Floats, copies: NDArray[np.intp], log_flips: Floats
) -> tuple[Floats, int]: ...
