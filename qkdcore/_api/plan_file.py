"""A plan as versioned JSON. Every format stays readable; docs/finite-keys.md describes them."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .._finite.setting import LISTS
from . import plan_saving
from .run_settings import SETTINGS

Built = TypeVar("Built")

FORMAT = "qkdcore-plan"
# An array of the most runs that one call takes stays under this.
MAX_BYTES = 2 * 10**9
_MAX_AXES = 29  # NumPy broadcasts 32, and the weights have two more

# What the run and its link are said to be. Any order, weights and tangents are secure, but a
# damaged intensity or q would describe another run, and nothing else could show it.
_FIRST_CLAIMS = (
    "signals", "intensities", "probabilities", "pz", "q", "eps_sec", "eps_cor",
    "loss_db", "dark", "misalignment", "f",
)  # fmt: skip
_SECOND_CLAIMS = (
    "receiver", "pz_bob", "mismatch", "dark_max", "intensity_tolerance", "intensity_offset",
    "states", "probabilities_x", "sample_z", "sample_x", "key_from", "count_mismatched",
    "key_clicks", "m", "distil", "clock", "dead_time", "afterpulse", "profile",
)  # fmt: skip
_FIRST_FIELDS = ("source", *_FIRST_CLAIMS, "alpha", "weights")
_FIELDS = {1: _FIRST_FIELDS, 2: (*_FIRST_FIELDS, *_SECOND_CLAIMS, "tangents")}
# How many axes an entry may have after those of the array of plans. The others have none.
_OWN_AXES = {"weights": 2, "tangents": 1} | dict.fromkeys(LISTS, 1)
_UNSHAPED = ("source", "receiver", "states", "key_from", "count_mismatched", "profile")


def is_default(value: Any, default: Any) -> bool:
    """Whether a field has its default at every point."""
    if value is None or default is None or isinstance(value, str) or isinstance(default, str):
        return value is default or (isinstance(value, str) and value == default)
    return isinstance(default, int | float) and bool(np.all(np.equal(value, default)))


def _version_of(fields: Mapping[str, Any]) -> int:
    """Return the first format that can hold a plan, so that older releases read it if they can."""
    new = (name for name in _FIELDS[2] if name not in _FIRST_FIELDS)
    defaults = {name: each.default for name, each in SETTINGS.items()}
    chances = np.asarray(1 if fields["probabilities"] is None else fields["probabilities"])
    has_decoys = fields["intensities"] is None or chances.shape[-1] > 1
    plain = all(is_default(fields[name], defaults.get(name)) for name in new)
    return 1 if plain and has_decoys and not isinstance(fields["f"], str) else 2


def _checksum(fields: Mapping[str, Any], version: int) -> str:
    digest = hashlib.sha256()
    for name in _FIRST_CLAIMS if version == 1 else ("source", *_FIRST_CLAIMS, *_SECOND_CLAIMS):
        value = fields[name]
        if version > 1:
            digest.update(f"{name}:".encode())
        if isinstance(value, str):
            digest.update(value.encode())
        elif value is not None:
            digest.update(np.array(value, "<f8").tobytes())
    return digest.hexdigest()


def write(path: str | os.PathLike[str], given: Mapping[str, Any], overwrite: bool) -> str | None:
    """Return the name of the copy that was kept of another plan, if any."""
    version = _version_of(given)
    fields = {name: given[name] for name in given if name in _FIELDS[version]}
    checksum = _checksum(fields, version)
    content = {"format": FORMAT, "version": version, **fields, "checksum": checksum}
    lines = (f'  "{name}": {json.dumps(value, allow_nan=False)}' for name, value in content.items())
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    return plan_saving.save(path, text.encode(), FORMAT, overwrite)


def check_target(path: str | os.PathLike[str]) -> None:
    """Refuse, before any work, a place where no plan can be saved."""
    plan_saving.check_target(path, FORMAT)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = dict(pairs)
    if len(content) < len(pairs):
        raise ValueError("an entry is given twice")
    return content


def _fields(content: object) -> tuple[dict[str, Any], int]:
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f'it does not say "format": "{FORMAT}"')
    version = content.get("version")
    if type(version) is not int or version not in _FIELDS:
        raise ValueError(
            f"its version is {version!r}, and this qkdcore reads the versions 1 to {max(_FIELDS)}; "
            "a later qkdcore reads later versions"
        )
    names = _FIELDS[version]
    if missing := [name for name in (*names, "checksum") if name not in content]:
        raise ValueError(f"its version is {version}, but it lacks {', '.join(missing)}")
    if unknown := content.keys() - {"format", "version", "checksum", *names}:
        raise ValueError(f"it has the unknown entries {sorted(unknown)}")
    return {name: content[name] for name in names}, version


def _shape(value: Any) -> tuple[int, ...]:
    """Return the lengths along the first entries of nested lists."""
    shape = []
    while isinstance(value, list):
        shape.append(len(value))
        value = value[0] if value else None
    return tuple(shape)


def _check_shapes(fields: Mapping[str, Any]) -> None:
    """`save` gives each entry a value for every plan, so nothing is left to broadcast."""
    plans = _shape(fields["signals"])
    if len(plans) > _MAX_AXES:
        raise ValueError(f"signals has {len(plans)} axes, and the limit is {_MAX_AXES}")
    for name, value in fields.items():
        if name in _UNSHAPED or value is None or isinstance(value, str):
            continue
        shape = _shape(value)
        own = len(shape) - len(plans)
        if shape[: len(plans)] != plans or own > _OWN_AXES.get(name, 0):
            shown = shape if len(shape) < 9 else f"of {len(shape)} axes"
            raise ValueError(
                f"{name} has the shape {shown}, which does not fit the shape {plans} of signals"
            )


def _content(path: str | os.PathLike[str]) -> bytes:
    with Path(path).open("rb") as file:
        start = file.read(1024)
        if b"{" not in start:  # whatever follows
            return start
        too_large = os.fstat(file.fileno()).st_size > MAX_BYTES
        if too_large or len(data := start + file.read()) > MAX_BYTES:
            raise ValueError(f"it is larger than the limit of {MAX_BYTES // 10**9} GB")
    return data


def read(path: str | os.PathLike[str], build: Callable[..., Built]) -> Built:
    """Return what `build` makes of the file's fields, once their shapes and checksum are right."""
    try:
        content = json.loads(_content(path), object_pairs_hook=_without_repeats)
        fields, version = _fields(content)
        _check_shapes(fields)
        if content["checksum"] != _checksum(fields, version):
            raise ValueError(
                "its settings do not match its checksum, so it was edited or damaged; "
                "to change a setting, make a new plan"
            )
        return build(**fields)
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        cause = f"it is not JSON ({error})" if isinstance(error, json.JSONDecodeError) else error
        raise ValueError(f"{os.fspath(path)} is no usable plan: {cause}") from None
