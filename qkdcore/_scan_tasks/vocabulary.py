"""What devices and simulators call the settings in their logs, and which values are suspicious."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base import checks
from .._base.qubit_setting import PARAMETERS
from .._tables import Column, Form, Hint

# A working link has less than the first, and no sweep from 0 has a median above the second.
_NO_KEY = 0.15
_USUALLY_PERCENT = 0.25

_ERROR = r"(?:err(?:or)?|qber|ber)"
_RATE = r"(?:rate|ratio|prob(?:ability)?)"
_ESTIMATE = r"(?:est(?:imated?)?|meas(?:ured)?|obs(?:erved)?|upper(?:bound)?|bound|ub|u|mean|avg)"
_PHASE_ERROR_RATE = (
    rf"{_ESTIMATE}?(?:singlephoton)?[xz]?"
    rf"(?:ph(?:ase)?(?:flip)?{_ERROR}{_RATE}?|phaseflip{_RATE}"
    rf"|(?:{_ERROR}{_RATE}?|e1?|p|q|delta|δ|eps(?:ilon)?|ε)\^?ph(?:ase)?1?)"
    rf"[xz]?\^?{_ESTIMATE}?"
)
_NO_ANGLE = r"^(?!.*\b(?:m?rad|radians?|deg|degrees?)\b).*?"


def _in_basis(letter: str) -> str:
    return rf"{letter}(?:bit)?{_ERROR}{_RATE}|(?:bit)?{_ERROR}{_RATE}{letter}"


def _error_beside(word: str) -> str:
    return rf"^(?=.*(?:qber|\bber\b|\berr|^[eq]1?\b)).*(?:\b|qber|err|error)(?:{word})\b"


def _from_visibility(_: str, value: object) -> float:
    number = checks.real("a visibility", value, "a number from 0 to 1")
    if not 0 <= number <= 1:
        hint = f"; {number:g}% is {number / 100:g}" if 1 < number <= 100 else ""
        raise ValueError(f"a visibility must be a number from 0 to 1, got {value}{hint}")
    return (1 - number) / 2


def _logged_rate(name: str, value: object) -> float:
    """Check an error rate. In a log, one just above 0.5 is no percentage."""
    if isinstance(value, float | np.floating) and 0.5 < value <= 1:
        raise ValueError(
            f"{name} must be a number from 0 to 0.5, got {value}; a dead link reads about 0.5"
        )
    return checks.error_rate(name, value)


def _may_be_percentages(rates: NDArray[np.float64]) -> bool:
    return bool(len(rates) and rates.min() > _NO_KEY and np.median(rates) > _USUALLY_PERCENT)


def _doubts(name: str, values: NDArray[np.float64], percent: bool) -> Iterator[tuple[Any, str]]:
    dead = "though a link that is down often logs 0"
    yield values == 0, f"have {name} = 0, which counts as no errors, {dead}"
    positive = values[values > 0]
    if name == "p" and not percent and _may_be_percentages(positive):
        advice = "put (%) after the column's name, in the header or in --column"
        first = f"{positive[0]:g}"
        yield values > 0, f"are far too high for a key; if {first} means {first}%, {advice}"


_VISIBILITY = Form("visibility", _from_visibility, "(1 - V)/2")
_DETAILS: dict[str, dict[str, Any]] = {
    "p": {"hints": (Hint(r"qber|\bber\b|\berr|^e ?(?:z|b|bit|mu|μ)?$"),)},
    "px": {
        "spellings": f"{_PHASE_ERROR_RATE}|{_in_basis('x')}",
        "hints": (
            Hint(r"visib|\bvis[xz]?\b|^v ?(?:x|da|ad)?$|contrast", form=_VISIBILITY),
            Hint(
                _NO_ANGLE + rf"(?:\b(?:var)?phi[xz]?\d?u?\b|φ|ph(?:ase)? ?(?:{_ERROR}|flip))", True
            ),
            Hint(_NO_ANGLE + r"(?:phase|\bfase\b|фаз|相位|位相|\b[epq]?\d?ph\b)"),
            Hint(r"^per$|^(?:e|delta|δ) ?(?:1|11|p)(?: ?u\w*)?$"),
            Hint(r"^(?:e|q|delta|δ) ?\d* ?xx?\d*\b|\bxqber"),
            Hint(_error_beside(r"xx?\d?|da|ad|diag\w*|test|check|conj\w*|monitor\w*")),
        ),
    },
    "py": {
        "spellings": _in_basis("y"),
        "hints": (Hint(r"^[eq] ?yy?\b"), Hint(_error_beside(r"yy?|rl|lr|circ\w*"))),
    },
    "f": {
        "hints": (
            Hint(r"^f ?(?:ec|e|ir|eff)\b|ineff"),
            Hint(r"(?:\b(?:ec|ir)|correction|reconcil\w*|cascade|ldpc) ?(?:eff|factor|f\b)"),
        )
    },
    "correlation": {"needs": "m"},  # in a log with no blocks, it is that of the detectors
    "sifted_rate": {"on_request": True},
}


def as_logged(column: Column) -> Column:
    """Add to the column of a setting what is known of it in other programs' files."""
    if column.name in ("p", "px", "py"):
        column = column._replace(check=_logged_rate, doubts=partial(_doubts, column.name))
    return column._replace(terse=column.name in PARAMETERS, **_DETAILS.get(column.name, {}))
