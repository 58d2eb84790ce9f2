"""The LDPC codes: their structure, which never changes, and what they correct."""

import hashlib
import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse, stats

import qkdcore
from qkdcore._postprocessing import construction, leaks
from qkdcore._postprocessing.decoder import decode, syndrome_of
from qkdcore._postprocessing.frames import FRAME, Frames


def matrix_of(code):
    z = np.arange(code.size)
    layers = np.repeat(np.arange(len(code.starts) - 1), np.diff(code.starts))
    rows = (layers[:, None] * code.size + z).ravel()
    columns = (code.columns[:, None] * code.size + (z + code.shifts[:, None]) % code.size).ravel()
    return sparse.csr_array((np.ones(len(rows), int), (rows, columns)))


def test_the_codes_of_version_1_never_change():
    digest = hashlib.sha256()
    for soft in (False, True):
        for bits in (100, 12_345, 3_000_000):
            for percent in (4, 21, 33, 66, 90):
                code = construction.build(bits, bits * percent // 100, soft)
                digest.update(np.hstack(code).astype("<i4").tobytes())
    assert digest.hexdigest()[:16] == "fe82ab342343d7e4"


@pytest.mark.slow
@pytest.mark.parametrize("soft", [False, True])
def test_any_size_and_leak_give_a_sound_code(soft):
    rng = np.random.default_rng(2)
    for bits in [8, 9, 15, *np.geomspace(20, 3000, 7).astype(int).tolist()]:
        fewest = construction.fewest_checks(bits, soft)
        for checks in (int(rng.integers(fewest, bits)), 2 * bits, max(fewest, bits // 50)):
            code = construction.build(bits, checks, soft)
            matrix = matrix_of(code)
            assert 0 < matrix.shape[0] == code.checks <= checks
            assert matrix.max() == 1
            assert matrix.sum(axis=0).min() >= 1
            assert bits <= matrix.shape[1] == code.blocks * code.size < bits + code.size
            word = rng.integers(2, size=bits, dtype=np.uint8)
            assert np.array_equal(syndrome_of(code, word), matrix[:, :bits] @ word % 2)


def test_a_long_code_has_no_cycle_of_four_edges():
    code = construction.build(FRAME, FRAME // 5, False)
    layers = np.repeat(np.arange(len(code.starts) - 1), np.diff(code.starts))
    pairs = []
    for column in range(code.blocks):
        edges = np.flatnonzero(code.columns == column)
        a, b = (edges[each] for each in np.triu_indices(len(edges), 1))
        pairs += zip(
            layers[a], layers[b], (code.shifts[a] - code.shifts[b]) % code.size, strict=True
        )
    assert len(set(pairs)) == len(pairs) > 10_000


def stressed(size, p, m, sigmas, seed=0):
    """Decode a frame whose errors are so many standard deviations above their mean."""
    rng = np.random.default_rng([size, seed])
    code = construction.build(size, qkdcore.needed_leak(size * m, p, m=m), m > 1)
    worse = p + sigmas * math.sqrt(p * (1 - p) / (size * m))
    wrong = np.searchsorted(stats.binom.cdf(range(m + 1), m, worse), (np.arange(size) + 0.5) / size)
    word = rng.integers(2, size=size, dtype=np.uint8)
    evidence = (m - 2 * rng.permutation(wrong)) * math.log((1 - p) / p) * (1 - 2.0 * word)
    found, _ = decode(code, evidence, syndrome_of(code, word))
    return found is not None and np.array_equal(found, word)


RATES = [(p, 1) for p in (0.005, 0.03, 0.07, 0.11, 0.17, 0.25, 0.35)] + [(0.1, 2), (0.35, 9)]


@pytest.mark.parametrize(("p", "m"), RATES)
def test_the_needed_leak_corrects_the_worst_run_of_a_hundred(p, m):
    assert stressed(20_000, p, m, sigmas=2.33)


@pytest.mark.slow
@pytest.mark.parametrize(("p", "m"), RATES)
def test_a_long_frame_does_so_too(p, m):
    assert stressed(500_000, p, m, sigmas=2.33)


@pytest.mark.slow
def test_short_frames_get_started():
    """One in twelve of these fails where a design leans on a few columns."""
    cases = [(p, m, 2, seed) for p, m in [(0.16, 1), (0.33, 1), (0.27, 3)] for seed in range(25)]
    assert sum(not stressed(60_000, *case) for case in cases) <= 1


def test_a_handful_of_errors_is_corrected():
    """Distillation leaves such frames. With no floor on the checks, one in 30 of these fails."""
    frames = [(10_000, 5e-5), (25_000, 1.3e-4), (30_000, 3e-4)]
    assert sum(not stressed(*each, 1, 2, seed) for each in frames for seed in range(100)) <= 1


def test_a_frame_beyond_the_limit_is_not_decoded():
    assert not stressed(10_000, 0.03, 1, sigmas=15)


def test_the_script_that_counts_failures_sees_both_outcomes(capsys):
    script = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "count_failures.py"))
    script["main"](["--bits", "2000", "--runs", "3", "0.02:0.05", "0.48"])
    printed = capsys.readouterr().out
    assert f"0 of 3 runs failed; the rate is under {1 - 0.05 ** (1 / 3):.2%}" in printed
    assert "p = 0.48: 3 of 3 runs failed" in printed


@pytest.mark.parametrize("p", np.linspace(0.03, 0.11, 9))
def test_the_leak_is_near_shannons(p):
    limit = 10**7 * stats.bernoulli.entropy(p) / math.log(2)
    assert limit < qkdcore.needed_leak(10**7, p) < 1.09 * limit


@pytest.mark.parametrize("m", [1, 2, 7, 500])
def test_the_entropy_is_bobs(m):
    bob = qkdcore.entropies("bb84", 0.12, m=m, q=0.4).bob
    assert leaks.information(0.12 + 0.4 * 0.76, m)[0] == pytest.approx(bob, rel=1e-9, abs=0)


def test_the_leak_rises_with_the_errors_and_the_bits():
    sizes = np.geomspace(100, 2e9, 40).astype(int)[:, None]
    found = qkdcore.needed_leak(sizes, np.linspace(0, 0.5, 101))
    assert (np.diff(found, axis=0) >= 0).all()
    assert (np.diff(found, axis=1) >= 0).all()
    assert np.array_equal(found[:, -1], sizes[:, 0])
    for size, row in zip(sizes[:, 0].tolist(), found.tolist(), strict=True):
        for leak in row[::20]:
            frames = Frames(size, leak, soft=False)
            assert frames.has_code()
            assert frames.number * frames.checks <= leak
            assert (frames.number - 1) * frames.bits < size <= frames.number * frames.bits


@pytest.mark.parametrize(
    ("arguments", "problem"),
    [
        ({"raw_bits": 10.5}, "raw_bits must be a whole number"),
        ({"raw_bits": math.inf}, "raw_bits must be a whole number"),
        ({"p": 3}, "3% is 0.03"),
        ({"p": [0.1, math.nan]}, "p must be"),
        ({"m": 0}, "m must be"),
        ({"distil": 2, "q": 0.1}, "distillation goes with"),
    ],
)
def test_bad_arguments_of_needed_leak(arguments, problem):
    with pytest.raises(ValueError, match=problem):
        qkdcore.needed_leak(**{"raw_bits": 1000, "p": 0.1} | arguments)
