"""The order in which bounds are tried: cheap ones first, blocks while the sign is open."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from . import blocks, bob
from .balls import Bounds, ball
from .qubits import Qubit, eve_qubits, likely_remainder, one_round_bounds
from .second_round import SecondRound, affordable_accuracy
from .spins import Decomposition

BITS = 192
MAX_FIRST_ROUND = 2000
# The first is always spent, so that short blocks get tight bounds.
_BUDGETS = (0.15, 2.0, 6.0, 20.0)
_TOO_CLOSE = "the rate is too close to 0 for the bounds to tell its sign"


class Point(NamedTuple):
    """Validated inputs, as exact numbers."""

    protocol: str
    p: Fraction
    px: Fraction
    py: Fraction
    m: int
    q: Fraction
    m2: int
    q2: Fraction
    f: Fraction
    beta: Fraction


@dataclass
class Proof:
    """Bounds on both entropies, and the limit that stopped them from getting tighter."""

    point: Point
    eve: Bounds
    bob: Bounds
    obstacle: str = _TOO_CLOSE

    @property
    def positive(self) -> bool:
        return self.margin() > 0

    @property
    def not_positive(self) -> bool:
        return self.eve.upper <= self._cost(self.bob.lower)

    @property
    def settled(self) -> bool:
        return self.positive or self.not_positive

    def margin(self) -> arb:
        """Return a lower bound on the secret bits per block."""
        return (self.eve.lower - self._cost(self.bob.upper)).lower()

    def shortfall(self) -> float:
        """Return the share by which the lower bound on H(X|E) misses a proof."""
        return float(1 - self.eve.lower / self._cost(self.bob.upper))

    def _cost(self, entropy: arb) -> arb:
        """Return what H(X|E) must exceed, given H(X|Y)."""
        return ball(self.point.f * self.point.beta) * entropy + ball(1 - self.point.beta)


def prove(point: Point) -> Proof:
    """Bound both entropies. The working precision must be BITS."""
    m, q, m2, q2 = point.m, point.q, point.m2, point.q2
    if q2 == 0 or m == 1 or 2 * q == 1 or 2 * q2 == 1:
        m, q, m2, q2 = m * m2, _either(q, q2), 1, Fraction(0)
    qubits = eve_qubits(point.protocol, point.p, point.px, point.py, q)
    t = _either(point.p, q)
    eve, first_order = one_round_bounds(qubits, m * m2)
    proof = Proof(point, eve, bob.one_round(t, m * m2))
    if q2 == 0:
        if not eve.is_tight():
            hopeless = proof.shortfall() > likely_remainder(qubits, m)
            budgets = _BUDGETS[:2] if hopeless else _BUDGETS
            _add_blocks(proof, Decomposition(qubits, m).blocks(), first_order, arb(0), budgets)
        return proof

    # The second noise can only raise the entropies, so the lower bounds still hold.
    eve.upper = proof.bob.upper = arb(1)
    if m > MAX_FIRST_ROUND:
        proof.obstacle = f"with q2 > 0, the first round may have at most m = {MAX_FIRST_ROUND}"
        return proof
    proof.bob = bob.two_rounds(t, m, q2, m2)
    if q2 * m2 < 0.01 and not proof.settled:
        candidates = Decomposition(qubits, m * m2).blocks()
        for step in blocks.refine(candidates, first_order, arb(0), eve.lower, [2]):
            eve.at_least(step.lower)
    if not eve.is_tight():
        _second_round(proof, qubits)
    return proof


def _either(first: Fraction, second: Fraction) -> Fraction:
    """Return the chance that exactly one of two independent flips happens."""
    return first + second - 2 * first * second


def _second_round(proof: Proof, qubits: list[Qubit]) -> None:
    eve, m, m2, q2 = proof.eve, proof.point.m, proof.point.m2, proof.point.q2
    ln2 = arb.const_log2()
    # Eve knows no more than if she were told the bits before the second noise.
    eve.lower = eve.lower.max(bob.one_round(q2, m2).lower).lower()
    # The second noise shrinks what a first-round block tells her.
    before = 1 - one_round_bounds(qubits, m)[0].lower
    eve.at_least(ln2 * (1 - m2 * ball(1 - 2 * q2) ** 2 * before))
    decomposition = Decomposition(qubits, m)
    plan = affordable_accuracy(decomposition, m2, urgent=not proof.settled)
    if plan is None:
        proof.obstacle = "the first round's blocks are too large to diagonalise"
        return
    accuracy, work = plan
    states = SecondRound(decomposition, q2, accuracy)
    transform = states.transform(m2)
    first_order = transform.first_order()
    eve.at_least(first_order)
    eve.at_most(transform.classical())
    if m2 > 1 and proof.bob.lower > 0.5 and not proof.settled:
        # Eve learns at most m2 times what one first-round block tells her.
        for single in blocks.refine(states.blocks(1), arb(0), states.error, eve.lower, [4]):
            eve.at_least(ln2 - m2 * (ln2 - single.lower))
    distance = (1 + states.error) ** m2 - 1
    budgets = _BUDGETS if work < 3 else _BUDGETS[:2]
    _add_blocks(proof, states.blocks(m2), first_order, distance, budgets)


def _add_blocks(
    proof: Proof,
    candidates: list[blocks.Block],
    first_order: arb,
    distance: arb,
    budgets: Sequence[float],
) -> None:
    """Take ever better bounds on H(X|E), until the sign is known or more would not help."""
    eve = proof.eve
    budgets = budgets[:1] if proof.settled else budgets
    for step in blocks.refine(
        candidates, first_order, distance, eve.lower, budgets, proof.shortfall
    ):
        eve.at_least(step.lower)
        eve.at_most(step.upper)
        if proof.settled or eve.is_tight():
            return
    proof.obstacle = (
        f"the lower bound on H(X|E) is {100 * proof.shortfall():.3g}% too low: "
        "the rate is negative, or a proof needs more blocks than the limit on work allows"
    )
