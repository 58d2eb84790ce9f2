"""The preprocessing itself, on real bits: Alice's step and Bob's."""

from __future__ import annotations

import math
import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.qubit_setting import Setting, checked_setting
from .._postprocessing.bits import zeros_and_ones
from .._qubit.bob import disagreements
from .._qubit.flips import RandomBytes, draw_flips
from .._qubit.methods import MAX_M_CORRELATED

_Bits = NDArray[np.uint8]


class Preprocessed(NamedTuple):
    """What Alice has after her step.

    Attributes
    ----------
    key
        One secret bit for each block, of shape (blocks,).
    syndromes
        Her public message to Bob, of shape (blocks, m * m2 - 1). A row holds the m - 1 parities
        of each of the m2 first-round blocks in turn, then the m2 - 1 of the second round.
    """

    key: _Bits
    syndromes: _Bits


def preprocess(
    bits: ArrayLike,
    *,
    m: int,
    q: float,
    correlation: float = 0.0,
    m2: int = 1,
    q2: float = 0.0,
    rng: np.random.Generator | int | None = None,
) -> Preprocessed:
    """Alice's step: add noise, keep the first bit of each block and publish the parities.

    Each bit is flipped with probability q. A block x1, ..., xm of the noisy bits gives the key
    bit x1 and the syndrome x1 ^ x2, ..., x1 ^ xm. The second round does the same to those key bits.

    Run it once on any bits, and keep the result for a retry: the syndromes of two runs differ by
    the parities of the flips, which reveals the noise and voids the key.

    Parameters
    ----------
    bits
        Alice's sifted key: a one-dimensional array of zeros and ones. It is not changed. A last
        partial block, ``len(bits) % (m * m2)`` bits, is left out of the result.
    m, q
        The block length and the added noise.
    correlation
        Between any two flips of a block, for m up to 2000. They are drawn from Pólya's urn.
    m2, q2
        The block length and the independent noise of a second round.
    rng
        A NumPy generator or a seed, for simulations only. The flips must stay secret, so by
        default they come from the operating system's cryptographic generator.

    Returns
    -------
    Preprocessed
        The key bits and the syndromes, as ``uint8``.
    """
    setting = _checked(locals())
    m, m2 = int(setting.m), int(setting.m2)
    random_bytes = _random_source(rng)
    blocks = _blocks(bits, m, m2)
    inner_key, inner = _round(blocks, setting.q, setting.correlation, random_bytes)
    key, outer = _round(inner_key, setting.q2, 0.0, random_bytes)
    return Preprocessed(key, np.hstack([inner.reshape(len(key), m2 * (m - 1)), outer]))


def log_likelihoods(
    bits: ArrayLike,
    syndromes: ArrayLike,
    *,
    p: float,
    m: int,
    q: float,
    correlation: float = 0.0,
    m2: int = 1,
    q2: float = 0.0,
) -> NDArray[np.float64]:
    """Bob's step: ln P(key = 0) / P(key = 1) for each block, the soft input of a decoder.

    With the syndrome, each of Bob's m bits is a vote on Alice's key bit that is wrong with
    probability t = p + q - 2pq. One round gives (votes for 0 - votes for 1) ln((1 - t) / t).
    With correlation a large majority counts for less, as it may come from a block with many flips.

    Parameters
    ----------
    bits
        Bob's sifted key. A last partial block is left out, as in `preprocess`.
    syndromes
        Alice's message, of shape (blocks, m * m2 - 1), or the same row after row in one dimension.
    p
        The error rate between the two sifted keys, before Alice's noise.
    m, q, correlation, m2, q2
        As given to `preprocess`.

    Returns
    -------
    numpy.ndarray
        One value for each block; positive favours 0. At p = q = 0 it is the limit t -> 0, which
        without q2 is infinite on the side of the majority, and 0 for a tie.
    """
    setting = _checked(locals())
    p, m, q, m2, q2 = setting.p, int(setting.m), setting.q, int(setting.m2), setting.q2
    blocks = _blocks(bits, m, m2)
    inner, outer = _split_syndromes(syndromes, len(blocks), m, m2)

    ones = blocks[..., 0] + (blocks[..., 1:] ^ inner).sum(axis=-1, dtype=np.int64)
    margins = m - 2 * ones
    margins[:, 1:] *= 1 - 2 * outer.astype(np.int8)
    if setting.correlation and q:
        odds = disagreements(setting, p)[1]
        return np.asarray(odds[(m - margins) // 2].sum(axis=1))
    if q2 == 0:
        # Adding the votes first keeps opposite infinities apart.
        return _evidence(margins.sum(axis=1), p, q)
    by_margin = _through_noise(_evidence(np.arange(m + 1), p, q), q2)
    total: NDArray[np.float64] = (np.sign(margins) * by_margin[np.abs(margins)]).sum(axis=1)
    return total


def _checked(arguments: dict[str, Any]) -> Setting:
    setting = checked_setting(arguments | {"protocol": "bb84"})  # these steps are those of both
    if setting.correlation and setting.m > MAX_M_CORRELATED:
        raise ValueError(
            f"m must be at most {MAX_M_CORRELATED} with correlated noise, got m={setting.m}"
        )
    return setting


def _random_source(rng: Any) -> RandomBytes:
    return os.urandom if rng is None else generator(rng).bytes


def generator(rng: Any) -> np.random.Generator:
    """Check the argument `rng` of a simulation."""
    problem = f"rng must be None, a numpy.random.Generator or a seed of at least 0, got {rng!r}"
    if isinstance(rng, bool):  # rng=False must not mean the known seed 0
        raise TypeError(problem)
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(problem) from None


def _blocks(bits: ArrayLike, m: int, m2: int) -> _Bits:
    """Return the whole blocks, with the shape (blocks, m2, m)."""
    array = zeros_and_ones("bits", bits)
    if array.ndim != 1:
        raise ValueError(f"bits must be one-dimensional, got the shape {array.shape}")
    count = len(array) // (m * m2)
    return array[: count * m * m2].reshape(count, m2, m)


def _split_syndromes(syndromes: ArrayLike, count: int, m: int, m2: int) -> tuple[_Bits, _Bits]:
    array = zeros_and_ones("syndromes", syndromes)
    shape = (count, m * m2 - 1)
    if array.shape not in (shape, (math.prod(shape),)):
        raise ValueError(
            f"syndromes must have the shape {shape} for {count} blocks with m={m} and m2={m2}, "
            f"got {array.shape}"
        )
    inner, outer = np.hsplit(array.reshape(shape), [m2 * (m - 1)])
    return inner.reshape(count, m2, m - 1), outer


def _round(
    blocks: _Bits, q: float, correlation: float, random_bytes: RandomBytes
) -> tuple[_Bits, _Bits]:
    """Return the key bits and syndromes of the blocks along the last axis."""
    noisy = blocks ^ draw_flips(blocks.shape, q, correlation, random_bytes)
    # A copy, so that the key does not keep the other noisy bits alive.
    return noisy[..., 0].copy(), noisy[..., 1:] ^ noisy[..., :1]


def _evidence(margins: NDArray[np.integer[Any]], p: float, q: float) -> NDArray[np.float64]:
    """Return margins * ln((1 - t) / t), with 0 for a tie even where t is 0."""
    t = p + q * (1 - 2 * p)
    if t == 0:
        return np.where(margins == 0, 0.0, np.copysign(np.inf, margins))
    if t < 0.25:
        one_vote = math.log1p(-t) - math.log(t)
    else:
        one_vote = math.log1p((1 - 2 * p) * (1 - 2 * q) / t)
    return margins.astype(np.float64) * one_vote


def _through_noise(evidence: NDArray[np.float64], q: float) -> NDArray[np.float64]:
    """Return what is left of the evidence L >= 0 about a bit once it is flipped at the rate q.

    That is ln(1 + (1 - 2q)(1 - e^-L) / (q + (1 - q) e^-L)), in logs so that nothing overflows.
    """
    with np.errstate(divide="ignore"):
        log_gain = np.log((2 * q - 1) * np.expm1(-evidence))
    log_floor = np.logaddexp(math.log(q), math.log1p(-q) - evidence)
    left: NDArray[np.float64] = np.logaddexp(0.0, log_gain - log_floor)
    return left
