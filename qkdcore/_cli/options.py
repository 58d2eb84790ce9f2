"""What the commands share: option types, option decorators and JSON output.

The types turn text into checked numbers. Errors and warnings need no handling in a command:
see `errors.py`.
"""

import dataclasses
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import wraps
from itertools import chain
from typing import Any, TypeVar, cast, overload

import click

from .._base import checks, parameters
from .._base.qubit_setting import PARAMETERS

_Function = TypeVar("_Function", bound=Callable[..., Any])

MAX_POINTS = 10**9
MAX_LISTED = 10**6


class EvenlySpaced(Sequence[float]):
    """The points of `a:b:n`, made on demand. Each is the double nearest to its exact value."""

    def __init__(self, first: float, last: float, points: int) -> None:
        start, stop = Fraction(repr(first)), Fraction(repr(last))
        step = (stop - start) / max(points - 1, 1)
        self._scale = math.lcm(start.denominator, step.denominator)
        self._start, self._step = int(start * self._scale), int(step * self._scale)
        self._indices = range(points)
        self._text = f"EvenlySpaced({first!r}, {last!r}, {points})"

    def __len__(self) -> int:
        return len(self._indices)

    @overload
    def __getitem__(self, index: int) -> float: ...
    @overload
    def __getitem__(self, index: slice) -> list[float]: ...
    def __getitem__(self, index: int | slice) -> float | list[float]:
        if isinstance(index, slice):
            return [self._point(i) for i in self._indices[index]]
        return self._point(self._indices[index])

    def __iter__(self) -> Iterator[float]:
        return map(self._point, self._indices)

    def __repr__(self) -> str:
        return self._text

    def _point(self, index: int) -> float:
        return (self._start + index * self._step) / self._scale


def _number(name: str, text: str, allowed: str) -> float:
    """Read 0.12 or 12%. Decimal arithmetic makes the two the very same double."""
    digits = text.strip().removesuffix("%")
    try:
        value = Decimal(digits)
        return float(value.scaleb(-2) if "%" in text else value)
    except (ArithmeticError, ValueError):
        raise ValueError(f"{name} must be {allowed}, got {text!r}") from None


def _real(name: str, text: str) -> float:
    return _number(name, text, "a number")


def _rate(name: str, text: str) -> float:
    value = _number(name, text, "a number such as 0.12 or 12%")
    if not 0 <= value <= 0.5 and "%" in text:
        raise ValueError(f"{name} must be from 0% to 50%, got {text}")
    if 0.5 < value <= 50:
        raise ValueError(
            f"{name} must be a number from 0 to 0.5, got {text}; "
            f"{value:g}% is {value / 100:g}, and may be written {value:g}%"
        )
    return checks.error_rate(name, value)


def _whole(name: str, text: str) -> float:
    """Read 1000 or 1e3 as an int; anything else stays a float, for the caller to refuse."""
    if "%" in text:
        raise ValueError(f"{name} must be a whole number, got {text!r}")
    value = _number(name, text, "a whole number")
    if math.isinf(value) and "inf" not in text.lower():
        raise ValueError(f"{name} must be a whole number, got {text}, which is too large")
    return int(value) if abs(value) < 1e15 and value.is_integer() else value


def _block(name: str, text: str) -> int:
    return checks.block_length(name, _whole(name, text))


def _joined(name: str, parts: list[Sequence[float]]) -> Sequence[float]:
    if len(parts) == 1:
        return parts[0]
    if (count := sum(map(len, parts))) > MAX_LISTED:
        raise ValueError(
            f"{name} lists {count} values; a list may have {MAX_LISTED}, a single range more"
        )
    return tuple(chain.from_iterable(parts))


def _rate_range(name: str, text: str) -> Sequence[float]:
    match text.split(":"):
        case [single]:
            return (_rate(name, single),)
        case [first, last, count]:
            start, stop = _rate(name, first), _rate(name, last)
            if ("%" in first) != ("%" in last) and (stop if "%" in first else start) != 0:
                raise ValueError(f"{name} needs % on both ends or on neither, got {text}")
            points = _whole(f"n in {name}={text}", count)
            fewest = 1 if start == stop else 2
            if isinstance(points, int) and fewest <= points <= MAX_POINTS:
                return EvenlySpaced(start, stop, points)
            raise ValueError(
                f"{name}=a:b:n needs a number of points n from 2 to {MAX_POINTS}, got {text}"
            )
    raise ValueError(f"{name} must be a rate, a list, or a:b:n for n points, got {text!r}")


def _rates(name: str, text: str) -> Sequence[float]:
    return _joined(name, [_rate_range(name, part) for part in text.split(",")])


def _block_range(name: str, text: str, infinite: bool) -> Sequence[float]:
    match text.split(":"):
        case [single]:
            check = checks.block_length_or_inf if infinite else checks.block_length
            return (check(name, _whole(name, single)),)
        case [first, last] if math.inf not in (_whole(name, first), _whole(name, last)):
            if lengths := range(_block(name, first), _block(name, last) + 1):
                return lengths
    raise ValueError(
        f"{name} must be a block length, a list, or a:b with a <= b <= {checks.MAX_BLOCK}, "
        f"got {text!r}"
    )


def _blocks(name: str, text: str, infinite: bool = False) -> Sequence[float]:
    return _joined(name, [_block_range(name, part, infinite) for part in text.split(",")])


class _Parsed(click.ParamType):  # type: ignore[type-arg, unused-ignore]  # generic in newer clicks
    """A type whose errors name the argument themselves, as those of the Python functions do."""

    def __init__(self, name: str, parse: Callable[[str, str], object]) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return value
        try:
            return self._parse((param and param.name) or self.name, value)
        except ValueError as error:
            raise click.UsageError(str(error), ctx) from None


PROTOCOL = _Parsed("protocol", lambda _, text: checks.protocol(text))
NUMBER = _Parsed("number", _real)  # 0.95 or 95%
RATE = _Parsed("rate", _rate)  # 0.12 or 12% -> float
RATES = _Parsed("rates", _rates)  # a rate, a:b:n, or a list of those -> Sequence[float]
BLOCK = _Parsed("length", _block)  # 1000 or 1e3 -> int
BLOCKS = _Parsed("lengths", _blocks)  # a length, a:b (a range), or a list of those -> Sequence
BLOCKS_OR_INF = _Parsed("lengths", lambda name, text: _blocks(name, text, infinite=True))
WORKERS = _Parsed("count", lambda name, text: checks.workers(_whole(name, text)))


def stacked(*decorators: Callable[[Any], Any]) -> Callable[[_Function], _Function]:
    """Join decorators into one; --help lists their options in the order given."""

    def decorate(function: _Function) -> _Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def or_best(name: str) -> Any:
    """Return the type of a setting that may be "best", which becomes None."""
    kind = PARAMETERS[name].kind

    def parse(name: str, text: str) -> float | None:
        if text.strip().lower() == "best":
            return None
        return _rate(name, text) if kind == parameters.RATE else kind.check(name, _real(name, text))

    return _Parsed("number|best", parse)


def setting_option(name: str, lengths: Any = None) -> Callable[[Any], Any]:
    """Declare a setting's option. With `lengths`, the type of candidates, a search may tune it."""
    parameter = PARAMETERS[name]
    kind: Any = RATE if parameter.kind == parameters.RATE else NUMBER
    default, note = parameter.default, ""
    shown = "p" if default is None else f"{default:g}"
    if parameter.kind.whole:
        kind, default = lengths or BLOCK, shown
        note = " The best of a:b or of a,b,c." if lengths else ""
    elif lengths and parameter.tuned_by_default:
        kind, default, shown = or_best(name), None, "best"
    elif parameter.tunable:
        kind = or_best(name)
    text = f"{parameter.help}{note}  [default: {shown}]"
    return click.option(f"--{name}", type=kind, default=default, help=text)


def error_rate(command: _Function) -> _Function:
    """Take the error rate as the argument P, or as --p."""

    @click.argument("p", type=RATE, required=False)
    @click.option(
        "--p",
        "named",
        type=_Parsed("rate", lambda _, text: _rate("p", text)),
        help="The same as P.",
    )
    @wraps(command)
    def with_one(p: float | None, named: float | None, **others: Any) -> Any:
        if p is None and named is None:
            raise click.UsageError("Missing argument 'P': give the error rate, as 0.12 or --p 0.12")
        if p is not None and named is not None:
            raise click.UsageError(f"give the error rate once, got {p} and --p {named}")
        return command(p=named if p is None else p, **others)

    return cast("_Function", with_one)


channel_options = stacked(setting_option("px"), setting_option("py"))
correction_options = stacked(setting_option("f"), setting_option("beta"))
method_option = click.option(
    "--method",
    type=click.Choice(checks.METHODS, case_sensitive=False),
    default="auto",
    help="exact refuses sizes past the exact limits; bound gives a rigorous lower bound; "
    "auto, the default, is exact where it can be.",
)
workers_option = click.option(
    "--workers", type=WORKERS, default=1, help="Cores to use; -1 is all.  [default: 1]"
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def _plain(value: object) -> object:
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)  # JSON has no number for these
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value


def echo_json(result: Any) -> None:
    """Print the fields of a result as strict JSON. Infinities become "inf" and "-inf"."""
    click.echo(json.dumps(_plain(dataclasses.asdict(result)), allow_nan=False))
