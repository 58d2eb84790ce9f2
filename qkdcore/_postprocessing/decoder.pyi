import numpy as np
from numpy.typing import NDArray

from .bits import Bytes
from .construction import Code

def syndrome_of(code: Code, bits: Bytes) -> Bytes: ...
def decode(
    code: Code, evidence: NDArray[np.float64], syndrome: Bytes, most: int = ...
) -> tuple[Bytes | None, int]: ...
