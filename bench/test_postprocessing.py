"""Error correction beside `ldpc`, and the Toeplitz hash beside `randextract`."""

import math
import time

import ldpc
import numpy as np
import pytest
import randextract
from galois import GF2
from scipy import sparse

import qkdcore
from qkdcore._postprocessing.decoder import decode, syndrome_of
from qkdcore._postprocessing.frames import Frames


@pytest.mark.parametrize("p", [0.03, 0.11])
@pytest.mark.parametrize("bits", [2**15, pytest.param(10**7, marks=pytest.mark.slow)])
def test_decoder(benchmark, report, bits, p):
    """Both decode the same frame with the same matrix, by the sum-product rule.

    A run of 10^7 bits is four frames of one code, and `ldpc` takes minutes for each.
    """
    frames = Frames(bits, qkdcore.needed_leak(bits, p), soft=False)
    size, code = frames.bits, frames.code()
    errors = (np.random.default_rng(0).random(size) < p).astype(np.uint8)
    syndrome = syndrome_of(code, errors)
    ours, _ = benchmark(decode, code, np.full(size, math.log((1 - p) / p)), syndrome)

    z = np.arange(code.size)
    layers = np.repeat(np.arange(len(code.starts) - 1), np.diff(code.starts))
    rows = (layers[:, None] * code.size + z).ravel()
    columns = (code.columns[:, None] * code.size + (z + code.shifts[:, None]) % code.size).ravel()
    matrix = sparse.csr_matrix((np.ones(len(rows), np.uint8), (rows, columns)))[:, :size]
    peer = ldpc.BpDecoder(
        matrix, error_rate=p, max_iter=400, bp_method="product_sum", input_vector_type="syndrome"
    )
    start = time.perf_counter()
    theirs = peer.decode(syndrome)
    seconds = time.perf_counter() - start
    report(
        np.mean((ours != errors) | (theirs != errors)),
        0,
        seconds,
        "ldpc",
        goal=200 if bits == 10**7 else None,
    )


def hash_case(size):
    rng = np.random.default_rng(size)
    bits, seed = (rng.integers(2, size=n, dtype=np.uint8) for n in (size, size + size // 2 - 1))
    return bits, size // 2, seed


def test_toeplitz(benchmark, report):
    bits, length, seed = hash_case(10**6)
    ours = benchmark(qkdcore.amplify, bits, length, seed)
    peer, arguments = randextract.ToeplitzHashing(len(bits), length), (GF2(bits), GF2(seed))
    error = np.mean(ours != np.asarray(peer.extract(*arguments)))
    report(error, 0, lambda: peer.extract(*arguments), "randextract", goal=10, rounds=3)


def test_toeplitz_growth(benchmark, report):
    """A hash 32 times as long. For n log n the ratio is 1/40, and for n² it is 1/1024."""
    (bits, length, seed), short = hash_case(32 * 10**6), hash_case(10**6)
    ours = benchmark.pedantic(qkdcore.amplify, (bits, length, seed), rounds=2)
    first = np.count_nonzero(bits & np.roll(seed[::-1], 1)[: len(bits)]) % 2
    report(ours[0] != first, 0, lambda: qkdcore.amplify(*short), "10^6 bits")


def test_whole_run(benchmark, report):
    """Bob's side for 10^7 bits with 3% errors, against Alice's."""
    plan = qkdcore.plan_key(0, 1.1e7, dark=1e-6, misalignment=0.03, source="single-photon", pz=0.95)
    run = qkdcore.simulate_run(plan, rng=0)
    leak = qkdcore.needed_leak(len(run.alice), run.p)
    length = qkdcore.key_length(**run.counts, leak=leak, plan=plan)
    key, message = qkdcore.alice_key(run.alice, length, p=run.p)
    found = benchmark.pedantic(qkdcore.bob_key, (run.bob, message), rounds=1)
    report(
        found != key, 0, lambda: qkdcore.alice_key(run.alice, length, p=run.p), "Alice", rounds=1
    )
