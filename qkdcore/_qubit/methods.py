"""Which method serves a setting, and which settings are refused. The limits on sizes are all here.

Only those of the compiled single round are not: that engine estimates its own work, and reports
that it gave the bound.
"""

import enum
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Points, distinct
from .._base.qubit_setting import NEARLY_HALF, Setting, check_together
from .._base.workspace import check_stop
from .branches import branches_of
from .single_round import LONGEST_TWO_SPINS


class Method(enum.Enum):
    INDEPENDENT = "one round of independent noise, on the compiled engine"
    LINEAR = "a noise so near 1/2 that the informations are scaled from a twin's"
    BLOCKS = "the blocks of any law of the flips, and their products in a second round"
    PRUNED = "the first-order bound, and the remainder of the heaviest levels of those products"
    FIRST_ORDER = "the first-order bound from those blocks, or its limit at m2 = inf"
    DISTILLATION = "advantage distillation, in closed form"


class Route(NamedTuple):
    method: Method
    setting: Setting  # the simplest with the same terms; for LINEAR, the twin
    # Eve gets classical copies for her second kind of qubit, which is a lower bound. For
    # INDEPENDENT, only if the engine gives up.
    copies: bool = False
    scale: float = 1.0  # of the twin's informations


class _Sizes(NamedTuple):
    name: str
    longest: tuple[int, int]  # m, with correlation or a second noise: for m2 = 1, and for more
    exact_m2: tuple[int, ...]  # for each m from 2 on; 1 for every later m
    pruned_m2: tuple[int, ...]  # likewise


MAX_M_CORRELATED = 2000  # the work grows as m² to m³, and takes seconds here

# The exact sizes keep each matrix under 1300 rows, and a rate to seconds. The pruned ones end
# where the bound misses a few percent of H(X|E), or its structure takes seconds to build.
_BB84 = _Sizes(
    "bb84",
    (MAX_M_CORRELATED, 3000),
    (26, 10, 6, 5, 4, 4, *[3] * 5, *[2] * 24),
    (32, 14, 10, *[8] * 4, 6, 6, 5, 5, *[4] * 8, *[3] * 16, *[2] * 28),
)
_SIX_STATE = _Sizes(
    "six-state", (300, 500), (8, 5, 4, 3, 3, *[2] * 8), (12, 8, 7, 6, 6, 4, 4, *[3] * 4, *[2] * 12)
)
_UNEVEN = _Sizes(
    "six-state with px != py", (300, 500), (7, 4, 3, *[2] * 5), (10, 6, 5, 4, 4, 3, 3, *[2] * 8)
)
MAX_M_TWO_SPINS = 32  # in the blocks of any law, where both kinds of qubit have a spin

# An added noise with this bias acts linearly to 10 digits, and still shows to 10 digits.
_LINEAR_BIAS = 2e-5
_ANY = 0.25  # stands for a noise or a correlation that a search is yet to choose


def is_plain(setting: Setting) -> bool:
    """Return whether the compiled engine takes a setting as it is. Most calls are of this kind."""
    return setting.m2 == 1 == setting.distil and not (setting.q2 or setting.correlation)


def route(setting: Setting) -> Route:
    """Return how to compute a valid setting, or raise ValueError if it is past the limits."""
    if setting.distil > 1:
        q = 0.5 if 0.5 in (setting.q, setting.q2) else _total_noise(setting)
        return Route(Method.DISTILLATION, setting._replace(q=q, q2=0.0))
    if setting.q2 == 0 and (setting.correlation == 0 or setting.m == 1 or setting.q == 0):
        return _one_round(setting, setting.q)
    if setting.q == 0.5 or setting.q2 == 0.5:
        return _one_round(setting, 0.5)
    if setting.m == 1 or setting.q == 0:
        setting = setting._replace(correlation=0.0)
    if setting.m == 1 and (setting.m2 == math.inf or setting.method == "bound"):
        return _one_round(setting, _total_noise(setting))
    sizes = _sizes(setting)
    longest = sizes.longest[setting.m2 > 1]
    if setting.m > longest:
        noise = "correlated noise" if setting.correlation else "a second round of noise (q2 > 0)"
        limit = "; best_threshold gives the limit m = m2 = inf" * (setting.m == math.inf)
        raise ValueError(
            f"m must be at most {longest} for {sizes.name} with {noise}, got m={setting.m}; "
            f"with q2=0 and correlation=0 any m works{limit}"
        )
    linear = _linear_twin(setting) if setting.method != "bound" or setting.m2 == math.inf else None
    if linear and setting.m2 < math.inf:  # the twin is one exact block
        return linear if setting.m <= sizes.longest[0] else _from_blocks(setting, sizes)
    if setting.m == 1:
        return _one_round(setting, _total_noise(setting))
    if linear:
        return route(linear.setting._replace(m2=math.inf))
    return _from_blocks(setting, sizes)


def _total_noise(setting: Setting) -> float:
    return min(setting.q + setting.q2 * (1 - 2 * setting.q), NEARLY_HALF)


def _one_round(setting: Setting, q: float) -> Route:
    if setting.m2 != 1 or setting.q2 or setting.correlation or q != setting.q:
        setting = setting._replace(m=setting.m * setting.m2, q=q, m2=1, q2=0.0, correlation=0.0)
    if (
        setting.px == setting.py
        or setting.m in (1, math.inf)
        or setting.method == "bound"
        or q == 0.5
        or not _has_two_spins(setting)
    ):
        return Route(Method.INDEPENDENT, setting)
    if setting.m > LONGEST_TWO_SPINS:
        _refuse_if_exact(setting, f"{_UNEVEN.name} is exact up to m={LONGEST_TWO_SPINS}", "m")
    return Route(Method.INDEPENDENT, setting, copies=True)


def _has_two_spins(setting: Setting) -> bool:
    branches = branches_of(setting)
    return len(branches) == 2 and branches[1].error > 0 and not branches[1].classical


def _sizes(setting: Setting) -> _Sizes:
    if setting.protocol == "bb84":
        return _BB84
    return _SIX_STATE if setting.rates[1] == setting.rates[2] else _UNEVEN


def _from_blocks(setting: Setting, sizes: _Sizes) -> Route:
    copies = sizes is _UNEVEN and setting.m > MAX_M_TWO_SPINS and len(branches_of(setting)) == 2
    if copies:
        _refuse_if_exact(setting, f"{sizes.name} is exact up to m={MAX_M_TWO_SPINS}", "m")
    limit = _longest(sizes.exact_m2, setting)
    if limit < setting.m2 < math.inf:
        _refuse_if_exact(setting, f"{sizes.name} at m={setting.m} is exact up to m2={limit}", "m2")
    if setting.method == "bound" or setting.m2 > _longest(sizes.pruned_m2, setting):
        return Route(Method.FIRST_ORDER, setting, copies)
    return Route(Method.BLOCKS if setting.m2 <= limit else Method.PRUNED, setting, copies)


def _longest(table: tuple[int, ...], setting: Setting) -> int:
    index = int(setting.m) - 2
    return table[index] if index < len(table) else 1


def _linear_twin(setting: Setting) -> Route | None:
    """Return one block with less noise, if both informations go as the square of the bias."""
    independent_bits = setting.m / (1 + setting.correlation * (setting.m - 1))
    first = min(1.0, math.sqrt(independent_bits) * (1 - 2 * setting.q))
    blocks = setting.m2 if setting.m2 < math.inf else 1
    if math.sqrt(blocks) * first * (1 - 2 * setting.q2) >= 0.99 * _LINEAR_BIAS:
        return None
    twin = setting._replace(m2=1, q2=(1 - min(1.0, _LINEAR_BIAS / first)) / 2)
    if setting.correlation and first < _LINEAR_BIAS:
        twin = twin._replace(q=(1 - _LINEAR_BIAS / math.sqrt(independent_bits)) / 2)
    biases = [(1 - 2 * each.q) * (1 - 2 * each.q2) for each in (setting, twin)]
    return Route(Method.LINEAR, twin, scale=blocks * (biases[0] / biases[1]) ** 2)


def near_limits(points: Points, free: Set[str] = frozenset()) -> Iterator[Setting]:
    """Yield the points that `route` could refuse, so that it can do so before any work.

    One point of each kind comes first, which makes the refusal quick however long the arrays are.
    """
    column = {name: distinct(values) for name, values in points.columns.items()}
    p, m, m2 = column["p"], column["m"], column["m2"]
    noisy = (column["q2"] > 0) | (column["correlation"] > 0) | bool(free & {"q2", "correlation"})
    suspect = noisy & (m > 1)
    if points.method == "exact" and column.keys() & {"px", "py"}:
        suspect = suspect | (m * m2 > LONGEST_TWO_SPINS)
    if not suspect.any():
        return
    indices = np.flatnonzero(np.broadcast_to(suspect, points.size))
    kind = (m * 2**24 + np.minimum(m2, 2**24 - 1)) * 2 + (
        column.get("px", p) == column.get("py", p)
    )
    for name in ("q", "q2", "correlation"):
        kind = 2 * kind + (column[name] == 0)
    firsts = np.unique(np.broadcast_to(kind, points.size)[indices], return_index=True)[1]
    for index in itertools.chain(indices[firsts[::-1]], np.delete(indices, firsts)):
        check_stop()
        yield points.setting(int(index))


def refuse_search(base: Setting, lengths: Mapping[str, Sequence[float]], free: Set[str]) -> None:
    """Raise now what the largest candidate of a search, or a scan's point, would raise later."""
    if lengths["distil"][0] > 1:
        check_together(base._replace(**_each(lengths, 0)), for_threshold=True)
        return
    noises: dict[str, Any] = dict.fromkeys(free, _ANY)
    largest = base._replace(**_each(lengths, -1) | noises)._replace(distil=1)
    seconds = *lengths["m2"][:-3:-1], lengths["m2"][0]  # one may be inf, and 1 has its own limit
    for m, m2 in itertools.product(lengths["m"][:-3:-1], seconds):
        candidate = largest._replace(m=m, m2=m2, q2=largest.q2 if m2 > 1 else base.q2)
        if not is_correlated_limit(candidate, free):
            route(candidate)


def _each(lengths: Mapping[str, Sequence[float]], index: int) -> dict[str, Any]:
    return {name: candidates[index] for name, candidates in lengths.items()}


def is_correlated_limit(setting: Setting, free: Set[str]) -> bool:
    """Return whether a search asks for the limit of correlated noise, which has a closed form."""
    return setting.m == setting.m2 == math.inf and free >= {"q", "q2", "correlation"}


def refuse_given_up(way: Route) -> None:
    """Raise if a route's engine gave only a bound, and the setting asks for an exact result."""
    setting = way.setting
    p, px, py = setting.rates
    past = f"q={setting.q}, m={setting.m} is past the exact limit"
    if way.method is not Method.INDEPENDENT:
        cause = "H(X|E) is so small here that doubles do not give its digits for this noise"
    elif way.copies:
        cause = (
            f"p={p}, px={px}, py={py}, {past}: with px != py and error rates this high, only m up "
            "to 64 is sure to be exact"
        )
    else:
        cause = (
            f"p={p}, {past}: with a phase error rate this near 0.5 only m up to 300 is sure to be "
            "exact"
        )
    _refuse_bound(setting, cause)


def _refuse_if_exact(setting: Setting, limit: str, name: str) -> None:
    _refuse_bound(setting, f"{limit}, got {name}={getattr(setting, name)}")


def _refuse_bound(setting: Setting, cause: str) -> None:
    """Raise if the setting asks for an exact result, which `cause` rules out."""
    if setting.method == "exact":
        raise ValueError(f"{cause}; method='bound' or method='auto' gives a rigorous lower bound")
