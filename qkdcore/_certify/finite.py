"""Proofs of a finite key's length. docs/finite-theory.md has the formulas."""

from fractions import Fraction

from flint import arb

from .balls import precision, total
from .certificate import _FLINT
from .labels import proves_factors
from .pulse_bound import Claim, Factors, Pulse
from .tangents import Line, lies_above, proposed_line

__all__ = ["Claim", "proves"]

# N/γ is below 2^102, and terms of the size of one bit must keep some 60 more. Tangents touch as
# near as 2^-289 to an end.
_BITS = 512


def _permutation_cost(claim: Claim, gamma: arb) -> arb:
    """Return the further bits that blocks or distillation cost."""
    raw_bits = total(
        arb(n) for n, is_key in zip(claim.counts["key"], claim.key_from, strict=True) if is_key
    )
    free = len(claim.log_factors) - 1
    to_independence = free * (2 * raw_bits).log() / (2 * gamma)
    return (to_independence + free * (raw_bits + 1).log()) / arb.const_log2() + 1


def _allowed_gain(claim: Claim, length: int) -> arb:
    """Return the largest M - 1 at which the formula gives the length."""
    verification = 0
    while Fraction(claim.eps_cor) * 2**verification < 1:
        verification += 1
    gamma = (arb(claim.alpha) - 1) / claim.alpha
    score = total(
        arb(n) * bits
        for name, row in claim.weights.items()
        for n, bits in zip(claim.counts[name], row, strict=True)
    )
    spare = score - claim.leak - verification + 1 - length
    if claim.log_factors:
        spare -= _permutation_cost(claim, gamma)
    log_m = gamma * arb.const_log2() * spare + (arb(claim.eps_sec) / claim.plans).log()
    return (log_m / claim.signals).expm1()


def _qubit_factors(claim: Claim, z: Line, x: Line) -> Factors:
    alpha, q = arb(claim.alpha), arb(claim.q)
    known = (q**alpha + (1 - q) ** alpha) ** (1 / alpha) if claim.q else arb(1)
    return Factors(arb(2) ** (1 / alpha - 1), known, (z, z), x)


def _with_tangents(claim: Claim, allowed: arb) -> bool:
    lines = [proposed_line(each, claim.alpha, claim.q) for each in claim.tangents]
    pulse = Pulse(claim, _qubit_factors(claim, *lines))
    allowed -= pulse.others()
    room = allowed - pulse.one_photon()
    if not room > 0:
        return False
    # Intervals prove only a line that is a little higher, so spend half of the room on that.
    heaviest = max(0.0, *(max(claim.weights.get(name, [0.0])) for name in ("key", "x_key")))
    lift = (room / 2 * arb(2) ** (-heaviest * (1 - 1 / claim.alpha))).lower()
    z, x = ((low + lift, high + lift) for low, high in lines)
    has_x_key = "x_key" in claim.weights and claim.states == 4
    return (
        Pulse(claim, _qubit_factors(claim, z, x)).one_photon() <= allowed
        and lies_above(z, claim.alpha, claim.q)
        and (not has_x_key or lies_above(x, claim.alpha, claim.q))
    )


def _with_labels(claim: Claim, allowed: arb) -> bool:
    factors = [arb(each).exp() for each in claim.log_factors]
    if claim.distil > 1:
        pulse = Pulse(claim, Factors(factors[4], factors[4], (factors[:2], factors[2:4]), factors))
    else:  # one photon in a sure branch is all that there is
        pulse = Pulse(claim, Factors(arb(1), arb(1), (factors, factors), factors))
    return bool(pulse.one_photon() + pulse.others() <= allowed)


def proves(claim: Claim, length: int) -> bool:
    """Return whether the formula is proved to allow so long a key. False means "not proved"."""
    if claim.log_factors and not proves_factors(
        claim.m, claim.distil, claim.q, claim.alpha, claim.tangents, claim.log_factors
    ):
        return False
    with _FLINT, precision(_BITS):
        check = _with_labels if claim.log_factors else _with_tangents
        return check(claim, _allowed_gain(claim, length))
