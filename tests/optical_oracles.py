"""Exact quantum models of Bob's receiver, and Eve's true gain against them.

A photon has two polarisations and two other modes, such as times of arrival. Up to three arrive,
and they need not even be identical. Nothing here uses the branches of the library's bound.
"""

import itertools
import math
from functools import reduce

import numpy as np
from scipy.linalg import block_diag

KETS = {"0": [1, 0], "1": [0, 1], "+": [0.5**0.5] * 2, "-": [0.5**0.5, -(0.5**0.5)]}
ARMS = ("01", "+-")
CLASSES = (
    "key", "right", "wrong", "z_right", "z_wrong", "x_key", "both", "z_plus", "z_minus", "x_in_z"
)  # fmt: skip


def power(matrix, exponent):
    values, vectors = np.linalg.eigh(matrix)
    support = vectors[:, values > 1e-13]
    return (support * values[values > 1e-13] ** exponent) @ support.conj().T


def _rotated(rng, values):
    turn = np.linalg.qr(rng.normal(size=(len(values),) * 2))[0]
    return turn @ np.diag(values) @ turn.T


def random_detectors(plan, rng):
    """Return efficiency operators, dark counts and a common filter at the edge of the bounds."""
    r, d = 1 - plan.mismatch, plan.dark_max
    efficiencies = {name: _rotated(rng, rng.choice([r, 1], 2)) for name in KETS}
    quietest = rng.choice([0, 0.05]) * (plan.receiver == "active")
    darks = {}
    for first, second in ARMS:
        own, split = rng.choice([0, d]), rng.choice([0, 0.5, 1])
        darks[first] = 1 - (1 - quietest) * (1 - own) ** split
        darks[second] = 1 - (1 - quietest) * (1 - own) ** (1 - split)
    return efficiencies, darks, _rotated(rng, [1, 1, *rng.choice([0.6, 1], 2)])


def _outcomes(operators, darks, photons):
    """Return the measurement of so many photons by some threshold detectors."""
    names, found = list(operators), {}

    def silent(subset):
        missed = np.eye(4) - sum((operators[name] for name in subset), np.zeros((4, 4)))
        quiet = math.prod(1 - darks[name] for name in subset)
        return quiet * reduce(np.kron, [missed] * photons, np.eye(1))

    subsets = [set(c) for n in range(len(names) + 1) for c in itertools.combinations(names, n)]
    quiet = {frozenset(each): silent(each) for each in subsets}
    for fired in filter(None, subsets):
        rest = set(names) - fired
        exactly = sum((-1) ** len(e) * quiet[frozenset(rest | e)] for e in subsets if e <= fired)
        results = ["both"] if all(fired & set(arm) for arm in ARMS) else fired
        for result in results:  # two clicks in one basis give a random bit
            found[result] = found.get(result, 0) + exactly / len(results)
    return found


def measurement(plan, efficiencies, darks, common, photons=(0, 1, 2, 3)):
    """Return an operator for each of Bob's results, on the direct sum over photon numbers."""
    s = plan.pz if plan.pz_bob == "same" else plan.pz_bob
    shares, root = {"0": s, "1": s, "+": 1 - s, "-": 1 - s}, power(common, 0.5)
    single = {n: root @ np.kron(np.outer(v, v), efficiencies[n]) @ root for n, v in KETS.items()}
    sectors = []
    for n in photons:
        if plan.receiver == "passive":
            sectors.append(_outcomes({k: shares[k] * single[k] for k in KETS}, darks, n))
            continue
        arms = [_outcomes({k: single[k] for k in arm}, darks, n) for arm in ARMS]
        sectors.append({k: shares[k] * each for arm in arms for k, each in arm.items()})
    return {name: block_diag(*(each[name] for each in sectors)) for name in sectors[0]}


def _lists(plan):
    chances = np.array(plan.probabilities or [1.0])
    chances_x = chances if plan.probabilities_x == "same" else np.array(plan.probabilities_x)
    is_key = {"all": np.ones(len(chances)), "signal": np.eye(len(chances))[0]}[plan.key_from]
    return chances, chances_x, is_key


def classes_of(plan, state, result):
    """Return the classes of a pulse, each with its share by intensity."""
    in_z, bob_z = state in "01", result in "01"
    if result == "both":
        return {"both": 1.0}
    if in_z != bob_z:
        name = "x_in_z" if bob_z else {"+": "z_plus", "-": "z_minus"}[result]
        return {name: 1.0} if plan.count_mismatched or (in_z and plan.states == 3) else {}
    coin = np.asarray(plan.sample_z if in_z else plan.sample_x)
    verdict = "z_" * in_z + ("right" if state == result else "wrong")
    return {verdict: coin, "key" if in_z else "x_key": 1 - coin}


def sent(plan, state):
    """Return the chance of Alice's state with each intensity."""
    chances, chances_x, _ = _lists(plan)
    if state in "01":
        return plan.pz * chances / 2
    return (1 - plan.pz) * chances_x * (0.5 if plan.states == 4 else state == "+")


def gains(plan, log_weights, povm, photon_chances):
    """Return for each of Alice's states the operator of w - 1, and the weight of its key bit.

    The operator leaves out w × factor for the key bits.
    """
    weights, is_key = dict(zip(CLASSES, np.exp(log_weights), strict=False)), _lists(plan)[2]
    operators, keys = {}, {}
    for state in KETS:
        chance, operators[state], keys[state] = sent(plan, state) * photon_chances, 0, 0.0
        for result, operator in povm.items():
            for name, share in classes_of(plan, state, result).items():
                w = weights.get(name, 1.0)
                credited = is_key * (name == "key" or (name == "x_key" and plan.states == 4))
                gain = np.sum(chance * share * (w * (1 - credited) - 1))
                operators[state] = operators[state] + gain * operator
                if result == state:
                    keys[state] += np.sum(chance * share * w * credited)
    return operators, keys


def _clicks(povm, state):
    return sum(povm[name] for name in ARMS[state in "+-"])


def _top(operator):
    return max(0.0, np.linalg.eigvalsh(operator)[-1])


def classical_gain(plan, log_weights, povm, photon_chances, knows_state):
    """Return Eve's best gain where she knows Alice's state, or nothing of it."""
    operators, keys = gains(plan, log_weights, povm, photon_chances)
    known = (plan.q**plan.alpha + (1 - plan.q) ** plan.alpha) ** (1 / plan.alpha)
    factor = known if knows_state else 2 ** (1 / plan.alpha - 1)
    each = [operators[state] + keys[state] * factor * _clicks(povm, state) for state in KETS]
    return sum(map(_top, each)) if knows_state else _top(sum(each))


def _key_factor(states, sigma, alpha, q, turns):
    """Return 2^(-γH↑) of two unnormalised states of Eve, its derivatives, and the better σ."""
    noisy = [(1 - q) * states[0] + q * states[1], q * states[0] + (1 - q) * states[1]]
    for _ in range(turns):
        root = power(sigma, (1 - alpha) / (2 * alpha))
        inner = [root @ each @ root for each in noisy]
        slopes = [power(each, alpha - 1) for each in inner]
        raised = sum(a @ b for a, b in zip(inner, slopes, strict=True))
        total = max(np.trace(raised), 1e-300)
        sigma = 0.5 * sigma + 0.5 * raised / total
    a, b = (total ** (1 / alpha - 1) * root @ each @ root for each in slopes)
    return total ** (1 / alpha), [(1 - q) * a + q * b, q * a + (1 - q) * b], sigma


def one_photon_gain(plan, log_weights, povm, photon_chances, rng, steps=60, memory=4):
    """Return the true gain of an attack on one photon that a search has made strong."""
    operators, keys = gains(plan, log_weights, povm, photon_chances)
    size = len(povm["0"])
    scale = sum(np.linalg.norm(each, 2) for each in operators.values()) + sum(keys.values())
    # Eve's isometry, from Alice's qubit to Bob's light and her own memory.
    isometry = np.linalg.qr(rng.normal(size=(size * memory, 2)))[0]
    sigmas = dict.fromkeys(ARMS, np.eye(memory) / memory)
    for step in range(steps + 1):
        out = {name: (isometry @ ket).reshape(size, memory) for name, ket in KETS.items()}
        pulls = {name: operators[name] @ out[name] for name in KETS}
        gain = sum(np.vdot(out[name], pulls[name]) for name in KETS)
        for arm in (arm for arm in ARMS if keys[arm[0]] > 0):
            clicked = [_clicks(povm, name) @ out[name] for name in arm]
            states = [out[name].T @ each for name, each in zip(arm, clicked, strict=True)]
            turns = 60 if step == steps else 1
            factor, slopes, sigmas[arm] = _key_factor(
                states, sigmas[arm], plan.alpha, plan.q, turns
            )
            gain += keys[arm[0]] * factor
            for name, each, slope in zip(arm, clicked, slopes, strict=True):
                pulls[name] = pulls[name] + keys[arm[0]] * each @ slope
        pull = sum(np.outer(pulls[name], ket) for name, ket in KETS.items())
        left, _, right = np.linalg.svd(isometry + 3 * pull / scale, full_matrices=False)
        isometry = left @ right
    return max(gain, 0.0)


def counts_under(plan, povm, forwarded):
    """Return the mean counts, where `forwarded(state, i)` is the light that reaches Bob."""
    size = len(plan.probabilities or [1])
    means = {name: np.zeros(size) for name in CLASSES}
    for state, result, i in itertools.product(KETS, povm, range(size)):
        chance = plan.signals * sent(plan, state)[i] * np.vdot(povm[result], forwarded(state, i))
        for name, share in classes_of(plan, state, result).items():
            means[name][i] += max(chance, 0) * np.broadcast_to(share, size)[i]
    means["test"], means["errors"] = means["right"] + means["wrong"], means["wrong"]
    means["z_test"], means["z_errors"] = means["z_right"] + means["z_wrong"], means["z_wrong"]
    return {name: means[name].round() for name in plan.expected_counts() if name != "leak"}
