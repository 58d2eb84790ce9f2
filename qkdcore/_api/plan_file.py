"""A plan as versioned JSON. Format 1 stays readable for ever; docs/finite-keys.md describes it."""

import hashlib
import json
import os
import secrets
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

Built = TypeVar("Built")

FORMAT, VERSION = "qkdcore-plan", 1

# What the run and its link are said to be. Any order and weights are secure, but a damaged
# intensity or q would describe another run, and nothing else could show it.
_CLAIMS = (
    "signals", "intensities", "probabilities", "pz", "q", "eps_sec", "eps_cor",
    "loss_db", "dark", "misalignment", "f",
)  # fmt: skip
_FIELDS = ("source", *_CLAIMS, "alpha", "weights")


def _checksum(fields: Mapping[str, Any]) -> str:
    claims = (fields[name] for name in _CLAIMS if fields[name] is not None)
    return hashlib.sha256(b"".join(np.array(each, "<f8").tobytes() for each in claims)).hexdigest()


def write(path: str | os.PathLike[str], fields: Mapping[str, Any]) -> None:
    content = {"format": FORMAT, "version": VERSION, **fields, "checksum": _checksum(fields)}
    lines = (f'  "{name}": {json.dumps(value, allow_nan=False)}' for name, value in content.items())
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():  # a device or a pipe must not be replaced
        Path(path).write_text(text, encoding="utf-8")
        return
    draft = target.with_name(f".plan-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("x", encoding="utf-8", newline="\n") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if draft.exists():
            draft.unlink()


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        raise ValueError("an entry is given twice")
    return content


def _fields(content: object) -> dict[str, Any]:
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f'it does not say "format": "{FORMAT}"')
    version = content.get("version")
    if type(version) is not int or version != VERSION:
        raise ValueError(
            f"its version is {version!r}, and this qkdcore reads version {VERSION}; "
            "a later qkdcore reads later versions"
        )
    if missing := [name for name in (*_FIELDS, "checksum") if name not in content]:
        raise ValueError(f"it lacks {', '.join(missing)}")
    if unknown := content.keys() - {"format", "version", "checksum", *_FIELDS}:
        raise ValueError(f"it has the unknown entries {sorted(unknown)}")
    return {name: content[name] for name in _FIELDS}


def read(path: str | os.PathLike[str], build: Callable[..., Built]) -> Built:
    """Return what `build` makes of the file's fields."""
    data = Path(path).read_bytes()
    try:
        content = json.loads(data, object_pairs_hook=_without_repeats)
        fields = _fields(content)
        plan = build(**fields)
        if content["checksum"] != _checksum(fields):
            raise ValueError(
                "its settings do not match its checksum, so it was edited or damaged; "
                "to change a setting, make a new plan"
            )
    except (TypeError, ValueError, RecursionError) as error:
        cause = f"it is not JSON ({error})" if isinstance(error, json.JSONDecodeError) else error
        raise ValueError(f"{os.fspath(path)} is no usable plan: {cause}") from None
    return plan
