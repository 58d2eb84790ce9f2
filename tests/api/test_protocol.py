"""Alice's and Bob's steps on real bits."""

import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import oracles
import pytest

import qkdcore
from qkdcore import log_likelihoods, preprocess
from qkdcore._qubit.flips import draw_flips


def test_one_round_keeps_the_first_bit_and_publishes_parities():
    key, syndromes = preprocess([1, 0, 1, 0, 0, 1], m=3, q=0)
    assert key.tolist() == [1, 0]
    assert syndromes.tolist() == [[1, 0], [0, 1]]
    assert key.dtype == syndromes.dtype == np.uint8


def test_second_round_parities_follow_those_of_the_first():
    result = preprocess([1, 0, 0, 0, 1, 1], m=2, q=0, m2=3)
    assert result.key.tolist() == [1]
    assert result.syndromes.tolist() == [[1, 0, 0, 1, 0]]


@pytest.mark.parametrize(("count", "blocks"), [(0, 0), (5, 0), (6, 1), (17, 2)])
def test_a_partial_block_is_left_out_on_both_sides(count, blocks):
    settings = {"m": 3, "q": 0.1, "m2": 2, "q2": 0.1}
    key, syndromes = preprocess([1] * count, **settings)
    assert (key.shape, syndromes.shape) == ((blocks,), (blocks, 5))
    assert log_likelihoods([1] * count, syndromes, p=0.1, **settings).shape == (blocks,)


def test_the_callers_bits_are_not_changed():
    bits = np.zeros(1000, dtype=np.uint8)
    assert preprocess(bits, m=1, q=0.5).key.any()
    assert not bits.any()


def test_flips_come_from_the_operating_system_by_default(monkeypatch):
    for byte, flipped in ((b"\x00", 1), (b"\xff", 0)):
        monkeypatch.setattr("os.urandom", lambda count, byte=byte: byte * count)
        assert preprocess([0] * 8, m=1, q=0.3).key.tolist() == [flipped] * 8
        assert preprocess([0] * 8, m=1, q=0, q2=0.3).key.tolist() == [flipped] * 8


def test_a_seed_repeats_and_the_default_does_not():
    bits = np.zeros(500, dtype=bool)
    keys = [preprocess(bits, m=1, q=0.4, rng=rng).key for rng in (7, np.random.default_rng(7))]
    assert np.array_equal(*keys)
    assert not np.array_equal(*(preprocess(bits, m=1, q=0.4).key for _ in range(2)))


@pytest.mark.parametrize("q", [0.5, 0.3, 4.6e-6, 1e-300, 5e-324])
def test_a_bit_flips_exactly_when_the_uniform_number_is_below_q(q):
    digits = 140  # enough for any double
    edge = int(Fraction(q) * 256**digits)
    for uniform, flipped in ((edge - 1, True), (edge, False), (edge + 1, False)):
        stream = iter(uniform.to_bytes(digits))
        flips = draw_flips((1,), q, 0.0, lambda _, stream=stream: bytes([next(stream)]))
        assert flips.tolist() == [flipped]


@pytest.mark.parametrize("q", [1e-4, 0.003, 0.3])
def test_flips_have_the_frequency_q(q):
    count = 4_000_000
    flips = preprocess(np.zeros(count, dtype=bool), m=1, q=q, rng=1).key.sum()
    assert abs(flips - count * q) < 4 * math.sqrt(count * q * (1 - q))


@pytest.mark.parametrize(("m", "m2", "q2"), [(1, 1, 0), (4, 1, 0), (3, 1, 0.2), (2, 3, 0.15)])
def test_likelihoods_follow_bayes_rule(m, m2, q2):
    p, q = 0.1, 0.2
    t = p + q - 2 * p * q
    bob = np.random.default_rng(2).integers(2, size=m * m2)
    joint = {}
    for noisy in itertools.product((0, 1), repeat=m * m2):
        blocks = np.reshape(noisy, (m2, m))
        inner = (blocks[:, 1:] ^ blocks[:, :1]).ravel()
        for second in itertools.product((0, 1), repeat=m2):
            kept = blocks[:, 0] ^ second
            weight = np.where(bob != noisy, t, 1 - t).prod() * np.where(second, q2, 1 - q2).prod()
            joint.setdefault((*inner, *(kept[1:] ^ kept[0])), [0.0, 0.0])[kept[0]] += weight
    found = log_likelihoods(np.tile(bob, len(joint)), list(joint), p=p, m=m, q=q, m2=m2, q2=q2)
    expected = [math.log(zero / one) for zero, one in joint.values()]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("p", [5e-324, 1e-300, 1e-12, 0.1, 0.5 - 1e-12, 0.5])
@pytest.mark.parametrize("q2", [0, 5e-324, 1e-12, 0.5 - 1e-12, 0.5])
def test_likelihoods_keep_their_digits_at_the_edges(p, q2):
    with mpmath.workdps(80):
        odds, flip = ((1 - mpmath.mpf(p)) / p) ** 3, mpmath.mpf(q2)
        expected = float(mpmath.log(((1 - flip) * odds + flip) / (flip * odds + 1 - flip)))
    found = log_likelihoods([0, 0, 0], [[0, 0]], p=p, m=3, q=0, q2=q2)
    np.testing.assert_allclose(found, [expected], rtol=1e-13, atol=0)


def test_without_any_noise_the_majority_is_certain():
    bits = [0, 0, 0, 0, 1, 1, 1, 1, 0, 0, 1, 1, 1, 1, 1, 0]
    for m, m2 in ((4, 1), (2, 2)):
        found = log_likelihoods(bits, np.zeros((4, 3)), p=0, m=m, q=0, m2=m2)
        assert found.tolist() == [math.inf, -math.inf, 0, -math.inf]
    found = log_likelihoods(bits, np.zeros(12), p=0, m=2, q=0, m2=2, q2=0.2)
    np.testing.assert_allclose(found, np.array([2, -2, 0, -1]) * math.log(4))


@pytest.mark.parametrize(
    "settings",
    [{"m": 1, "q": 0.1}, {"m": 6, "q": 0.25}, {"m": 3, "q": 0.2, "m2": 3, "q2": 0.1}],
    ids=str,
)
def test_a_simulation_has_the_conditional_entropy_that_the_rate_uses(settings):
    rng, p = np.random.default_rng(3), 0.12
    alice = rng.integers(2, size=1_800_000, dtype=np.uint8)
    bob = alice ^ (rng.random(len(alice)) < p)
    key, syndromes = preprocess(alice, rng=rng, **settings)
    evidence = log_likelihoods(bob, syndromes, p=p, **settings)
    surprise = np.logaddexp(0, np.where(key, evidence, -evidence)) / math.log(2)
    error = surprise.std() / math.sqrt(len(key))
    assert error < 0.002
    assert abs(surprise.mean() - qkdcore.entropies("bb84", p, **settings).bob) < 4 * error


@pytest.mark.parametrize(
    ("change", "kind", "message"),
    [
        ({"bits": [0, 2]}, ValueError, "bits must hold only 0s and 1s, got 2 at position 1"),
        ({"bits": [0, 256]}, ValueError, "got 256"),
        ({"bits": [0.5, 1]}, ValueError, "got 0.5"),
        ({"bits": [math.nan]}, ValueError, "got nan"),
        ({"bits": "0101"}, TypeError, "bits must be an array"),
        ({"bits": [[0, 1], [1]]}, ValueError, "uneven rows"),
        ({"bits": [[0, 1]]}, ValueError, "one-dimensional"),
        ({"m": 0}, ValueError, "m must be"),
        ({"q2": 0.7}, ValueError, "q2 must be"),
        ({"rng": False}, TypeError, "rng must be"),
        ({"rng": "seed"}, TypeError, "rng must be"),
        ({"rng": -1}, ValueError, "rng must be"),
    ],
)
def test_bad_input_is_refused(change, kind, message):
    with pytest.raises(kind, match=message):
        preprocess(**{"bits": [0, 1], "m": 2, "q": 0.1} | change)


def test_syndromes_of_other_blocks_are_refused():
    with pytest.raises(ValueError, match=r"shape \(3, 2\) for 3 blocks .* got \(2, 3\)"):
        log_likelihoods([0] * 9, np.zeros((2, 3)), p=0.1, m=3, q=0.1)


@pytest.mark.parametrize("rng", [None, 3])
def test_correlated_flips_follow_the_urn(rng):
    m, q, correlation, blocks = 5, 0.2, 0.3, 200_000
    key, syndromes = preprocess(np.zeros(m * blocks), m=m, q=q, correlation=correlation, rng=rng)
    flips = np.column_stack([key, syndromes ^ key[:, None]])
    seen = np.bincount(flips @ 2 ** np.arange(m), minlength=2**m) / blocks
    law = np.array(oracles.urn(m, q, correlation))[[n.bit_count() for n in range(2**m)]]
    assert np.abs((seen - law) / np.sqrt(law / blocks)).max() < 6


@pytest.mark.parametrize(("m2", "q2"), [(1, 0.0), (3, 0.0), (2, 0.1)])
def test_correlated_noise_on_bits_leaves_bob_the_computed_entropy(m2, q2):
    p, keywords = 0.123, {"m": 9, "q": 0.26, "correlation": 0.15, "m2": m2, "q2": q2}
    random = np.random.default_rng(4)
    alice = random.integers(2, size=3_000_000, dtype=np.uint8)
    bob = alice ^ (random.random(alice.size) < p)
    key, syndromes = preprocess(alice, **keywords, rng=random)
    evidence = log_likelihoods(bob, syndromes, p=p, **keywords)
    surprise = np.logaddexp(0, np.where(key, evidence, -evidence)) / math.log(2)
    error = 5 * surprise.std() / math.sqrt(len(key))
    assert surprise.mean() == pytest.approx(qkdcore.entropies("bb84", p, **keywords).bob, abs=error)
    plain = qkdcore.entropies("bb84", p, **keywords | {"correlation": 0}).bob
    assert abs(surprise.mean() - plain) > 5 * error


def test_correlated_noise_refuses_long_blocks_at_once():
    with pytest.raises(ValueError, match="at most 2000 with correlated noise"):
        preprocess([0, 1], m=10**6, q=0.3, correlation=0.1)
