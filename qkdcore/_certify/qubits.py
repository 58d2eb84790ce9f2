"""Eve's states for one bit, and the bounds on H(X|E) that they give in closed form."""

from fractions import Fraction
from typing import NamedTuple

from flint import arb

from .balls import Bounds, ball, mixing, total
from .fourier import Term, Transform
from .work import Work


class Qubit(NamedTuple):
    """One value of the bit error, and the states ρ and ZρZ that Eve then holds."""

    probability: arb
    large: arb  # the eigenvalues of ρ
    small: arb
    z: arb  # the Bloch vector's component along Z
    cos: arb  # of the angle θ between the Bloch vector and Z
    sin: arb

    @property
    def commutes(self) -> bool:
        """Whether the two states have the same eigenvectors, with the eigenvalues swapped."""
        return self.cos.is_zero()

    def quartic_trace(self) -> arb:
        """Return Tr (ρ^¼ (ZρZ)^¼)²."""
        root = (self.large * self.small).sqrt()
        trace = self.cos**2 * (self.large.sqrt() + self.small.sqrt())
        trace += 2 * self.sin**2 * root.sqrt()
        return trace**2 - 2 * root


def eve_qubits(protocol: str, p: Fraction, px: Fraction, py: Fraction, q: Fraction) -> list[Qubit]:
    """Return one Qubit for each distinct pair of states."""
    if protocol == "bb84":
        return [_qubit(Fraction(1), px, q)]
    chances: dict[Fraction, Fraction] = {}
    for chance, phase_flips in ((1 - p, (px + py - p) / 2), (p, (p + px - py) / 2)):
        if chance:
            error = phase_flips / chance
            # Rates on the edge of what a state can have may miss it by a rounding.
            error = max(Fraction(0), min(error, 1 - error))
            chances[error] = chances.get(error, Fraction(0)) + chance
    return [_qubit(chance, error, q) for error, chance in chances.items()]


def _qubit(chance: Fraction, error: Fraction, q: Fraction) -> Qubit:
    x = ball(4 * (1 - 2 * q) ** 2 * error * (1 - error)).sqrt()
    z = ball(1 - 2 * error)
    length = (x * x + z * z).sqrt()
    large = (1 + length) / 2
    small = ball(4 * error * (1 - error) * q * (1 - q)) / large
    cos, sin = (arb(1), arb(0)) if x.is_zero() else (z / length, x / length)
    return Qubit(ball(chance), large, small, z, cos, sin)


def one_round_bounds(qubits: list[Qubit], m: int, work: Work) -> tuple[Bounds, arb]:
    """Return bounds on H(X|E) that need no blocks, and the first-order term in nats."""
    if all(qubit.sin.is_zero() for qubit in qubits):
        return Bounds(arb(1), arb(1)), arb(0)
    transform = Transform([term for qubit in qubits for term in _terms(qubit)], m, work)
    first_order, classical = transform.first_order(), transform.classical()
    bounds = Bounds()
    bounds.at_least(first_order)
    bounds.at_least(_purified(qubits, m))
    bounds.at_least(arb.const_log2() - m * _information(qubits))
    bounds.at_most(classical)
    bounds.at_most(first_order + _remainder_limit(qubits, m))
    bounds.at_most(arb.const_log2() - _information(qubits))
    if all(qubit.commutes for qubit in qubits):
        bounds.at_least(classical)
    return bounds, first_order


def likely_remainder(qubits: list[Qubit], m: int) -> float:
    """Return a generous guess at the share of H(X|E) that its first-order term misses."""
    peak = total(weight for qubit in qubits for weight, _ in _terms(qubit))
    return float((_quartic_trace(qubits) / peak) ** m)


def _quartic_trace(qubits: list[Qubit]) -> arb:
    return total(qubit.probability * qubit.quartic_trace() for qubit in qubits)


def _terms(qubit: Qubit) -> list[Term]:
    terms = [Term(qubit.probability * qubit.cos**2, arb(0))]
    if not qubit.small.is_zero():
        weight = 2 * qubit.probability * qubit.sin**2 * (qubit.large * qubit.small).sqrt()
        terms.append(Term(weight, (qubit.large / qubit.small).log()))
    return terms


def _purified(qubits: list[Qubit], m: int) -> arb:
    """Return H(X|E) for an Eve who also holds the purifications of her states."""
    fidelity = total(b.probability * (b.z**2 + 4 * b.large * b.small).sqrt() for b in qubits)
    overlap = (fidelity**m).lower()
    return arb.const_log2() - mixing((1 + overlap) / 2, (1 - overlap) / 2)


def _information(qubits: list[Qubit]) -> arb:
    """Return I(X:E) for a single bit."""

    def holevo(qubit: Qubit) -> arb:
        if qubit.sin.is_zero():
            return arb(0)
        # (1 - z)/2 without the cancellation at tiny error rates.
        rare = qubit.small + (qubit.large - qubit.small) * qubit.sin**2 / (2 + 2 * qubit.cos)
        return mixing(1 - rare, rare) - mixing(qubit.large, qubit.small)

    return total(qubit.probability * holevo(qubit) for qubit in qubits)


def _remainder_limit(qubits: list[Qubit], m: int) -> arb:
    """Return an upper bound on H(X|E) minus its first-order term."""
    quartic = _quartic_trace(qubits) ** m / 2
    span = m * arb(2 * len(qubits)).log() - quartic.log()
    return quartic * (4 + 3 * span + span**2 / 2)
