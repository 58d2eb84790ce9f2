"""The sizes up to which two rounds, or six-state with px != py, are exact."""

from .._base.setting import Setting

MAX_M_TWO_SPINS = 32  # one round of six-state with px != py

# For each kind of channel: the largest m with q2 > 0 at all, and the largest exact m2 for each m
# from 2 on (1 for every later m). These keep each matrix under 1300 rows, and a rate to seconds.
_TWO_ROUNDS = {
    "bb84": (64, (26, 10, 6, 5, 4, 4, *[3] * 5, *[2] * 24)),
    "six-state": (64, (8, 5, 4, 3, 3, *[2] * 8)),
    "six-state with px != py": (16, (7, 4, 3, *[2] * 5)),
}


def _kind(setting: Setting) -> str:
    _, px, py = setting.rates
    if setting.protocol == "six-state" and px != py:
        return "six-state with px != py"
    return setting.protocol


def two_rounds_are_exact(setting: Setting) -> bool:
    """Return whether a size with m > 1 and q2 > 0 is exact, or refuse it as the method asks."""
    kind = _kind(setting)
    longest, exact_m2 = _TWO_ROUNDS[kind]
    if setting.m > longest:
        raise ValueError(
            f"m must be at most {longest} for {kind} with a second round of noise (q2 > 0), "
            f"got m={setting.m}; with q2=0 any m works"
        )
    index = int(setting.m) - 2
    limit = exact_m2[index] if index < len(exact_m2) else 1
    if setting.method == "exact" and limit < setting.m2 < float("inf"):
        raise past_limit(f"{kind} at m={setting.m} is exact up to m2={limit}, got m2={setting.m2}")
    return setting.m2 <= limit


def past_limit(limit: str) -> ValueError:
    return ValueError(f"{limit}; method='bound' or method='auto' gives a rigorous lower bound")
