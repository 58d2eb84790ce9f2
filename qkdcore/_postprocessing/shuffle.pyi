import numpy as np
from numpy.typing import NDArray

from .bits import Bytes

def swap_bits(string: Bytes, start: int, words: NDArray[np.uint32]) -> None: ...
def expand(seed: int, start: int, count: int) -> NDArray[np.uint32]: ...
