"""Advantage distillation on real bits: Alice's parities, Bob's verdicts, and what each keeps."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from . import messages, permutation
from .bits import CHUNK, Appender, Bits, Bytes
from .errors import ReconciliationError
from .messages import KeyHeader, ParitiesHeader, Sections, VerdictsHeader
from .progress import Advance, Stages, parts

_DRAWING = 0.6  # the rough share of Alice's time, for the progress that is reported


def _blocks(
    raw: Bits, distil: int, order: Bytes, advance: Advance
) -> Iterator[tuple[int, int, Bytes, Bytes]]:
    """Yield ranges of blocks, with their first bits and the parities of the others with those."""
    bits = permutation.permuted(raw, order, True, advance)
    for start, stop in parts(raw.size // distil, max(1, CHUNK // distil)):
        blocks = bits.unpacked(start * distil, stop * distil).reshape(-1, distil)
        yield start, stop, blocks[:, 0], blocks[:, 1:] ^ blocks[:, :1]


def parities_message(raw: Bits, distil: int, stages: Stages) -> bytes:
    draft, parities = messages.Draft(ParitiesHeader(raw.size, distil)), Appender(raw.size)
    permutation.draw(draft.sections["permutation"], True, stages.until(_DRAWING))
    for *_, part in _blocks(raw, distil, draft.sections["permutation"], stages.until(1)):
        parities.append(part)
    draft.sections["parities"][:] = parities.bits().data
    return draft.sealed()


def _compared(
    raw: Bits, distil: int, sections: Sections, advance: Advance
) -> Iterator[tuple[int, Bytes, NDArray[np.bool_]]]:
    """Yield ranges of blocks: the start, the first bits, and whether the parities are as sent."""
    width = distil - 1
    sent = Bits(sections["parities"], raw.size // distil * width)
    for start, stop, first, own in _blocks(raw, distil, sections["permutation"], advance):
        theirs = sent.unpacked(start * width, stop * width).reshape(-1, width)
        yield start, first, (own == theirs).all(axis=1)


def answer(
    raw: Bits, header: ParitiesHeader, sections: Sections, to: bytes, advance: Advance
) -> tuple[bytes, Bits]:
    """Return Bob's verdicts on the message `to`, and the first bits of the blocks that passed."""
    verdicts, kept = (Appender(raw.size // header.distil) for _ in range(2))
    for _, first, passed in _compared(raw, header.distil, sections, advance):
        verdicts.append(passed)
        kept.append(np.compress(passed, first))
    reply = messages.Draft(VerdictsHeader(*header, messages.checksum_of(to)))
    reply.sections["passed"][:] = verdicts.bits().data
    return reply.sealed(), kept.bits()


def passed_blocks(verdicts: bytes, raw_bits: int, distil: int) -> tuple[VerdictsHeader, Bits]:
    header, sections = messages.read("verdicts", verdicts, VerdictsHeader)
    _check_run("verdicts", header, raw_bits, distil)
    return header, Bits(sections["passed"], raw_bits // distil)


def _check_run(name: str, header: ParitiesHeader | VerdictsHeader, size: int, distil: int) -> None:
    if (header.raw_bits, header.distil) != (size, distil):
        raise ReconciliationError(
            f"the {name} are for {header.raw_bits} raw bits and distil={header.distil}, "
            f"and this run has {size} and distil={distil}"
        )


def alice_kept(
    raw: Bits, distil: int, parities: bytes | None, verdicts: bytes | None, advance: Advance
) -> tuple[Bits, bytes]:
    """Return the first bits of the blocks that passed, and the checksum of the verdicts."""
    if parities is None or verdicts is None:
        raise ValueError(
            f"the length has distil={distil}, so it needs Alice's parities and Bob's verdicts"
        )
    header, sections = messages.read("parities", parities, ParitiesHeader)
    _check_run("parities", header, raw.size, distil)
    reply, passed = passed_blocks(verdicts, raw.size, distil)
    if reply.answers != messages.checksum_of(parities):
        raise ReconciliationError("the verdicts answer other parities than these")
    kept = Appender(passed.size)
    for start, first, agree in _compared(raw, distil, sections, advance):
        if not agree.all():
            raise ReconciliationError("the parities were made from other bits than these")
        kept.append(np.compress(passed.unpacked(start, start + len(first)).view(np.bool_), first))
    return kept.bits(), messages.checksum_of(verdicts)


def bob_kept(raw: Bits, parities: bytes | None, final: KeyHeader, advance: Advance) -> Bits:
    """Return the first bits of the blocks that passed, if Alice's message is about those."""
    if parities is None:
        raise ReconciliationError(
            f"the message is for distil={final.distil}, so it needs Alice's parities too"
        )
    header, sections = messages.read("parities", parities, ParitiesHeader)
    _check_run("parities", header, raw.size, final.distil)
    verdicts, kept = answer(raw, header, sections, parities, advance)
    if messages.checksum_of(verdicts) != final.exchange or kept.size != final.kept_bits:
        raise ReconciliationError(
            "the message follows other verdicts than these bits and parities give"
        )
    return kept
