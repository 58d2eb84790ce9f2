"""Files of bits, and files that are written once."""

import codecs
import errno
import io
import os
import re
from pathlib import Path

import numpy as np

from .._base.drafts import draft_for
from .bits import CHUNK, Appender, Bits, packed
from .progress import parts

AnyPath = str | os.PathLike[str]

FORMATS = ("packed", "text", "npy")
SUFFIXES = {"packed": ".bin", "text": ".txt", "npy": ".npy"}

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
_SEPARATORS = " \t\r\n,;"
_STRAY = re.compile(f"[^01{_SEPARATORS}]")
_PRINTABLE = re.compile(r"[\t\r\n -~]*")
# Random bytes are printable with a chance of 0.38 each, so this many tell text from packed bits.
_SAMPLE = 256
_TEXT_SHARE = 0.9
_LINE = 64


def _encoding(start: bytes) -> str:
    """Return the encoding that a text's mark, or the zero bytes of unmarked UTF-16, call for."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if start[1::2] and not any(start[1::2]):
        return "utf-16-le"
    return "utf-16-be" if start[1::2] and not any(start[::2]) else "utf-8"


def _format_of(start: bytes) -> str:
    if start.startswith(np.lib.format.MAGIC_PREFIX):
        return "npy"
    text = start.decode(_encoding(start), errors="replace")
    printable = sum(map(len, _PRINTABLE.findall(text)))
    return "text" if printable >= _TEXT_SHARE * len(text) else "packed"


def read_bits(path: AnyPath, form: str | None = None) -> Bits | bytes:
    """Return a file's bits, or its bytes if it is packed. Its content tells the format."""
    with open(path, "rb") as opened:
        file = opened if opened.seekable() else io.BytesIO(opened.read())
        start, size = file.read(_SAMPLE), file.seek(0, os.SEEK_END)
        file.seek(0)
        if not size:
            raise ValueError(f"{path} is empty")
        form = form or _format_of(start)
        if form == "packed":
            if len(start) == _SAMPLE and max(start) == 1:
                raise ValueError(f"{path} has a byte for each bit; pack them, or save them as .npy")
            return file.read()
        if form == "text":
            text = io.TextIOWrapper(file, _encoding(start), errors="replace")
            return _text_bits(path, text, size)
        try:
            array = np.load(path, mmap_mode="r") if file is opened else np.load(file)
        except (ValueError, EOFError) as error:
            raise ValueError(f"{path} is no whole .npy file of numbers: {error}") from None
        return packed(str(path), array)


def _text_bits(path: AnyPath, text: io.TextIOBase, most: int) -> Bits:
    result, line = Appender(most), 1
    while part := text.read(CHUNK):
        if stray := _STRAY.search(part):
            line += part.count("\n", 0, stray.start())
            raise ValueError(
                f"{path}, line {line}: a text of bits holds only 0, 1 and separators, "
                f"got {stray.group()!r}"
            )
        line += part.count("\n")
        digits = part.encode().translate(None, _SEPARATORS.encode())
        result.append(np.frombuffer(digits, np.uint8) & 1)
    return result.bits()


def encoded(bits: Bits, form: str) -> bytes:
    """Return the content of a file of these bits."""
    if form == "packed":
        return bits.data.tobytes()
    array = bits.unpacked(0, bits.size)
    if form == "text":
        digits = (array + ord("0")).tobytes()
        return b"".join(digits[at : at + _LINE] + b"\n" for at in range(0, len(digits), _LINE))
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def check_new(path: AnyPath) -> None:
    """Raise now if `write_new` would refuse the path."""
    if os.path.lexists(path):
        raise FileExistsError(errno.EEXIST, "it exists, and is never overwritten", os.fspath(path))
    if not Path(path).parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", os.fspath(path))


def write_new(path: AnyPath, content: bytes) -> None:
    """Write a file that only its owner may read, whole or not at all, and never over another."""
    check_new(path)
    with draft_for(path, Path(path).parent, content, 0o600) as draft:
        try:
            os.link(draft, path)  # unlike a rename, it fails if the name is taken
        except OSError:  # some file systems have no links
            Path(path).touch(0o600, exist_ok=False)
            os.replace(draft, path)


def holds(path: AnyPath, content: bytes) -> bool:
    """Whether a file has just this content. It is read in parts, as a message may be huge."""
    if not os.path.isfile(path) or os.path.getsize(path) != len(content):
        return False
    with open(path, "rb") as file:
        return all(file.read(CHUNK) == content[a:b] for a, b in parts(len(content), CHUNK))
