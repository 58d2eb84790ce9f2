import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats

OUTCOME_EXACT: int
OUTCOME_TWO_SPINS: int

def combine(
    eve: tuple[float, float, float],
    bob: tuple[float, float, float],
    length: float,
    f: float,
    beta: float,
) -> tuple[float, ...]: ...
def point_terms(
    protocol: str,
    p: float,
    m: float,
    q: float,
    px: float,
    py: float,
    f: float,
    beta: float,
    bound: bool,
    tolerance: float,
) -> tuple[tuple[float, ...], int]: ...
def array_terms(
    protocol: str,
    inputs: list[Floats],
    bound: bool,
    tolerance: float,
    out: Floats,
    outcomes: NDArray[np.int8],
) -> None: ...
def log_overlaps(
    protocol: str, p: float, q: float, px: float, py: float
) -> tuple[float, float]: ...
