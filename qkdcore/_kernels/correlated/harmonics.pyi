from collections.abc import Sequence

from ..._base.arrays import Floats

def pair_terms(
    pairs: Sequence[tuple[Floats, Floats, Floats, bool, float]], faint: float
) -> tuple[float, float, Floats, Floats]: ...
def merged_terms(amplitude: Floats, frequency: Floats) -> tuple[Floats, Floats]: ...
