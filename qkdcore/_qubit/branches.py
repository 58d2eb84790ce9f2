"""The kinds of system that Eve holds: one for each value of the bit error, which she knows."""

from typing import NamedTuple

from .._base.qubit_setting import Setting
from . import states


class Branch(NamedTuple):
    """As in states.pxd, for the phase error rate e."""

    probability: float
    error: float  # min(e, 1 - e)
    bias: float  # |1 - 2e|

    @property
    def classical(self) -> bool:
        """Whether her two pure states are orthogonal, so that she holds a copy of the noisy bit."""
        return self.bias == 0

    @property
    def spread(self) -> float:
        return 4 * self.error * (1 - self.error)

    def as_copy(self) -> "Branch":
        """Give her the noisy bit, from which she could make the qubit. That cannot raise H."""
        return Branch(self.probability, 0.5, 0.0)


def branches_of(setting: Setting) -> list[Branch]:
    """Return the distinct branches. If one of two is classical or blank, it comes last."""
    return [Branch(*each) for each in states.branches(setting.protocol, *setting.rates)]
