import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats
from .._search.length_peak import Candidates

NO_KEY: float
SHORT: int
FINE_TOLERANCE: float
ROUGH_TOLERANCE: float

def likely_noise(length: float) -> float: ...
def noise_precision(length: float) -> float: ...
def faint_noise(length: float) -> float: ...
def forbids_key(protocol: str, p: float, px: float, py: float) -> bool: ...
def fill_best_blocks(
    protocol: str,
    inputs: list[Floats],
    lengths: Candidates,
    free_noise: bool,
    out: Floats,
    exact: NDArray[np.uint8],
) -> None: ...
