"""Writing a plan's file so that nothing is lost: a run's key may depend on the plan that it had."""

import errno
import itertools
import os
import re
from pathlib import Path

from .._base.drafts import draft_for, write_synced

_HEAD_BYTES = 4096


def _is_plan(target: Path, mark: str) -> bool:
    """Whether a file is empty, or starts as JSON that names the format. It may be damaged."""
    with target.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")  # editors may add marks
    return not head or bool(re.match(rb'(?s)\s*\{.*"format"\s*:\s*"%s"' % mark.encode(), text))


def check_target(path: str | os.PathLike[str], mark: str) -> None:
    target = Path(os.path.realpath(path))
    if target.is_dir() or not target.parent.is_dir():
        code = errno.EISDIR if target.is_dir() else errno.ENOENT
        raise OSError(code, os.strerror(code), os.fspath(path))
    if target.is_file() and not _is_plan(target, mark):
        raise FileExistsError(
            errno.EEXIST, "it holds no plan, so it is kept; choose another name", os.fspath(path)
        )


def _copy_aside(target: Path, old: bytes) -> str:
    """Keep plan.json as plan.1.json, plan.2.json and so on, unless one of those has it."""
    for number in itertools.count(1):
        copy = target.with_name(f"{target.stem}.{number}{target.suffix}")
        if not os.path.lexists(copy):
            write_synced(copy, old)
            copy.chmod(target.stat().st_mode)
        if copy.is_file() and copy.stat().st_size == len(old) and copy.read_bytes() == old:
            break
    return str(copy)


def save(path: str | os.PathLike[str], data: bytes, mark: str, overwrite: bool) -> str | None:
    """Return the name of the copy that was kept of another plan, if any."""
    target, copy = Path(os.path.realpath(path)), None
    if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
        Path(path).write_bytes(data)
        return None
    with draft_for(path, target.parent, data) as draft:
        if target.exists():
            if not overwrite:
                check_target(path, mark)
                if (old := target.read_bytes()) not in (b"", data):
                    copy = _copy_aside(target, old)
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    return copy
