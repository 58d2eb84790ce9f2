"""Counts that the stated settings can hardly have produced.

The theorem allows for any counts, since absurd ones are too rare to matter. But a missing column
typed as zeros, or intensities in the wrong order, make absurd counts that can score well. These
get no key. To withhold a key for a public reason is always secure.
"""

import math
from itertools import permutations

import numpy as np

from .._base.arrays import Floats
from .._link.setting import LASER
from .classes import Basis
from .length import LengthTerms
from .setting import PASSIVE, SAME, Run
from .tallies import Tally, bob_share
from .weights import WeightSearch

# An excess is doubted where chance explains it less often than e^-30, about 1e-13,
_SURPRISE = 30.0
# even with the odds raised by this factor, which spares a large run that is a little off.
_LEEWAY = 1.1
# The nearest attack is found to within so many nats, far below that surprise, and with so many
# counts added to each class, since the solver needs them positive.
_NEAREST, _PADDING = 1.0, 0.01
# Independent arms give at least this many times fewer double clicks before that is doubted.
_FEW_DOUBLES = 2.0

_OTHER_PROTOCOLS = (
    "; if Bob's share differs from Alice's, give pz_bob, and if only a sample of the sifted bits "
    "was published, give sample_z and sample_x with the counts z_test, z_errors and x_key"
)


def too_many(some: float, others: float, odds: float, surprise: float = _SURPRISE) -> bool:
    """Return whether `some` of the events are too many, if the odds on each are at most `odds`."""
    odds = max(odds * _LEEWAY, 1e-300)
    if some <= odds * others or odds == math.inf:
        return False
    total = some + others
    log_chance = some * math.log(some / total * (1 + 1 / odds))  # Chernoff's bound
    if others:
        log_chance += others * math.log(others / total * (1 + odds))
    return log_chance > surprise


def _where(run: Run, i: int) -> str:
    return f" at the intensity {run.intensities[i]:g}" * (run.source == LASER)


def _bob_odds(run: Run, i: int, first: Basis, second: Basis) -> float:
    """Return at most how much likelier light is to give a click in the first basis alone."""
    if first == second:
        return 1.0
    shares = [bob_share(run, each) for each in (first, second)]
    odds = shares[0] / shares[1]
    if run.receiver == PASSIVE:  # dark clicks favour neither arm, and bright light the larger
        mu = run.intensities[i] * (1 + run.intensity_tolerance) + run.intensity_offset
        if run.source == LASER and mu > 1e-9:
            odds = max(odds, math.expm1(mu * shares[0]) / math.expm1(mu * shares[1]))
        odds = max(odds, 1.0)
    return odds / (1 - run.mismatch)


def _unfit_pulses(run: Run, counted: list[Tally]) -> str:
    for i in range(len(run.intensities)):
        for each in counted:
            share = each.sent[i] * (1 if run.receiver == PASSIVE else bob_share(run, each.bob))
            clicked = each.clicked[i]
            if too_many(clicked, run.signals - clicked, share / max(1 - share, 1e-300)):
                bases = "matching bases" if each.alice == each.bob else "these bases"
                return (
                    f"{clicked:.0f} detections under {each.names}{_where(run, i)} are more than "
                    f"its {run.signals * share:.0f} or so pulses with {bases}; check signals and "
                    "the probabilities"
                )
    return ""


def _unfit_shares(run: Run, counted: list[Tally]) -> str:
    """Honest light is detected as often whatever Alice's basis, and the coin is fair."""
    for first, second in permutations(counted, 2):
        for i, (sent, other) in enumerate(zip(first.sent, second.sent, strict=True)):
            if not (sent and other):
                continue
            odds = sent / other * _bob_odds(run, i, first.bob, second.bob)
            dark = _LEEWAY * run.signals * sent * run.dark_max * (first.bob != second.bob)
            if not too_many(max(first.clicked[i] - dark, 0), second.clicked[i], odds):
                continue
            a, b = sorted((first, second), key=counted.index)
            ratio = a.sent[i] * bob_share(run, a.bob) / (b.sent[i] * bob_share(run, b.bob))
            plain = len(counted) == 2 and run.pz_bob == SAME
            stated = f"pz = {run.pz:g}" + " and the other shares" * (not plain)
            return (
                f"{a.clicked[i]:.0f} detections under {a.names} and {b.clicked[i]:.0f} under "
                f"{b.names}{_where(run, i)} do not fit {stated}: their ratio should be near "
                f"{ratio:.4g}{_OTHER_PROTOCOLS * plain}"
            )
    return ""


def _unfit_order(run: Run, counted: list[Tally]) -> str:
    """Whatever the channel, the gain times exp(μ) rises with μ."""
    spans = [run.intensity_tolerance * mu + run.intensity_offset for mu in run.intensities]
    for weak, strong in permutations(range(len(spans)), 2):
        low, high = run.intensities[weak], run.intensities[strong]
        if low + spans[weak] > high - spans[strong]:
            continue
        ratio = math.exp(high - low + spans[weak] + spans[strong])
        for each in (each for each in counted if each.sent[weak] and each.sent[strong]):
            some, others = each.clicked[weak], each.clicked[strong]
            if too_many(some, others, ratio * each.sent[weak] / each.sent[strong]):
                return (
                    f"no channel gives {some:.0f} detections under {each.names} at the intensity "
                    f"{low:g} and {others:.0f} at {high:g}; check their order and the probabilities"
                )
    return ""


def _too_few_doubles(run: Run, counts: Floats, counted: list[Tally]) -> str:
    """A laser's light splits into independent parts, so both arms click at least by coincidence."""
    if run.receiver != PASSIVE or run.source != LASER:
        return ""
    doubles = counts[[each.bob for each in run.classes].index(Basis.BOTH)].tolist()
    for i, seen in enumerate(doubles):
        least = run.signals * (run.pz * run.probabilities[i] + (1 - run.pz) * run.chances_x[i])
        for basis in (Basis.Z, Basis.X):
            arm = [each for each in counted if each.bob == basis]
            clicked, sent = sum(e.clicked[i] for e in arm), sum(e.sent[i] for e in arm)
            sure = max(clicked - math.sqrt(2 * _SURPRISE * clicked), 0)
            least *= sure / (run.signals * sent) if sent else 0
        mean = least / _FEW_DOUBLES
        if seen < mean and mean - seen - (seen and seen * math.log(mean / seen)) > _SURPRISE:
            return (
                f"both = {seen:.0f}{_where(run, i)} is too few: the clicks of each arm alone give "
                f"{least:.0f} or more coincidences; count every pulse at which both arms clicked"
            )
    return ""


def _unreachable(run: Run, counts: Floats) -> str:
    """Compare the counts with those of the attack that comes nearest to them, which α = 1 gives."""
    padded = counts.ravel() + _PADDING
    log_ratios = WeightSearch(run.options()).misfits(
        run._replace(alpha=1.0).packed(), padded / (run.signals + 1), _NEAREST / run.signals, 0.05
    )
    beyond = log_ratios - np.clip(log_ratios, -math.log(_LEEWAY), math.log(_LEEWAY))
    surprises = padded * (beyond + np.expm1(-beyond))  # Chernoff's bound for a Poisson count
    if surprises.max() <= _SURPRISE:
        return ""
    return "no channel gives these counts at these intensities and probabilities; check all three"


def unfit_counts(run: Run, counts: Floats, counted: list[Tally]) -> str:
    """Return why these counts get no key whatever their score, or nothing."""
    return (
        _unfit_pulses(run, counted)
        or _unfit_shares(run, counted)
        or _unfit_order(run, counted)
        or _too_few_doubles(run, counts, counted)
    )


def unfit_score(run: Run, counts: Floats, found: LengthTerms) -> str:
    """Return why a positive length is not believed, or nothing."""
    kept = run.raw_bits(counts) // (run.m * run.distil)
    if found.length + found.leak > kept:
        return (
            f"the counts score more secret bits than the {kept:.0f} bits of the raw key hold; "
            "check the intensities and their probabilities"
        )
    return _unreachable(run, counts)


def refuse_impossible(run: Run, counted: list[Tally]) -> None:
    """Refuse detections in a class to which the settings send no pulse."""
    for each in counted:
        for i, (sent, clicked) in enumerate(zip(each.sent, each.clicked, strict=True)):
            if clicked and not sent:
                raise ValueError(
                    f"there are {clicked:.0f} detections under {each.names}{_where(run, i)}, but "
                    "the probabilities and the sampled shares allow none there; check them"
                )
