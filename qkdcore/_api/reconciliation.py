"""Alice's and Bob's sides of the step from raw bits to a final key."""

from __future__ import annotations

import hashlib
import math
import os
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base import checks
from .._postprocessing import distillation, leaks, messages, permutation
from .._postprocessing.bits import CHUNK, Appender, Bits, Bytes, packed, random_bytes
from .._postprocessing.errors import ReconciliationError
from .._postprocessing.files import only_message
from .._postprocessing.frames import Advance, corrected, syndromes
from .._postprocessing.messages import KeyHeader, Sections
from .._postprocessing.toeplitz import toeplitz_hash
from .key_lengths import KeyLength
from .protocol import log_likelihoods, preprocess

Progress = Callable[[float], None]

# Rough shares of each side's time, for the progress that is reported.
_ALICE_BEFORE_HASH, _BOB_BEFORE_HASH = 0.3, 0.9


def alice_key(
    bits: ArrayLike | bytes,
    length: KeyLength,
    *,
    p: float,
    parities: bytes | None = None,
    verdicts: bytes | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> tuple[bytes, bytes]:
    """Alice's side: return her final key, and the one message from which Bob gets it.

    She permutes her bits, preprocesses them, and computes their syndromes and both hashes. All
    randomness comes from the operating system. The message is public, but must reach Bob
    authenticated. **Never send two messages for the same bits,** since `length` pays for one.

    Parameters
    ----------
    bits
        Her raw key of ``length.raw_bits`` bits: an array of zeros and ones, or packed bytes.
    length
        From `key_length`. It fixes the key's length, the leak and the preprocessing. Its leak must
        be at least `needed_leak`, and more makes a failure less likely.
    p
        The error rate between the two raw keys, from public data. Security does not depend on it.
    parities, verdicts
        With distillation, the results of `alice_parities` and `bob_verdicts`.
    store
        A folder that keeps the message. A later call with the same bits then returns the same key
        and message. Without it, keep them yourself for a retry.
    progress
        Is called with the share of the work that is done, from 0 to 1.

    Returns
    -------
    key, message : bytes
        The key has ``length.length // 8`` bytes.
    """
    raw_bits = _usable(length)
    raw = raw_key(bits, raw_bits, "the length is for", ValueError)
    p, kept, exchange = checks.error_rate("p", p), None, messages.NO_EXCHANGE
    if length.distil > 1:
        kept, exchange = distillation.alice_kept(raw, int(length.distil), parities, verdicts)
    elif parities is not None or verdicts is not None:
        raise ValueError("parities and verdicts are for distillation, and the length has distil=1")
    header = _header(length, p, kept, exchange)
    made: list[bytes] = []

    def make() -> bytes:
        key, message = _alice(header, raw, kept, _Stages(progress))
        made.extend([key, message])
        return message

    message = only_message(store, raw, 1 if kept is None else 2, make)
    if made and message is made[1]:
        return made[0], message
    stored, sections = _stored(message, header, store)
    # Her bits differ from those that were hashed by her flips alone, so she decodes as Bob does.
    return _bob(stored, sections, raw, kept, 0.0, _Stages(progress), 1), message


def bob_key(
    bits: ArrayLike | bytes,
    message: bytes,
    *,
    parities: bytes | None = None,
    workers: int = 1,
    progress: Progress | None = None,
) -> bytes:
    """Bob's side: correct his bits with Alice's message, verify them, and return her key.

    Parameters
    ----------
    bits
        His raw key: an array of zeros and ones, or packed bytes.
    message
        From `alice_key`. Authenticate it first: whoever can change it can choose the key.
    parities
        With distillation, the message that he answered with `bob_verdicts`.
    workers
        Threads for the frames of a long key; -1 is all cores.
    progress
        Is called with the share of the work that is done, from 0 to 1.

    Raises
    ------
    ReconciliationError
        If the message is damaged or foreign, or the bits cannot be corrected with it. Another key
        than Alice's is returned with a probability of at most the length's `eps_cor`.
    """
    workers = checks.workers(workers)
    header, sections = messages.read("the message", message, KeyHeader)
    raw = raw_key(bits, header.raw_bits, "the message is for", ReconciliationError)
    kept = None
    if header.distil > 1:
        kept = distillation.bob_kept(raw, parities, header)
    elif parities is not None:
        raise ReconciliationError("parities were given, but the message is for no distillation")
    return _bob(header, sections, raw, kept, header.p, _Stages(progress), workers)


def raw_key(bits: Any, expected: int, source: str, fault: type[ValueError]) -> Bits:
    """Return the bits packed, if they are as many as `source` says."""
    raw = packed("bits", bits, expected)
    if raw.size != expected:
        hint = ""
        if isinstance(bits, bytes | bytearray):
            hint = "; packed bits fill each byte from its top, and the last one ends in zeros"
        raise fault(f"{source} {expected} raw bits, got {raw.size}{hint}")
    return raw


def _usable(length: KeyLength) -> int:
    """Return the number of raw bits of a length from which a key may be made."""
    if not isinstance(length, KeyLength):
        raise TypeError(f"length must be a KeyLength, from key_length, got {length!r}")
    if shape := np.shape(length.length):
        raise ValueError(f"length must be that of one run, got an array of the shape {shape}")
    if length.estimate:
        raise ValueError("the length is an estimate from counts that are not whole, and no run's")
    if not length.has_key:
        raise ValueError(f"the run has no key: {length.reason}")
    if length.length < 8:
        raise ValueError(f"the run's key of {length.length} bits is shorter than one byte")
    if length.raw_bits > messages.MAX_RAW_BITS:
        raise ValueError(f"a run may have at most 2^31 raw bits, got {length.raw_bits}")
    return int(length.raw_bits)


def _header(length: KeyLength, p: float, kept: Bits | None, exchange: bytes) -> KeyHeader:
    raw_bits, m, distil = int(length.raw_bits), int(length.m), int(length.distil)
    kept_bits = raw_bits // m if kept is None else kept.size
    leak, q = math.floor(length.leak), float(length.q)
    needed = leaks.for_blocks(kept_bits, p, m, q, distil)
    if leak < math.floor(needed):
        raise ValueError(
            f"the length is charged with a leak of {leak} bits, and the code needs "
            f"{math.ceil(needed)} at p = {p:g}; give key_length the result of needed_leak"
        )
    key_bits, tag_bits = int(length.length) // 8 * 8, int(length.verification)
    header = KeyHeader(raw_bits, kept_bits, leak, key_bits, tag_bits, m, distil, p, q, exchange)
    if not header.is_possible():
        raise ValueError(f"{kept_bits} kept bits cannot give a key of {length.length} bits")
    return header


def _stored(message: bytes, wanted: KeyHeader, store: object) -> tuple[KeyHeader, Sections]:
    name = f"the message that {store} holds for these bits"
    header, sections = messages.read(name, message, KeyHeader)
    for field, old, new in zip(header._fields, header, wanted, strict=True):
        if old != new:
            change = "other verdicts" if field == "exchange" else f"{field} = {old!r}, not {new!r}"
            raise ValueError(f"{name} has {change}; a second message would void the key")
    return header, sections


class _Stages:
    """Turns the shares that each stage reports into the share of the whole."""

    def __init__(self, progress: Progress | None) -> None:
        if progress is not None and not callable(progress):
            raise TypeError(f"progress must be a function of one number, got {progress!r}")
        self._progress, self._done = progress, 0.0

    def stage(self, weight: float) -> Advance:
        def advance(share: float) -> None:
            self._done += weight * share
            if self._progress:
                self._progress(min(round(self._done, 9), 1.0))

        return advance


def _alice(header: KeyHeader, raw: Bits, kept: Bits | None, stages: _Stages) -> tuple[bytes, bytes]:
    nothing, sizes = np.zeros(0, np.uint8), header.sections()
    sections = {"permutation": nothing, "parities": nothing}
    if kept is None:
        sections["permutation"] = order = permutation.draw(raw.size, uniform=header.m > 1)
        kept = permutation.permuted(raw, order, uniform=header.m > 1)
        if header.m > 1 or header.q:
            kept, sections["parities"] = _preprocessed(kept, header)
    sections["syndromes"] = syndromes(header.frames, kept, stages.stage(_ALICE_BEFORE_HASH))
    for seed in ("verification_seed", "amplification_seed"):
        sections[seed] = random_bytes(sizes[seed])
    sections["tag"] = _tag(header, sections, kept)
    key = _amplified(header, sections, kept, stages.stage(1 - _ALICE_BEFORE_HASH))
    return key, messages.write(header, sections)


def _preprocessed(bits: Bits, header: KeyHeader) -> tuple[Bits, Bytes]:
    m = header.m
    kept, parities = Appender(header.kept_bits), Appender(header.kept_bits * (m - 1))
    step = max(1, CHUNK // m) * m
    for start in range(0, bits.size, step):
        part = preprocess(bits.unpacked(start, start + step), m=m, q=header.q)
        kept.append(part.key)
        parities.append(part.syndromes)
    return kept.bits(), parities.bits().data


def _bob(
    header: KeyHeader,
    sections: Sections,
    raw: Bits,
    kept: Bits | None,
    p: float,
    stages: _Stages,
    workers: int,
) -> bytes:
    m, p = header.m, leaks.after_distillation(p, header.distil)
    own = permutation.permuted(raw, sections["permutation"], m > 1) if kept is None else kept
    parities = Bits(sections["parities"], header.kept_bits * (m - 1))
    of_one_bit = log_likelihoods([0, 1], [], p=p, m=1, q=header.q)

    def evidence(start: int, stop: int) -> NDArray[np.float64]:
        if m == 1:
            return of_one_bit.take(own.unpacked(start, stop))
        parts, step = [], max(1, CHUNK // m)
        for first in range(start, stop, step):
            last = min(first + step, stop)
            sent = parities.unpacked(first * (m - 1), last * (m - 1))
            blocks = own.unpacked(first * m, last * m)
            parts.append(log_likelihoods(blocks, sent, p=p, m=m, q=header.q))
        return np.concatenate(parts)

    advance = stages.stage(_BOB_BEFORE_HASH)
    found = corrected(header.frames, sections["syndromes"], evidence, advance, workers)
    if not np.array_equal(_tag(header, sections, found), sections["tag"]):
        raise ReconciliationError(
            "verification failed: the corrected bits are not Alice's, or the message was changed"
        )
    return _amplified(header, sections, found, stages.stage(1 - _BOB_BEFORE_HASH))


def _tag(header: KeyHeader, sections: Sections, kept: Bits) -> Bytes:
    """Return the verification hash, a Toeplitz hash of exactly the charged number of bits.

    A mask of public data, which reveals nothing, ties it to the key's length and seed.
    """
    tag = toeplitz_hash(kept.data, kept.size, sections["verification_seed"], header.tag_bits)
    public = hashlib.shake_256(messages.opening(header))
    public.update(sections["amplification_seed"].data)
    mask = np.unpackbits(np.frombuffer(public.digest(len(tag)), np.uint8), count=header.tag_bits)
    return tag ^ np.packbits(mask)


def _amplified(header: KeyHeader, sections: Sections, kept: Bits, advance: Advance) -> bytes:
    seed = sections["amplification_seed"]
    return toeplitz_hash(kept.data, kept.size, seed, header.key_bits, advance).tobytes()
