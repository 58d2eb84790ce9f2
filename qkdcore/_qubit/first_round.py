"""Eve's state after a first round with any law of the flips, and sums over its blocks.

Correlated noise and a second noise are both such laws. See docs/preprocessing-theory.md.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from .._base.arrays import Floats
from .._base.qubit_setting import Setting
from .._kernels.correlated import laws
from .._kernels.correlated.exchangeable import Blocks
from .._kernels.correlated.harmonics import merged_terms, pair_terms
from .._search.sums import smooth_sum
from . import bob
from .branches import Branch
from .independent_lower_bound import Floor, highest_floor
from .spin_sectors import KeptSectors, SpinSectors
from .uncertainty import (
    LN2,
    SMALL_INFORMATION,
    TINY_INFORMATION,
    Overlap,
    Side,
    from_information,
    from_log,
    rounding_of_overlap,
)

_Result = TypeVar("_Result")

_CENTRE = 0.5  # the reference noise at which the mirror is diagonal, and the blocks are cheapest
# There, roundings move an entropy H by 1e-16 √H and M(0) by 1e-16: too much under these logarithms.
_LEAST_CENTRAL_ENTROPY = -23
_LEAST_CENTRAL_OVERLAP = -5
# Otherwise the references lie these shares of the way from q to the floor's noise, as angles. By
# trial, the roundings are smallest near the middle.
_REFERENCES = (0.5, 0.42, 0.6, 0.3)
_LEAST_REFERENCE = 1e-40  # stands for 0
_AGREEMENT = 2e-11  # of the logarithms from two references: a fifth of what is promised
_LOG_RANGE = 1300  # masses further apart than this, as a power of e, do not fit in doubles
_HEADROOM = 80  # of that range, for the masses under a result that it still depends on
_LOSS_PER_MASS = 100  # what leaving out a mass can cost an entropy: 1 + ln(the rest over it)
_MAGNIFIED = 1e-3  # M(0) gets this share of the tolerance, as a second round magnifies its error
_MERGE_ABOVE = 20_000  # terms of M(τ), under which merging saves nothing
_MOST_TERMS = 1_000_000  # held at a time
_LONGEST_KEPT = 16  # up to this m a search keeps its frames, which take a few megabytes at most
_LIKE_SUPPORTS = 0.01  # from this second noise on, each state is at most 100 times the other


class Pair(NamedTuple):
    """The logarithms of both states' eigenvalues in one block, and their eigenvectors' overlap.

    Where `mirrored`, a second block holds the same pair with the two states exchanged.
    """

    log_a: Floats
    log_b: Floats
    overlap: Floats
    mirrored: bool
    stray: float  # the mass of each state outside the eigenvectors that were kept of the other

    def symmetric(self) -> tuple[Floats, Floats]:
        """Return the levels and the overlap of a block in which both states have one spectrum."""
        if not self.mirrored:
            return self.log_a, self.overlap
        n = len(self.log_a)
        overlap = np.zeros((2 * n, 2 * n))
        overlap[:n, n:], overlap[n:, :n] = self.overlap, self.overlap.T
        return np.concatenate((self.log_a, self.log_b)), overlap


class FirstRound:
    """One first-round block of a setting, for an Eve who holds these branches.

    The methods that take a tolerance return None where roundings leave too few digits.
    """

    def __init__(
        self, setting: Setting, branches: Sequence[Branch], kept: KeptSectors | None = None
    ) -> None:
        self._kept = kept
        self._setting, self._branches, self._m = setting, branches, int(setting.m)
        self._law = bob.disagreements(setting, 0.0)
        # With a copy of every noisy bit Eve would have this entropy, so hers is no less.
        self._copied = bob.uncertainty_of(self._law)
        # An estimate of her information from below, within a few powers of ten
        spread = sum([branch.probability * branch.spread for branch in branches])
        self._little = max(self._copied.information * spread, TINY_INFORMATION)
        self.is_blank = self._little == TINY_INFORMATION
        self._blocks = (self._m + 1) ** len(branches)  # at most
        # A bump over the spins is about √m/3 wide or more, unless it lies at their end.
        self._stride = 2 ** int(math.log2(max(1, math.sqrt(self._m) / 3)))

    @functools.cached_property
    def _floor(self) -> Floor:
        return highest_floor(self._setting)

    def least_entropy(self, m2: int) -> Side:
        """Return a lower bound on H(X|E) for m2 blocks that needs no block."""
        if m2 == 1:
            copied = self._copied.log_entropy
            copied -= rounding_of_overlap(self._m, 1) * (1 - copied)
        else:
            copied = bob.overlap_of(self._law).log_bounds(m2, classical=True)[0]
        return from_log(max(copied, self._floor.log_entropy(self._setting, m2)))

    def log_least_overlap(self) -> float:
        """Return a lower bound on ln M(0). That of the copies is at least their entropy."""
        least = self._copied.log_entropy
        if self._setting.q2:
            least = max(least, math.log(self._setting.q2) / 2)
        return least if least > _LEAST_CENTRAL_OVERLAP else max(least, self._floor.log_overlap)

    def entropy(self, tolerance: float) -> Side | None:
        """Return H(X|E) for one block."""
        if self.is_blank:
            return from_information(0.0)
        if self._copied.information > SMALL_INFORMATION:
            least = self._copied.log_entropy
            if least < _LEAST_CENTRAL_OVERLAP:
                least = self.least_entropy(1).log_entropy

            def log_entropy(reference: float) -> float:
                return least + math.log(max(self._sum(reference, least, tolerance) / LN2, 1e-300))

            if least < _HEADROOM - _LOG_RANGE:
                return None
            found = self._agreed(log_entropy, float, least > _LEAST_CENTRAL_ENTROPY, tolerance)
            if found is None:
                return None
            whole = from_log(max(found[0], least))
            if whole.information > SMALL_INFORMATION / 10:
                return whole
        value = self._sum(_CENTRE, math.log(self._little), tolerance, holevo=True)
        return from_information(self._little * max(value, 0.0) / LN2)

    def whole_pairs(self, tolerance: float) -> list[Pair] | None:
        """Return every block with all its levels."""
        found = self._agreed_overlap(
            lambda runs: [pair for run in runs for pair in run],
            lambda pairs: self.overlap_of(pairs).log_peak,
            tolerance,
            whole=True,
        )
        return found and found[0]

    def overlap(self, tolerance: float, terms: bool = True) -> Overlap | None:
        """Return M(τ) = Tr τ^(½+iτ) (ZτZ)^(½-iτ); without `terms`, a constant M(0)."""
        change = tolerance * _MAGNIFIED * self._little
        faint = math.exp(self.log_least_overlap()) * change / (self._blocks * self._m**2)
        found = self._agreed_overlap(
            lambda runs: self._gathered(runs, faint, terms), lambda each: each.log_peak, tolerance
        )
        if found is None:
            return None
        overlap, difference = found
        return overlap._replace(error=overlap.error + 2 * change + 10 * difference)

    def overlap_of(self, pairs: list[Pair]) -> Overlap:
        return self._gathered([pairs], 0.0, terms=True)

    def _agreed(
        self,
        compute: Callable[[float], _Result],
        logarithm: Callable[[_Result], float],
        central: bool,
        tolerance: float,
    ) -> tuple[_Result, float] | None:
        """Return a result on which two references agree, the lower one, and how far they differ."""
        if central:
            return compute(_CENTRE), 0.0
        near, far = (math.asin(math.sqrt(q)) for q in (self._setting.q, self._floor.noise))
        allowed = max(_AGREEMENT, 20 * tolerance)
        results: list[tuple[float, _Result]] = []
        for share in _REFERENCES:
            # The last factor parts the references where the noise is independent.
            reference = max(math.sin(near + share * (far - near)) ** 2, _LEAST_REFERENCE)
            result = compute(reference * (1 - share / 100))
            new = logarithm(result), result
            for old in results:
                if (difference := abs(new[0] - old[0])) < allowed:
                    return min(new, old, key=lambda each: each[0])[1], difference
            results.append(new)
        return None

    def _agreed_overlap(
        self,
        gather: Callable[[Iterator[list[Pair]]], _Result],
        log_peak: Callable[[_Result], float],
        tolerance: float,
        whole: bool = False,
    ) -> tuple[_Result, float] | None:
        """Leave out the masses that move neither M(0) nor 1 - M(0) by more than the tolerance.

        A level x meets the other state's mass there, which is at most 1, and at most x/q2.
        """
        least, q2 = self.log_least_overlap(), self._setting.q2
        log_change = least + math.log(tolerance * _MAGNIFIED / (self._blocks * self._m))
        log_change += math.log(self._little)
        log_lightest = max(2 * log_change, log_change + math.log(q2) / 2 if q2 else -math.inf)
        central = least > _LEAST_CENTRAL_OVERLAP
        if log_lightest < _HEADROOM - _LOG_RANGE and not central:
            return None

        def runs(reference: float) -> Iterator[list[Pair]]:
            sectors, blocks = self._prepared(reference, log_lightest, tolerance, whole)
            for spin in sorted(spin for spins in sectors.spins() for spin in spins):
                for frame, weights in sectors.frames(spin):
                    yield [
                        tuple.__new__(Pair, each) for each in blocks.pairs(frame, weights, whole)
                    ]

        return self._agreed(lambda reference: gather(runs(reference)), log_peak, central, tolerance)

    def _prepared(
        self, reference: float, log_lightest: float, tolerance: float, whole: bool = False
    ) -> tuple[SpinSectors, Blocks]:
        # Off the centre a row is no block of both states, so leaving one out acts at first order.
        log_faintest = log_lightest + (0 if reference == _CENTRE else math.log(tolerance))
        log_faintest = max(log_faintest, -_LOG_RANGE)
        log_ratio = self._law[0] - laws.urn_law(self._m, reference, 1 - 2 * reference, 0.0)[0]
        if self._kept and reference == _CENTRE and self._m <= _LONGEST_KEPT:
            sectors: SpinSectors = self._kept(tuple(self._branches), self._m, reference)
        else:
            sectors = SpinSectors(self._branches, self._law[0], reference, log_faintest, whole)
        return sectors, Blocks(log_ratio, max(log_lightest, log_faintest), log_faintest)

    def _sum(
        self, reference: float, log_unit: float, tolerance: float, *, holevo: bool = False
    ) -> float:
        """Return H(X|E), or ln 2 less that, in units of exp(log_unit) nats."""
        share = tolerance / math.sqrt(self._blocks)  # their errors add up in squares
        log_lightest = log_unit + math.log(tolerance / (_LOSS_PER_MASS * self._blocks))
        sectors, blocks = self._prepared(reference, log_lightest, tolerance)
        complete = self._setting.q2 < _LIKE_SUPPORTS
        log_unit += LN2  # each state has the prior 1/2

        def term(spin: int) -> float:
            return sum(
                blocks.information(frame, weights, log_unit, share, complete)
                if holevo
                else blocks.entropy(frame, weights, log_unit, share)
                for frame, weights in sectors.frames(spin)
            )

        return sum(smooth_sum(term, spins, self._stride, tolerance) for spins in sectors.spins())

    def _gathered(self, runs: Iterable[list[Pair]], faint: float, terms: bool) -> Overlap:
        constant = deficit = 0.0
        parts: list[tuple[Floats, Floats]] = [(np.empty(0), np.empty(0))]
        size = 0
        for pairs in runs:
            level, lost, amplitude, frequency = pair_terms(pairs, faint)
            constant, deficit = constant + level, deficit + lost
            if not terms:
                constant += float(amplitude.sum())
                continue
            parts.append((amplitude, frequency))
            if (size := size + len(amplitude)) > _MOST_TERMS:
                parts, size = [merged_terms(*map(np.concatenate, zip(*parts, strict=True)))], 0
        amplitude, frequency = map(np.concatenate, zip(*parts, strict=True))
        # Off the centre, the rows that were left out held much of the deficit.
        if self.log_least_overlap() <= _LEAST_CENTRAL_OVERLAP:
            deficit = max(deficit, 1 - constant - float(amplitude.sum()))
        if len(amplitude) > _MERGE_ABOVE:
            amplitude, frequency = merged_terms(amplitude, frequency)
        error = rounding_of_overlap(self._m, min(deficit, 1))
        return Overlap(constant, deficit, amplitude, frequency, error)
