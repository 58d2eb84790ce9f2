"""The block lengths among which a search on a link may choose."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._base import checks


class Lengths(NamedTuple):
    """The candidates, in rising order. Blocks and distillation are alternatives."""

    m: Sequence[int]
    distil: Sequence[int]

    @property
    def shortest(self) -> dict[str, int]:
        return {"m": self.m[0], "distil": self.distil[0]}

    def families(self) -> Iterator[tuple[str, Sequence[int]]]:
        """Yield each name with the lengths that it takes while the other is 1, cheapest first."""
        if self.m[0] > 1:
            yield "m", self.m
            return
        yield "distil", self.distil
        if len(self.m) > 1:
            yield "m", self.m[1:]


def checked_lengths(m: object, distil: object) -> Lengths:
    lengths = Lengths(
        checks.candidates("m", m, checks.block_length),
        checks.candidates("distil", distil, checks.block_length),
    )
    if min(lengths.m[-1], lengths.distil[-1]) > 1 and max(lengths.m[0], lengths.distil[0]) > 1:
        raise ValueError(
            f"m and distil cannot both be above 1, got m={m} and distil={distil}; "
            "for the better of blocks and distillation, let both lists of lengths hold 1"
        )
    return lengths
