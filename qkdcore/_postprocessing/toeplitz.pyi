from collections.abc import Callable

from .bits import Bytes

def toeplitz_hash(
    bits: Bytes,
    size: int,
    diagonals: Bytes,
    length: int,
    progress: Callable[[float], None] | None = None,
    most_levels: int = ...,
) -> Bytes: ...
