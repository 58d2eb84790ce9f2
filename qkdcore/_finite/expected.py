"""What a run yields on the link that it was planned for."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Floats
from .._link import clicks
from .length import LengthTerms, as_weights, terms
from .setting import Nominal, Run, unpacked
from .weights import best_weights

# A class that never occurs would get the weight 0, and one stray count would cost the whole key.
# So weights are chosen as if every class had this many counts more, were all pulses of its kind.
# One such count then costs about as much as privacy amplification does, and the expected key
# loses next to nothing.
STRAY_COUNTS = 1e-6


class Expected(NamedTuple):
    counts: Floats
    terms: LengthTerms
    spread: float


def binary_entropy(p: Any) -> Any:
    """Return h(p) in bits, for p below 1."""
    return -(p * np.log(p + (p == 0)) + (1 - p) * np.log1p(-p)) / math.log(2)


def frequencies(settings: Floats, link: Nominal, stray: float = 0.0) -> Floats:
    """Return the chance of each counted class, for packed settings or rows of them."""
    _, pz, _, intensities, probabilities = unpacked(settings)
    eta = clicks.transmittance(link.loss_db)
    arrives = clicks.arrival(eta, intensities) if intensities.shape[-1] > 1 else eta
    gain = clicks.gain(arrives, link.dark)
    wrong = clicks.wrong_gain(arrives, link.dark, link.misalignment)
    chances = probabilities / probabilities.sum(axis=-1, keepdims=True)
    key, test = chances * pz**2, chances * (1 - pz) ** 2
    scale = 1 - 2 * stray  # keeps the gain below 1
    parts = [(key, gain, 2), (test, gain - wrong, 1), (test, wrong, 1)]
    return np.concatenate([sent * (scale * each + n * stray) for sent, each, n in parts], axis=-1)


def padded_frequencies(settings: Floats, link: Nominal, signals: float) -> Floats:
    """Return the frequencies for which weights are chosen."""
    return frequencies(settings, link, STRAY_COUNTS / signals)


def shannon_leak(counts: Floats, q: Any) -> Any:
    """Return h(E + q - 2Eq), the least leak per key bit at the tests' error rate E."""
    k = counts.shape[-1] // 3
    tests = counts[..., k:].sum(axis=-1)
    error = np.clip(counts[..., 2 * k :].sum(axis=-1) / (tests + (tests == 0)), 0, 0.5)
    return binary_entropy(error + q - 2 * error * q)


def usual_delta(clicked: float, log_odds_of_failure: float) -> float:
    """Return a rough α - 1, fitted to tuned plans: it balances fluctuations against hashing."""
    return min(0.3, 0.25 * math.sqrt(log_odds_of_failure / (1 + clicked)))


def proposed_weights(run: Run, link: Nominal) -> Floats:
    """Return the best weights for the link, in bits per count."""
    settings = run.packed()
    return as_weights(
        run, best_weights(settings, padded_frequencies(settings, link, run.signals))[0]
    )


def expected(run: Run, link: Nominal, weights: Floats) -> Expected:
    """Return the mean counts, the length there, and its standard deviation from run to run."""
    k = len(run.intensities)
    chances = frequencies(run.packed(), link)
    leak_per_bit = link.f * float(shannon_leak(chances, run.q))
    net = weights.copy()
    net[:k] -= leak_per_bit
    mean = float(chances @ net)
    variance = float(chances @ (net - mean) ** 2 + max(1 - chances.sum(), 0) * mean**2)
    counts = run.signals * chances
    leak = leak_per_bit * float(counts[:k].sum())
    return Expected(counts, terms(run, weights, counts, leak), math.sqrt(run.signals * variance))
