"""Eve's options for one pulse, as the table that the kernels read.

What she is told splits the pulses into choices. In each she sends Bob some photons and picks a
result in every branch of his receiver. An option is the chance that this gives to each cell: a
class of detections, split by Alice's basis and by Eve's factor for a key bit.
"""

import itertools
from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats
from .attacks import Options
from .classes import Basis, DetectionClass, Result, holds_key
from .receivers import MONOMIALS, RECEIVERS, Branch


class Factor(IntEnum):
    """What Eve knows of a detection's bit."""

    NO_KEY = 0
    BLANK = 1  # nothing
    KNOWN = 2  # all, before the added noise
    Z_LABELS = 3  # one photon in Z: plus 2 for a bit error, and 1 for a phase error
    X_LABELS = 7  # one photon in X: plus 1 for a would-be error in Z


class Protocol(NamedTuple):
    """All that the table depends on."""

    classes: tuple[DetectionClass, ...]
    laser: bool
    intensities: int
    receiver: str
    states: int
    mismatch: float
    dark_max: float
    labels_bit_errors: bool  # as distillation does


class _Knowledge(NamedTuple):
    """Pulses that Eve cannot tell apart."""

    photons: int  # 2 stands for more than one
    z: float  # their share of Alice's Z pulses
    x: dict[int, float]  # and of her X pulses, by state: 0 is + and 1 is -


class _Cell(NamedTuple):
    row: int  # of the class
    alice: Basis
    factor: int


class _Sure(NamedTuple):
    """The results that Eve fixes for the sure branches."""

    z_wrong: int
    x_state: int


def _knowledge(protocol: Protocol) -> list[_Knowledge]:
    sent = {0: 0.5, 1: 0.5} if protocol.states == 4 else {0: 1.0}
    single = [_Knowledge(1, 0.5, {v: sent.get(v, 0.0)}) for v in (0, 1)]
    if not any(each.result == Result.PLUS for each in protocol.classes):
        single = [_Knowledge(1, 1.0, {0: 1.0})]  # + and - are then mirror images
    others = [_Knowledge(0, 1.0, sent), _Knowledge(2, 1.0, {}), _Knowledge(2, 0.0, {0: 1.0})]
    return single + others * protocol.laser


def _cells(protocol: Protocol) -> list[_Cell]:
    cells = []
    for row, each in enumerate(protocol.classes):
        factors: tuple[int, ...] = (Factor.NO_KEY,)
        if holds_key(each, protocol.states):
            first = Factor.Z_LABELS if each.bob == Basis.Z else Factor.X_LABELS
            labels = 4 if protocol.labels_bit_errors and each.bob == Basis.Z else 2
            factors = (Factor.KNOWN, Factor.BLANK, *range(first, first + labels))
        cells += [_Cell(row, alice, factor) for alice in each.alice for factor in factors]
    return cells


class _Tabulator:
    """Lists the options for the pulses of one `_Knowledge`."""

    def __init__(self, protocol: Protocol, cells: list[_Cell], told: _Knowledge) -> None:
        self._protocol, self._cells, self._told = protocol, cells, told

    def _sent(self, click: Basis, bit: int) -> Iterator[tuple[Basis, float, set[Result]]]:
        """Yield Alice's basis, its share and what Bob's bit then is. In Z, 1 stands for wrong."""
        told, verdicts = self._told, (Result.RIGHT, Result.WRONG)
        if click == Basis.Z and told.photons == 0:  # Eve cannot aim at a bit that she lacks
            yield from ((Basis.Z, told.z / 2, {each}) for each in verdicts)
        else:
            yield Basis.Z, told.z, {(verdicts if click == Basis.Z else _SIGNS)[bit]}
        for state, share in told.x.items():
            yield Basis.X, share, {verdicts[bit != state]}

    def _factor(self, click: Basis, sure: _Sure | None) -> int:
        if self._told.photons == 0:
            return Factor.BLANK
        if self._told.photons > 1 or sure is None:
            return Factor.KNOWN
        if click == Basis.X:
            return Factor.X_LABELS + sure.z_wrong
        bit_error = sure.z_wrong * self._protocol.labels_bit_errors
        return Factor.Z_LABELS + 2 * bit_error + (sure.x_state not in self._told.x)

    def _chances(self, branch: Branch, click: Basis | None, bit: int, sure: _Sure) -> Floats:
        """Return the coefficients by cell and monomial, where a branch gives this result."""
        shares = np.zeros(len(self._cells))
        if click is not None:
            factors = (Factor.NO_KEY, self._factor(click, sure if branch.sure else None))
            for alice, share, results in self._sent(click, bit):
                for at, cell in enumerate(self._cells):
                    each = self._protocol.classes[cell.row]
                    fits = (cell.alice, each.bob) == (alice, click) and cell.factor in factors
                    shares[at] += share * (fits and each.result in (Result.ANY, *results))
        return np.outer(shares, [branch.chance.get(name, 0.0) for name in MONOMIALS])

    def _picks(self, branch: Branch, sure: _Sure) -> list[Floats]:
        """Return what Eve may pick in a branch. The first agrees with the sure results."""
        picks = []
        for click in branch.clicks:
            bit = sure.z_wrong if click == Basis.Z else sure.x_state
            free = click in (Basis.Z, Basis.X) and not branch.sure
            picks += [
                self._chances(branch, click, each, sure) for each in (bit, 1 - bit)[: 1 + free]
            ]
        return picks

    def options(self) -> list[tuple[Floats, bool]]:
        """Return the distinct options, and whether a search for weights starts with each."""
        protocol, found = self._protocol, {}
        arrivals = RECEIVERS[protocol.receiver](protocol.mismatch, protocol.dark_max)
        for photons, branches in enumerate(arrivals):
            for sure in itertools.starmap(_Sure, itertools.product((0, 1), repeat=2)):
                sums = np.zeros((1, len(self._cells), len(MONOMIALS)))
                for branch in branches:
                    sums = (sums[:, None] + self._picks(branch, sure)).reshape(-1, *sums.shape[1:])
                for index, option in enumerate(sums):
                    first = photons > 0 and index == 0
                    if first or option.tobytes() not in found:
                        found[option.tobytes()] = option, first
        return [(option, first) for option, first in found.values() if option.any()]


_SIGNS = (Result.PLUS, Result.MINUS)


@lru_cache(maxsize=64)
def options_of(protocol: Protocol) -> Options:
    cells, groups = _cells(protocol), []
    for told in _knowledge(protocol):
        listed = _Tabulator(protocol, cells, told).options()
        groups.append((told.photons, *map(np.array, zip(*listed, strict=True))))
    described = [protocol.classes[cell.row]._asdict() | cell._asdict() for cell in cells]
    return Options(
        protocol.intensities, protocol.laser, protocol.receiver == "passive", described, groups
    )
