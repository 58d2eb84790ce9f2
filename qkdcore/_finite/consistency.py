"""Settings of a finite run that are each valid, but make no protocol that the proof covers."""

import math

from .._link.setting import LASER
from .labels import MAX_BLOCK, MAX_DISTIL
from .setting import ALL, LISTS, PASSIVE, SAME, SIGNAL, Run

# Probabilities may miss a sum of 1 by this, as ten printed digits do. They are then scaled.
_SUM_TOLERANCE = 1e-9


def _check_lists(run: Run) -> None:
    size = len(run.intensities)
    for name in LISTS:
        values = getattr(run, name)
        if isinstance(values, tuple) and len(values) != size:
            what = name if name.startswith("probabilities") else f"values of {name}"
            have = f"{size} intensities need" if run.source == LASER else "single photons need"
            raise ValueError(f"{have} {size} {what}, got {list(values)}")
    for name in ("probabilities", "probabilities_x"):
        chances = getattr(run, name)
        if chances is None or chances == SAME or None in chances:
            continue
        if abs(math.fsum(chances) - 1) > _SUM_TOLERANCE:
            raise ValueError(
                f"{name} must add to 1, got {list(chances)}, which add to {math.fsum(chances):.12g}"
            )
    if (0, 0) in zip(run.probabilities, run.chances_x or (), strict=False):
        raise ValueError(
            "probabilities must be above 0 and below 1, since an intensity that is never sent has "
            f"no counts; got {list(run.probabilities)}"
        )


def _check_key(run: Run) -> None:
    size = len(run.intensities)
    if run.key_from == SIGNAL and None in run.intensities:
        return
    bases = [(run.probabilities, run.sample_z), (run.chances_x, run.sample_x)][: run.states - 2]
    for chances, shares in bases:
        open_list = (None,) * size
        each = zip(run.key_intensities, chances or open_list, shares or open_list, strict=True)
        if any(is_key and chance != 0 and share != 1 for is_key, chance, share in each):
            return
    cause = "" if run.key_from == ALL else f" at the intensities of key_from={run.key_from!r}"
    raise ValueError(
        f"the run has no raw key: sample_z={run.sample_z} and sample_x={run.sample_x} keep no "
        f"detection{cause}" + "; with three states X makes no key" * (run.states == 3)
    )


def _uncovered_by_blocks(run: Run) -> str:
    """Return why the proof for blocks and distillation does not hold, or nothing."""
    if run.m > 1 and run.distil > 1:
        return f"blocks and distillation are alternatives, and m = {run.m}"
    if run.m > 1 and run.source == LASER:
        return (
            "a laser's blocks are outside the finite-key proof, which needs "
            "source='single-photon'; a laser can use distil"
        )
    if run.receiver == PASSIVE or run.mismatch or run.dark_max or run.states != 4:
        return (
            "its proof needs four states and an active receiver with mismatch = 0 and dark_max = 0"
        )
    if run.sample_x is None or set(run.sample_x) != {1}:
        return "its proof takes key from Z alone, so sample_x must be 1"
    if run.distil > 1 and run.q:
        return "its proof has no added noise, so q must be 0"
    if run.distil > 1 and run.sample_z is not None and set(run.sample_z) == {0}:
        return (
            "distillation is outside the proof unless the bit errors of single photons are "
            "sampled; give sample_z, such as 0.03; to plan the best, give None in Python or "
            "--sample-z best"
        )
    return ""


def check_run(run: Run) -> Run:
    """Refuse a run whose settings do not go together. Some may still be open."""
    _check_lists(run)
    _check_key(run)
    if run.source != LASER and (run.intensity_tolerance or run.intensity_offset):
        raise ValueError(
            "a single-photon source has no intensity, so intensity_tolerance and intensity_offset "
            f"must be 0, got {run.intensity_tolerance} and {run.intensity_offset}"
        )
    for name, limit in (("distil", MAX_DISTIL), ("m", MAX_BLOCK)):
        if (length := getattr(run, name)) > 1:
            if cause := _uncovered_by_blocks(run):
                raise ValueError(f"{name} must be 1 in this finite run, got {length}: {cause}")
            if length > limit:
                raise ValueError(f"{name} must be at most {limit} in a finite run, got {length}")
    return run
