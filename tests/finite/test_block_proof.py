"""The steps of docs/finite-blocks-theory.md, on dense states of a few clicks.

An attack is an array of amplitudes. Its axes are the label of each click, in the basis that
measures it, and then all that Eve holds. F is her factor 2^(-γH↑), with the sandwiched entropy.
"""

import collections
import functools
import itertools
import math

import numpy as np
import pytest
from label_oracles import block_states, petz_factor, sandwiched_factor

from qkdcore._finite.labels import BlockLabels, DistillationLabels

HADAMARD = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
# From the labels (u, v) to Alice's and Bob's bits in Z
BELL = np.array([[1, 1, 0, 0], [0, 0, 1, 1], [0, 0, 1, -1], [1, -1, 0, 0]]) / math.sqrt(2)
KINDS = [BlockLabels(2, 0.2, 1.5), BlockLabels(3, 0, 1.05), DistillationLabels(2, 1.3)]
CASES = [(KINDS[0], 4), (KINDS[0], 3), (KINDS[1], 4), (KINDS[2], 2), (KINDS[2], 3)]


def tensor_power(array, n):
    return functools.reduce(np.kron, [array] * n)


def single_photon_labels(kind):
    return min(kind.count, 4)


def eves_factor(kind, n, amplitudes):
    """Run the protocol on clicks in their order. Rows are their strings; columns are Eve's."""
    distils, b = isinstance(kind, DistillationLabels), kind.block
    vectors = tensor_power(BELL if distils else HADAMARD, n) @ amplitudes
    if not distils:
        flips = tensor_power(np.array([[1 - kind.q, kind.q], [kind.q, 1 - kind.q]]), n)
    states = collections.defaultdict(lambda: collections.defaultdict(float))
    for index, bits in enumerate(itertools.product(range(single_photon_labels(kind)), repeat=n)):
        public, key = [], []
        for block in np.reshape(bits[: n // b * b], (-1, b)):
            alice, errors = (block // 2, block // 2 ^ block % 2) if distils else (block, [0])
            passed = len(set(errors)) == 1
            public.append((*(alice ^ alice[0]), passed))
            key.append(alice[0] * passed)
        chances = np.eye(len(vectors))[index] if distils else flips[index]
        states[tuple(public)][tuple(key)] += (vectors.T * chances) @ vectors
    outcomes = [list(by_key.values()) for by_key in states.values()]
    return sum(sandwiched_factor(x, kind.alpha) for x in outcomes if np.trace(sum(x)) > 1e-20)


def of_law(kind, n, law):
    """Return F where Eve purifies a classical mixture of strings."""
    return eves_factor(kind, n, np.diag(np.sqrt(law))[:, law > 0])


def types(kind, n):
    """Return the shares of each type, and its uniform law on the strings."""
    labels = single_photon_labels(kind)
    strings = itertools.product(range(labels), repeat=n)
    counts = np.array([np.bincount(string, minlength=labels) for string in strings])
    members = [(row, (counts == row).all(axis=1)) for row in np.unique(counts, axis=0)]
    return [(row / n, inside / inside.sum()) for row, inside in members]


def permuted(kind, n, amplitudes):
    shaped = amplitudes.reshape(*[single_photon_labels(kind)] * n, -1)
    orders = itertools.permutations(range(n))
    return [shaped.transpose(*order, n).reshape(amplitudes.shape) for order in orders]


def random_attack(kind, n, seed):
    rng = np.random.default_rng(seed)
    leaning = tensor_power(np.array([1, 0.3, 0.3, 0.1][: single_photon_labels(kind)]), n)
    amplitudes = rng.normal(size=(len(leaning), 6)) * leaning[:, None]
    return amplitudes / np.linalg.norm(amplitudes)


def log_factors(kind, shares):
    return kind.verified(kind.touching(np.append(shares, [0] * (kind.count - len(shares)))))


@pytest.mark.parametrize(("kind", "n"), CASES[1:])
def test_a_mixture_of_types_is_eves_best_attack(kind, n):
    attacks = permuted(kind, n, random_attack(kind, n, n))
    law = np.mean([(attack**2).sum(axis=1) for attack in attacks], axis=0)
    assert np.mean([eves_factor(kind, n, attack) for attack in attacks]) < of_law(kind, n, law)


def test_bobs_test_may_be_any_measurement():
    kind, rng = BlockLabels(2, 0.1, 1.2), np.random.default_rng(0)
    for _ in range(5):
        # Bob has a qutrit for each click. Eve has one too, and both lean towards Alice's X.
        pair = np.einsum("ab,e->abe", np.eye(2, 3), [1, 0, 0])
        state = np.einsum("abe,cdf->acbdef", pair, pair) + 0.1 * rng.normal(size=(2, 2, 3, 3, 3, 3))
        state /= np.linalg.norm(state)
        isometry = np.linalg.qr(np.eye(6, 3)[[0, 3, 2, 4, 1, 5]] + 0.1 * rng.normal(size=(6, 3)))[0]
        results = isometry.reshape(2, 3, 3)
        measured = np.einsum("acbdef,yib,zjd->acyzijef", state, results, results)
        chances = (measured**2).sum(axis=(4, 5, 6, 7))
        law = np.zeros(4)
        for a, c, y, z in itertools.product((0, 1), repeat=4):
            law[2 * (a ^ y) + (c ^ z)] += chances[a, c, y, z]
        vectors = np.einsum("sa,abe->sbe", tensor_power(HADAMARD, 2), state.reshape(4, 9, 9))
        flips = tensor_power(np.array([[0.9, 0.1], [0.1, 0.9]]), 2)
        states = np.einsum("ts,sbe,sbf->tef", flips, vectors, vectors)
        actual = sum(sandwiched_factor(states[keys], kind.alpha) for keys in ([0, 3], [1, 2]))
        assert actual < of_law(kind, 2, law) < 1


@pytest.mark.parametrize(("kind", "n"), CASES)
def test_coherence_between_types_costs_their_logarithm(kind, n):
    laws = [law for _, law in types(kind, n)]
    chances = np.random.default_rng(n).dirichlet([1] * len(laws))
    told = chances @ [of_law(kind, n, law) for law in laws]
    assert told < of_law(kind, n, chances @ laws) <= told * len(laws) ** kind.gamma
    assert len(laws) <= (n + 1) ** (kind.count - 1)


def test_the_cost_of_coherence_can_be_reached():
    kind = BlockLabels(1, 0, 1.5)
    told = np.mean([of_law(kind, 1, law) for _, law in types(kind, 1)])
    assert of_law(kind, 1, np.full(2, 0.5)) == pytest.approx(told * 2**kind.gamma, abs=1e-12)


@pytest.mark.parametrize(("labels", "longest"), [(2, 60), (5, 9)])
def test_a_type_is_likely_under_its_own_shares(labels, longest):
    for n in range(1, longest + 1):
        for cuts in itertools.combinations_with_replacement(range(n + 1), labels - 1):
            counts = np.diff([0, *cuts, n]).tolist()
            strings = math.factorial(n) // math.prod(map(math.factorial, counts))
            weight = strings * math.prod(k**k for k in counts)
            assert weight**2 * (2 * n) ** (labels - 1) >= n ** (2 * n)


@pytest.mark.parametrize(("kind", "n"), CASES[:4])
def test_a_type_is_within_a_factor_of_independent_labels(kind, n):
    for shares, law in types(kind, n):
        independent = tensor_power(shares, n)
        factor = (law[law > 0] / independent[law > 0]).max()
        assert of_law(kind, n, law) <= factor * of_law(kind, n, independent) + 1e-12


def test_a_type_can_be_better_for_eve_than_independent_labels():
    # Two clicks with unequal bit errors never pass, and independent ones do half of the time.
    kind, shares = KINDS[2], np.array([0.5, 0, 0.5, 0])
    law = next(law for own, law in types(kind, 2) if (own == shares).all())
    assert of_law(kind, 2, law) == pytest.approx(1, abs=1e-12)
    assert math.exp(2 * shares @ log_factors(kind, shares)[:4]) < 0.95


@pytest.mark.parametrize(("kind", "n"), CASES)
def test_independent_labels_are_bounded_block_by_block(kind, n):
    shares = np.array([0.7, 0.15, 0.1, 0.05] if kind.count == 5 else [0.9, 0.1])
    one = of_law(kind, kind.block, tensor_power(shares, kind.block))
    whole = of_law(kind, n, tensor_power(shares, n))
    assert whole == pytest.approx(one ** (n // kind.block), abs=1e-11)
    bound = kind.block * shares @ log_factors(kind, shares)[: len(shares)]
    assert math.log(one) <= bound < 0.7 * math.log(one)


def test_the_last_partial_block_holds_no_key():
    kind = KINDS[1]
    claimed = math.exp(5 * log_factors(kind, [1, 0])[0])
    assert claimed < of_law(kind, 5, np.eye(32)[0]) <= 2**kind.gamma * claimed


@pytest.mark.parametrize("alpha", [1.01, 1.5, 1.99])
def test_petzs_factor_is_at_least_the_sandwiched_one(alpha):
    for m, e, q in itertools.product((1, 3), (0.02, 0.3), (0, 0.3)):
        states = block_states(m, e, q)
        sandwiched = sandwiched_factor(states, alpha)
        assert sandwiched <= petz_factor(states, alpha) + 1e-13
        # The parities tell Eve nothing more.
        law = tensor_power(np.array([1 - e, e]), m)
        assert of_law(BlockLabels(m, q, alpha), m, law) == pytest.approx(sandwiched, abs=1e-11)


@pytest.mark.parametrize(("m", "q"), [(1, 0.5), (1, 0.01), (4, 0.3)])
@pytest.mark.parametrize("step", [0.01, 1])
def test_eves_state_bends_no_faster_than_a_hyperbolic_cosine(m, q, step):
    def state(s):
        return block_states(m, 1 / (1 + math.exp(-2 * s)), q)[0] * (2 * math.cosh(s)) ** m

    most = 2 * math.cosh(m * math.sqrt((1 - q) / q) * step) * state(-0.8)
    assert np.linalg.eigvalsh(most - state(-0.8 - step) - state(-0.8 + step)).min() > -1e-12
