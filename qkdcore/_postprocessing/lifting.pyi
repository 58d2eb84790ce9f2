import numpy as np
from numpy.typing import NDArray

class Draws: ...

def deal(
    draws: Draws, degrees: NDArray[np.int32], order: NDArray[np.intp], rows: int
) -> NDArray[np.int32]: ...
def lift(
    draws: Draws,
    starts: NDArray[np.int32],
    rows: NDArray[np.int32],
    weak: NDArray[np.uint8],
    chain: int,
    size: int,
) -> NDArray[np.int32]: ...
