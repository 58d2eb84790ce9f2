"""The open settings of a run as coordinates for a search: their scales, limits and first values."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from .._base.arrays import Floats
from .._link.setting import LASER
from .attacks import PLACE
from .expected import usual_delta
from .setting import LISTS, MIN_BASIS_CHANCE, SAME, SIGNAL, Nominal, Run, is_open

# First values by the number of intensities, the signal first. The length has several local maxima:
# with or without a vacuum decoy, and with or without a decoy above the signal.
_LADDERS: dict[int, list[tuple[float, ...]]] = {
    1: [(0.3,), (0.01,)],
    2: [(0.5, 0.1), (0.7, 0.03)],
    3: [(0.55, 0.13, 0.0), (0.7, 0.1, 0.03), (0.55, 0.2, 1.4)],
    4: [(0.55, 0.15, 0.0, 0.04), (0.55, 0.15, 0.0, 1.2), (0.8, 0.2, 0.06, 1.1)],
    5: [(0.55, 0.15, 0.0, 0.9, 0.04), (0.6, 0.12, 0.0, 1.4, 0.35)],
}
_PROBABILITIES = (0.75, 0.18, 0.04, 0.02, 0.01)
_FIRST_SAMPLE_Z, _FIRST_SAMPLE_X = 0.03, 0.5
# Intensities vary on a logarithmic scale above this, and on a linear one down to 0.
_WEAK = 0.02
_LOG_CHANCE_RANGE = 14.0
# A sampled share that a search takes this near to 0 or 1 is exactly that, which spares a count.
_SLIGHT_SHARE = 1e-4
# What is chosen keeps so many significant digits, which costs about a millionth of the key, and at
# most so many decimals.
_DIGITS, _DECIMALS = 4, 13


class _Scale(NamedTuple):
    value_at: Callable[[Floats], Floats]
    coordinate_of: Callable[[Any], Any]
    # Wide enough for 1e3 to 1e15 pulses, and clear of the ends where a derivative is infinite.
    low: float
    high: float


_SHARE = _Scale(expit, logit, MIN_BASIS_CHANCE, 1 - MIN_BASIS_CHANCE)
_SCALES = {
    "delta": _Scale(np.exp, np.log, 1e-10, 0.999),
    "pz": _SHARE._replace(low=0.2),
    "q": _Scale(lambda y: expit(y) / 2, lambda q: logit(2 * q), 1e-7, 0.499),
    "intensities": _Scale(lambda y: _WEAK * np.sinh(y), lambda mu: np.arcsinh(mu / _WEAK), 0, 2),
    "pz_bob": _SHARE._replace(low=0.01),
    "sample_z": _SHARE,
    "sample_x": _SHARE,
}
_COPIES = {"pz": "pz_bob", "probabilities": "probabilities_x"}


def first_guesses(run: Run, link: Nominal) -> list[Run]:
    """Return distinct copies of the run, with every open setting but q filled in."""
    ladders = _LADDERS[len(run.intensities)]
    if run.key_from == SIGNAL:
        ladders = [
            (*(min(mu, 0.6 * each[0]) if i else mu for i, mu in enumerate(each)),)
            for each in ladders
        ]
    return list(dict.fromkeys(_guess(run, link, each) for each in ladders))


def _first_chances(given: Any, intensities: list[float]) -> Any:
    if given == SAME or (given is not None and None not in given):
        return given
    k = len(intensities)
    by_yield = sorted(range(k), key=lambda i: -intensities[i] * math.exp(-2 * intensities[i]))
    return tuple(_PROBABILITIES[by_yield.index(i)] / sum(_PROBABILITIES[:k]) for i in range(k))


def _first_shares(given: Any, size: int, first: float) -> tuple[float, ...]:
    return tuple(first if share is None else share for share in given or (None,) * size)


def _guess(run: Run, link: Nominal, ladder: tuple[float, ...]) -> Run:
    k, spare = len(ladder), list(ladder)
    for given in (mu for mu in run.intensities if mu is not None):
        spare.remove(min(spare, key=lambda mu: abs(math.sqrt(mu) - math.sqrt(given))))
    intensities = list(run.intensities)
    is_key = run.key_from if isinstance(run.key_from, tuple) else (True,) * k
    for i in sorted(range(k), key=lambda i: (not is_key[i], -(run.probabilities[i] or 0))):
        if intensities[i] is None:
            intensities[i] = spare.pop(0)
    mu = max(min(max(intensities), 1), _WEAK) if run.source == LASER else 1
    clicked = run.key_clicks or run.signals * 10.0 ** (-link.loss_db / 10) * mu
    delta = usual_delta(clicked, -math.log(run.eps_sec))
    pz = run.pz or max(0.5, 1 - 1.2 * delta**0.45)
    return run._replace(
        intensities=tuple(intensities),
        probabilities=_first_chances(run.probabilities, intensities),
        probabilities_x=_first_chances(run.probabilities_x, intensities),
        pz=pz,
        pz_bob=run.pz_bob or pz,
        sample_z=_first_shares(run.sample_z, k, _FIRST_SAMPLE_Z),
        sample_x=_first_shares(run.sample_x, k, _FIRST_SAMPLE_X),
        alpha=run.alpha or 1 + delta,
    )


class _Block(NamedTuple):
    """Consecutive coordinates, and the places of a packed row that their values fill."""

    value_at: Callable[[Floats], Floats]
    coordinates: slice
    places: list[Any]  # a slice or an index array for each copy


def _chances_at(largest: int) -> Callable[[Floats], Floats]:
    """The coordinates are the logarithms of the others' ratios to the largest."""

    def chances(logs: Floats) -> Floats:
        ratios = np.ones((len(logs), logs.shape[1] + 1))
        ratios[:, :largest], ratios[:, largest + 1 :] = np.split(np.exp(logs), [largest], axis=1)
        ratios /= ratios.sum(axis=1, keepdims=True)
        return ratios

    return chances


class Coordinates:
    """Maps points of a box to packed settings. `guess` fills in what is open in `run`."""

    def __init__(self, run: Run, guess: Run) -> None:
        self._run, self._fixed = run, guess.packed()
        self._blocks: list[_Block] = []
        self.bounds: list[tuple[float, float]] = []
        starts: list[float] = []
        k, given = len(run.intensities), run._asdict() | {"delta": run.alpha}
        for name in (
            "delta",
            "pz",
            "q",
            "intensities",
            "probabilities",
            *list(_SCALES)[4:],
            "probabilities_x",
        ):
            if not is_open(value := given[name]):
                continue
            size = k if name in LISTS else 1
            own = [i for i in range(size) if value is None or value[i] is None]
            first = self._fixed[np.add(own, PLACE[name])]
            if scale := _SCALES.get(name):
                value_at, ends = scale.value_at, scale.coordinate_of(np.array(scale[2:], float))
                start = scale.coordinate_of(first[:1] if value is None else first)
            else:
                value_at = _chances_at(largest := int(np.argmax(first)))
                ends = np.array([-_LOG_CHANCE_RANGE, _LOG_CHANCE_RANGE])
                start = np.delete(np.log(first / first[largest]), largest)
            names = [name, _COPIES[name]] if given.get(_COPIES.get(name, "")) == SAME else [name]
            places = [np.add(own, PLACE[each]) for each in names]
            self._blocks.append(
                _Block(value_at, slice(len(starts), len(starts) + len(start)), places)
            )
            starts += np.clip(start, *ends).tolist()
            self.bounds += [tuple(ends.tolist())] * len(start)
        self.start: Floats = np.array(starts)

    def settings(self, points: Floats) -> Floats:
        """Return a row of packed settings for each row of points."""
        rows = np.empty((len(points), len(self._fixed)))
        rows[:] = self._fixed
        for value_at, coordinates, places in self._blocks:
            values = value_at(points[:, coordinates])
            for each in places:
                rows[:, each] = values
        return rows

    def run(self, point: Floats) -> Run:
        """Return the run at a point, rounded so that people can type its settings."""
        run, row = self._run, self.settings(point[None])[0].tolist()
        k = len(run.intensities)
        chosen: dict[str, Any] = {}
        for name, shorten in _ROUNDINGS.items():
            if is_open(given := getattr(run, name)):
                at = PLACE["delta" if name == "alpha" else name]
                value = shorten(row[at : at + k])
                if isinstance(given, tuple):
                    value = tuple(b if a is None else a for a, b in zip(given, value, strict=True))
                chosen[name] = value
        if run.distil > 1 and "sample_z" in chosen and not any(chosen["sample_z"]):
            chosen["sample_z"] = (_SLIGHT_SHARE,) * k
        return run._replace(**chosen)


def _short(value: float) -> float:
    return round(float(f"{value:.{_DIGITS}g}"), _DECIMALS)


def _short_chances(chances: list[float]) -> tuple[float, ...]:
    """Round all but the largest, which takes the rest."""
    short = [max(_short(chance), 10.0**-_DECIMALS) for chance in chances]
    short[short.index(max(short))] += 1 - math.fsum(short)
    return tuple(round(chance, _DECIMALS) for chance in short)


def _short_basis(values: list[float]) -> float:
    return _short_chances([values[0], 1 - values[0]])[0]


_ROUNDINGS: dict[str, Callable[[list[float]], Any]] = {
    "alpha": lambda deltas: round(1 + _short(deltas[0]), _DECIMALS),
    "pz": _short_basis,
    "pz_bob": _short_basis,
    "q": lambda values: _short(values[0]),
    "intensities": lambda values: tuple(map(_short, values)),
    "probabilities": _short_chances,
    "probabilities_x": _short_chances,
    "sample_z": lambda shares: tuple(_short_basis([s]) * (s > _SLIGHT_SHARE) for s in shares),
    "sample_x": lambda shares: tuple(
        1.0 if s > 1 - _SLIGHT_SHARE else _short_basis([s]) for s in shares
    ),
}
