"""Alice's and Bob's sides of the step from raw bits to a final key."""

from __future__ import annotations

import math
import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import checks
from .._postprocessing import distillation, leaks, messages
from .._postprocessing.bits import Bits, packed
from .._postprocessing.errors import ReconciliationError
from .._postprocessing.messages import KeyHeader, Sections
from .._postprocessing.progress import Progress, Stages
from .._postprocessing.store import only_message
from . import key_steps
from .key_lengths import KeyLength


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

    Warns
    -----
    UserWarning
        If this process has already made another message for the same bits.
    """
    raw_bits = _usable(length)
    raw = raw_key(bits, raw_bits, "the length is for", ValueError)
    p, kept, exchange = checks.error_rate("p", p), None, messages.NO_EXCHANGE
    stages = Stages(progress)
    if (distil := int(length.distil)) > 1:
        advance = stages.until(key_steps.ALICE_PREPROCESSED)
        kept, exchange = distillation.alice_kept(raw, distil, parities, verdicts, advance)
    elif parities is not None or verdicts is not None:
        raise ValueError("parities and verdicts are for distillation, and the length has distil=1")
    header = _header(length, p, kept, exchange)
    made: list[bytes] = []

    def make() -> bytes:
        key, message = key_steps.alice(header, raw, kept, stages)
        made.extend([key, message])
        return message

    message = only_message(store, raw, 1 if kept is None else 2, make)
    if made and message is made[1]:
        return made[0], message
    stored, sections = _stored(message, header, store)
    # Her bits differ from those that were hashed by her flips alone, so she decodes as Bob does.
    return key_steps.bob(stored, sections, raw, kept, 0.0, stages, 1), message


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
    workers, stages = checks.workers(workers), Stages(progress)
    header, sections = messages.read("the message", message, KeyHeader)
    raw = raw_key(bits, header.raw_bits, "the message is for", ReconciliationError)
    kept = None
    if header.distil > 1:
        kept = distillation.bob_kept(raw, parities, header, stages.until(key_steps.BOB_PERMUTED))
    elif parities is not None:
        raise ReconciliationError("parities were given, but the message is for no distillation")
    return key_steps.bob(header, sections, raw, kept, header.p, stages, workers)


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
