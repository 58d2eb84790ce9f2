"""Eve's gain M - 1 on one pulse, in ball arithmetic. docs/finite-theory.md has the formulas.

It derives the receivers, the classes and her choices anew, and shares no table with the engine.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

from flint import arb

from .balls import total

_CUTOFF = 12

# Bob's results: Z right or wrong, X + or -, both arms, or none.
_Z, _X = ("right", "wrong"), ("+", "-")
_ANYTHING = (*_Z, *_X, "both", "none")


class Claim(NamedTuple):
    """Each number stands for its double. A single-photon source has one intensity.

    `weights`, in bits, and `counts` give each counted class a number for each intensity.
    """

    laser: bool
    intensities: Sequence[float]
    probabilities: Sequence[float]
    probabilities_x: Sequence[float]
    intensity_tolerance: float
    intensity_offset: float
    states: int
    pz: float
    receiver: str
    pz_bob: float
    mismatch: float
    dark_max: float
    sample_z: Sequence[float]
    sample_x: Sequence[float]
    key_from: Sequence[bool]
    q: float
    m: int
    distil: int
    signals: float
    alpha: float
    eps_sec: float
    eps_cor: float
    weights: Mapping[str, Sequence[float]]
    tangents: Sequence[float]
    log_factors: Sequence[float]  # of the labels, with blocks or distillation
    counts: Mapping[str, Sequence[float]]
    leak: float
    plans: int


class Factors(NamedTuple):
    """Eve's factors for a key bit."""

    blank: arb
    known: arb
    z: Sequence[Sequence[arb]]  # of one photon, by its bit error and its error in X
    x: Sequence[arb]  # of one photon, by its error in Z


class _Branch(NamedTuple):
    chance: arb
    results: tuple[str, ...]
    sure: bool = False


def _arrivals(claim: Claim) -> list[list[_Branch]]:
    s, r, d = arb(claim.pz_bob), 1 - arb(claim.mismatch), arb(claim.dark_max)
    z_or_none, x_or_none = (*_Z, "none"), (*_X, "none")

    def detected(scale: arb, sure: arb) -> list[_Branch]:
        return [
            _Branch(scale * s * sure, _Z, True),
            _Branch(scale * (1 - s) * sure, _X, True),
            _Branch(scale * s * (1 - sure), z_or_none),
            _Branch(scale * (1 - s) * (1 - sure), x_or_none),
        ]

    if claim.receiver == "active":
        empty = [_Branch(s * d, z_or_none), _Branch((1 - s) * d, x_or_none)]
        return [empty, detected(arb(1), r * (1 - d))]
    a, b, quiet, lost = s * r, (1 - s) * r, (1 - d) * (1 - d), (1 - r) * (1 - r)
    one_dark = d * (1 - d)
    return [
        [_Branch(one_dark, z_or_none), _Branch(one_dark, x_or_none), _Branch(d * d, _ANYTHING)],
        [*detected(quiet, r), _Branch(1 - quiet, _ANYTHING)],
        [
            _Branch(2 * a * b, ("both",)),
            _Branch((1 - b) * (1 - b) - lost, ("both", *_Z)),
            _Branch((1 - a) * (1 - a) - lost, ("both", *_X)),
            _Branch(lost, _ANYTHING),
        ],
    ]


def _photons(mu: arb, n: int) -> arb:
    """Return the chance of n photons, or past the cut-off that of n or more."""
    if n > _CUTOFF:
        return 1 - total(_photons(mu, fewer) for fewer in range(n))
    return (-mu).exp() * mu**n / arb.fac_ui(n) if n else (-mu).exp()


def _photon_range(claim: Claim, i: int, n: int) -> tuple[arb, arb]:
    """Return the least and the largest chance of n photons, within the tolerance."""
    mu = arb(claim.intensities[i])
    reach = claim.intensity_tolerance * mu + claim.intensity_offset
    low, high = (mu - reach).lower().max(arb(0)), (mu + reach).upper()
    ends = _photons(low, n), _photons(high, n)
    peak = _photons(arb(n), n) if n <= _CUTOFF and low < n < high else ends[0]
    return ends[0].min(ends[1]), ends[0].max(ends[1]).max(peak)


class Pulse:
    def __init__(self, claim: Claim, factors: Factors) -> None:
        self._claim, self._factors = claim, factors
        self._size = len(claim.intensities)
        gamma = (arb(claim.alpha) - 1) / claim.alpha
        self._weights = {
            name: [arb(2) ** (gamma * bits) for bits in row] for name, row in claim.weights.items()
        }

    def _gain(self, name: str, i: int, factor: arb | None = None) -> arb:
        if name not in self._weights:  # such pulses have the weight 1
            return arb(0)
        if factor is None or not self._claim.key_from[i]:
            factor = arb(1)
        return self._weights[name][i] * factor - 1

    def _value(self, state: str, result: str, i: int, z_factor: arb, x_factor: arb) -> arb:
        """Return w × factor - 1, averaged over the sampling coin, for Alice's Z, + or -."""
        claim = self._claim
        if result in ("none", "both"):
            return self._gain(result, i)
        if state == "Z" and result in _X:
            return self._gain("z_plus" if result == "+" else "z_minus", i)
        if state == "Z":
            coin, test = arb(claim.sample_z[i]), self._gain(f"z_{result}", i)
            return coin * test + (1 - coin) * self._gain("key", i, z_factor)
        if result in _Z:
            return self._gain("x_in_z", i)
        coin, test = arb(claim.sample_x[i]), self._gain(_Z[result != state], i)
        kept = self._gain("x_key", i, x_factor if claim.states == 4 else None)
        return coin * test + (1 - coin) * kept

    def _sent(self, state: str, i: int) -> arb:
        """Return the chance of Alice's state and intensity."""
        claim = self._claim
        chances = claim.probabilities if state == "Z" else claim.probabilities_x
        intensity = chances[i] / total(map(arb, chances))
        if state == "Z":
            return claim.pz * intensity
        share = 0.5 if claim.states == 4 else float(state == "+")
        return (1 - arb(claim.pz)) * share * intensity

    def _picks(
        self, branch: _Branch, states: Mapping[str, float], photons: int, z: str, x: str
    ) -> Iterator[list[arb]]:
        """Yield the gain at each intensity, for each result that Eve may pick in a branch."""
        factors = self._factors
        z_factor = x_factor = factors.known if photons else factors.blank
        if photons == 1 and branch.sure:
            z_factor = factors.z[z == "wrong"][x not in states]
            x_factor = factors.x[z == "wrong"]
        for result in (each for each in branch.results if not branch.sure or each in (z, x)):
            seen = _Z if photons == 0 and result in _Z else (result,)  # she lacks Alice's bit
            yield [
                total(
                    share * self._sent(state, i) * self._value(state, each, i, z_factor, x_factor)
                    for state, share in states.items()
                    for each in seen
                )
                * branch.chance
                / len(seen)
                for i in range(self._size)
            ]

    def _options(self, states: Mapping[str, float], photons: int) -> list[list[arb]]:
        options = []
        for branches in _arrivals(self._claim):
            possible = [each for each in branches if not each.chance.is_zero()]
            sure = any(each.sure for each in possible)
            for z, x in itertools.product(_Z, _X) if sure else [("", "")]:
                picks = [list(self._picks(each, states, photons, z, x)) for each in possible]
                combined = itertools.product(*picks) if picks else ()
                options += [list(map(total, zip(*each, strict=True))) for each in combined]
        return options

    def _best(self, options: list[list[arb]], ranges: Mapping[int, tuple[arb, arb]]) -> arb:
        gains = (
            total((gain[i] * least).max(gain[i] * most) for i, (least, most) in ranges.items())
            for gain in options
        )
        return reduce(arb.max, (each.upper() for each in gains), arb(0))

    def _ranges(self, n: int) -> dict[int, tuple[arb, arb]]:
        if not self._claim.laser:
            return {0: (arb(1), arb(1))}
        return {i: _photon_range(self._claim, i, n) for i in range(self._size)}

    def one_photon(self) -> arb:
        """Return Eve's gain on single photons, of which she learns the value in X."""
        ranges = self._ranges(1)
        return total(self._best(self._options({"Z": 0.5, v: 1}, 1), ranges) for v in _X)

    def others(self) -> arb:
        """Return her gain on all other pulses."""
        if not self._claim.laser:
            return arb(0)
        gain = self._best(self._options(dict.fromkeys(("Z", *_X), 1), 0), self._ranges(0))
        choices = [self._ranges(n) for n in range(2, _CUTOFF + 1)]
        choices += [{i: ends} for i, ends in self._ranges(_CUTOFF + 1).items()]
        for state in ("Z", *_X):
            options = self._options({state: 1}, 2)
            gain += total(self._best(options, ranges) for ranges in choices)
        return gain
