"""The public messages as bytes. docs/protocol-theory.md describes version 1, which never changes.

A message is a preamble, the fields of its kind, the sections whose sizes those fix, and a SHA-256
checksum of all that. The checksum finds damage. It is no authentication.
"""

import hashlib
import io
import struct
from typing import NamedTuple, TypeVar

import numpy as np

from .._base.checks import MAX_BLOCK
from . import permutation
from .bits import Bytes, bytes_for
from .errors import ReconciliationError
from .frames import Frames

MAGIC, VERSION = b"qkdcore\0", 1
MAX_RAW_BITS = 2**31  # the shuffle's words have 32 bits, and at most half may need a second draw
CHECKSUM_BYTES = 32
NO_EXCHANGE = bytes(CHECKSUM_BYTES)
_MAX_TAG_BITS = 1024
_PREAMBLE = struct.Struct("<8sHHQ")  # the magic, the version, the kind and the size of the whole


class KeyHeader(NamedTuple):
    """Alice's message. `exchange` is the checksum of Bob's verdicts."""

    raw_bits: int
    kept_bits: int
    leak: int
    key_bits: int
    tag_bits: int
    m: int
    distil: int
    p: float
    q: float
    exchange: bytes

    @property
    def frames(self) -> Frames:
        return Frames(self.kept_bits, self.leak, soft=self.m > 1)

    def is_possible(self) -> bool:
        if not (1 <= self.m <= MAX_BLOCK and 1 <= self.distil <= MAX_BLOCK):
            return False
        blocks = self.raw_bits // (self.m * self.distil)
        if self.distil > 1:
            fits = self.kept_bits <= blocks and self.m == 1 and self.q == 0
        else:
            fits = self.kept_bits == blocks and self.exchange == NO_EXCHANGE
        return (
            fits
            and 8 <= self.key_bits <= self.kept_bits <= self.raw_bits <= MAX_RAW_BITS
            and self.key_bits % 8 == 0
            and 1 <= self.tag_bits <= _MAX_TAG_BITS
            and 0 <= self.p <= 0.5
            and 0 <= self.q <= 0.5
            and self.frames.has_code()
        )

    def sections(self) -> dict[str, int]:
        order = permutation.description_bytes(self.raw_bits, uniform=self.m > 1)
        return {
            "permutation": order if self.distil == 1 else 0,
            "parities": bytes_for(self.kept_bits * (self.m - 1)),
            "syndromes": self.frames.number * bytes_for(self.frames.checks),
            "verification_seed": bytes_for(self.kept_bits + self.tag_bits - 1),
            "amplification_seed": bytes_for(self.kept_bits + self.key_bits - 1),
            "tag": bytes_for(self.tag_bits),
        }


class ParitiesHeader(NamedTuple):
    """The first message of distillation."""

    raw_bits: int
    distil: int

    def is_possible(self) -> bool:
        return 2 <= self.distil <= min(self.raw_bits, MAX_BLOCK) and self.raw_bits <= MAX_RAW_BITS

    def sections(self) -> dict[str, int]:
        return {
            "permutation": permutation.description_bytes(self.raw_bits, uniform=True),
            "parities": bytes_for(self.raw_bits // self.distil * (self.distil - 1)),
        }


class VerdictsHeader(NamedTuple):
    """Bob's answer. `answers` is the checksum of Alice's parities."""

    raw_bits: int
    distil: int
    answers: bytes

    def is_possible(self) -> bool:
        return ParitiesHeader(self.raw_bits, self.distil).is_possible()

    def sections(self) -> dict[str, int]:
        return {"passed": bytes_for(self.raw_bits // self.distil)}


Header = TypeVar("Header", KeyHeader, ParitiesHeader, VerdictsHeader)
Sections = dict[str, Bytes]

# The number of each kind, its name in errors, and its fields.
_KINDS = {
    KeyHeader: (1, "Alice's message for the key", struct.Struct("<7Q2d32s")),
    ParitiesHeader: (2, "Alice's parities for distillation", struct.Struct("<2Q")),
    VerdictsHeader: (3, "Bob's verdicts for distillation", struct.Struct("<2Q32s")),
}


def _size(header: Header) -> int:
    fields = _KINDS[type(header)][2]
    return _PREAMBLE.size + fields.size + sum(header.sections().values()) + CHECKSUM_BYTES


def opening(header: Header) -> bytes:
    """Return all that comes before the sections."""
    kind, _, fields = _KINDS[type(header)]
    return _PREAMBLE.pack(MAGIC, VERSION, kind, _size(header)) + fields.pack(*header)


def _sections_in(message: bytes | bytearray | memoryview, header: Header) -> Sections:
    data, start, sections = np.frombuffer(message, np.uint8), len(opening(header)), {}
    for name, size in header.sections().items():
        sections[name], start = data[start : start + size], start + size
    return sections


class Draft:
    """A message whose `sections` are filled in where they lie, since it may take gigabytes.

    It has no room for anything that the header does not account for.
    """

    def __init__(self, header: Header) -> None:
        self._file = io.BytesIO(bytes(_size(header)))
        self._file.write(opening(header))
        self.sections = _sections_in(self._file.getbuffer(), header)

    def sealed(self) -> bytes:
        self.sections.clear()  # with no view left, the file hands its bytes over uncopied
        with self._file.getbuffer() as whole:
            whole[-CHECKSUM_BYTES:] = hashlib.sha256(whole[:-CHECKSUM_BYTES]).digest()
        return self._file.getvalue()


def checksum_of(message: bytes) -> bytes:
    return bytes(message[-CHECKSUM_BYTES:])


def read(name: str, message: object, wanted: type[Header]) -> tuple[Header, Sections]:
    """Return the header of a message of the wanted kind, and views of its sections."""
    if not isinstance(message, bytes | bytearray):
        raise TypeError(f"{name} must be bytes, got {type(message).__name__}")
    number, title, fields = _KINDS[wanted]
    if (kind := _kind_of_whole(name, message)) != number:
        titles = {each[0]: each[1] for each in _KINDS.values()}
        raise ReconciliationError(f"{name} must be {title}, got {titles.get(kind, 'another kind')}")
    if len(message) >= _PREAMBLE.size + fields.size:
        header = wanted(*fields.unpack_from(message, _PREAMBLE.size))
        if header.is_possible() and message.startswith(opening(header)):
            return header, _sections_in(message, header)
    raise ReconciliationError(f"{name} has fields that contradict each other")


def _kind_of_whole(name: str, message: bytes | bytearray) -> int:
    if not MAGIC.startswith(message[: len(MAGIC)]):
        raise ReconciliationError(f"{name} is not a message of qkdcore")
    if len(message) < _PREAMBLE.size + CHECKSUM_BYTES:
        raise ReconciliationError(f"{name} is cut short: it has only {len(message)} bytes")
    _, version, kind, size = _PREAMBLE.unpack_from(message)
    if version != VERSION:
        raise ReconciliationError(
            f"{name} has the version {version}, and this qkdcore reads version {VERSION}; "
            "it is from a later release, or damaged"
        )
    if len(message) != size:
        fault = "is cut short" if len(message) < size else "is too long"
        raise ReconciliationError(f"{name} {fault}: it has {len(message)} bytes, and says {size}")
    if hashlib.sha256(memoryview(message)[:-CHECKSUM_BYTES]).digest() != message[-CHECKSUM_BYTES:]:
        raise ReconciliationError(f"{name} is damaged: its checksum is wrong; have it sent again")
    return int(kind)
