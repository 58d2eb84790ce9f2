"""How often Bob's detectors click, and how often wrongly. Takes numbers or arrays."""

from typing import Any

import numpy as np


def transmittance(loss_db: Any) -> Any:
    return 10.0 ** (-loss_db / 10)


def arrival(eta: Any, mu: Any) -> Any:
    """Return the chance that some light of a laser pulse arrives. For one photon that is eta."""
    return -np.expm1(-eta * mu)


def gain(arrives: Any, dark: Any) -> Any:
    """Return the chance of a click."""
    return arrives + dark * (1 - arrives)


def wrong_gain(arrives: Any, dark: Any, misalignment: Any) -> Any:
    """Return the chance of a click with the wrong bit: the gain times the error rate."""
    return misalignment * arrives + (1 - arrives) * dark / 2


def repeaterless_bound(loss_db: Any) -> Any:
    """Return -log2(1 - eta), the most bits per pulse that any protocol gets without a repeater."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-transmittance(loss_db)) / np.log(2)
