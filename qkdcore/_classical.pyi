from ._arrays import Floats

def classes_uncertainty(
    log_multiplicity: Floats, counts: Floats, log_likelihood: Floats, odds: Floats
) -> tuple[float, float, float]: ...
