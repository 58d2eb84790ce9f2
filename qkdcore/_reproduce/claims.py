"""Every number that Kern and Renes quote (arXiv:0712.1494), beside a fresh computation.

The published values stand here only to be compared with.
"""

import bisect
import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from .. import best_key_rate, best_threshold, threshold
from .._plots import TITLES

# Above this error rate Eve can know more than Bob, so no one-way processing of BB84 gives a key.
BB84_UPPER_BOUND = (1 - math.sqrt(0.5)) / 2

AGREES = "agrees"
DISAGREES = "DISAGREES"
SLIP = "known slip"
GUESS = "guess"

_HALF_LAST_DIGIT = 5e-7  # of a threshold as the paper prints it, such as 14.5741%


class Comparison(NamedTuple):
    """One row of the table."""

    quantity: str
    published: str
    computed: str
    status: str
    note: str = ""


def _rounds_to(value: float, printed: str) -> bool:
    quoted = Decimal(printed.removesuffix("%"))
    return (100 * Decimal(value)).quantize(quoted) == quoted


def _compare(quantity: str, published: str, value: float) -> Comparison:
    status = AGREES if _rounds_to(value, published) else DISAGREES
    return Comparison(quantity, published, f"{value:.6%}", status)


def _threshold(published: str, protocol: str, m: int, q: float | None) -> Comparison:
    noise = "best q" if q is None else "q -> 1/2" if q == 0.5 else f"q = {q}"
    value = best_threshold(protocol, m=m, q=q).p
    return _compare(f"{TITLES[protocol]} threshold, m = {m}, {noise}", published, value)


def _slipped_threshold(published: str, protocol: str, m: int, q: float) -> Comparison:
    """Excuse the last digit alone: the threshold must round to one unit less."""
    row = _threshold(published, protocol, m, q)
    claimed = float(published.removesuffix("%")) / 100
    excess = claimed - threshold(protocol, m=m, q=q)
    if _HALF_LAST_DIGIT < excess < 3 * _HALF_LAST_DIGIT:
        note = "the paper's last digit is one too high, which fits rounding in double precision"
        return row._replace(status=SLIP, note=note)
    return row


def _best_noise(published: str, protocol: str, m: int) -> Comparison:
    """The maximum is flat, so a q agrees if its threshold is the best one to the printed digits."""
    best = best_threshold(protocol, m=m)
    loss = best.p - threshold(protocol, m=m, q=float(published))
    return Comparison(
        f"{TITLES[protocol]} best q, m = {m}",
        published,
        f"{best.q:.5f}",
        AGREES if abs(loss) < _HALF_LAST_DIGIT else DISAGREES,
        f"the maximum is flat: the published q lowers the threshold by {loss:.0e}",
    )


def _best_length_without_noise(published: str, longest: int) -> Comparison:
    computed = str(best_threshold("six-state", m=range(1, longest + 1), q=0.0).m)
    status = AGREES if computed == published else DISAGREES
    return Comparison(f"six-state best m up to {longest}, q = 0", published, computed, status)


def _iteration_gains() -> Comparison:
    gain = best_threshold("bb84", m=3, m2=3).p - best_threshold("bb84", m=9).p
    status = AGREES if gain > 0 else DISAGREES
    return Comparison("BB84 threshold, 3 x 3 less m = 9", "above 0", f"{gain:.6%}", status)


def _long_block_guess(published: str) -> Comparison:
    limit = best_threshold("bb84", m=math.inf).p
    return Comparison("BB84 threshold, m -> inf", published, f"{limit:.6%}", GUESS)


def _crossing_guess(published: str) -> Comparison:
    def passes(m: int) -> bool:
        return bool(best_key_rate("six-state", BB84_UPPER_BOUND, m=m).has_key)

    lengths = range(1, 1024)
    first = lengths[bisect.bisect_left(lengths, True, key=passes)]
    return Comparison("first m with six-state above that bound", published, str(first), GUESS)


CLAIMS: list[Callable[[], Comparison]] = [
    partial(_threshold, "11.0028%", "bb84", 1, 0),
    partial(_threshold, "12.4120%", "bb84", 1, None),
    partial(_threshold, "12.4120%", "bb84", 500, 0.5),
    partial(_threshold, "12.92%", "bb84", 400, None),
    partial(_slipped_threshold, "12.9379%", "bb84", 500, 0.32656),
    partial(_best_noise, "0.32656", "bb84", 500),
    _iteration_gains,
    partial(_long_block_guess, "about 13%"),
    partial(_threshold, "12.6193%", "six-state", 1, 0),
    partial(_threshold, "12.6904%", "six-state", 5, 0),
    partial(_best_length_without_noise, "5", 300),
    partial(_threshold, "14.1119%", "six-state", 1, None),
    partial(_threshold, "14.1119%", "six-state", 250, 0.5),
    partial(_threshold, "14.5741%", "six-state", 250, 0.3121),
    partial(_best_noise, "0.31210", "six-state", 250),
    partial(_threshold, "14.5930%", "six-state", 300, 0.3165),
    partial(_best_noise, "0.31650", "six-state", 300),
    partial(_compare, "BB84 upper bound, (1 - 1/sqrt 2) / 2", "14.6447%", BB84_UPPER_BOUND),
    partial(_crossing_guess, "about 500"),
]


def format_table(rows: Sequence[Comparison]) -> str:
    """Return the comparisons as aligned text, with their notes numbered beneath."""
    cells: list[Sequence[str]] = [Comparison._fields[:4]]
    notes: list[str] = []
    for row in rows:
        if row.note:
            notes.append(f"[{len(notes) + 1}] {row.note}")
        cells.append((*row[:3], f"{row.status} [{len(notes)}]" if row.note else row.status))
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
    return "\n".join([*lines, "", *notes]).rstrip()
