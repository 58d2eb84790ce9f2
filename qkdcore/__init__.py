"""Key rates and error thresholds for BB84 and six-state QKD with noisy preprocessing."""

from ._results import BestRate, BestThreshold, ConvergenceError, Entropies, LowerBoundWarning

__version__ = "0.1.0"

__all__ = [
    "BestRate",
    "BestThreshold",
    "ConvergenceError",
    "Entropies",
    "LowerBoundWarning",
]
