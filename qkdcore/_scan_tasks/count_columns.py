"""The columns of a table of counts: one for each keyword of `key_length`, under common names."""

import math
from typing import Any

from .._base import checks
from .._base.parameters import Dimension
from .._finite.setting import CHANCE, COUNT, INTENSITY, LEAK, MAX_SIGNALS, RUN_PARAMETERS
from .._tables import Column, Hint, column_of
from .count_parts import PARTS

COUNTS = {
    "key": ("keyclicks", "keycounts"),
    "test": ("testclicks", "testcounts", "tests"),
    "errors": ("testerrors",),
}
ALWAYS_COUNTED = ("key", "test", "errors")

_NUMBER_OF = "(?:n|num|number(?:of)?)?"
_EVENTS = "(?:clicks|counts|detections|bits|events)?"
_NOT_IN_ALL = rf"\b(?:rate|ratio|fraction|per|[xz]|{PARTS})\b"
_EPSILON = "(?:eps(?:ilon)?|ε)"
_DETAILS: dict[str, dict[str, Any]] = {
    "key": {
        "spellings": f"nkey|(?:rawkey|key){_EVENTS}",
        "hints": (Hint(r"^(?:n ?)?zz?(?: (?:clicks|counts|detections))?$"),),
    },
    "test": {
        "spellings": f"{_NUMBER_OF}test{_EVENTS}",
        "hints": (Hint(r"^(?:n ?)?xx?(?: (?:clicks|counts|detections))?$"),),
    },
    "errors": {
        "spellings": f"mtest|{_NUMBER_OF}(?:test)?errors|error(?:counts|clicks)",
        "hints": (Hint(r"^m ?xx?$|^wrong|^x errors$|^errors (?:in )?x$"),),
    },
    "leak": {
        "aliases": ("leakbits",),
        "spellings": "(?:ec)?leak(?:age|ed)?(?:ec)?",
        "hints": (Hint(rf"^(?!.*{_NOT_IN_ALL}).*(?:leak|syndrome|disclosed|(?:lambda|λ) ?ec)"),),
    },
    "signals": {
        "whole": True,
        "spellings": f"(?:total|{_NUMBER_OF})(?:pulses|signals)(?:sent)?|sentpulses",
        "hints": (Hint(rf"^(?!.*{_NOT_IN_ALL})(?:n(?: tot\w*)?$|.*\b(?:sent|pulses|rounds)\b)"),),
    },
    "pz": {"spellings": "pz(?:alice|a)|alicepz"},
    "eps_sec": {
        "spellings": f"{_EPSILON}(?:s|sec|secrecy)|secrecy(?:parameter)?",
        "hints": (Hint(rf"^{_EPSILON}(?: (?:tot\w*|qkd|security))?$|^security"),),
    },
    "eps_cor": {"spellings": f"{_EPSILON}(?:c|corr?|correctness)|correctness(?:parameter)?"},
    # In tables of counts, Q is the gain, and α the fibre's loss.
    "q": {"on_request": True, "hints": (Hint("added noise"),)},
    "alpha": {"on_request": True, "hints": (Hint("r[eé]nyi"),)},
    "intensities": {
        "name": "intensity",
        "aliases": ("mu", "μ", "intensities"),
        "spellings": "meanphotonnumber|meanphotons",
    },
    "probabilities": {
        "name": "probability",
        "aliases": ("probabilities",),
        "spellings": "prob|(?:intensity|sending)prob(?:ability)?",
        "part_aliases": ("p",),
        "hints": (Hint(r"^p ?(?:mu|μ|k)?$"),),
    },
}

_expected = checks.interval("a number from 0 to 1e15", 0, MAX_SIGNALS)


def _counted(name: str, value: object) -> float:
    if _expected(name, value) % 1:
        raise ValueError(
            f"{name} must be a whole number, got {value}; for expected counts, as from a "
            "simulator, say --estimate"
        )
    return COUNT.check(name, value)


def _whole_bits(name: str, value: object) -> float:
    return math.ceil(LEAK.check(name, value))


def _optional(keyword: str, column: Column) -> Column:
    """Its gaps are judged run by run, and not by the reader."""
    return column._replace(fill=math.nan, measured=False, **_DETAILS.get(keyword, {}))


def count_columns(estimate: bool) -> dict[str, Column]:
    """Return the columns of the counts, by keyword."""
    return {
        name: Column(
            name,
            _expected if estimate else _counted,
            whole=not estimate,
            aliases=aliases,
            fill=None if name in ALWAYS_COUNTED else math.nan,
            measured=False,
            dimension=Dimension.COUNT,
            large=True,
            parts=PARTS,
            **_DETAILS.get(name, {}),
        )
        for name, aliases in COUNTS.items()
    }


OF_EACH_INTENSITY = {
    keyword: _optional(keyword, Column(keyword, kind.check, dimension=kind.dimension, parts=PARTS))
    for keyword, kind in (("intensities", INTENSITY), ("probabilities", CHANCE))
}
OF_THE_RUN = {
    "leak": _optional(
        "leak", Column("leak", _whole_bits, whole=True, dimension=LEAK.dimension, large=True)
    ),
    **{name: _optional(name, column_of(each)) for name, each in RUN_PARAMETERS.items()},
}
