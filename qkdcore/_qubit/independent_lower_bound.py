"""The independent noise that lies under a correlated one.

Eve's entropy grows with her states. So if the law of the flips is everywhere at least some share
of an independent law, her entropy is at least that share of the independent one's.
"""

import bisect
import math
from typing import NamedTuple

from .._base.qubit_setting import Setting
from .._kernels.correlated import laws
from . import single_round
from .uncertainty import rounding_of_overlap


class Floor(NamedTuple):
    """The law is at least exp(log_share) times that of independent flips at `noise`."""

    log_overlap: float  # so ln M(0) is at least this
    log_share: float
    noise: float

    def log_entropy(self, setting: Setting, m2: int) -> float:
        """Return a lower bound on ln H(X|E) for m2 blocks."""
        p, px, py = setting.rates
        length = setting.m * m2
        eve = single_round.point_sides(setting.protocol, p, length, self.noise, px, py, True, 0)[0]
        return eve.log_entropy + m2 * self.log_share


def highest_floor(setting: Setting) -> Floor:
    """Return the floor that keeps most of M(0).

    Pólya's ln π is convex in the number w of flips, so the candidates are its tangents.
    """
    m, q = int(setting.m), setting.q
    p, px, py = setting.rates
    growth = setting.correlation / (1 - setting.correlation)
    law = laws.urn_law(m, q, 1 - 2 * q, setting.correlation)[0]

    def tangent(w: int) -> Floor:
        noise = min((q + w * growth) / (1 + (m - 1) * growth), 0.5)
        share = math.log1p(-setting.q2)
        if growth:
            share += float((law - laws.urn_law(m, noise, 1 - 2 * noise, 0.0)[0]).min())
            share -= rounding_of_overlap(m, 1) * (1 - share)
        peak = single_round.log_overlaps(setting.protocol, p, noise, px, py)[0]
        return Floor(share + m * peak, share, noise)

    flips = range(m // 2 if growth else 0)
    return tangent(bisect.bisect(flips, False, key=lambda w: tangent(w + 1) < tangent(w)))
