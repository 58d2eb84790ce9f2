"""What the functions of the qubit model share: the types of their keywords, and their warning."""

import warnings
from typing import Generic, TypedDict, TypeVar

from .._base.results import LowerBoundWarning

Number = TypeVar("Number")


class Keywords(TypedDict, Generic[Number], total=False):
    """For the overloads, which tell type checkers that scalars give scalars."""

    m: Number
    q: Number
    correlation: Number
    m2: Number
    q2: Number
    distil: Number
    px: Number | None
    py: Number | None
    f: Number
    beta: Number
    method: str
    workers: int


def warn_of_bound(method: str, stacklevel: int) -> None:
    if method == "auto":
        warnings.warn(
            "the size is past the exact limits, so the result is a rigorous lower bound; "
            "method='bound' accepts that without this warning",
            LowerBoundWarning,
            stacklevel=stacklevel + 1,
        )
