"""What a run earns and spends, as a smooth function of its settings."""

import math
from functools import cache
from typing import Any, NamedTuple, cast

import numpy as np

from .._base.arrays import Floats
from .attacks import PLACE
from .label_search import first_shares, proposed_factors, settled_shares
from .labels import Labels
from .length import LADDERS, verification_bits
from .preprocessing import built_in_leak, labels_of, least_leak
from .setting import BUILT_IN, Nominal, Run
from .weights import WeightSearch

# Of the weights, as a share of the raw key.
_TOLERANCE = 1e-7


class Scores(NamedTuple):
    """What the kernel finds for each row of settings; per pulse, but for two of them."""

    earned: Floats  # (Σ φ log w - log Σ w ν)/γ, under the best attack for the first row
    signals: Floats
    per_nat: Floats  # the bits that a factor e in eps_sec costs
    key: Floats
    errors: Floats  # the raw key's error rate
    shannon: Floats  # the least leak of single bits
    noise: Floats  # and that without errors


class Budget:
    """The bits earned and the bits spent per pulse, for rows of settings close to the first.

    The weights are solved for the first row alone: by the envelope theorem, the others then have
    the right derivatives. Both sums leave out the entropy of the added noise, which would take
    their ratio to 1 as q nears 1/2.
    """

    def __init__(self, guess: Run, link: Nominal) -> None:
        self._run, self._f = guess, link.f
        self._verification = verification_bits(guess.eps_cor)
        self._search, self._channel = WeightSearch(guess.options()), link.channel(guess)
        self._log_odds = math.log((LADDERS[0][1] if guess.open_ended else 1) / guess.eps_sec)
        labels = labels_of(guess)
        self._shares = first_shares(guess, self._channel, labels.count) if labels else None

    def __call__(self, settings: Floats) -> tuple[Floats, Floats]:
        if self._shares is None:
            self._search.solve(settings[0], self._channel, None, _TOLERANCE)
            found, cost = Scores(*self._search.scores(settings, self._channel)), 0.0
        else:
            found, cost = self._with_labels(settings, self._shares)
        fixed = self._log_odds * found.per_nat + (self._verification + cost) / found.signals
        if self._f == BUILT_IN:
            each = zip(
                found.key * found.signals, found.errors, settings[:, PLACE["q"]], strict=True
            )
            leak = [built_in_leak(self._run, *map(float, row)) for row in each] / found.signals
        else:
            leak = self._f * found.shannon
        return found.earned - found.noise, leak - found.noise + fixed

    def _with_labels(self, settings: Floats, shares: Floats) -> tuple[Scores, Any]:
        """Return the scores for blocks or distillation, and the bits that their proof costs."""
        run, search = self._run, self._search
        delta, q = settings[:, PLACE["delta"]], settings[:, PLACE["q"]]
        labels = [
            cast("Labels", labels_of(run._replace(alpha=1 + own, q=noise)))
            for own, noise in zip(delta.tolist(), q.tolist(), strict=True)
        ]
        self._shares = shares = settled_shares(
            search, settings[0], self._channel, labels[0], shares
        )
        factors = np.array(list(map(cache(lambda each: proposed_factors(each, shares)), labels)))
        factors *= (delta / ((1 + delta) - 1))[:, None]  # 1 + δ loses most of a nudge to a tiny δ
        found = Scores(*search.scores(settings, self._channel, factors))
        shannon, noise = (found.key * least_leak(run, each, q) for each in (found.errors, 0 * q))
        costs = [each.cost(n) for each, n in zip(labels, found.key * found.signals, strict=True)]
        return found._replace(shannon=shannon, noise=noise), np.array(costs)
