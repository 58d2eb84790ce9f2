"""Rows of totals and averages, which people add below their measurements."""

import re
from collections.abc import Iterator

from .._base.blanks import is_empty
from .sheet import Block, Problem

_TOTAL = re.compile(r"(grand )?(totals?|sum):?", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(\w+[ _])?((sub)?totals?|sum|summary|overall|averages?|avg|mean|median|variance"
    r"|std|st\.? ?dev|standard deviation|minimum|maximum)([ _.:(].{0,30})?"
    r"|(min|max|sd|all|count)([.:]|[ _](qber|value))?"
    r"|(summe|gesamt|mittelwert|durchschnitt|moyenne|somme|promedio|m[eé]dia|suma|totale"
    r"|итого|среднее|合计|合計|总计|平均|平均值|平均値)\s?:?",
    re.IGNORECASE,
)
_STARTS_AS_WORD = re.compile(r"\0(?!\d)")


def summary_rows(block: Block, ends_file: bool) -> Iterator[tuple[int, Problem]]:
    """Yield the rows whose first cell is a label such as Total. It may also be a link's name."""
    first = block.columns[0]
    if set(map(type, first)) == {str} and not _STARTS_AS_WORD.search("\0".join(["", *first])):
        return
    labels: dict[str, bool] = {}
    for index, label in enumerate(first):
        at = 0
        while is_empty(label) and at + 1 < len(block.columns):
            at += 1
            label = block.columns[at][index]
        if not isinstance(label, str):
            continue
        if label not in labels:
            labels[label] = bool(_SUMMARY.fullmatch(label.strip()))
        if labels[label]:
            total = bool(_TOTAL.fullmatch(label))
            reason = (
                f"{label!r} marks a row of {'totals' if total else 'statistics'}, which is no "
                "measurement; delete or rename it"
            )
            yield (
                index,
                Problem(at, reason, certain=total and ends_file and index == len(first) - 1),
            )
