"""`qkdcore rate`."""

import math
import sys
from typing import Any

import click

from .. import BestRate, Entropies, best_key_rate, entropies
from . import options, summary
from .progress import progress
from .search import fixed, search_options, searched


@click.command(short_help="The secret key rate at one error rate.")
@click.argument("protocol", type=options.PROTOCOL)
@search_options(options.BLOCKS)
@options.error_rate
def rate(protocol: str, p: float, as_json: bool, **settings: Any) -> None:
    """Print the secret bits per sifted bit of PROTOCOL (bb84 or six-state) at the error rate P.

    \b
      qkdcore rate bb84 12% --m 50 --q 0.28
      qkdcore rate six-state 0.14 --m 1:100
      qkdcore rate bb84 12.5% --m 29 --correlation best
      qkdcore rate bb84 15% --distil 1:10
    """
    result: BestRate[float, bool] | Entropies[float, bool]
    if open_settings := searched(settings):
        with progress("Searching") as advance:
            result = best_key_rate(protocol, p, progress=advance, **settings)
        details = summary.setting_lines(result, open_settings) if result.has_key else {}
    else:
        result = entropies(protocol, p, **fixed(settings))
        eve = f"{summary.from_log(result.log_eve, result.exact)} bits per block"
        details = {
            "H(X|E)": summary.marked(eve, result.exact),
            "H(X|Y)": f"{summary.from_log(result.log_bob)} bits per block",
        }
        if result.two_way:
            details["two-way"] = f"{result.pass_probability:.6g} of the blocks pass distillation"
    if as_json:
        options.echo_json(result)
    else:
        summary.echo_lines({"rate": _describe(result)} | details)


def _describe(result: BestRate[float, bool] | Entropies[float, bool]) -> str:
    if result.has_key:
        size = summary.from_log(result.log_rate, result.exact)
        return summary.marked(f"{size} secret bits per sifted bit", result.exact)
    verdict = "no key" if result.exact else "no key by the lower bound"
    if result.rate <= -sys.float_info.min:
        return f"-{summary.from_log(math.log(-result.rate))} ({verdict})"
    return f"0 ({verdict})" if isinstance(result, BestRate) else verdict
