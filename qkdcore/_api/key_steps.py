"""What each side computes once its input is checked: permute, preprocess, correct and hash."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from .._postprocessing import leaks, messages, permutation
from .._postprocessing.bits import CHUNK, Appender, Bits, Bytes, random_bytes
from .._postprocessing.errors import ReconciliationError
from .._postprocessing.frames import corrected, syndromes
from .._postprocessing.messages import KeyHeader, Sections
from .._postprocessing.progress import Advance, Stages, parts
from .._postprocessing.toeplitz import toeplitz_hash
from .protocol import log_likelihoods, preprocess

# Rough shares of each side's time after each step, for the progress that is reported.
_ALICE_DREW, _ALICE_PERMUTED, ALICE_PREPROCESSED, _ALICE_ENCODED = 0.2, 0.35, 0.4, 0.55
BOB_PERMUTED, _BOB_CORRECTED = 0.06, 0.93


def alice(header: KeyHeader, raw: Bits, kept: Bits | None, stages: Stages) -> tuple[bytes, bytes]:
    """Return her key and message. `kept` is what distillation left, if there was any."""
    draft = messages.Draft(header)
    sections, uniform = draft.sections, header.m > 1
    if kept is None:
        permutation.draw(sections["permutation"], uniform, stages.until(_ALICE_DREW))
        advance = stages.until(_ALICE_PERMUTED)
        kept = permutation.permuted(raw, sections["permutation"], uniform, advance)
        if header.m > 1 or header.q:
            advance = stages.until(ALICE_PREPROCESSED)
            kept, sections["parities"][:] = _preprocessed(kept, header, advance)
    sections["syndromes"][:] = syndromes(header.frames, kept, stages.until(_ALICE_ENCODED))
    for seed in ("verification_seed", "amplification_seed"):
        sections[seed][:] = random_bytes(len(sections[seed]))
    sections["tag"][:] = _tag(header, sections, kept)
    return _amplified(header, sections, kept, stages.until(1)), draft.sealed()


def _preprocessed(bits: Bits, header: KeyHeader, advance: Advance) -> tuple[Bits, Bytes]:
    m = header.m
    kept, parities = Appender(header.kept_bits), Appender(header.kept_bits * (m - 1))
    for start, stop in parts(bits.size, max(1, CHUNK // m) * m, advance):
        part = preprocess(bits.unpacked(start, stop), m=m, q=header.q)
        kept.append(part.key)
        parities.append(part.syndromes)
    return kept.bits(), parities.bits().data


def bob(
    header: KeyHeader,
    sections: Sections,
    raw: Bits,
    kept: Bits | None,
    p: float,
    stages: Stages,
    workers: int,
) -> bytes:
    """Return Alice's key, from bits that differ from her raw ones at the rate p."""
    m, p = header.m, leaks.after_distillation(p, header.distil)
    advance = stages.until(BOB_PERMUTED)
    own = kept or permutation.permuted(raw, sections["permutation"], m > 1, advance)
    parities = Bits(sections["parities"], header.kept_bits * (m - 1))
    of_one_bit = log_likelihoods([0, 1], [], p=p, m=1, q=header.q)

    def evidence(start: int, stop: int) -> NDArray[np.float64]:
        if m == 1:
            return of_one_bit.take(own.unpacked(start, stop))
        pieces, step = [], max(1, CHUNK // m)
        for first in range(start, stop, step):
            last = min(first + step, stop)
            sent = parities.unpacked(first * (m - 1), last * (m - 1))
            blocks = own.unpacked(first * m, last * m)
            pieces.append(log_likelihoods(blocks, sent, p=p, m=m, q=header.q))
        return np.concatenate(pieces)

    advance = stages.until(_BOB_CORRECTED)
    found = corrected(header.frames, sections["syndromes"], evidence, advance, workers)
    if not np.array_equal(_tag(header, sections, found), sections["tag"]):
        raise ReconciliationError(
            "verification failed: the corrected bits are not Alice's, or the message was changed"
        )
    return _amplified(header, sections, found, stages.until(1))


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
