"""Files that reach the disk whole before they get their name."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def write_synced(path: Path, content: bytes, mode: int = 0o666) -> None:
    """Write a file that does not exist yet, and wait for the disk."""
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def draft_for(
    path: str | os.PathLike[str], folder: Path, content: bytes, mode: int = 0o666
) -> Iterator[Path]:
    """Yield a hidden file with the content, which goes unless it is renamed. Errors name `path`."""
    draft = folder / f".qkdcore-{secrets.token_hex(8)}.tmp"
    try:
        write_synced(draft, content, mode)
        yield draft
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if draft.exists():
            draft.unlink()
