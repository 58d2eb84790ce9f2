"""Eve's uncertainty from the blocks of a first round: exact, bounded, or in the limit."""

import math
from typing import NamedTuple

from .._base.arrays import Floats
from .._base.setting import Setting
from .._kernels import products
from .._kernels.overlap import entropy_bounds, overlap_terms
from .._kernels.plan import plan
from . import single_round
from .first_round import first_round

# (entropy, information, ln entropy) of one key bit, in bits
Side = tuple[float, float, float]

_LN2 = math.log(2)


class Overlap(NamedTuple):
    """M(τ) = constant + Σ amplitude cos(frequency τ), and deficit = 1 - M(0)."""

    constant: float
    deficit: float
    amplitude: Floats
    frequency: Floats
    truncation: float = 0.0  # a bound on what was left out, relative to M(0)

    @property
    def log_peak(self) -> float:
        if self.deficit < 0.5:
            return math.log1p(-self.deficit)
        return math.log(self.constant + self.amplitude.sum())

    def log_bounds(self, power: float, *, classical: bool) -> tuple[float, float]:
        """Enclose ln of the first-order bound for many copies; if classical, of the entropy."""
        peak_error = 2e-14 * math.sqrt(self.deficit) + self.truncation
        return entropy_bounds(*self[:4], power, classical, peak_error)


def from_information(information: float) -> Side:
    return 1 - information, information, math.log1p(-information)


def from_log(log_entropy: float) -> Side:
    log_entropy = min(log_entropy, 0.0)
    return math.exp(log_entropy), -math.expm1(log_entropy), log_entropy


def _log_single_peak(setting: Setting) -> float:
    """Return ln M(0) without the second noise, which can only raise it."""
    p, px, py = setting.rates
    return setting.m * single_round.log_overlaps(setting.protocol, p, setting.q, px, py)[0]


def eve_overlap(setting: Setting, tolerance: float) -> Overlap:
    """Return Tr τ^(½+iτ) (ZτZ)^(½-iτ) for one first-round block."""
    log_floor = _log_single_peak(setting)
    if setting.q2 > 0:
        log_floor = max(log_floor, math.log(setting.q2) / 2)
    # What is left out must be small beside 1 - M(0) too, which goes as the square of the biases.
    share = 1e-6 * tolerance * (1 - 2 * setting.q2) ** 2
    share *= min(1, setting.m * (1 - 2 * setting.q) ** 2)
    log_lightest = log_floor + math.log(max(share, 1e-100))
    terms = overlap_terms(list(first_round(setting, log_lightest)), math.exp(log_lightest) / 1000)
    return Overlap(*terms, truncation=share * 8 * (setting.m + 1) ** 2)


def _first_order(setting: Setting, tolerance: float) -> tuple[float, float]:
    if setting.q2 == 0:  # the same state, in blocks that cannot underflow
        setting = setting._replace(m=1, m2=setting.m * setting.m2)
    return eve_overlap(setting, tolerance).log_bounds(setting.m2, classical=False)


def eve_bound(setting: Setting, tolerance: float) -> Side:
    """Return the first-order lower bound."""
    return from_log(_first_order(setting, tolerance)[0])


def eve_exact(setting: Setting, tolerance: float) -> Side:
    """Return the sum over all blocks of m2 copies of the first round."""
    labels = [pair.symmetric() for pair in first_round(setting)]
    structure = plan(tuple([len(levels) for levels, _ in labels]), setting.m2)
    blocks = products.Products(structure.layout, labels)
    weights = structure.log_weights(blocks.log_determinants)

    information = setting.m2 * blocks.deficit  # roughly, while it is small
    if information < 1e-250:
        return from_information(0.0)
    if information < 0.02:
        share = blocks.total(weights, products.PART_HOLEVO, math.log(information), tolerance)
        return from_information(information * max(share, 0.0) / _LN2)

    log_peak = math.log(blocks.peak) if setting.q2 > 0 else _log_single_peak(setting)
    log_unit = setting.m2 * log_peak - 1
    lower = -math.inf
    if log_unit < -15:  # the bound may be tight, and then no rounding may take the result under it
        lower, upper = _first_order(setting, tolerance)
        # Further down, the blocks' overlaps can underflow, while their remainders cannot.
        if log_unit < -100 and upper - lower < 1e-11:
            rest = blocks.total(weights, products.PART_REMAINDER, lower, tolerance)
            return from_log(lower + math.log1p(max(rest, 0.0) / _LN2))
    # Lower the unit until the result is not lost in the tolerance.
    while (value := blocks.total(weights, products.PART_WHOLE, log_unit, tolerance)) < 0.1:
        log_unit += math.log(max(value, tolerance))
        if log_unit < setting.m2 * log_peak - 2000:
            return from_log(lower)
    return from_log(max(log_unit + math.log(value / _LN2), lower))
