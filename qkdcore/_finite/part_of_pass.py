"""Which steps of a link that varies are worth sending, and with which settings.

A length is linear in the counts, so a step adds about a·transmittance - b·dark for each pulse, with
a and b common to all steps. The best part is therefore the first few in the order of
transmittance over dark. The search alternates between their number and the settings.
"""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Floats
from .._search.lengths import best_length
from .budget import Budget
from .setting import MIN_SIGNALS, Nominal, Run

# While searching, steps this alike are merged. That moves the settings, and not the key's formula.
_MERGED_DB, _MERGED_DARK_FACTOR = 1.0, 1.5
# The number of steps has settled once changing it gains less than this share.
_SETTLED = 1e-3
_MAX_TURNS = 6  # two are usual

Rates = Callable[[Floats, Floats], Floats]  # 0 or more, at some losses and darks


class _Steps:
    """The steps that have pulses, the best first."""

    def __init__(self, link: Nominal, profile: Floats) -> None:
        _, losses, darks = profile.T
        noise_db = 10 * np.log10(darks + 1e-300)
        order = np.lexsort([losses, losses + noise_db])
        self.order = order[profile[order, 0] > 0]
        pulses, losses, darks = profile[self.order].T
        dark_cells = noise_db[self.order] // (10 * np.log10(_MERGED_DARK_FACTOR))
        self._cells = np.unique(losses // _MERGED_DB + 1j * dark_cells, return_inverse=True)[1]
        self._sums = pulses * np.array([np.ones(len(pulses)), 10 ** (-losses / 10), darks])
        self._link = link
        self._fewest = int(np.searchsorted(np.cumsum(pulses), MIN_SIGNALS)) + 1

    def first(self, count: int) -> tuple[float, Nominal]:
        """Return the pulses of the best steps, and a link with few steps that is nearly theirs."""
        sums = np.array([np.bincount(self._cells[:count], x[:count]) for x in self._sums])
        pulses, light, dark = sums[:, sums[0] > 0]
        merged = np.column_stack([pulses, -10 * np.log10(light / pulses), dark / pulses])
        return float(pulses.sum()), self._link._replace(profile=merged)

    def promising(self, asymptotic: Rates) -> tuple[range, int]:
        """Return the numbers of steps that may give a key, and a first guess among them.

        Noise alone earns almost as many bits as it spends, so it would mislead a search that has
        no key yet. But no step helps unless it has an asymptotic key.
        """
        _, losses, darks = self.first(len(self.order))[1].profile.T
        rates = asymptotic(np.maximum(losses - _MERGED_DB, 0), darks / _MERGED_DARK_FACTOR)
        keys = np.cumsum(self._sums[0] * rates[self._cells])
        fewest = min(self._fewest, len(keys))
        most, guess = np.maximum(np.searchsorted(keys, [keys[-1], 0.9 * keys[-1]]) + 1, fewest)
        return range(fewest, most + 1), int(guess)

    def score(self, run: Run, count: float) -> float:
        """Return the key; without one, a negative number that rises as a key comes near."""
        pulses, link = self.first(int(count))
        run = run._replace(signals=pulses)
        earned, spent = (float(x[0]) for x in Budget(run, link)(run.packed()[None]))
        return (earned - spent) * pulses if earned > spent else earned / spent - 1


def best_part(
    run: Run,
    link: Nominal,
    profile: Floats,
    tuned: Callable[[Run, Nominal], Run],
    asymptotic: Rates,
) -> tuple[Run, NDArray[np.intp]]:
    """Return the best settings, and the indices of the steps to use.

    `profile` has a row (pulses, loss_db, dark) for each step, and `tuned` chooses open settings.
    """
    steps = _Steps(link, profile)
    (counts, count), found = steps.promising(asymptotic), []
    for _ in range(_MAX_TURNS):
        pulses, part = steps.first(count)
        settings = tuned(run._replace(signals=pulses), part)
        score = cache(partial(steps.score, settings))
        before, count = score(count), int(best_length(score, counts, 0.0))
        found.append((score(count), count, settings))
        if score(count) - before <= _SETTLED * abs(before):
            break
    _, count, settings = max(found, key=lambda each: each[0])
    return settings, steps.order[:count]
