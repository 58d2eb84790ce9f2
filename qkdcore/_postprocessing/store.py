"""What Alice remembers of her messages, since a second one for the same bits voids the key."""

import contextlib
import hashlib
import itertools
import os
import warnings
from collections.abc import Callable, Iterator
from functools import lru_cache
from pathlib import Path

from .bits import Bits
from .files import AnyPath, write_new

_REMEMBERED = 2**16  # messages that a process knows it has made, at about 200 bytes each


@lru_cache(_REMEMBERED)
def _times_made(name: str) -> Iterator[int]:
    return itertools.count()


def only_message(store: AnyPath | None, bits: Bits, turn: int, make: Callable[[], bytes]) -> bytes:
    """Return the message that the folder holds for these bits, after making it if there is none.

    `turn` counts Alice's messages about the same bits. The bits are known by their content, so a
    renamed or converted file is still recognised.
    """
    name = f"{hashlib.sha256(bits.data.data).hexdigest()[:16]}-{turn}.message"
    path = None if store is None else Path(store, name)
    if path:
        path.parent.mkdir(0o700, parents=True, exist_ok=True)
        if os.path.lexists(path):
            return path.read_bytes()
    message = make()
    if path:
        try:
            write_new(path, message)
        except FileExistsError:  # another process was quicker, and its message holds
            return path.read_bytes()
        _sync_folder(path.parent)
    if next(_times_made(name)):
        warnings.warn(
            "a message was already made for these bits, and sending two voids the key; "
            "send the first again, or give every call the same store=",
            stacklevel=3,
        )
    return message


def _sync_folder(folder: Path) -> None:
    """A message that is sent must outlast a power cut. Not every system can sync a folder."""
    with contextlib.suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
