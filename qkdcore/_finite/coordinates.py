"""The open settings of a run as coordinates for a search: their scales, limits and roundings."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Floats
from .attacks import PLACE
from .setting import LISTS, MIN_BASIS_CHANCE, SAME, Run, is_open

# Of the forward differences, in coordinates of order 1: it balances truncation and rounding.
NUDGE = 1e-6
# Intensities vary on a logarithmic scale above this, and on a linear one down to 0.
_WEAK = 0.02
# A sampled share that a search takes this near to 0 or 1 is exactly that, which spares a count.
_SLIGHT_SHARE = 1e-4
# What is chosen keeps so many significant digits, which costs about a millionth of the key, and at
# most so many decimals.
_DIGITS, _DECIMALS = 4, 13


def _short(value: float) -> float:
    return round(float(f"{value:.{_DIGITS}g}"), _DECIMALS)


def _short_chances(chances: list[float]) -> tuple[float, ...]:
    """Round all but the largest, which takes the rest."""
    short = [max(_short(chance / sum(chances)), 10.0**-_DECIMALS) for chance in chances]
    short[short.index(max(short))] += 1 - math.fsum(short)
    return tuple(round(chance, _DECIMALS) for chance in short)


def _short_share(share: float) -> float:
    return _short_chances([share, 1 - share])[0]


def _expit(y: float) -> float:
    return 1 / (1 + math.exp(-y))


def _logit(share: float) -> float:
    return math.log(share / (1 - share))


class _Scale(NamedTuple):
    value_at: Callable[[float], float]
    coordinate_of: Callable[[float], float]
    # Wide enough for 1e3 to 1e15 pulses, and clear of the ends where a derivative is infinite.
    low: float
    high: float
    curvature: float  # about that of the key's logarithm, on usual links
    rounded: Callable[[list[float]], Any]  # takes a value for each intensity


_SHARE = _Scale(
    _expit, _logit, MIN_BASIS_CHANCE, 1 - MIN_BASIS_CHANCE, 0.2, lambda xs: _short_share(xs[0])
)
# The kernels scale these to a sum of 1, so the largest stays at 1.
_CHANCES = _Scale(math.exp, math.log, 1e-6, 1e6, 0.05, _short_chances)
_SCALES = {
    "alpha": _Scale(
        math.exp, math.log, 1e-10, 0.999, 0.1, lambda xs: round(1 + _short(xs[0]), _DECIMALS)
    ),
    "pz": _SHARE._replace(low=0.2),
    "pz_bob": _SHARE._replace(low=0.01),
    "q": _Scale(
        lambda y: _expit(y) / 2, lambda q: _logit(2 * q), 1e-7, 0.499, 0.1, lambda xs: _short(xs[0])
    ),
    "intensities": _Scale(
        lambda y: _WEAK * math.sinh(y),
        lambda mu: math.asinh(mu / _WEAK),
        *(0, 2, 0.3),
        lambda xs: tuple(map(_short, xs)),
    ),
    "probabilities": _CHANCES,
    "probabilities_x": _CHANCES,
    "sample_z": _SHARE._replace(
        curvature=0.05, rounded=lambda xs: tuple(_short_share(x) * (x > _SLIGHT_SHARE) for x in xs)
    ),
    "sample_x": _SHARE._replace(
        curvature=0.05,
        rounded=lambda xs: tuple(1.0 if x > 1 - _SLIGHT_SHARE else _short_share(x) for x in xs),
    ),
}
_PLACE = PLACE | {"alpha": PLACE["delta"]}
_FOLLOWERS = {"pz": "pz_bob", "probabilities": "probabilities_x"}


class _Coordinate(NamedTuple):
    scale: _Scale
    places: list[int]  # that its value fills, in a packed row


def _coordinates(run: Run, name: str, row: Floats) -> Iterator[_Coordinate]:
    """Yield those of an open setting. Probabilities in `row` become relative to the largest."""
    value, scale = getattr(run, name), _SCALES[name]
    starts = [_PLACE[name]]
    if name in _FOLLOWERS and getattr(run, _FOLLOWERS[name]) == SAME:
        starts.append(_PLACE[_FOLLOWERS[name]])
    size = len(run.intensities) if name in LISTS else 1
    own = [i for i in range(size) if value is None or value[i] is None]
    if scale is _CHANCES:
        own.remove(largest := int(np.argmax(row[starts[0] : starts[0] + size])))
        for start in starts:
            row[start : start + size] /= row[start + largest]
    shared = value is None and scale is not _CHANCES
    for group in [own] if shared else ([i] for i in own):
        yield _Coordinate(scale, [start + i for start in starts for i in group])


class Coordinates:
    """Maps points of a box to packed settings. `guess` fills in what is open in `run`."""

    def __init__(self, run: Run, guess: Run) -> None:
        self._run, row = run, guess.packed()
        self._open = [name for name in _SCALES if is_open(getattr(run, name))]
        found = [each for name in self._open for each in _coordinates(run, name, row)]
        self._maps = [scale.value_at for scale, _ in found]
        self.bounds = [(s.coordinate_of(s.low), s.coordinate_of(s.high)) for s, _ in found]
        self.curvature = [scale.curvature for scale, _ in found]
        self.start = [s.coordinate_of(min(max(row[at[0]], s.low), s.high)) for s, at in found]
        # The rows take their entries from the fixed row, the values and the nudged values.
        self._entries = np.concatenate([row, np.zeros(2 * len(found))])
        self._sources = np.tile(np.arange(len(row)), (1 + len(found), 1))
        for index, (_, places) in enumerate(found):
            self._sources[:, places] = len(row) + index
            self._sources[1 + index, places] += len(found)

    def settings(self, point: Sequence[float]) -> Floats:
        """Return the packed settings at a point, and then a row with each coordinate nudged."""
        values = [
            at(y + step) for step in (0, NUDGE) for at, y in zip(self._maps, point, strict=True)
        ]
        self._entries[len(self._entries) - len(values) :] = values
        return self._entries[self._sources]

    def run(self, point: Sequence[float]) -> Run:
        """Return the run at a point, rounded so that people can type its settings."""
        run, row = self._run, self.settings(point)[0].tolist()
        chosen: dict[str, Any] = {}
        for name in self._open:
            value = _SCALES[name].rounded(row[_PLACE[name] :][: len(run.intensities)])
            if isinstance(given := getattr(run, name), tuple):
                value = tuple(b if a is None else a for a, b in zip(given, value, strict=True))
            chosen[name] = value
        if run.distil > 1 and "sample_z" in chosen and not any(chosen["sample_z"]):
            chosen["sample_z"] = (_SLIGHT_SHARE,) * len(run.intensities)
        return run._replace(**chosen)
