from .._base.arrays import Floats
from .._qubit.first_round import Pair

def entropy_bounds(
    constant: float,
    deficit: float,
    amplitude: Floats,
    frequency: Floats,
    power: float,
    classical: bool,
    peak_error: float,
) -> tuple[float, float]: ...
def overlap_terms(pairs: list[Pair], faint: float) -> tuple[float, float, Floats, Floats]: ...
