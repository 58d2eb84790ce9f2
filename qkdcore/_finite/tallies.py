"""Sums of a run's counts over related classes, beside the shares that its settings give them."""

import math
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats
from .classes import Basis, Part, Result
from .setting import Run


class Tally(NamedTuple):
    """The detections of one pair of bases and one side of the sampling coin, by intensity."""

    alice: Basis
    bob: Basis
    part: Part
    names: str  # of the counts
    sent: list[float]  # the share of all pulses that Alice's choices and the coin send here
    clicked: list[float]
    wrong: list[float]


def bob_share(run: Run, basis: Basis) -> float:
    return float(run.bob_z if basis == Basis.Z else 1 - run.bob_z)


def _sent(run: Run, alice: Basis, part: Part) -> list[float]:
    basis, chances, shares = (
        (run.pz, run.probabilities, run.sample_z)
        if alice == Basis.Z
        else (1 - run.pz, run.chances_x, run.sample_x)
    )
    coins = {Part.PUBLISHED: shares, Part.KEPT: [1 - share for share in shares]}
    coin = coins.get(part, [1.0] * len(shares))
    return [basis * chance * share for chance, share in zip(chances, coin, strict=True)]


def tallies(run: Run, counts: Floats) -> list[Tally]:
    """Return a tally for all that is counted in one of Bob's bases."""
    found: dict[tuple[Basis, Basis, Part], Tally] = {}
    for each, row in zip(run.classes, counts.tolist(), strict=True):
        if each.bob == Basis.BOTH:
            continue
        key, nothing = (each.alice[0], each.bob, each.part), [0.0] * len(row)
        if (tally := found.get(key)) is None:
            found[key] = Tally(*key, each.keyword, _sent(run, key[0], each.part), row, nothing)
            continue
        clicked = [a + b for a, b in zip(tally.clicked, row, strict=True)]
        if each.result == Result.WRONG:
            found[key] = tally._replace(clicked=clicked, wrong=row)
        else:
            found[key] = tally._replace(clicked=clicked, names=f"{tally.names} and {each.keyword}")
    return list(found.values())


def matching_bases(run: Run, counts: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return by intensity the pulses with matching bases, their detections, tests and errors."""
    sums = np.zeros((4, len(run.intensities)))
    for each in tallies(run, counts):
        if each.alice == each.bob:
            sent = np.multiply(each.sent, run.signals * bob_share(run, each.bob))
            tested = np.multiply(each.clicked, each.part == Part.PUBLISHED)
            sums += np.array([sent, each.clicked, tested, each.wrong])
    return sums[0], sums[1], sums[2], sums[3]


def key_tests(run: Run, counted: list[Tally]) -> tuple[float, float, bool]:
    """Return the errors and tests that say most about the raw key, and whether they are in Z."""
    published = {each.alice: each for each in counted if each.part == Part.PUBLISHED}
    in_z = Basis.Z in published and any(published[Basis.Z].clicked)
    tally = published[Basis.Z if in_z else Basis.X]
    places = [i for i, is_key in enumerate(run.key_intensities) if is_key]
    if not any(tally.clicked[i] for i in places):  # the brightest have the fewest errors
        tested = (i for i, n in enumerate(tally.clicked) if n)
        places = sorted(tested, key=run.intensities.__getitem__)[-1:]
    wrong, tests = (math.fsum(row[i] for i in places) for row in (tally.wrong, tally.clicked))
    return wrong, tests, in_z
