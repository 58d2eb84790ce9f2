"""The edges of a base graph and their cyclic shifts, from integers alone.

Every choice here is part of the message's format.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport abs

from .splitmix cimport splitmix

import numpy as np

cdef enum:
    TRIES = 24  # shifts that are tried for an edge
    REACH = 16  # a cycle that runs along so much of the chain is harmless
    FOUR_CYCLE = 8  # the cost of a cycle of four edges, beside those of `chain_cost`
    MOST_PAIRS = 512  # keeps the time linear where the pairs are too dense to avoid anyway
    PAIR_LEVELS = 26  # the set of pairs of edges is a hashed table of 2^26 bits


cdef class Draws:
    """A stream of numbers that is the same everywhere."""

    cdef uint64_t drawn

    cdef inline int below(self, int bound) noexcept:
        self.drawn += 1
        return (splitmix(0, self.drawn) >> 32) * <uint64_t>bound >> 32

    def shuffled(self, int count):
        order = np.arange(count, dtype=np.int32)
        cdef int32_t[::1] items = order
        cdef int i, j
        for i in range(count):
            j = self.below(i + 1)
            items[i], items[j] = items[j], items[i]
        return order


def deal(Draws draws, const int32_t[::1] degrees, order, int rows):
    """Return the rows of each column in turn. All rows get equally many, and none twice in one.

    The columns draw from a deck of rows in the given order. No degree may pass `rows`.
    """
    ends = np.cumsum(degrees)
    dealt = np.empty(ends[len(ends) - 1], np.int32)
    cdef int32_t[::1] out = dealt, deck, holder = np.full(rows, -1, np.int32)
    cdef int column, edge, card, top = rows
    for column in order:
        for edge in range(ends[column] - degrees[column], ends[column]):
            if top == rows:
                deck, top = draws.shuffled(rows), 0
            card = top
            while holder[deck[card]] == column:
                card += 1
            deck[top], deck[card] = deck[card], deck[top]
            out[edge], holder[deck[top]] = deck[top], column
            top += 1
    return dealt


cdef inline uint64_t pair_key(int row, int other, int difference, int size) noexcept:
    if row > other:
        row, other, difference = other, row, (size - difference) % size
    return splitmix(<uint64_t>row << 32 | <uint64_t>other, difference) >> (64 - PAIR_LEVELS)


cdef inline int64_t chain_cost(int steps) noexcept:
    return 1 << (REACH - steps) if steps < REACH else 0


def lift(
    Draws draws, const int32_t[::1] starts, const int32_t[::1] rows, const uint8_t[::1] weak,
    int chain, int size,
):
    """Return a shift for each edge. The edges of the column c are starts[c] to starts[c + 1].

    The first `chain` columns join neighbouring rows, with no shift. The other shifts avoid cycles
    of four edges. They also avoid short cycles of the chain with one or two columns whose edges
    are `weak`, since those make the light codewords that cause an error floor.
    """
    result = np.zeros(len(rows), np.int32)
    cdef int32_t[::1] shifts = result
    cdef uint8_t[::1] seen = np.zeros(1 << (PAIR_LEVELS - 3), np.uint8)
    # For each difference of shifts, a linked list of the pairs of weak edges: rows, and the next.
    cdef int32_t[::1] latest = np.full(size, -1, np.int32)
    cdef int32_t[:, ::1] pairs = np.empty((2 * np.count_nonzero(weak), 3), np.int32)
    cdef int column, edge, other, shift, difference, pair, walked, listed = 0, _
    cdef int64_t cost, least
    cdef uint64_t key
    for column in range(len(starts) - 1):
        for edge in range(starts[column] + 1, starts[column + 1]):
            least = -1
            for _ in range(TRIES if column >= chain else 0):
                shift, cost = draws.below(size), 0
                for other in range(starts[column], edge):
                    difference = (shift - shifts[other] + size) % size
                    key = pair_key(rows[edge], rows[other], difference, size)
                    cost += FOUR_CYCLE * (seen[key >> 3] >> (key & 7) & 1)
                    if not (weak[edge] and weak[other]):
                        continue
                    if difference == 0:
                        cost += chain_cost(abs(rows[edge] - rows[other]) // 2)
                    pair, walked = latest[difference], 0
                    while pair >= 0 and walked < MOST_PAIRS and not 0 <= least <= cost:
                        cost += chain_cost(
                            abs(rows[edge] - pairs[pair, 0]) + abs(rows[other] - pairs[pair, 1])
                        )
                        pair, walked = pairs[pair, 2], walked + 1
                if least < 0 or cost < least:
                    least, shifts[edge] = cost, shift
                if cost == 0:
                    break
            for other in range(starts[column], edge):
                difference = (shifts[edge] - shifts[other] + size) % size
                key = pair_key(rows[edge], rows[other], difference, size)
                seen[key >> 3] |= 1 << (key & 7)
                if weak[edge] and weak[other]:
                    pairs[listed, 0], pairs[listed, 1] = rows[edge], rows[other]
                    pairs[listed, 2], latest[difference] = latest[difference], listed
                    difference, listed = (size - difference) % size, listed + 1
                    pairs[listed, 0], pairs[listed, 1] = rows[other], rows[edge]
                    pairs[listed, 2], latest[difference] = latest[difference], listed
                    listed += 1
    return result
