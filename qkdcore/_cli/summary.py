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
    names = ["m", "q"] if result.distil == 1 else ["distil", "q"]
    if result.correlation or "correlation" in searched:
        names.append("correlation")
    if result.m2 != 1 or result.q2 != 0 or "m2" in searched:
        names += ["m2", "q2"]
    if "distil" in searched and result.distil == 1:
        names.append("distil")
    return {
        f"best {name}" if name in searched else name: _described(result, name, name in searched)
        for name in names
    }


def _described(result: BestRate[float, bool] | BestThreshold, name: str, searched: bool) -> str:
    value = getattr(result, name)
    if name in ("m", "m2", "distil"):
        return f"{value:.0f}" + (" (two-way)" if name == "distil" and value > 1 else "")
    at_limit = name == "correlation" and result.m == result.m2 == math.inf and searched
    if at_limit or (value == 0.5 and name != "correlation" and isinstance(result, BestThreshold)):
        return f"{value:g} (as a limit)"
    if not searched:
        return repr(value)
    if value and _is_idle(result, value):
        return "0 (no noise)"
    return f"{value:.{_DIGITS}g}"


def _is_idle(result: BestRate[float, bool] | BestThreshold, noise: float) -> bool:
    """Whether a best noise is too faint to show. It gains about as much as it is large."""
    if result.correlation:  # then the rare blocks with many flips decide
        return False
    if isinstance(result, BestThreshold):
        return bool(noise * result.m * result.m2 < 10 ** -(_DIGITS + 1))
    return bool(noise < result.rate * 10**-_DIGITS)


def echo_lines(lines: dict[str, str]) -> None:
    """Print labels and values in two columns."""
    width = max(map(len, lines))
    for label, text in lines.items():
        click.echo(f"{label:<{width}}  {text}")
