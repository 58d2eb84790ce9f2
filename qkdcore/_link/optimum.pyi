import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats

USUAL_MU: float

def tune(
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
    by_margin: bool,
    start: tuple[float, float] | None = None,
) -> tuple[float, float, float, float, bool]: ...
def improve(
    laser: bool,
    inputs: list[Floats],
    m: float,
    distil: float,
    bound: bool,
    best: Floats,
    exact: NDArray[np.int8],
) -> None: ...
