"""What data sheets call the settings of a link, and which of their values are suspicious."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import numpy as np

from .._base import checks
from .._base.arrays import Floats
from .._link import data_sheet
from .._tables import Column, Form, Hint, column_of
from .link_design import SETTINGS
from .link_space import PARAMETERS

# No link with real detectors loses less, and every transmittance is under it.
_LIKE_TRANSMITTANCE_DB = 1.0
_WORST_DB_PER_KM = 5.0  # even at 850 nm, fibre loses less


def transmittance_doubt(losses: Any) -> str | None:
    """Return what to say if all these losses may be transmittances."""
    largest = np.fmax.reduce(losses, initial=0.0)
    if not 0 < largest < _LIKE_TRANSMITTANCE_DB:
        return None
    return (
        f"{largest:g} is read as a loss in dB; "
        f"a transmittance of {largest:g} is a loss of {data_sheet.in_db(largest):.4g} dB"
    )


def _loss_doubts(values: Floats, _percent: bool) -> Iterator[tuple[Any, str]]:
    if doubt := transmittance_doubt(values):
        yield values > 0, f"may hold transmittances: {doubt}"
    else:
        yield values == 0, "have a loss of 0 dB, though a link that is down often logs 0"


def _attenuation_doubts(values: Floats, _percent: bool) -> Iterator[tuple[Any, str]]:
    yield values > _WORST_DB_PER_KM, "lose more per km than any fibre; a whole loss is channel_db"
    yield (values > 0) & (values < 0.01), "lose less per km than any fibre; are they in dB/m?"


def _from_visibility(name: str, value: object) -> float:
    visibility = PARAMETERS["visibility"].kind.check("visibility", value)
    return float(data_sheet.misalignment_of(visibility))


def _from_share(name: str, value: object) -> float:
    return float(data_sheet.in_db(checks.efficiency("a transmittance", value)))


def _moment(cell: Any) -> float | None:
    """Return the seconds of a time of day, or of a date with one. A number is left to its unit."""
    text = str(cell).strip()
    if clock := re.fullmatch(r"(\d\d?):([0-5]\d):([0-5]\d(?:\.\d+)?)", text):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
    if not re.match(r"\d{4}-\d\d-\d\d[T ]", text):
        return None
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _any(words: str) -> str:
    return f"(?:{'|'.join(words.split())})"


_VISIBILITY = Form("visibility", _from_visibility, "(1 - V)/2")
_OPTICS = Form("optics", _from_share, "-10 log10 of this share")

_LOSS = _any("loss(?:es)? attenuation atten att")
_CHANNEL = _any("fib(?:re|er) link (?:quantum)?channel ch line span path (?:up|down)link")
_FREE_SPACE = _any("freespace(?:path)? geometric(?:al)? diffraction")
_PART = _any(
    "extra additional excess other receiver rx bob(?:['’]?s)? insertion connectors? splices? "
    "coupling optics optical internal filter(?:ing)? w?dm mux demux interferometer decoder "
    "pointing atmospher(?:e|ic) turbulence"
)
_PARTS = r"\b(?:receiver|rx|bob|optic|coupl|filter|telescope|interferom|atmos)"
_DETECTOR = _any("(?:singlephoton)?detectors? det spd spad apd snspd")
_DARK = f"{_DETECTOR}?(?:dark(?:counts?|clicks?)?|dcr)"
_STRAY = "(?:background|straylight)(?:light|noise)?(?:counts?|clicks?)?"
_CHANCE = "(?:prob(?:ability)?|rate|ratio)?(?:perpulse|pergate)?"
_TRANSMITTANCE = _any("transmittance transmission transmissivity")
_AS_A_LOSS = "a transmittance t is a loss of -10 log10(t) dB, so 10% is 10 dB and 1% is 20 dB"
_NOT_OF_CORRECTION = r"^(?!.*(?:\b(?:ec|ir)\b|correct|reconcil|cascade|ldpc|sift|protocol))"

_DETAILS: dict[str, dict[str, Any]] = {
    "loss_db": {
        "spellings": f"(?:total|overall|endtoend)(?:system)?{_LOSS}",
        "hints": (Hint(r"^(?=.*\b(?:total|overall|system)\b).*(?:loss|attenu)"),),
        "unit_advice": _AS_A_LOSS,
        "doubts": _loss_doubts,
    },
    "km": {
        "spellings_with_unit": f"(?:total)?{_CHANNEL}?(?:transmission)?(?:distance|dist|length|l)",
        "hints": (
            Hint(
                r"^(?!.*(?:\bdb\b|wave|key|block|gate|pulse|altitude|height|slant))"
                r".*(?:distance|length|\bspan\b|\bkm\b|\bmiles?\b)"
            ),
        ),
    },
    "db_per_km": {
        "spellings": f"{_CHANNEL}?{_LOSS}coeff(?:icient)?",
        "spellings_with_unit": f"(?:specific)?{_CHANNEL}?(?:{_LOSS}|alpha|α)|{_CHANNEL}",
        "hints": (Hint(r"\battenuation|^alpha|^α|\bdb (?:per )?k?m\b"),),
        "doubts": _attenuation_doubts,
    },
    "channel_db": {
        "spellings_with_unit": f"(?:total)?(?:{_CHANNEL}|{_FREE_SPACE}){_LOSS}|attenuation",
        "hints": (Hint(r"^(?=.*\b(?:fib|link|channel|path|span)).*(?:loss|attenu)"),),
        "unit_advice": _AS_A_LOSS,
        "doubts": _loss_doubts,
    },
    "transmittance": {
        "spellings": f"{_CHANNEL}?{_TRANSMITTANCE}|{_CHANNEL}efficiency|(?:eta|η|t){_CHANNEL}",
        "hints": (Hint(rf"^(?!.*{_PARTS}).*(?:transmi[st][tsa]|(?:link|total|overall) eff)"),),
        "unit_advice": "in dB it is channel_db, as a positive number",
    },
    "extra_db": {
        "adds": True,
        "spellings": f"{_PART}{{1,3}}{_LOSS}|{_LOSS}(?:at|in|of)?{_PART}",
        "hints": (
            Hint(rf"^(?=.*{_PARTS})(?!.*detect).*(?:\beff|transmi|throughput)", True, _OPTICS),
            Hint(r"^(?!.*(?:return|budget|\bmax|toler)).*(?:loss|penalty|margin)", True),
        ),
        "unit_advice": _AS_A_LOSS,
    },
    "efficiency": {
        "spellings": (
            f"{_DETECTOR}?(?:(?:photon|system)?detection|quantum|{_DETECTOR})eff(?:iciency)?"
            "|[sp]de|(?:eta|η)(?:d|det|detector)"
        ),
        "hints": (
            Hint(
                rf"{_NOT_OF_CORRECTION}(?!.*(?:link|channel|total|overall))"
                rf"(?:(?!.*{_PARTS})|(?=.*detect)).*(?:\beff|^eta|^η|\b[sp]?de\b|\bqe\b)"
            ),
        ),
    },
    "dark": {
        "spellings": f"{_DARK}{_CHANCE}|pdark",
        "hints": (Hint(r"dark|\bdcr\b|^p ?dc?$"),),
    },
    "dark_hz": {
        "spellings_with_unit": f"{_DARK}(?:rate)?(?:perdetector)?",
        "hints": (Hint(r"dark|\bdcr\b"),),
    },
    "background": {
        "spellings": f"{_STRAY}{_CHANCE}",
        "hints": (Hint(r"background|stray|raman|\bbg\b|noise (?:count|click|prob|photon)"),),
    },
    "background_hz": {
        "spellings_with_unit": f"{_STRAY}(?:rate)?(?:perdetector)?",
        "hints": (Hint(r"background|stray|raman|\bbg\b|noise"),),
    },
    "window": {
        "spellings_with_unit": (
            "(?:detection|detector|coincidence|time|timing)?(?:gate|gating|window)"
            "(?:width|window|length|duration|time)?"
        ),
    },
    "detectors": {
        "spellings": "(?:n|no|num|number)(?:of)?detectors|detectorcount",
        "needs": "dark_hz background_hz",  # otherwise it mostly names their make
    },
    "misalignment": {
        "spellings": (
            "e(?:d|det|detector|mis|opt)|(?:optical|polari[sz]ation)?misalignment(?:error)?"
            "(?:rate|prob(?:ability)?)?|(?:optical|intrinsic)(?:qber|error(?:rate)?)"
        ),
        "hints": (
            Hint(r"visib|^vis\b|^v$|contrast", form=_VISIBILITY),
            Hint(rf"{_NOT_OF_CORRECTION}.*(?:misal|qber|\berr)"),
        ),
    },
    "visibility": {"spellings": "(?:interference|interferometer|fringe|optical)visibility"},
    "mu": {
        "spellings": (
            "(?:signal)?(?:mean|average|avg)(?:photon(?:number|s)|numberofphotons)(?:perpulse)?"
            "(?:mu|μ)?|photonsperpulse|signal(?:state)?(?:intensity|mu|μ)|(?:mu|μ)signal"
        ),
        "hints": (Hint(r"^(?!.*(?:decoy|vacuum|prob)).*(?:photon n|photons|intensity|flux)"),),
    },
    "clock": {
        "spellings": (
            "(?:system|laser|source)?(?:clock|pulse|(?:pulse)?rep(?:etition)?)"
            "(?:rate|freq(?:uency)?)"
        ),
        "hints": (Hint(r"clock|repetition|^freq|gating (?:rate|freq)|(?:source|symbol) rate"),),
    },
    "dead_time": {
        "spellings": f"{_DETECTOR}?(?:dead|holdoff)time",
        "hints": (Hint(r"\bdead|hold ?off|recovery|reset time"),),
    },
    "afterpulse": {
        "spellings": f"{_DETECTOR}?afterpuls(?:es?|ing){_CHANCE}|pap",
        "hints": (Hint(r"after ?puls"),),
    },
    "signals": {"aliases": ()},  # a log's count of pulses asks for no finite key
    "time": {"on_request": True, "special": _moment},
}


def as_on_data_sheets(column: Column) -> Column:
    """Add to the column of a setting what is known of it in data sheets."""
    return column._replace(**_DETAILS.get(column.name, {}))


def described(name: str) -> Column:
    """Return a setting's column, which also reads the value of its option."""
    return as_on_data_sheets(column_of(SETTINGS.get(name) or PARAMETERS[name]))
