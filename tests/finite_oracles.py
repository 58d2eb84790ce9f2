"""Finite keys from their definitions, in 50 digits, and the runs that the tests share."""

import csv
from pathlib import Path

import mpmath as mp
import numpy as np

LINK = {"dark": 1.2e-6, "misalignment": 0.01, "f": 1.16}
LASER = {"intensities": (0.6, 0.1, 0.0), "probabilities": (0.8, 0.15, 0.05), "pz": 0.9}
SETTINGS = ("source", "signals", "intensities", "probabilities", "pz", "q", "eps_sec", "eps_cor")
PROTOCOL = (
    "receiver", "pz_bob", "mismatch", "dark_max", "intensity_tolerance", "intensity_offset",
    "states", "probabilities_x", "sample_z", "sample_x", "key_from", "count_mismatched",
)  # fmt: skip


def settings_of(plan):
    return {name: getattr(plan, name) for name in SETTINGS}


def run_settings(plan):
    """Return all that `key_length` takes in place of a plan."""
    return settings_of(plan) | {name: getattr(plan, name) for name in PROTOCOL}


def reference_rows(name):
    """Return the keywords of `plan_key` and the length, for each row of a file in tests/data."""

    def value(column, cell):
        if column in ("source", "receiver"):
            return cell
        return [*map(float, cell.split())] if " " in cell else float(cell)

    lines = (Path(__file__).parent / "data" / f"{name}.csv").read_text("utf-8").splitlines()
    rows = [{n: value(n, x) for n, x in row.items() if x} for row in csv.DictReader(lines)]
    return [(row, row.pop("length")) for row in rows]


def expected_counts(plan):
    counts = {
        name: np.round(getattr(plan, f"expected_{name}")) for name in ("key", "test", "errors")
    }
    return counts | {"leak": np.ceil(plan.expected_leak)}


def claim_of(monkeypatch, **arguments):
    """Return a result of `key_length`, and what it asked the certifier to prove."""
    from qkdcore import key_length
    from qkdcore._certify import finite

    asked, proves = [], finite.proves
    with monkeypatch.context() as patch:
        patch.setattr(finite, "proves", lambda *given: asked.append(given[0]) or proves(*given))
        return key_length(**arguments, certify=True), asked[0]


def simulated_counts(plan, rng, runs=None):
    key, test, errors = map(np.array, (plan.expected_key, plan.expected_test, plan.expected_errors))
    chances = np.concatenate([key, test - errors, errors]) / plan.signals
    drawn = rng.multinomial(plan.signals, [*chances, 0], size=runs)[..., :-1]
    keys, right, wrong = np.split(drawn, 3, axis=-1)
    leak = plan.expected_leak * keys.sum(axis=-1) / max(key.sum(), 1e-300)
    return {"key": keys, "test": right + wrong, "errors": wrong, "leak": leak}


def qubit_factor(e, alpha, q):
    """Return Q(e). The best σ is the share of the norm that y carries."""
    gamma = (alpha - 1) / alpha
    if e in (0, 1) or q == 0.5:
        return 2**-gamma
    if q == 0:
        beta = alpha / (2 * alpha - 1)
        return 2**-gamma * (e**beta + (1 - e) ** beta) ** (1 / beta)
    e = sigma = min(e, 1 - e)
    for _ in range(200):
        x, y = (1 - e) * (1 - sigma) ** -gamma, e * sigma**-gamma
        gap = mp.sqrt((x + y) ** 2 - 16 * x * y * q * (1 - q))
        major = (x + y + gap) / 2
        minor = 4 * x * y * q * (1 - q) / major
        power = major**alpha + minor**alpha
        before = sigma
        sigma = (major**alpha * (y - minor) + minor**alpha * (major - y)) / (gap * power)
        if abs(sigma / before - 1) < 1e-22:  # Q is stationary in σ, so this gives 44 digits
            break
    return 2**-gamma * power ** (1 / alpha)


def _highest(function):
    """Return the maximum of a concave function on [0, 1], by golden sections in the log odds."""

    def at(odds):
        return function(1 / (1 + mp.exp(-odds)))

    ratio, low, high = (mp.sqrt(5) - 1) / 2, mp.mpf(-70), mp.mpf(70)
    left, right = high - ratio * (high - low), low + ratio * (high - low)
    at_left, at_right = at(left), at(right)
    for _ in range(62):
        if at_left > at_right:
            high, right, at_right = right, left, at_left
            left = high - ratio * (high - low)
            at_left = at(left)
        else:
            low, left, at_left = left, right, at_right
            right = low + ratio * (high - low)
            at_right = at(right)
    return max(at_left, at_right, function(0), function(1))


def excess(intensities, probabilities, pz, q, alpha, weights):
    """Return M - 1, for mpmath numbers; `weights` are the w of the key, right and wrong classes."""
    gamma, k = (alpha - 1) / alpha, len(intensities)
    known = (q**alpha + (1 - q) ** alpha) ** (1 / alpha)

    def key(sent, factor):
        return pz**2 * mp.fsum(p * (w * factor - 1) for p, w in zip(sent, weights, strict=False))

    def test(sent, e):
        mixed = [(1 - e) * weights[k + i] + e * weights[2 * k + i] - 1 for i in range(k)]
        return (1 - pz) ** 2 * mp.fdot(sent, mixed)

    def one_photon(sent):
        return max(0, _highest(lambda e: key(sent, qubit_factor(e, alpha, q)) + test(sent, e)))

    def told(sent):
        return max(0, key(sent, known)) + max(0, test(sent, 0), test(sent, 1))

    if k == 1:
        return one_photon([1])
    shares = [p / mp.fsum(probabilities) for p in probabilities]
    sent = [
        [
            p * mp.exp(-mu) * mu**n / mp.factorial(n)
            for p, mu in zip(shares, intensities, strict=True)
        ]
        for n in range(13)
    ]
    total = max(0, key(sent[0], 2**-gamma) + test(sent[0], mp.mpf(0.5))) + one_photon(sent[1])
    tails = [
        [(shares[i] - mp.fsum(row[i] for row in sent)) * (i == j) for j in range(k)]
        for i in range(k)
    ]
    return total + mp.fsum(map(told, sent[2:] + tails))


def exact_balance(result):
    """Return the length before rounding, for the settings, weights and counts of a `KeyLength`."""
    with mp.workdps(50):
        alpha, bits = mp.mpf(result.alpha), [mp.mpf(x) for x in np.ravel(result.weights).tolist()]
        gamma = (alpha - 1) / alpha
        lists = [
            list(map(mp.mpf, each or [1])) for each in (result.intensities, result.probabilities)
        ]
        weights = [2 ** (gamma * each) for each in bits]
        over = excess(*lists, mp.mpf(result.pz), mp.mpf(result.q), alpha, weights)
        right = [n - wrong for n, wrong in zip(result.test, result.errors, strict=True)]
        score = mp.fdot([*result.key, *right, *result.errors], bits)
        nats = result.signals * mp.log1p(over) + mp.log(mp.mpf(result.plans) / result.eps_sec)
        verification = mp.ceil(-mp.log(result.eps_cor, 2))
        return score - nats / (gamma * mp.log(2)) - result.leak - verification + 1


def random_request(rng):
    """Return arguments of `plan_key` from the whole stated range, with its corners."""

    def spread(low, high):
        return float(10 ** rng.uniform(low, high))

    def pick(*values):
        return values[rng.integers(len(values))]

    signals = pick(10**3, 10**15, round(spread(3, 15)), round(spread(7, 15)), round(spread(9, 15)))
    request = {
        "loss_db": pick(0, rng.uniform(0, 20), rng.uniform(0, 20), rng.uniform(0, 90), 1000),
        "signals": signals,
        "dark": pick(0, spread(-9, -5), spread(-9, -5), spread(-12, -0.1)),
        "misalignment": pick(0, spread(-4, -1), spread(-3, -1.5), spread(-2, -0.31)),
        "q": pick(0, 0, spread(-9, -1), spread(-2, -0.31)),
        "eps_sec": pick(1e-10, 1e-80, spread(-80, -0.1)),
        "eps_cor": pick(1e-15, 1e-80, spread(-80, -0.1)),
    }
    size = pick(1, 2, 3, 4, 5)
    if size == 1:
        return request | {"source": "single-photon"}
    decoys = [pick(0, spread(-3, -0.5), spread(-1, 1)) for _ in range(size - 2)]
    return request | {"intensities": [spread(-0.6, 0), spread(-2, -0.7), *decoys]}
