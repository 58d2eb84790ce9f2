"""The one place that splits the label of a column into a name and a unit."""

import functools
import re
from typing import NamedTuple

from .._base.parameters import Dimension
from .units import PHYSICAL, Unit, folded, parse_unit, unit_in_name, with_slashes

LONGEST = 100  # characters; longer text is prose, on which the patterns would be slow

_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]|(?<=\s)\{([^{}]*)\}")
_PIECES = re.compile(r"[,;@]|\bat\b")
# Words in brackets that qualify a name, and are known to be no unit.
_REMARK = re.compile(
    r"(?:(?:[xyz]{1,2}|(?:ch|channel|run|no|det|decoy)\.? ?\d|alice|bob|basis|key|test"
    r"|signal|decoy|vacuum|weak|high|low|mu|μ|nu|ν|total|overall|measured|estimated?|observed"
    r"|nominal|typ|typical|mean|avg|average|upper|lower|bound|raw|sifted|sent|fib(?:re|er)|link"
    r"|channel|receiver|detectors?|ec|the|before|after)(?![^\W_])[\s\-–.]*)+",
    re.IGNORECASE,
)
_WAVELENGTH = re.compile(r"(?:@|\bat\b)?\s*(?<![^\W_])\d{3,4} ?nm\b")
_LIKE_A_UNIT = re.compile(r"^1? ?/|\bper\b|^[x×*] ?\d|^1(?:0+$|e)|\^", re.IGNORECASE)
_TOKEN = re.compile(r"[^\W_]+|[/%‰]")
_LONGEST_UNIT = 4  # tokens, as in "k bit per second"
# A unit with nothing before it but the name: distanceKm, lossdb. The k of clockHz is no prefix.
_JOINED = re.compile(
    r"(?<=[A-Za-z])(?:(?i:(?:(?<!cloc)(?<!clic)(?<!bloc)(?<!dar)(?<!lin)(?<![lp]ea)k|m|g)?"
    r"(?:hz|cps|bps)|db(?:per)?(?:km)?|km|bytes|miles|percent|pct)|(?<=[a-z])[A-Z]+[a-z]*)$"
)
_INTRODUCED = re.compile(r"(?:(?<![^\W_])(?:in|per)[\s_]+|/\s*)([^/]+)$", re.IGNORECASE)
_PER = re.compile(r"(?<![^\W_])per[\s_]+\d", re.IGNORECASE)
_PLAIN_SYMBOLS = ("km", "db", "hz", "%", "‰", "μs", "kb", "mb", "gb")  # no other word is spelled so
_NOUNS = re.compile(r"(?:bit|count|click|pulse|event|detection|min|sec|second)s?")


class Label(NamedTuple):
    """A column's label, as in "Dead time (µs)"."""

    text: str
    stem: str  # without the unit
    unit: Unit | None = None

    def fits(self, dimension: Dimension | None) -> bool:
        """Whether it has a unit, and one of this dimension."""
        return self.unit is not None and dimension in self.unit.scales

    def misfit(self, dimension: Dimension | None) -> Unit | None:
        """Return its unit, if that stands in the way of reading it as this dimension."""
        unit = self.unit
        if unit is None or dimension is None or self.fits(dimension):
            return None
        # "Distance in furlongs" names a unit, and "errors in X" does not.
        return None if unit.doubtful and (unit.known or dimension not in PHYSICAL) else unit


def _tokens(text: str) -> list[tuple[int, int]]:
    spans = []
    for token in _TOKEN.finditer(text):
        start, end = token.span()
        joined = unit_in_name([token[0]]) is None and _JOINED.search(token[0])
        if joined and unit_in_name([joined[0]]):
            spans.append((start, start := start + joined.start()))
        spans.append((start, end))
    return spans


def _unit_of(words: list[str], text: str, first: bool, last: bool) -> Unit | None:
    """Return the unit that some words of a name spell. They may be its `first` or its `last`."""
    spelled = "".join(words).lower()
    joinable = len(words) == 1 or re.search(
        "/|per|^db|bit|hz|cps|bps", spelled
    )  # m_s is no millisecond
    scales = unit_in_name(words) if joinable and not spelled[0].isdigit() else None
    if scales is None or (not scales and not last):
        return None
    short = len(spelled) <= 2 and "/" not in spelled and spelled not in _PLAIN_SYMBOLS
    doubtful = short or bool(_NOUNS.fullmatch(spelled))
    if doubtful and (first or not last):
        return None
    if words[0] == "/":  # "distance / km" is in km, and "loss / km" is per km
        scales = {**(unit_in_name(words[1:]) or {}), **scales}
    return Unit(text, scales, doubtful=doubtful)


def _outside(text: str) -> tuple[str, Unit | None]:
    """Split off a unit that has no brackets: the first and longest run of words that spells one."""
    spans = _tokens(text)
    words = [text[start:end] for start, end in spans]
    for first in range(len(words)):
        if first and words[first - 1].isdigit() and words[first] != "%":
            continue  # a condition, as in "at 50 km"
        for stop in range(min(first + _LONGEST_UNIT, len(words)), first, -1):
            start, end = spans[first][0], spans[stop - 1][1]
            if unit := _unit_of(words[first:stop], text[start:end], not first, stop == len(words)):
                before = re.sub(r"(?i)(?<![^\W_])in[\s_]*$|/\s*$", "", text[:start])
                return f"{before} {text[end:]}", unit
    if (found := _INTRODUCED.search(text)) and found.start() and not _REMARK.fullmatch(found[1]):
        sure = bool(_PER.search(text))  # per 100 km
        return text[: found.start()], Unit(found[0].strip(), {}, known=False, doubtful=not sure)
    return text, None


def _one_of(units: list[Unit]) -> Unit:
    """Return the unit of a label that may name several."""
    first, *others = units
    if all(each.scales.items() >= first.scales.items() and each.scales for each in others):
        return first
    if others[0].text.lower().startswith(("/", "per")):  # Loss per km (dB)
        return parse_unit(f"{first.text} {others[0].text}")
    return Unit(" and ".join(each.text for each in units), {})


def _bracketed(text: str) -> tuple[list[Unit], list[str]]:
    """Sort what stands in brackets into units, known or not, and remarks."""
    units, remarks = [], []
    for groups in _BRACKETS.findall(text):
        for piece in filter(None, map(str.strip, _PIECES.split("".join(groups)))):
            if _REMARK.fullmatch(piece):
                remarks.append(piece)
            elif (unit := parse_unit(piece)).known or "%" not in piece:
                units.append(unit._replace(doubtful=piece == "1"))  # or the first of several
            else:
                units.append(parse_unit("%"))
                remarks.append(piece.replace("%", ""))
    return units, remarks


def is_qualifier(text: str) -> bool:
    """Whether words such as "total" or "Bob" are known to be no unit."""
    return bool(_REMARK.fullmatch(text))


def is_remark(unit: Unit) -> bool:
    """Whether text in brackets may be a mere remark, as in "QBER (H/V)" or "QBER (B)"."""
    if unit.known:
        return (len(unit.text) == 1 and unit.text.isalpha()) or unit.text == "min"
    sides = unit.text.split("/")
    ratio = len(sides) > 1 and any(
        parse_unit(side).known for side in sides if side[1:] or side == "s"
    )
    return not (ratio or _LIKE_A_UNIT.search(unit.text))


@functools.lru_cache(maxsize=4096)
def split(text: str) -> Label:
    """Split a label such as "L (km)", "L [km]", "L / km", "L, km", "L in km" or "l_km"."""
    if len(text) > LONGEST:
        return Label(text, text)
    written = _WAVELENGTH.sub(" ", re.sub("(?i)_x000d_", "", folded(text)))
    units, remarks = _bracketed(written)
    name = with_slashes(_BRACKETS.sub(" ", written).strip())
    stem, outside = _outside(name)
    if any(each.known for each in units) or (outside and outside.is_percent):
        idle = [each for each in units if not each.known and is_remark(each)]
        remarks += [each.text for each in idle]
        units = [each for each in units if each not in idle]
    if outside and not (outside.doubtful and units):
        name = stem if _TOKEN.search(stem) else name  # "km" is both
        units.append(outside)
    return Label(text, " ".join([name, *remarks]), _one_of(units) if units else None)
