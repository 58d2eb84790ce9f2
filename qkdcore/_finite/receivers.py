"""What a receiver does with the photons that reach it: the branches of docs/finite-theory.md.

A pulse falls into a branch by a chance that no state can influence. In a sure branch Bob gets a
result that was fixed beforehand, and in any other Eve picks one of those listed.
"""

from collections.abc import Callable
from typing import NamedTuple

from .classes import Basis

# A chance is a sum of these, with s for Bob's share of Z and x for 1 - s. No coefficient is
# negative, so nothing cancels.
MONOMIALS = ("one", "s", "x", "ss", "sx", "xx")

_Z, _X, _BOTH = Basis.Z, Basis.X, Basis.BOTH
_ANYTHING = (_Z, _X, _BOTH, None)


class Branch(NamedTuple):
    chance: dict[str, float]
    clicks: tuple[Basis | None, ...]  # None is no click; the first is what honest light gives

    @property
    def sure(self) -> bool:
        return self.clicks in ((_Z,), (_X,))


# The branches for no photon, for one and, where they differ, for more.
Arrivals = tuple[tuple[Branch, ...], ...]


def active(mismatch: float, dark: float) -> Arrivals:
    sure, unsure = (1 - mismatch) * (1 - dark), mismatch + (1 - mismatch) * dark
    return (
        (Branch({"s": dark}, (_Z, None)), Branch({"x": dark}, (_X, None))),
        (
            Branch({"s": sure}, (_Z,)),
            Branch({"x": sure}, (_X,)),
            Branch({"s": unsure}, (_Z, None)),
            Branch({"x": unsure}, (_X, None)),
        ),
    )


def passive(mismatch: float, dark: float) -> Arrivals:
    r, quiet = 1 - mismatch, (1 - dark) ** 2
    return (
        (
            Branch({"one": dark * (1 - dark)}, (_Z, None)),
            Branch({"one": dark * (1 - dark)}, (_X, None)),
            Branch({"one": dark * dark}, _ANYTHING),
        ),
        (
            Branch({"s": quiet * r}, (_Z,)),
            Branch({"x": quiet * r}, (_X,)),
            Branch({"s": quiet * mismatch}, (_Z, None)),
            Branch({"x": quiet * mismatch}, (_X, None)),
            Branch({"one": dark * (2 - dark)}, _ANYTHING),
        ),
        (
            Branch({"sx": 2 * r * r}, (_BOTH,)),
            Branch({"ss": r * r, "s": 2 * r * mismatch}, (_BOTH, _Z)),
            Branch({"xx": r * r, "x": 2 * r * mismatch}, (_BOTH, _X)),
            Branch({"one": mismatch * mismatch}, _ANYTHING),
        ),
    )


RECEIVERS: dict[str, Callable[[float, float], Arrivals]] = {"active": active, "passive": passive}
