"""The order in which bounds are tried: cheap ones first, blocks while the sign is open."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from . import blocks, bob, one_block
from .approximate_states import ApproximateStates
from .balls import Bounds, ball, rough_log
from .flips import Flips
from .layout import Layout, Truncation
from .qubits import Qubit, eve_qubits, likely_remainder, one_round_bounds
from .spins import Decomposition
from .work import Work

BITS = 192
# By the number of kinds of qubit. Near the thresholds the work runs out at about half of these.
MAX_FIRST_ROUND = {1: 6000, 2: 1000}
# The work for each attempt. The first is always spent, so that short blocks get tight bounds.
_BLOCK_BUDGETS = (0.15, 2.0, 6.0, 20.0)
# For approximate states, also the relative error that is enough: a digit costs a fifth more.
_APPROXIMATION_ATTEMPTS = ((1.0, 0.0), (math.inf, 1e-2), (math.inf, 1e-6), (math.inf, 0.0))
_QUADRATURE_WORK = 1.5  # kept back for the integrals over the approximate states
_SMALLEST_SCALE = 1e-24  # states in doubles tell nothing about an entropy below this
_TOO_CLOSE = "the rate is too close to 0 for the bounds to tell its sign"
_TOO_WIDE = (
    f"{_TOO_CLOSE}, or the entropies too small, or the blocks too large for the work allowed"
)


class RationalSetting(NamedTuple):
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
    correlation: Fraction

    @property
    def flips(self) -> Flips:
        return Flips(self.m, self.q, self.correlation, self.q2)

    def qubits(self, q: Fraction) -> list[Qubit]:
        return eve_qubits(self.protocol, self.p, self.px, self.py, q)


@dataclass
class Proof:
    """Bounds on both entropies, and the limit that stopped them from getting tighter."""

    point: RationalSetting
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

    def needs_more_than(self, nats: arb) -> bool:
        return nats / arb.const_log2() <= self._cost(self.bob.lower)

    def shortfall(self) -> float:
        """Return the share by which the lower bound on H(X|E) misses a proof."""
        return float(1 - self.eve.lower / self._cost(self.bob.upper))

    def _cost(self, entropy: arb) -> arb:
        """Return what H(X|E) must exceed, given H(X|Y)."""
        return ball(self.point.f * self.point.beta) * entropy + ball(1 - self.point.beta)


def prove(point: RationalSetting, work: Work) -> Proof:
    """Bound both entropies. The working precision must be BITS."""
    m, q, m2, q2 = point.m, point.q, point.m2, point.q2
    if q == 0:
        point = point._replace(correlation=Fraction(0))
    if (q2 == 0 and point.correlation == 0) or m == 1 or 2 * q == 1 or 2 * q2 == 1:
        return _independent(point, m * m2, _either(q, q2), work)
    proof = _from_simpler_noises(point, work)
    if work.left > _QUADRATURE_WORK and not (proof.eve.is_tight() and proof.bob.is_tight()):
        _any_law(proof, work)
    return proof


def _either(first: Fraction, second: Fraction) -> Fraction:
    """Return the chance that exactly one of two independent flips happens."""
    return first + second - 2 * first * second


def _independent(point: RationalSetting, m: int, q: Fraction, work: Work) -> Proof:
    """Bound the entropies of m bits that are flipped independently."""
    qubits = point.qubits(q)
    eve, first_order = one_round_bounds(qubits, m, work)
    proof = Proof(point, eve, bob.independent(_either(point.p, q), m, work))
    if not eve.is_tight():
        hopeless = proof.shortfall() > likely_remainder(qubits, m)
        budgets = _BLOCK_BUDGETS[:2] if hopeless else _BLOCK_BUDGETS
        candidates = Decomposition(qubits, m, work).blocks()
        _add_blocks(proof, candidates, first_order, arb(0), budgets, work)
    return proof


def _from_simpler_noises(point: RationalSetting, work: Work) -> Proof:
    """Bound the entropies by those of simpler noises."""
    m, m2, q2 = point.m, point.m2, point.q2
    # Eve and Bob could add the second noise, or correlated flips, themselves. So the lower bounds
    # without them still hold.
    q = point.q if point.correlation == 0 else Fraction(0)
    qubits = point.qubits(q)
    eve, first_order = one_round_bounds(qubits, m * m2, work)
    quiet = bob.independent(_either(point.p, q), m * m2, work)
    proof = Proof(point, Bounds(lower=eve.lower), Bounds(lower=quiet.lower))
    ln2 = arb.const_log2()
    # Neither knows more than if they were told the bits before the second noise.
    told = bob.independent(q2, m2, work)
    proof.eve.at_least(ln2 * told.lower)
    proof.bob.at_least(ln2 * told.lower)
    if point.p == 0 and point.q == 0:
        proof.bob = told
    # The second noise shrinks what a first-round block tells Eve.
    before = 1 - one_round_bounds(qubits, m, work)[0].lower
    proof.eve.at_least(ln2 * (1 - m2 * ball(1 - 2 * q2) ** 2 * before))
    if point.correlation:
        _compare_with_independent(proof, work)
    elif q2 * m2 < 0.01:
        candidates = Decomposition(qubits, m * m2, work).blocks()
        for step in blocks.refine(candidates, first_order, arb(0), eve.lower, [2], work):
            proof.eve.at_least(step.lower)
    return proof


def _compare_with_independent(proof: Proof, work: Work) -> None:
    """Settle tiny correlations: if no string's probability changes much, nor do the entropies."""
    point = proof.point
    least, most = (point.m2 * log for log in point.flips.log_ratios())
    if not most < 1:
        return
    near = prove(point._replace(correlation=Fraction(0)), work)
    for bounds, known in ((proof.eve, near.eve), (proof.bob, near.bob)):
        bounds.at_least(arb.const_log2() * known.lower * least.exp())
        bounds.at_most(arb.const_log2() * known.upper * most.exp())


def _any_law(proof: Proof, work: Work) -> None:
    point, eve, m2 = proof.point, proof.eve, proof.point.m2
    longest = MAX_FIRST_ROUND[len(point.qubits(point.q))]
    if point.m <= MAX_FIRST_ROUND[1]:
        proof.bob.enclose(bob.any_law(point.p, point.flips.law(), m2, work))
    if eve.is_tight():
        return
    if point.m > longest:
        proof.obstacle = (
            f"with q2 > 0 or a correlation, the first round may have at most m = {longest}"
        )
        return
    layout = Layout(point.qubits, point.flips, work)
    states, ln2 = None, arb.const_log2()
    proof.obstacle = "the first round's blocks are too large to diagonalise"
    for plan in _affordable(proof, layout, work):
        proof.obstacle = _TOO_WIDE
        if m2 == 1:
            for entropy in one_block.enclosures(layout, plan, work):
                eve.enclose(entropy)
                if proof.settled:
                    break
            continue
        states = ApproximateStates(layout, plan, work)
        transform = states.transform(m2)
        first_order = transform.first_order()
        eve.at_least(first_order)
        eve.at_most(transform.classical())
        if proof.bob.lower > 0.5 and not proof.settled and 3 * plan.cost < work.left:
            # Eve learns at most m2 times what one first-round block tells her.
            for single in one_block.enclosures(layout, plan._replace(cost=2 * plan.cost), work):
                eve.at_least(ln2 - m2 * (ln2 - single))
                if proof.settled or proof.needs_more_than(ln2 - m2 * (ln2 - single.upper())):
                    break
        if proof.needs_more_than(first_order):  # which finer approximations would not change
            break
    if states:
        budgets = _BLOCK_BUDGETS if plan.cost < 3 else _BLOCK_BUDGETS[:2]
        _add_blocks(proof, states.blocks(m2), first_order, states.distance(m2), budgets, work)


def _affordable(proof: Proof, layout: Layout, work: Work) -> Iterator[Truncation]:
    """Yield a plan for each attempt that improves on the last, until the sign is known."""
    scale = math.exp(rough_log(proof.bob.upper) / proof.point.m2)
    plans = layout.plans(proof.point.m2, max(scale, _SMALLEST_SCALE))
    waiting, error = next(plans, None), math.inf
    for budget, enough in _APPROXIMATION_ATTEMPTS:
        plan = None
        while waiting and error > enough:
            if waiting.cost > min(budget, work.left - _QUADRATURE_WORK):
                break
            plan, error, waiting = waiting, waiting.error, next(plans, None)
        if plan:
            yield plan
        if proof.settled:
            return


def _add_blocks(
    proof: Proof,
    candidates: list[blocks.Block],
    first_order: arb,
    distance: arb,
    budgets: Sequence[float],
    work: Work,
) -> None:
    """Take ever better bounds on H(X|E), until the sign is known or more would not help."""
    eve = proof.eve
    budgets = budgets[:1] if proof.settled else budgets
    for step in blocks.refine(
        candidates, first_order, distance, eve.lower, budgets, work, proof.shortfall
    ):
        eve.at_least(step.lower)
        eve.at_most(step.upper)
        if proof.settled or eve.is_tight():
            return
    proof.obstacle = (
        f"the lower bound on H(X|E) is {100 * proof.shortfall():.3g}% too low: "
        "the rate is negative, or a proof needs more blocks than the limit on work allows"
    )
