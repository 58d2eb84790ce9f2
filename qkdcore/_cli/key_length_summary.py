"""One run's key length in plain words."""

from .._api.finite import KeyLength


def key_intensities(result: KeyLength) -> list[float]:
    """Return the intensities whose bits go into the hash. A single-photon source has none."""
    pairs = zip(result.intensities or (), result.key_from, strict=False)
    return [intensity for intensity, is_used in pairs if is_used]


def _hashed(result: KeyLength) -> str:
    counts = "key and x_key" if result.x_key and any(result.x_key) and result.states == 4 else "key"
    used = ", ".join(f"{each:g}" for each in key_intensities(result))
    text = f"{round(result.raw_bits)}: all detections under {counts}"
    if used and all(result.key_from) and len(result.key_from) > 1:
        text += f", at every intensity ({used})"
    elif used:
        text += f", at the intensit{'ies' if ',' in used else 'y'} {used} alone"
    if result.m * result.distil > 1:
        name = "m" if result.m > 1 else "distil"
        text += f", before the blocks of {name} = {result.m * result.distil}"
    return text


def _terms(result: KeyLength) -> dict[str, tuple[float, str]]:
    terms = {
        "entropy": (
            result.score - result.attacks,
            "what Eve cannot know of those bits, given the counts",
        ),
        "leak": (-result.leak, "published by error correction"),
        "verification": (
            -result.verification,
            f"published to compare the two keys, for eps_cor = {result.eps_cor:g}",
        ),
        # The theorem's constant of one bit belongs to this step.
        "amplification": (
            1 - result.amplification,
            f"privacy amplification's margin, for eps_sec = {result.eps_sec:g}",
        ),
    }
    if result.plans > 1:
        cause = f"for choosing among {result.plans} analyses, as none was fixed before the run"
        terms["union bound"] = (-result.union_bound, cause)
    if result.permutation:
        terms["permutation"] = (-result.permutation, "for forming blocks at random")
    return terms


def lines(result: KeyLength, certify: bool) -> dict[str, str]:
    """Return the length, what must be hashed for it, and the terms that add up to it."""
    found = {"key length": f"{result.length} bits"} if result.has_key else {"no key": result.reason}
    if result.estimate:
        found["estimate"] = "from expected counts, so this is no key"
    found["bits to hash"] = _hashed(result)
    if result.has_key and len(key_intensities(result)) > 1:
        found[""] = "the length holds for no fewer; if you hash only some, set --key-from"
    basis = "Z" if result.z_test and any(result.z_test) else "X"
    found["error rate"] = f"{result.error_rate:.2%} in the tests in {basis}"
    terms = _terms(result)
    width = max(len(str(round(bits))) for bits, _ in terms.values())
    found |= {name: f"{round(bits):{width}}  {note}" for name, (bits, note) in terms.items()}
    if certify and result.has_key:
        found["proved"] = "yes, in ball arithmetic" if result.proved else "no"
    return found
