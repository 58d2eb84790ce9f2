"""Key rates and error thresholds for BB84 and six-state QKD with noisy preprocessing."""

from ._mixture import mixture_entropy
from ._optima import best_key_rate, best_threshold
from ._rates import entropies, key_rate
from ._results import BestRate, BestThreshold, ConvergenceError, Entropies, LowerBoundWarning
from ._thresholds import threshold
from ._wigner import wigner_d

__version__ = "0.1.0"

__all__ = [
    "BestRate",
    "BestThreshold",
    "ConvergenceError",
    "Entropies",
    "LowerBoundWarning",
    "best_key_rate",
    "best_threshold",
    "entropies",
    "key_rate",
    "mixture_entropy",
    "threshold",
    "wigner_d",
]
