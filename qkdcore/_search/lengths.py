"""The block length that maximises a score."""

import bisect
from collections.abc import Callable, Sequence

from .._base.parallel import parallel_map

_TRY_ALL = 12
_GROWTH = 1.6


def _by_parity(lengths: Sequence[float]) -> list[Sequence[float]]:
    if isinstance(lengths, range):
        return [lengths[::2], lengths[1::2]] if lengths.step % 2 else [lengths]
    parts = [m for m in lengths if m % 2 == 1], [m for m in lengths if m % 2 != 1]
    return [part for part in parts if part]


def _best_of_parity(
    score: Callable[[float], float], lengths: Sequence[float], noise: float, workers: int
) -> None:
    """Visit a geometric sample, then close in on each local maximum by golden sections."""
    last = len(lengths) - 1
    sample = [0]
    while sample[-1] < last:
        index = bisect.bisect_left(lengths, _GROWTH * lengths[sample[-1]], sample[-1] + 1)
        sample.append(min(index, last))
    values = parallel_map(score, [lengths[index] for index in sample], workers)
    for i, middle in enumerate(sample):
        before, after = max(i - 1, 0), min(i + 1, len(sample) - 1)
        neighbours = values[before], values[after]
        if max(neighbours) > values[i] or min(neighbours) >= values[i] - noise:
            continue
        left, right = sample[before], sample[after]
        while max(middle - left, right - middle) > 1:
            far = left if middle - left > right - middle else right
            # At an end of the list, one step inwards tells whether the end is the maximum.
            size = 1 if middle in (0, last) else max(1, round(0.38 * abs(far - middle)))
            trial = middle + (size if far > middle else -size)
            if score(lengths[trial]) > score(lengths[middle]):
                middle, trial = trial, middle
            left, right = (trial, right) if trial < middle else (left, trial)


def best_length(
    score: Callable[[float], float], lengths: Sequence[float], noise: float, workers: int = 1
) -> float:
    """Return the best of some sorted lengths; the shortest among those within `noise` of it.

    Odd and even lengths follow separate smooth curves, each with few maxima, so a long list is
    not tried in full.
    """
    seen: dict[float, float] = {}

    def visit(m: float) -> float:
        if m not in seen:
            seen[m] = score(m)
        return seen[m]

    if len(lengths) <= _TRY_ALL:
        parallel_map(visit, lengths, workers)
    else:
        for part in _by_parity(lengths):
            _best_of_parity(visit, part, noise, workers)
    top = max(seen.values())
    return min(m for m, value in seen.items() if value >= top - noise)
