"""Key rates, error thresholds and finite key lengths for BB84 and six-state QKD."""

import sys as _sys
from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _find_spec("._schur", __name__) is None:
    raise ImportError(
        f"qkdcore's kernels are not compiled in {__path__[0]}. If that is a clone, it hides the "
        "installed copy: work in another folder, or run 'pip install --editable .' in the clone."
    )

from ._api.mixture import mixture_entropy
from ._api.optima import best_key_rate, best_threshold
from ._api.protocol import Preprocessed, log_likelihoods, preprocess
from ._api.rates import entropies, key_rate
from ._api.thresholds import threshold
from ._api.wigner import wigner_d
from ._base.results import BestRate, BestThreshold, ConvergenceError, Entropies, LowerBoundWarning

__version__ = "0.3.0"

# Loaded on first use, so that a script that wants one rate starts quickly.
_LAZY = {
    "._certify": ("Certificate", "certify"),
    "._plots": ("plot_links", "plot_plans", "plot_rates", "plot_thresholds"),
    "._scan_tasks": ("scan",),
    "._api.passes": ("plan_pass",),
    "._plots.passes": ("plot_pass",),
    "._api.links": ("LinkRate", "link_rate", "reach"),
    "._api.data_sheet": ("dark_from_rate", "misalignment_from_visibility", "total_loss"),
    "._api.finite": ("KeyLength", "Plan", "key_length", "plan_key"),
    "._api.amplification": ("amplify",),
    "._api.distillation": ("alice_parities", "bob_verdicts"),
    "._api.leak": ("needed_leak",),
    "._api.reconciliation": ("alice_key", "bob_key"),
    "._api.simulation": ("SimulatedRun", "simulate_run"),
    "._postprocessing.errors": ("ReconciliationError",),
}

if _TYPE_CHECKING:
    from ._api.amplification import amplify
    from ._api.data_sheet import dark_from_rate, misalignment_from_visibility, total_loss
    from ._api.distillation import alice_parities, bob_verdicts
    from ._api.finite import KeyLength, Plan, key_length, plan_key
    from ._api.leak import needed_leak
    from ._api.links import LinkRate, link_rate, reach
    from ._api.passes import plan_pass
    from ._api.reconciliation import alice_key, bob_key
    from ._api.simulation import SimulatedRun, simulate_run
    from ._certify import Certificate, certify
    from ._plots import plot_links, plot_plans, plot_rates, plot_thresholds
    from ._plots.passes import plot_pass
    from ._postprocessing.errors import ReconciliationError
    from ._scan_tasks import scan
else:

    def __getattr__(name: str) -> object:
        for module, names in _LAZY.items():
            if name in names:
                globals()[name] = value = getattr(_import_module(module, __name__), name)
                return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


# Results that version 0.1.0 pickled name these modules.
for _old, _home in (("_results", "_base.results"), ("_protocol", "_api.protocol")):
    _sys.modules[f"{__name__}.{_old}"] = _sys.modules[f"{__name__}.{_home}"]

__all__ = [
    "BestRate",
    "BestThreshold",
    "Certificate",
    "ConvergenceError",
    "Entropies",
    "KeyLength",
    "LinkRate",
    "LowerBoundWarning",
    "Plan",
    "Preprocessed",
    "ReconciliationError",
    "SimulatedRun",
    "alice_key",
    "alice_parities",
    "amplify",
    "best_key_rate",
    "best_threshold",
    "bob_key",
    "bob_verdicts",
    "certify",
    "dark_from_rate",
    "entropies",
    "key_length",
    "key_rate",
    "link_rate",
    "log_likelihoods",
    "misalignment_from_visibility",
    "mixture_entropy",
    "needed_leak",
    "plan_key",
    "plan_pass",
    "plot_links",
    "plot_pass",
    "plot_plans",
    "plot_rates",
    "plot_thresholds",
    "preprocess",
    "reach",
    "scan",
    "simulate_run",
    "threshold",
    "total_loss",
    "wigner_d",
]
