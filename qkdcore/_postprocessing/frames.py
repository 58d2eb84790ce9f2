"""Error correction of a string of any length, as frames that share one code."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.parallel import parallel_map
from . import construction
from .bits import Bits, Bytes, bytes_for
from .decoder import decode, syndrome_of
from .errors import ReconciliationError
from .progress import Advance, parts

# A string that is longer has frames of one to two times this. Part of the message's format.
FRAME = 2**21


class Frames(NamedTuple):
    """How `size` bits are corrected with at most `leak` bits. `soft` picks the family of codes."""

    size: int
    leak: int
    soft: bool

    @property
    def number(self) -> int:
        return max(1, self.size // FRAME)

    @property
    def bits(self) -> int:
        """The length of a frame. Several frames start on whole bytes, and the last is shorter."""
        return self.size if self.number == 1 else 8 * bytes_for(-(-self.size // self.number))

    @property
    def checks(self) -> int:
        """The length of a frame's syndrome."""
        size, rows = construction.shape(self.bits, self.leak // self.number, self.soft)
        return size * rows

    def has_code(self) -> bool:
        return self.leak // self.number >= construction.fewest_checks(self.bits, self.soft)

    def code(self) -> construction.Code:
        return construction.build(self.bits, self.leak // self.number, self.soft)


def syndromes(frames: Frames, bits: Bits, advance: Advance) -> Bytes:
    """Return the frames' syndromes in turn, each padded with zeros to whole bytes."""
    code, ranges = frames.code(), parts(bits.size, frames.bits, advance)
    return np.concatenate([np.packbits(syndrome_of(code, bits.unpacked(*each))) for each in ranges])


def corrected(
    frames: Frames,
    sent: Bytes,
    evidence: Callable[[int, int], NDArray[np.float64]],
    advance: Advance,
    workers: int,
) -> Bits:
    """Return the bits with the syndromes `sent`, given the log-likelihoods of any range of them."""
    code, rows = frames.code(), sent.reshape(frames.number, -1)
    data = np.empty(bytes_for(frames.size), np.uint8)

    def correct(frame: int) -> None:
        start, stop = frame * frames.bits, min((frame + 1) * frames.bits, frames.size)
        bits, _ = decode(code, evidence(start, stop), np.unpackbits(rows[frame], count=code.checks))
        if bits is None:
            raise ReconciliationError(
                f"error correction failed in frame {frame + 1} of {frames.number}: the bits have "
                "more errors than the message was made for, or they are from another run"
            )
        data[start // 8 : bytes_for(stop)] = np.packbits(bits)
        advance(1 / frames.number)

    parallel_map(correct, range(frames.number), workers)
    return Bits(data, frames.size)
