"""What a run earns and spends, as a smooth function of its settings."""

import math
from functools import cache
from typing import cast

import numpy as np

from .._base.arrays import Floats
from .attacks import PLACE
from .label_search import first_shares, proposed_factors, settled_shares
from .labels import Labels
from .length import LADDERS, verification_bits
from .preprocessing import labels_of, least_leak
from .setting import Nominal, Run
from .weights import WeightSearch


class Budget:
    """The bits earned and the bits spent per pulse, for rows of settings close to the first.

    The weights are solved for the first row alone: by the envelope theorem, the others then have
    the right derivatives. Both sums leave out the entropy of the added noise, which would take
    their ratio to 1 as q nears 1/2.
    """

    def __init__(self, guess: Run, link: Nominal) -> None:
        self._run, self._f = guess, link.f
        self._search, self._channel = WeightSearch(guess.options()), link.channel(guess)
        self._log_odds = math.log((LADDERS[0][1] if guess.open_ended else 1) / guess.eps_sec)
        labels = labels_of(guess)
        self._shares = first_shares(guess, self._channel, labels.count) if labels else None

    def __call__(self, settings: Floats) -> tuple[Floats, Floats]:
        run, search = self._run, self._search
        delta, q = settings[:, PLACE["delta"]], settings[:, PLACE["q"]]
        scale = math.log(2) * delta / (1 + delta)
        fixed = self._log_odds / scale + verification_bits(run.eps_cor)
        if self._shares is None:
            search.solve(settings[0], self._channel)
            score, key, wrong, signals = search.scores(settings, self._channel)
        else:
            labels = [self._labels(*each) for each in zip(delta.tolist(), q.tolist(), strict=True)]
            shares = settled_shares(search, settings[0], self._channel, labels[0], self._shares)
            factors = list(map(cache(lambda each: proposed_factors(each, shares)), labels))
            score, key, wrong, signals = search.scores(settings, self._channel, np.array(factors))
            fixed += [each.cost(n) for each, n in zip(labels, key * signals, strict=True)]
            self._shares = shares
        errors = np.minimum(wrong / np.maximum(key, 1e-300), 0.5)
        noise = key * least_leak(run, 0.0, q) if q[0] else 0.0
        spent = key * self._f * least_leak(run, errors, q) + fixed / signals
        return score / scale - noise, spent - noise

    def _labels(self, delta: float, q: float) -> Labels:
        return cast("Labels", labels_of(self._run._replace(alpha=1 + delta, q=q)))
