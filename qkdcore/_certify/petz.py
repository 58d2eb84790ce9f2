"""Lower bounds on G = 1 - 2^(-γH) for one block, where H is Petz's H↑(key bit | Eve).

With p = 1/α, and X the part of (ρ^α)^⊗m within the even and within the odd rows,
G = 1 - 2^(-γ) Tr X^p. As x^p is concave, X's diagonal in any orthonormal basis bounds that trace.
"""

import functools
import math

import numpy as np
from flint import arb, fmpz_poly

from .balls import total
from .rounding_bounds import Floats, Scaled, rounding

# A spin block that weighs less is left out. Each adds to G, so that is safe.
_LIGHTEST = 1e-17
# An entry of a block's factor is the product of four numbers, each rounded twice at most.
_ENTRY_ROUNDINGS = 11
# Far above all that underflow can take from a row of a factor, whose norm is 1.
_UNDERFLOW = 1e-80


def _doubles(balls: list[arb]) -> Floats:
    return np.ldexp(*Scaled.of_balls(balls))


def _powers(base: arb, highest: int) -> list[arb]:
    return [base**k for k in range(highest + 1)]


@functools.lru_cache(maxsize=128)
def _hadamard(spin: int) -> Floats:
    """Return Hadamard's matrix on the symmetric states of so many qubits."""
    plus, minus = fmpz_poly([1, 1]), fmpz_poly([1, -1])
    norms = [arb(math.comb(spin, k)).sqrt() for k in range(spin + 1)]
    scale = arb(2**spin).sqrt()
    rows = []
    for j in range(spin + 1):
        sums = (plus ** (spin - j) * minus**j).coeffs()
        rows.append(_doubles([sums[k] * norms[j] / (norms[k] * scale) for k in range(spin + 1)]))
    return np.array(rows)


def row_norms(factor: Floats, basis: Floats) -> tuple[list[float], arb]:
    """Return the norms of the rows of UᵀW, and a bound on the error of each.

    W has a Frobenius norm of 1 at most, and `factor` holds its rounded entries. U = V (VᵀV)^(-½)
    is exactly orthogonal, and a column of U - V is no longer than that of VᵀV - 1.
    """
    size = len(basis)
    seen = float(np.abs(basis.T @ basis - np.eye(size)).max())
    if not seen < 0.01:  # so the columns' squares are under 1.1
        return [], arb.nan()
    skew = (seen + 1.1 * rounding(size)) * arb(size).sqrt()
    roundings = 1.1 * rounding(size + factor.shape[1] + _ENTRY_ROUNDINGS)
    norms = np.sqrt(np.square(basis.T @ factor).sum(axis=1))
    return norms.tolist(), skew + roundings + _UNDERFLOW


def surplus(factor: Floats, gamma: arb) -> arb:
    """Return a ball whose upper end is at least Tr (X^p - X), for X = WWᵀ as in `row_norms`."""
    if not np.isfinite(factor).all():
        return arb.nan()
    norms, error = row_norms(factor, np.linalg.svd(factor, full_matrices=False)[0])
    if not error < 0.01:
        return arb.nan()
    around = arb(0, error.upper())
    # x^p - x rises up to x = ¼, so a small norm may stand at its upper end.
    squares = ((error + norm if norm < 0.4 else around + norm) ** 2 for norm in norms)
    return total(x * (-gamma * x.log()).expm1() for x in squares)


def least_deficit(m: int, e: float, q: float, alpha: float) -> arb:
    """Return an exact number from 0 to G, for 0 < e <= ½ and 0 <= q <= ½."""
    order, rate, noise = arb(alpha), arb(e), arb(q)
    gamma = (order - 1) / order
    blank = arb(2) ** -gamma
    if q == 0.5:
        return (1 - blank).lower()
    x, z = 2 * (1 - 2 * noise) * (rate * (1 - rate)).sqrt(), 1 - 2 * rate
    length = (x * x + z * z).sqrt()
    major = (1 + length) / 2
    minor = 4 * noise * (1 - noise) * rate * (1 - rate) / major
    high, low = major**order, minor**order if q else arb(0)

    # ρ^α = top × Δ H Λ² H Δ, with Hadamard's H and with diagonal Δ and Λ that start at 1.
    tilt = x * x / (2 * length * (length + z))
    first, second = high - tilt * (high - low), low + tilt * (high - low)
    coherence = (high - low) * x / (2 * length * (first * second).sqrt())
    top = first * (1 + coherence)
    rows = _doubles(_powers((second / first).sqrt(), m))
    columns = _doubles(_powers((high * low / (first * second)).sqrt() / (1 + coherence), m))

    deficit, trace, power_trace = arb(0), arb(0), arb(0)
    for spin in range(m + 1):
        trace, power_trace = trace * major + minor**spin, power_trace * high + low**spin
        singlets, odd = divmod(m - spin, 2)
        copies = math.comb(m, singlets) * (spin + 1) // (m - singlets + 1)
        weight = copies * (major * minor) ** singlets
        if odd or not weight * trace > _LIGHTEST:
            continue
        scale = _doubles([(top**spin / power_trace).sqrt()])
        factor = scale * _hadamard(spin) * rows[: spin + 1, None] * columns[: spin + 1]
        surpluses = total(surplus(factor[parity::2], gamma) for parity in range(min(spin + 1, 2)))
        gain = weight * (trace - blank * power_trace ** (1 / order) * (1 + surpluses))
        if gain > 0:
            deficit += gain
    return deficit.lower()
