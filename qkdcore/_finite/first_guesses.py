"""Where the searches for a run's open settings start."""

import math
from collections.abc import Sequence
from typing import Any

from .._link.setting import LASER
from .expected import usual_delta
from .setting import SIGNAL, Nominal, Run, is_open

# The length has several local maxima: with a vacuum decoy, with two weak ones, or with one
# above the signal. Each start lists intensities and their odds, the signal first. Of some ten
# tried for each number of intensities, these came nearest to the best on random links.
_Start = tuple[tuple[float, float], ...]
_STARTS: dict[int, list[_Start]] = {
    1: [((0.3, 1),), ((0.01, 1),)],
    2: [((0.5, 1), (0.1, 0.25)), ((0.7, 1), (0.03, 0.25))],
    3: [
        ((0.55, 1), (0.13, 0.24), (0.0, 0.05)),
        ((0.7, 1), (0.1, 0.24), (0.03, 0.05)),
        ((0.65, 1), (0.2, 0.2), (1.5, 0.005)),
    ],
    4: [
        ((0.55, 1), (0.15, 0.24), (0.0, 0.05), (0.04, 0.03)),
        ((0.65, 1), (0.2, 0.2), (0.0, 0.01), (1.6, 0.004)),
        ((0.7, 1), (0.4, 0.1), (0.2, 0.02), (1.5, 0.002)),
        ((0.8, 1), (0.2, 0.24), (0.06, 0.05), (1.1, 0.03)),
        ((0.77, 1), (0.85, 0.1), (0.11, 0.01), (0.035, 0.001)),
    ],
    5: [
        ((0.55, 1), (0.15, 0.24), (0.0, 0.05), (0.9, 0.03), (0.04, 0.01)),
        ((0.65, 1), (0.4, 0.1), (0.15, 0.1), (0.0, 0.005), (1.5, 0.003)),
        ((0.6, 1), (0.12, 0.24), (0.0, 0.05), (1.4, 0.03), (0.35, 0.01)),
    ],
}
_FIRST_SAMPLE_Z, _FIRST_SAMPLE_X = 0.03, 0.5
_FAINTEST = 0.02


def first_guesses(run: Run, link: Nominal) -> list[Run]:
    """Return distinct copies of the run, with every open setting but q filled in."""
    starts = _STARTS[len(run.intensities)]
    if run.key_from == SIGNAL:  # the signal is the brightest
        starts = [
            (
                signal,
                *((mu, odds) if mu < signal[0] else (0.4 * signal[0], 0.05) for mu, odds in rest),
            )
            for signal, *rest in starts
        ]
    return list(dict.fromkeys(_guess(run, link, each) for each in starts))


def _matched(run: Run, start: _Start) -> list[tuple[float, float]]:
    """Return an intensity and its odds for each of the run's. A given one replaces its nearest."""
    k, spare, found = len(start), list(start), {}
    given = [(mu, i) for i, mu in enumerate(run.intensities) if mu is not None]
    for mu, i in sorted(given, key=lambda each: -each[0] * math.exp(-2 * each[0])):
        distances = [abs(math.sqrt(other) - math.sqrt(mu)) for other, _ in spare]
        found[i] = mu, spare.pop(distances.index(min(distances)))[1]
    is_key = run.key_from if isinstance(run.key_from, tuple) else (True,) * k
    for i in sorted(range(k), key=lambda i: (not is_key[i], -(run.probabilities[i] or 0))):
        if i not in found:
            found[i] = spare.pop(0)
    return [found[i] for i in range(k)]


def _first_chances(given: Any, odds: Sequence[float]) -> Any:
    return tuple(each / sum(odds) for each in odds) if is_open(given) else given


def _first_shares(given: Any, size: int, first: float) -> tuple[float, ...]:
    return tuple(first if share is None else share for share in given or (None,) * size)


def _guess(run: Run, link: Nominal, start: _Start) -> Run:
    k, (intensities, odds) = len(start), zip(*_matched(run, start), strict=True)
    mu = max(min(max(intensities), 1), _FAINTEST) if run.source == LASER else 1
    clicked = run.key_clicks or run.signals * 10.0 ** (-link.loss_db / 10) * mu
    delta = usual_delta(clicked, -math.log(run.eps_sec))
    pz = run.pz or max(0.5, 1 - 1.2 * delta**0.45)
    return run._replace(
        intensities=intensities,
        probabilities=_first_chances(run.probabilities, odds),
        probabilities_x=_first_chances(run.probabilities_x, odds),
        pz=pz,
        pz_bob=run.pz_bob or pz,
        sample_z=_first_shares(run.sample_z, k, _FIRST_SAMPLE_Z),
        sample_x=_first_shares(run.sample_x, k, _FIRST_SAMPLE_X),
        alpha=run.alpha or 1 + delta,
    )
