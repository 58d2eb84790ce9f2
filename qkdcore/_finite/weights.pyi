from .._base.arrays import Floats

def best_weights(
    settings: Floats, frequencies: Floats, gap: float = 0
) -> tuple[Floats, Floats]: ...
def scores(
    settings: Floats, frequencies: Floats, log_weights: Floats, attack: Floats
) -> Floats: ...
