"""What a type checker infers for users. `make lint` checks this file."""

from typing import assert_type

import numpy as np
from numpy.typing import NDArray

import qkdcore

Floats = NDArray[np.float64]

assert_type(qkdcore.key_rate("bb84", 0.1, m=9, q=0.2, px=None), float)
assert_type(qkdcore.key_rate("bb84", [0.1, 0.11]), Floats)
assert_type(qkdcore.key_rate("bb84", 0.1, m=np.arange(1, 4)), Floats)
assert_type(qkdcore.threshold("bb84", m=5, method="exact"), float)
assert_type(qkdcore.threshold("bb84", q=[0.1, 0.2]), Floats)
assert_type(qkdcore.entropies("bb84", 0.1).has_key, bool)
assert_type(qkdcore.entropies("bb84", [0.1]).rate, Floats)
