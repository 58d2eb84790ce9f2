"""Key rates and error thresholds for BB84 and six-state QKD with noisy preprocessing."""

from importlib.util import find_spec as _find_spec

if _find_spec("._workspace", __name__) is None:
    raise ImportError(
        f"qkdcore's kernels are not compiled in {__path__[0]}. If that is a clone, it hides the "
        "installed copy: work in another folder, or run 'pip install --editable .' in the clone."
    )

from ._certify import Certificate, certify
from ._mixture import mixture_entropy
from ._optima import best_key_rate, best_threshold
from ._plots import plot_rates, plot_thresholds
from ._protocol import Preprocessed, log_likelihoods, preprocess
from ._rates import entropies, key_rate
from ._results import BestRate, BestThreshold, ConvergenceError, Entropies, LowerBoundWarning
from ._scan import scan
from ._thresholds import threshold
from ._wigner import wigner_d

__version__ = "0.1.0"

__all__ = [
    "BestRate",
    "BestThreshold",
    "Certificate",
    "ConvergenceError",
    "Entropies",
    "LowerBoundWarning",
    "Preprocessed",
    "best_key_rate",
    "best_threshold",
    "certify",
    "entropies",
    "key_rate",
    "log_likelihoods",
    "mixture_entropy",
    "plot_rates",
    "plot_thresholds",
    "preprocess",
    "scan",
    "threshold",
    "wigner_d",
]
