"""The columns of a table of counts: one for each keyword of `key_length`, under common names."""

import inspect
import math
from functools import partial
from typing import Any

from .._api.finite import key_length
from .._base.parameters import RATE, Dimension, Kind, Parameter
from .._finite.classes import COUNTS
from .._finite.setting import COUNT, LEAK, MEAN_COUNT, RUN_SETTINGS
from .._link.setting import LASER, SOURCES, check_source
from .._tables import Column, Hint, column_of, parse_numeral, read_word
from .count_parts import PARTS, rank_of


def _source(cell: str) -> str | None:
    try:
        return check_source(cell)
    except ValueError:
        return None


def _is_order(cell: str) -> bool:
    numeral = parse_numeral(cell)
    return numeral is not None and 1 < numeral.value() < 2


def _no_number(name: str, value: object) -> float:
    raise ValueError(f"{name} must be {' or '.join(map(str, SETTINGS[name].words))}, got {value!r}")


_WORD = Kind(_no_number, Dimension.NUMBER)
_KEYWORDS = inspect.signature(key_length).parameters
# All that `key_length` takes of one run, but the counts.
SETTINGS = {
    "leak": Parameter(LEAK, "Bits that error correction may publish in the whole run."),
    "source": Parameter(_WORD, "The kind of source.", words=SOURCES, default=LASER),
    **{name: each for name, each in RUN_SETTINGS.items() if name in _KEYWORDS},
    "stopped_early": Parameter(
        _WORD,
        "A stopping rule ended the run, and signals is the number of pulses sent until then.",
        words=(False, True),
        default=False,
    ),
    "key_error_rate": Parameter(
        RATE, "The raw key's own error rate, which serves only to check the leak."
    ),
}
# A column holds a word as minus its place in this list, and no setting is negative.
_WORDS = [None, *(word for each in SETTINGS.values() for word in each.words)]

NEVER = Hint("(?!)")  # for a setting that no other column need be taken for
_NUMBER_OF = "(?:n|num|number(?:of)?)?"
_EVENTS = "(?:clicks|counts|detections|bits|events)?"
_NOT_IN_ALL = rf"\b(?:rate|ratio|fraction|per|[xz]|{PARTS})\b"
_EPSILON = "(?:eps(?:ilon)?|ε)"
_DETAILS: dict[str, dict[str, Any]] = {
    "key": {
        "spellings": f"nkey|(?:raw|z)?key{_EVENTS}",
        "hints": (Hint(r"^(?:n ?)?zz?(?: (?:clicks|counts|detections))?$"),),
    },
    "test": {
        "spellings": f"{_NUMBER_OF}x?tests?{_EVENTS}",
        "hints": (Hint(r"^(?:n ?)?xx?(?: (?:clicks|counts|detections))?$"),),
    },
    "errors": {
        "spellings": f"mtest|{_NUMBER_OF}x?(?:test)?errors|error(?:counts|clicks)",
        "hints": (Hint(r"^m ?x?x?$|^wrong|^errors (?:in )?x$"),),
    },
    "leak": {
        "check": lambda name, value: math.ceil(LEAK.check(name, value)),
        "whole": True,
        "aliases": ("leakbits",),
        "spellings": "(?:ec)?leak(?:age|ed)?(?:ec)?",
        "hints": (Hint(rf"^(?!.*{_NOT_IN_ALL}).*(?:leak|syndrome|disclosed|(?:lambda|λ) ?ec)"),),
    },
    "signals": {
        "whole": True,
        "spellings": f"(?:total|{_NUMBER_OF})(?:pulses|signals)(?:sent)?|sentpulses",
        "hints": (Hint(rf"^(?!.*{_NOT_IN_ALL})(?:n(?: tot\w*)?$|.*\b(?:sent|pulses|rounds)\b)"),),
    },
    "pz": {"spellings": "pza|alicepz"},
    "pz_bob": {"spellings": "pzb|bobpz", "hints": (Hint(r"^(?=.*\bz\b).*(?:bob|split)"),)},
    "mismatch": {
        "spellings": "(?:detector|detection)?(?:efficiency)?mismatch",
        "hints": (Hint(r"^(?!.*(?:bas[ie]s|count|click)).*mismatch"),),
    },
    # Neither bound follows from a typical value, such as a column "dark".
    "dark_max": {"spellings": "maxdark|darkbound"},
    "intensity_tolerance": {"hints": (Hint(r"(?:intensity|mu|μ) (?:tol|fluct|uncert|dev)"),)},
    "receiver": {"spellings": "receivertype|basischoice"},
    "eps_sec": {
        "spellings": f"{_EPSILON}(?:s|sec|secrecy)|secrecy(?:parameter)?",
        "hints": (Hint(rf"^{_EPSILON}(?: (?:tot\w*|qkd|security))?$|^security"),),
    },
    "eps_cor": {"spellings": f"{_EPSILON}(?:c|corr?|correctness)|correctness(?:parameter)?"},
    # In tables of counts, Q is the gain, α may be the fibre's loss, and a source a citation.
    "q": {"on_request": True, "hints": (Hint("added noise"),)},
    "alpha": {"recognised": _is_order, "hints": (Hint("r[eé]nyi"),)},
    "source": {"recognised": _source, "hints": (NEVER,)},
    "intensities": {
        "name": "intensity",
        "aliases": ("mu", "μ", "intensities"),
        "spellings": "meanphotonnumber|meanphotons",
        "recognised": lambda cell: rank_of(cell) is None,
    },
    "probabilities": {
        "name": "probability",
        "aliases": ("probabilities",),
        "spellings": "prob|(?:intensity|sending)prob(?:ability)?",
        "part_aliases": ("p",),
        "hints": (Hint(r"^p ?(?:mu|μ|k)?$"),),
    },
}


def _counted(name: str, value: object) -> float:
    if MEAN_COUNT.check(name, value) % 1:
        raise ValueError(
            f"{name} must be a whole number, got {value}; for expected counts, as from a "
            "simulator, say --estimate"
        )
    return COUNT.check(name, value)


def count_column(name: str, estimate: bool) -> Column:
    """Return the column of a count. Those that only some protocols have may be absent."""
    return Column(
        name,
        MEAN_COUNT.check if estimate else _counted,
        whole=not estimate,
        aliases=COUNTS[name].aliases,
        fill=math.nan if COUNTS[name].counted_with else None,
        measured=False,
        dimension=Dimension.COUNT,
        large=True,
        parts=PARTS,
        **_DETAILS.get(name, {}),
    )


def takes_numbers(parameter: Parameter) -> bool:
    return parameter.tunable or not parameter.words


def words_of(parameter: Parameter) -> tuple[Any, ...]:
    """Return the words that a cell may hold. A list with no numbers is one of truth values."""
    return parameter.words + (False, True) * (parameter.listed and not takes_numbers(parameter))


def _coded(name: str, cell: Any) -> float | None:
    parameter, text = SETTINGS[name], str(cell)
    word = _source(text) if name == "source" else read_word(text, words_of(parameter))
    if word is None and not takes_numbers(parameter):
        parameter.kind.check(name, cell)
    return None if word is None else -_WORDS.index(word)


def decoded(value: float) -> Any:
    """Return the word or the number that a column's value stands for, or None for a gap."""
    return None if math.isnan(value) else _WORDS[-int(value)] if value < 0 else value


def setting_column(name: str) -> Column:
    """Return the column of a setting. Its gaps are judged run by run, and not by the reader."""
    parameter = SETTINGS[name]._replace(name=name)
    return column_of(parameter)._replace(
        fill=math.nan,
        measured=False,
        special=partial(_coded, name) if parameter.words else None,
        text=not takes_numbers(parameter),
        parts=PARTS * parameter.listed,
        **_DETAILS.get(name, {}),
    )
