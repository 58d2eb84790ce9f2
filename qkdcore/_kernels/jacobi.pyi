from .._base.arrays import Floats

def mixed_pair(
    log_levels: Floats, mirror: Floats, q2: float, shift: float
) -> tuple[Floats, Floats, Floats]: ...
