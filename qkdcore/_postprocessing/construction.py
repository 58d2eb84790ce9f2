"""The quasi-cyclic LDPC code for a number of bits and of checks.

The core is a repeat-accumulate code: a chain of columns of degree 2 runs through its checks. At
high error rates further checks each have a column of their own, and a few of the core's.

The code is a function of its size and family, and is part of the message's format. So nothing here
rounds a float, or uses NumPy's generators.
"""

from bisect import bisect_left
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .ensembles import COLUMNS, DEGREES, HARD, SOFT
from .lifting import Draws, deal, lift

# The base graph has at least so many columns and core rows, so that it follows its ensemble.
_BASE_COLUMNS, _CORE_ROWS = 2048, 64
# A short frame makes do with fewer, since larger circulants leave more shifts to choose from.
_SMALL_SIZE, _FEWEST_COLUMNS, _FEWEST_ROWS = 64, 512, 32
_VECTOR = 16  # the decoder is fastest where the circulants' size is just under a multiple of it
_SIZES_TRIED = 16  # for one that leaves few of the checks unused

# The checks for each bit in the ensembles of each family, which is picked by `soft`.
_LEAKS = [[Fraction(row[0] + row[5], COLUMNS) for row in family] for family in (HARD, SOFT)]


class Code(NamedTuple):
    """A parity-check matrix of circulants, with `blocks` of them in a row.

    The edges of the base graph's row r are starts[r] to starts[r + 1]. Its check z holds the bit
    (z + shifts[e]) mod size of the block columns[e]. Bits beyond the frame's end are 0.
    """

    size: int
    blocks: int
    starts: NDArray[np.int32]
    columns: NDArray[np.int32]
    shifts: NDArray[np.int32]

    @property
    def checks(self) -> int:
        return (len(self.starts) - 1) * self.size


def _mixture(leak: Fraction, soft: bool) -> list[Fraction]:
    """Return the mixture of two neighbouring ensembles that has so many checks for each bit."""
    family, leaks = SOFT if soft else HARD, _LEAKS[soft]
    above = min(max(1, bisect_left(leaks, leak)), len(leaks) - 1)
    part = (leak - leaks[above - 1]) / (leaks[above] - leaks[above - 1])
    part = min(max(part, Fraction(0)), Fraction(1))
    return [a + (b - a) * part for a, b in zip(*family[above - 1 : above + 1], strict=True)]


def fewest_checks(bits: int, soft: bool) -> int:
    return max(1, int(bits * _LEAKS[soft][0]))


def shape(bits: int, checks: int, soft: bool) -> tuple[int, int]:
    """Return the circulants' size and the base graph's rows, for at most so many checks."""
    checks = min(checks, int(bits * _LEAKS[soft][-1]))
    core = min(checks, bits * _mixture(Fraction(checks, bits), soft)[0] // COLUMNS)
    largest = min(bits // _BASE_COLUMNS, core // _CORE_ROWS)
    largest = max(1, largest, min(_SMALL_SIZE, bits // _FEWEST_COLUMNS, core // _FEWEST_ROWS))
    if largest >= _VECTOR:
        largest -= largest % _VECTOR
    sizes = range(largest, largest - 1 - min(_SIZES_TRIED, largest // 8), -1)
    size = min(sizes, key=lambda size: checks % size)
    return size, checks // size


@lru_cache(maxsize=4)
def build(bits: int, checks: int, soft: bool) -> Code:
    """Return the code with at most `checks` checks, which must be at least `fewest_checks`."""
    size, rows = shape(bits, checks, soft)
    blocks = -(-bits // size)
    chain, *classes, extension = (mixture := _mixture(Fraction(rows, blocks), soft))[:6]
    free = blocks - rows + 1
    core_rows = min(rows, max(1, round(free * chain / sum(classes)))) if extension else rows
    counts = [round(free * share / sum(classes)) for share in classes]
    counts = [core_rows - 1, free - sum(counts[1:]), *counts[1:]]
    kinds = np.repeat(np.arange(len(DEGREES)), counts)

    draws = Draws()
    degrees = np.minimum(np.take(DEGREES, kinds), core_rows).astype(np.int32)
    chain_rows = (np.arange(2 * counts[0]) + 1) // 2
    row_of: list[NDArray[Any]] = [
        chain_rows,
        deal(draws, degrees[counts[0] :], _interleaved(counts[1:]), core_rows),
    ]
    column_of = [np.repeat(np.arange(len(kinds)), degrees)]
    if extra := rows - core_rows:
        # The columns of degree 3 take the links of a class that is too rare to occur.
        shares = zip(counts, mixture[6:], strict=True)
        totals = [round(extra * edges / extension) if count else 0 for count, edges in shares]
        totals[1] += round(extra * sum(mixture[6:]) / extension) - sum(totals)
        links = np.concatenate([_shared(*each) for each in zip(totals, counts, strict=True)])
        links = np.minimum(links, extra).astype(np.int32)
        linked = deal(draws, links, _interleaved(counts), extra)
        row_of += [core_rows + linked, core_rows + np.arange(extra)]
        column_of += [np.repeat(np.arange(len(kinds)), links), len(kinds) + np.arange(extra)]

    row, column = (np.concatenate(each).astype(np.int32) for each in (row_of, column_of))
    by_column = np.argsort(column, kind="stable")
    row, column = row[by_column], column[by_column]
    weak = (row < core_rows) & (column >= counts[0]) & (column < counts[0] + counts[1])
    shifts = lift(draws, _starts(column, blocks), row, weak.view(np.uint8), counts[0], size)
    by_row = np.argsort(row, kind="stable")
    return Code(size, blocks, _starts(row, rows), column[by_row], shifts[by_row])


def _interleaved(counts: list[int]) -> NDArray[np.intp]:
    """Return an order of the columns that spreads each class evenly.

    Each pass through the rows then deals the ensemble's mixture. In a random order, the few heavy
    columns bunch up, and the threshold falls.
    """
    places = [((2 * np.arange(n, dtype=np.int64) + 1) << 32) // max(n, 1) for n in counts]
    return np.argsort(np.concatenate(places), kind="stable")


def _shared(total: int, count: int) -> NDArray[np.int64]:
    """Return `count` nearly equal parts of the total."""
    return (total + np.arange(count, dtype=np.int64)) // max(count, 1)


def _starts(owners: NDArray[np.int32], count: int) -> NDArray[np.int32]:
    return np.append(0, np.bincount(owners, minlength=count).cumsum()).astype(np.int32)
