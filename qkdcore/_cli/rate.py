"""`qkdcore rate`."""

import math
import sys
from typing import Any

import click

from .. import BestRate, Entropies, best_key_rate, entropies
from . import options, summary
from .no_key import remedies
from .progress import progress
from .search import channel, fixed, is_plain_call, search_options, searched

_PRINTED = 1e-6  # a smaller relative change does not show in six digits


@click.command(short_help="The secret key rate at one error rate.")
@click.argument("protocol", type=options.PROTOCOL)
@search_options(options.BLOCKS)
@options.error_rate
def rate(protocol: str, p: float, as_json: bool, **settings: Any) -> None:
    """Print the secret bits per sifted bit of PROTOCOL (bb84 or six-state) at the error rate P.

    The rate is asymptotic, and for single photons. The added noise is optimised unless --q is
    given, as in best_key_rate. Python's key_rate adds none, which is --q 0. With no key, the
    command says whether blocks or advantage distillation would give one.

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
        return
    if result.has_key and is_plain_call():
        plain = entropies(protocol, p, **channel(settings))
        if not math.isclose(plain.rate, result.rate, rel_tol=_PRINTED):
            size = summary.from_log(plain.log_rate) if plain.has_key else "no key"
            details["note"] = f"q was optimised; --q 0 gives {size}, as key_rate() does in Python"
    summary.echo_lines({"rate": _describe(result)} | details)
    if not result.has_key:
        with progress("Trying other preprocessing") as advance:
            advice = remedies(protocol, p, channel(settings), advance)
        summary.echo_lines(advice)


def _describe(result: BestRate[float, bool] | Entropies[float, bool]) -> str:
    if result.has_key:
        size = summary.from_log(result.log_rate, result.exact)
        return summary.marked(f"{size} secret bits per sifted bit", result.exact)
    verdict = "no key" if result.exact else "no key by the lower bound"
    if result.rate <= -sys.float_info.min:
        return f"-{summary.from_log(math.log(-result.rate))} ({verdict})"
    return f"0 ({verdict})" if isinstance(result, BestRate) else verdict
