"""Results as text for people: one labelled line for each fact."""

import math
from decimal import ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

import click

from .._base.results import BestRate, BestThreshold

_DIGITS = 6


def _rounding(exact: bool) -> str:
    return ROUND_HALF_EVEN if exact else ROUND_FLOOR  # rounded down, a lower bound is still one


def marked(text: str, exact: bool) -> str:
    """Say so if a value is only a lower bound."""
    return text if exact else f"at least {text} (lower bound)"


def percent(rate: float, exact: bool = True) -> str:
    """Return a rate in percent, to four decimals."""
    return f"{Decimal(rate).quantize(Decimal('1e-6'), _rounding(exact)):.4%}"


def from_log(log: float, exact: bool = True) -> str:
    """Return e^log to six digits, even where a double cannot hold it."""
    if log == -math.inf:
        return "0"
    wide = Context(prec=20, Emin=-(10**17))
    value = wide.exp(Decimal(log))
    wide.prec, wide.rounding = _DIGITS, _rounding(exact)
    return format(wide.plus(value), "g" if value >= Decimal("0.001") else "e")


def setting_lines(
    result: BestRate[float, bool] | BestThreshold, searched: set[str]
) -> dict[str, str]:
    """Describe the preprocessing; `searched` names the settings that were optimised."""
    two_rounds = result.m2 != 1 or result.q2 != 0 or "m2" in searched
    lines = {}
    for name in ("m", "q", "m2", "q2") if two_rounds else ("m", "q"):
        value = getattr(result, name)
        if name.startswith("m"):
            text = f"{value:.0f}"
        elif value == 0.5 and isinstance(result, BestThreshold):
            text = "0.5 (as a limit)"
        else:
            text = f"{value:.{_DIGITS}g}" if name in searched else repr(value)
        lines[f"best {name}" if name in searched else name] = text
    return lines


def echo_lines(lines: dict[str, str]) -> None:
    """Print labels and values in two columns."""
    width = max(map(len, lines))
    for label, text in lines.items():
        click.echo(f"{label:<{width}}  {text}")
