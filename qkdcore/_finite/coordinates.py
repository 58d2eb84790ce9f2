"""The open settings of a run as coordinates for a search: their scales, limits and first values."""

import math

import numpy as np
from scipy.special import expit, logit

from .._base.arrays import Floats
from .._link import clicks
from .expected import usual_delta
from .setting import MIN_BASIS_CHANCE, Nominal, Run, unpacked

# First values by the number of intensities, the signal first. The length has several local maxima:
# with or without a vacuum decoy, and with or without a decoy above the signal.
_LADDERS: dict[int, list[tuple[float, ...]]] = {
    1: [(1.0,)],
    2: [(0.5, 0.1), (0.7, 0.03)],
    3: [(0.55, 0.13, 0.0), (0.7, 0.1, 0.03), (0.55, 0.2, 1.4)],
    4: [(0.55, 0.15, 0.0, 0.04), (0.55, 0.15, 0.0, 1.2), (0.8, 0.2, 0.06, 1.1)],
    5: [(0.55, 0.15, 0.0, 0.9, 0.04), (0.6, 0.12, 0.0, 1.4, 0.35)],
}
_PROBABILITIES = (0.75, 0.18, 0.04, 0.02, 0.01)
# Intensities vary on a logarithmic scale above this, and on a linear one down to 0.
_WEAK = 0.02
# Wide enough for 1e3 to 1e15 pulses, and clear of the ends where a derivative is infinite.
_DELTA_RANGE = (1e-10, 0.999)
_PZ_RANGE = (0.2, 1 - MIN_BASIS_CHANCE)
_INTENSITY_RANGE = (0.0, 2.0)
_Q_RANGE = (1e-7, 0.499)
_LOG_CHANCE_RANGE = 14.0
# What is chosen keeps so many significant digits, which costs about a millionth of the key, and at
# most so many decimals.
_DIGITS, _DECIMALS = 4, 13


def first_guesses(run: Run, link: Nominal) -> list[Run]:
    """Return distinct copies of the run, with every open setting but q filled in."""
    return list(dict.fromkeys(_guess(run, link, each) for each in _LADDERS[len(run.intensities)]))


def _guess(run: Run, link: Nominal, ladder: tuple[float, ...]) -> Run:
    k, spare = len(ladder), list(ladder)
    for given in (mu for mu in run.intensities if mu is not None):
        spare.remove(min(spare, key=lambda mu: abs(math.sqrt(mu) - math.sqrt(given))))
    intensities = list(run.intensities)
    for i in sorted(range(k), key=lambda i: -(run.probabilities[i] or 0)):
        if intensities[i] is None:
            intensities[i] = spare.pop(0)
    probabilities = list(run.probabilities)
    if None in probabilities:
        by_yield = sorted(range(k), key=lambda i: -intensities[i] * math.exp(-2 * intensities[i]))
        for rank, i in enumerate(by_yield):
            probabilities[i] = _PROBABILITIES[rank] / sum(_PROBABILITIES[:k])
    arrives = clicks.transmittance(link.loss_db) * max(min(max(intensities), 1), _WEAK)
    delta = usual_delta(run.signals * arrives, -math.log(run.eps_sec))
    return run._replace(
        intensities=tuple(intensities),
        probabilities=tuple(probabilities),
        pz=run.pz or max(0.5, 1 - 1.2 * delta**0.45),
        alpha=run.alpha or 1 + delta,
    )


class Coordinates:
    """Maps points of a box to packed settings. `guess` fills in what is open in `run`."""

    def __init__(self, run: Run, guess: Run) -> None:
        self._run, self._fixed = run, guess.packed()
        k = len(run.intensities)
        open_ones = (run.alpha, run.pz, run.q, *run.intensities, *run.probabilities)
        self._open = np.array([value is None for value in open_ones])
        self._varied = self._open.copy()
        self._varied[3 + k + np.argmax(guess.probabilities)] = False  # the others are relative
        ranges = [_DELTA_RANGE, _PZ_RANGE, _Q_RANGE, *[_INTENSITY_RANGE] * k]
        chances = np.array(guess.probabilities) / max(guess.probabilities)
        self._centre = np.append(_scaled(self._fixed[: 3 + k]), np.log(chances))
        low, high = (
            np.append(_scaled(np.array(ends)), [sign * _LOG_CHANCE_RANGE] * k)[self._varied]
            for sign, ends in zip((-1, 1), zip(*ranges, strict=True), strict=True)
        )
        self.bounds = list(zip(low.tolist(), high.tolist(), strict=True))
        self.start: Floats = np.clip(self._centre[self._varied], low, high)

    def settings(self, points: Floats) -> Floats:
        """Return a row of packed settings for each row of points."""
        scaled = np.tile(self._centre, (len(points), 1))
        scaled[:, self._varied] = points
        delta, pz, q, intensities, chances = unpacked(scaled)
        chances = np.exp(chances)
        chances /= chances.sum(axis=1, keepdims=True)
        values = (np.exp(delta), expit(pz), expit(q) / 2, _WEAK * np.sinh(intensities), chances)
        return np.where(self._open, np.hstack(values), self._fixed)

    def run(self, point: Floats) -> Run:
        """Return the run at a point, rounded so that people can type its settings."""
        settings = self.settings(point[None])[0]
        (delta,), (pz,), (q,), found, chances = (part.tolist() for part in unpacked(settings))
        run = self._run
        pairs = zip(run.intensities, found, strict=True)
        return run._replace(
            intensities=tuple(_short(mu) if given is None else given for given, mu in pairs),
            probabilities=_short_chances(chances)
            if None in run.probabilities
            else run.probabilities,
            pz=run.pz or _short_chances([pz, 1 - pz])[0],
            q=_short(q) if run.q is None else run.q,
            alpha=run.alpha or round(1 + _short(delta), _DECIMALS),
        )


def _short(value: float) -> float:
    return round(float(f"{value:.{_DIGITS}g}"), _DECIMALS)


def _short_chances(chances: list[float]) -> tuple[float, ...]:
    """Round all but the largest, which takes the rest."""
    short = [max(_short(chance), 10.0**-_DECIMALS) for chance in chances]
    short[short.index(max(short))] += 1 - math.fsum(short)
    return tuple(round(chance, _DECIMALS) for chance in short)


def _scaled(values: Floats) -> Floats:
    """Return the coordinates of α - 1, pz, q and the intensities."""
    delta, pz, q = values[:3]
    return np.array([math.log(delta), logit(pz), logit(2 * q), *np.arcsinh(values[3:] / _WEAK)])
