"""What `qkdcore rate` says where there is no key: which preprocessing would give one."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

from .. import BestRate, ConvergenceError, LowerBoundWarning, best_key_rate
from .._base.checks import MAX_BLOCK
from .._base.qubit_setting import PARAMETERS
from . import summary

# The longest blocks that are tried exactly, which keeps the advice to about a second. Past them
# the lower bound serves, which is tight for long blocks. Unequal px and py are far dearer.
_EXACT, _EXACT_WITH_UNEQUAL_BASES = 100, 10


def remedies(
    protocol: str, p: float, channel: Mapping[str, Any], progress: Callable[[], object]
) -> dict[str, str]:
    """Return a line for each kind of preprocessing, with the command that gives its best key."""
    given = [f"--{n} {value!r}" for n, value in channel.items() if value != PARAMETERS[n].default]
    command = ["qkdcore rate", protocol, repr(p), *given]

    def search(name: str, lengths: range, method: str = "auto") -> str | None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LowerBoundWarning)  # the line says "at least"
            keywords = {**channel, name: lengths, "method": method, "progress": progress}
            try:
                best: BestRate[float, bool] = best_key_rate(protocol, p, **keywords)
            except ConvergenceError:  # advice must not make the command fail
                return "the search did not converge"
            if not best.has_key:
                return None
            # What the command will print, with its one length.
            length = round(getattr(best, name))
            best = best_key_rate(protocol, p, **keywords | {name: length})
        options = [f"--{name} {length}"] * (length > 1) + [f"--method {method}"] * (
            method != "auto"
        )
        rate = "at least " * (not best.exact) + summary.from_log(best.log_rate, best.exact)
        return f"{rate}{', two-way' * best.two_way}: {' '.join(command + options)}"

    px, py = (p if channel[name] is None else channel[name] for name in ("px", "py"))
    longest = _EXACT_WITH_UNEQUAL_BASES if protocol == "six-state" and px != py else _EXACT
    noise = search("m", range(1, 2))
    blocks = search("m", range(2, longest + 1)) or search(
        "m", range(longest, MAX_BLOCK + 1), "bound"
    )
    return ({"with noise": noise} if noise else {}) | {
        "with blocks": blocks or "no key was found",
        "with distillation": search("distil", range(2, MAX_BLOCK + 1)) or "no key was found",
    }
