"""The exchange that advantage distillation adds before Alice's message."""

from __future__ import annotations

import os

from numpy.typing import ArrayLike

from .._base import checks
from .._postprocessing import distillation, messages
from .._postprocessing.bits import packed
from .._postprocessing.errors import ReconciliationError
from .._postprocessing.messages import ParitiesHeader
from .._postprocessing.progress import Progress, Stages
from .._postprocessing.store import only_message
from .amplification import bit_count
from .reconciliation import raw_key


def alice_parities(
    bits: ArrayLike | bytes,
    *,
    distil: int,
    raw_bits: int | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> bytes:
    """Start distillation: return the public message with Alice's permutation and parities.

    Call it once the run's counts are public. Bob answers with `bob_verdicts`, and `alice_key`
    takes both messages. **Never send two such messages for the same bits.**

    Parameters
    ----------
    bits
        Her raw key: an array of zeros and ones, or packed bytes.
    distil
        The length of a block, as in the plan.
    raw_bits
        The number of bits. Packed bytes need it, since they do not show where they end.
    store, progress
        As in `alice_key`.
    """
    distil, stages = checks.block_length("distil", distil), Stages(progress)
    if raw_bits is not None:
        raw = raw_key(bits, bit_count("raw_bits", raw_bits), "the run has", ValueError)
    elif isinstance(bits, bytes | bytearray):
        raise ValueError("packed bits need raw_bits, their number")
    else:
        raw = packed("bits", bits)
    wanted = ParitiesHeader(raw.size, distil)
    if not wanted.is_possible():
        raise ValueError(
            f"distillation needs distil of at least 2, and from distil to 2^31 bits; "
            f"got distil={distil} and {raw.size} bits"
        )
    message = only_message(
        store, raw, 1, lambda: distillation.parities_message(raw, distil, stages)
    )
    name = f"the message that {store} holds for these bits"
    if store is not None and (old := messages.read(name, message, ParitiesHeader)[0]) != wanted:
        raise ValueError(f"{name} has distil={old.distil}; a second message would void the key")
    return message


def bob_verdicts(
    bits: ArrayLike | bytes, parities: bytes, *, progress: Progress | None = None
) -> bytes:
    """Return Bob's public answer to `alice_parities`: which blocks have the same parities as his.

    He answers one such message for his bits, and keeps it for `bob_key`. Both messages must be
    authenticated. `progress` is as in `bob_key`.
    """
    header, sections = messages.read("parities", parities, ParitiesHeader)
    raw = raw_key(bits, header.raw_bits, "the parities are for", ReconciliationError)
    return distillation.answer(raw, header, sections, parities, Stages(progress).until(1))[0]
