import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats

def margin(
    laser: bool,
    loss_db: float,
    dark: float,
    misalignment: float,
    f: float,
    mu: float,
    m: float,
    q: float,
    distil: float,
    bound: bool,
    tolerance: float,
) -> float: ...
def array_rates(
    laser: bool,
    inputs: list[Floats],
    bound: bool,
    tolerance: float,
    out: Floats,
    exact: NDArray[np.int8],
) -> None: ...
