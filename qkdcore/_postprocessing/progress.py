"""The share of a long task that is done."""

from collections.abc import Callable, Iterator

Progress = Callable[[float], None]  # is told the share of the whole that is done
Advance = Callable[[float], None]  # is told each further share of a stage that gets done


def unreported(share: float) -> None:
    pass


def parts(size: int, step: int, advance: Advance = unreported) -> Iterator[tuple[int, int]]:
    """Yield the start and stop of each part of a range, and report it once it is done."""
    for start in range(0, size, step):
        stop = min(start + step, size)
        yield start, stop
        advance((stop - start) / size)


class Stages:
    """Turns the shares that each stage reports into the share of the whole."""

    def __init__(self, progress: Progress | None) -> None:
        if progress is not None and not callable(progress):
            raise TypeError(f"progress must be a function of one number, got {progress!r}")
        self._progress, self._done = progress or unreported, 0.0

    def until(self, end: float) -> Advance:
        """Start a stage that ends at this share of the whole."""
        weight = max(end - self._done, 0.0)

        def advance(share: float) -> None:
            self._done += weight * share
            self._progress(min(round(self._done, 9), 1.0))

        return advance
