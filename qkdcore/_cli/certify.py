"""`qkdcore certify`."""

import math
import warnings
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any

import click

from .. import LowerBoundWarning, _certify, best_key_rate
from .._base.qubit_setting import TUNABLE
from . import options, summary
from .errors import FAILED
from .progress import progress


@click.command(short_help="Prove that the key rate is positive.")
@click.argument("protocol", type=options.PROTOCOL)
@click.option("--m", type=options.BLOCK, required=True, help="Block length.")
@click.option("--q", type=options.or_best("q"), help="Added noise.  [required]")
@options.setting_option("correlation")
@options.setting_option("m2")
@options.setting_option("q2")
@options.channel_options
@options.correction_options
@options.json_option
@options.error_rate
def certify(protocol: str, p: float, as_json: bool, **settings: Any) -> None:
    """Prove in ball arithmetic that PROTOCOL (bb84 or six-state) gives a key at the error rate P.

    The exit status is 0 if that is proved and 1 if it is not. Needs the certify extra. A noise
    that is 'best' is first found by best_key_rate; Python's certify takes numbers only.

    \b
      qkdcore certify bb84 0.131 --m 100000 --q 0.448
      qkdcore certify six-state 14.5% --m 200 --q best
      qkdcore certify bb84 13.26% --m 100 --q 0.43 --correlation 0.03 --m2 1e7 --q2 0.36
    """
    if click.get_current_context().get_parameter_source("q") == click.core.ParameterSource.DEFAULT:
        raise click.UsageError("Missing option '--q': give the added noise, or best")
    found = _best_noise(protocol, p, settings)
    with progress("Proving") as advance:
        result = _certify.certify(protocol, p, progress=advance, **settings | found)
    if as_json:
        options.echo_json(result)
    else:
        summary.echo_lines(_lines(result) | {f"best {name}": repr(x) for name, x in found.items()})
    click.get_current_context().exit(0 if result.proved else FAILED)


def _best_noise(protocol: str, p: float, settings: dict[str, Any]) -> dict[str, Any]:
    """Return the noises that were left to a search, which is no part of the proof."""
    free = [name for name in TUNABLE if name in settings and settings[name] is None]
    if not free:
        return {}
    with progress("Searching") as advance, warnings.catch_warnings():
        warnings.simplefilter("ignore", LowerBoundWarning)
        best = best_key_rate(protocol, p, progress=advance, **settings)
    if not best.has_key:
        warnings.warn("the search found no noise that gives a key, so none is added", stacklevel=1)
    return {name: getattr(best, name) for name in free}


def _lines(result: _certify.Certificate) -> dict[str, str]:
    if result.proved:
        rate = _exp(result.log_rate_lower, ROUND_FLOOR)
        lines = {"proved": f"the rate is at least {rate} secret bits per sifted bit"}
    else:
        lines = {"not proved": result.reason}
    for name, lower, upper in (
        ("H(X|E)", result.log_eve_lower, result.log_eve_upper),
        ("H(X|Y)", result.log_bob_lower, result.log_bob_upper),
    ):
        lines[name] = f"{_exp(lower, ROUND_FLOOR)} to {_exp(upper, ROUND_CEILING)} bits per block"
    return lines


def _exp(log: float, rounding: str) -> str:
    """Return e^log to nine digits, rounded so that a bound stays a bound."""
    if log in (0, -math.inf):
        return "1" if log == 0 else "0"
    context = Context(prec=30, Emin=-(10**18 - 1))
    nearest = context.exp(Decimal(log))
    value = context.next_minus(nearest) if rounding == ROUND_FLOOR else context.next_plus(nearest)
    context.prec, context.rounding = 9, rounding
    return format(context.plus(min(value, Decimal(1))), "g")
