"""The preprocessing with the highest rate on one channel."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Points
from .._base.parallel import parallel_map
from .._base.qubit_setting import TUNABLE, Setting
from .._base.results import BestRate, best_settings
from .._search.noise import Options, Peak
from .batches import best_blocks, best_single_bit
from .best_block import NO_KEY, SHORT, faint_noise, forbids_key, likely_noise, noise_precision
from .best_threshold import highest_threshold
from .evaluate import evaluate
from .methods import near_limits, refuse_search
from .threshold import Probe
from .tuning import FADED, TOLERANCES, Choices, tune_lengths, tune_noise

_NARROW = 10**4  # from this m2 on, the noises that give a key can slip through the grids


def _tune_rate(base: Setting, choices: Choices) -> BestRate[Any, Any]:
    probe = Probe(choices.progress)
    keyed: dict[Setting, Peak] = {}
    one_way_is_hopeless = forbids_key(base.protocol, *base.rates)

    def score(setting: Setting, rough: bool) -> float:
        """Rank by rate; without a key, by how nearly there is one, which leads towards it."""
        if setting.q == 0.5 or setting.q2 == 0.5:
            return NO_KEY * (1 + max(-probe.margin(setting, TOLERANCES[rough]), 0))
        terms = probe.terms(setting, TOLERANCES[rough])
        return terms.log_rate if terms.log_rate > NO_KEY else NO_KEY * (1 - terms.margin)

    def tune(setting: Setting) -> Peak:
        length = setting.m * setting.m2 * setting.distil
        if setting.distil == 1 and one_way_is_hopeless:
            return Peak(2 * NO_KEY, 0.0)
        if any(peak.score > -math.log(length) for peak in keyed.values()):
            return Peak(-math.log(length), 0.0)  # a block holds one bit at most
        if length == 1 and setting.q2 == 0 and "q" in choices.free and setting.method != "bound":
            q = best_single_bit(setting)
            if (height := score(setting._replace(q=q), False)) > NO_KEY:
                keyed[setting] = Peak(height, q, 0.0, setting.correlation)
                return keyed[setting]
        options = Options(
            hint=likely_noise(length),
            precision=noise_precision(length),
            noise=1e-15,
            rough=length > SHORT,
            joint=1e-10,
            gain=1e-12,
            origin=NO_KEY,
            faint=faint_noise(length),
        )
        similar = [
            (abs(math.log(other.m / setting.m)), peak)
            for other, peak in keyed.items()
            if other.m2 == setting.m2 and min(other.m, setting.m) > SHORT
        ]
        peak = tune_noise(score, setting, choices, options, min(similar)[1] if similar else None)
        if similar and (peak.score <= NO_KEY or 0 < peak.correlation < FADED):
            peak = tune_noise(score, setting, choices, options, None)
        if (
            peak.score <= NO_KEY
            and setting.m2 >= _NARROW
            and "q" in choices.free
            and "q2" in choices.free
        ):
            top = highest_threshold(probe, setting, choices)
            if top.score > setting.p:
                peak = tune_noise(score, setting, choices, options, top)
        if peak.score > NO_KEY:
            keyed[setting] = peak
        return peak

    if not one_way_is_hopeless or choices.lengths["distil"][-1] > 1:
        best = tune_lengths(tune, base, choices, noise=1e-13)[1]
        terms = evaluate(best)  # as `key_rate` would, to the last digit
        if terms.log_rate > -math.inf:
            return BestRate(
                terms.rate,
                terms.log_rate,
                has_key=True,
                exact=probe.exact and terms.exact,
                **best_settings(best),
            )
    shortest: dict[str, Any] = {name: lengths[0] for name, lengths in choices.lengths.items()}
    exact = probe.exact and base.method != "bound"
    return BestRate(
        0.0, -math.inf, has_key=False, exact=exact, **best_settings(base._replace(**shortest))
    )


def _refuse_searches(points: Points, choices: Choices) -> None:
    lengths = choices.lengths
    if points.size:
        refuse_search(points.setting(0), lengths, choices.free)
    longest = {
        name: np.broadcast_to(float(each[-1]), points.size) for name, each in lengths.items()
    }
    free = choices.free - {"q2"} if lengths["m2"][-1] == 1 else choices.free
    for setting in near_limits(points._replace(columns=points.columns | longest), free):
        refuse_search(setting._replace(m=1, m2=1, distil=1), lengths, choices.free)


def tune_rates(points: Points, choices: Choices, workers: int) -> dict[str, NDArray[Any]]:
    """Return the fields of `BestRate` as flat arrays."""
    _refuse_searches(points, choices)
    columns = {name: np.array(points.columns[name]) for name in TUNABLE}
    columns |= {name: columns[name].astype(int) for name in choices.lengths}
    columns |= {"rate": np.empty(points.size), "log_rate": np.empty(points.size)}
    columns["exact"] = np.ones(points.size, bool)

    lengths = choices.lengths
    plain = (columns["q2"] == 0) & (points.method != "bound")
    plain &= lengths["m2"][-1] == 1 == lengths["distil"][-1]
    if lengths["m"][-1] > 1:
        plain &= (columns["correlation"] == 0) & ("correlation" not in choices.free)
    if plain.any():
        part = points if plain.all() else points.subset(plain)
        found = best_blocks(part, lengths["m"], "q" in choices.free, workers, choices.progress)
        for name, values in found.items():
            columns[name][plain] = values

    def fill_one(index: int) -> None:
        best = _tune_rate(points.setting(index), choices)
        for name, values in columns.items():
            values[index] = getattr(best, name)

    parallel_map(fill_one, np.flatnonzero(~(plain & columns["exact"])).tolist(), workers)
    return columns | {"has_key": columns["log_rate"] > -np.inf, "two_way": columns["distil"] > 1}
