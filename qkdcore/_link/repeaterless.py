"""The most key that any protocol gets over a lossy link without a repeater."""

from typing import Any

import numpy as np


def repeaterless_bound(loss_db: Any) -> Any:
    """Return -log2(1 - eta) in bits per pulse, for a number or an array."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-(10.0 ** (-loss_db / 10))) / np.log(2)
