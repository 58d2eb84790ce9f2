import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats
from .._base.qubit_setting import Setting
from .uncertainty import Side

LONGEST_TWO_SPINS: int

def combine(
    eve_side: Side, bob_side: Side, length: float, f: float, beta: float, exact: bool
) -> tuple[float, ...]: ...
def exact_terms(setting: Setting, tolerance: float) -> tuple[float, ...] | None: ...
def point_sides(
    protocol: str, p: float, m: float, q: float, px: float, py: float, bound: bool, tolerance: float
) -> tuple[Side, Side, bool]: ...
def eve_with_copies(
    p: float, m: float, q: float, px: float, py: float, tolerance: float
) -> Side: ...
def array_terms(
    protocol: str,
    inputs: list[Floats],
    bound: bool,
    tolerance: float,
    out: Floats,
    exact: NDArray[np.uint8],
) -> None: ...
def log_overlaps(
    protocol: str, p: float, q: float, px: float, py: float
) -> tuple[float, float]: ...
