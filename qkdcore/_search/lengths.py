"""The block length that maximises a score."""

from collections.abc import Callable, Sequence

from .._base.parallel import parallel_map
from .length_peak import Candidates


def best_length(
    score: Callable[[float], float], lengths: Sequence[float], noise: float, workers: int = 1
) -> float:
    """Return the best of some sorted lengths; the shortest among those within `noise` of it."""
    seen: dict[float, float] = {}

    def visit(m: float) -> float:
        if m not in seen:
            seen[m] = score(m)
        return seen[m]

    candidates = Candidates(lengths)
    if workers > 1:
        parallel_map(visit, candidates.first_sample(), workers)
    candidates.search(visit, noise)
    top = max(seen.values())
    return min(m for m, value in seen.items() if value >= top - noise)
