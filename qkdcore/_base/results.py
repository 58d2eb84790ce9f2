"""What the public functions return, warn about and raise."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from .qubit_setting import TUNABLE, Setting
from .tabular import Tabular

Number = TypeVar("Number")
Flag = TypeVar("Flag")

# A field that is new since 0.1.0 has a default, which results pickled by that version then show.
_ZERO: Any = 0.0
_ONE: Any = 1
_FALSE: Any = False


class LowerBoundWarning(UserWarning):
    """The size is past the exact limits, so the result is a rigorous lower bound."""


class ConvergenceError(RuntimeError):
    """A search did not converge."""


@dataclass(frozen=True)
class Entropies(Tabular, Generic[Number, Flag]):
    """The terms of a key rate. Fields are Python scalars, or arrays for array arguments.

    Attributes
    ----------
    eve, bob
        H(X|E) and H(X|Y), in bits per block.
    log_eve, log_bob
        Their natural logarithms, which never underflow.
    i_ab, i_ae
        1 - bob and 1 - eve, with full relative accuracy where they are small.
    rate
        Secret bits per sifted bit. Negative means no key.
    has_key
        Whether the rate is positive, even where it is too small for a double.
    exact
        False where `eve` and `rate` are lower bounds.
    log_rate
        The natural logarithm of the rate; -inf where there is no key.
    two_way
        True with advantage distillation, which needs messages from Bob to Alice. The entropies are
        then those of a block that passes.
    pass_probability
        The probability that a block passes distillation; 1 without it.
    """

    eve: Number
    bob: Number
    log_eve: Number
    log_bob: Number
    i_ab: Number
    i_ae: Number
    rate: Number
    has_key: Flag
    exact: Flag
    log_rate: Number
    two_way: Flag = _FALSE
    pass_probability: Number = _ONE


@dataclass(frozen=True)
class BestRate(Tabular, Generic[Number, Flag]):
    """The highest key rate and the preprocessing that gives it.

    Where no setting gives a key, `rate` is 0.0, `log_rate` is -inf and `has_key` is False; the
    settings are then the shortest blocks offered, with no added noise. `two_way` is True where
    `distil` is over 1: advantage distillation needs messages from Bob to Alice. `exact` is False if
    the search met a lower bound anywhere.
    """

    rate: Number
    log_rate: Number
    m: Number
    q: Number
    m2: Number
    q2: Number
    has_key: Flag
    exact: Flag
    correlation: Number = _ZERO
    distil: Number = _ONE
    two_way: Flag = _FALSE


@dataclass(frozen=True)
class BestThreshold(Tabular):
    """The highest threshold `p` and the preprocessing that gives it.

    `q` or `q2` is 0.5 where the supremum is the limit of that noise going to 1/2. At
    m = m2 = inf, the correlation's 0 is a limit too. `two_way` and `exact` are as in `BestRate`.
    """

    p: float
    m: float
    q: float
    m2: float
    q2: float
    exact: bool
    correlation: float = 0.0
    distil: float = 1
    two_way: bool = False


def best_settings(setting: Setting) -> dict[str, Any]:
    """Return the fields in which a search reports its preprocessing."""
    tuned = {name: getattr(setting, name) for name in TUNABLE}
    return tuned | {"two_way": setting.distil > 1}
