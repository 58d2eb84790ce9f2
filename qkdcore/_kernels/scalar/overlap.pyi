from ..._base.arrays import Floats

def entropy_bounds(
    constant: float,
    deficit: float,
    amplitude: Floats,
    frequency: Floats,
    power: float,
    classical: bool,
    peak_error: float,
) -> tuple[float, float]: ...
