"""Enclosures of ∫ M(τ)^n K(τ) dτ over the real line, where M(τ) = Σ weight cos(τ frequency).

The trapezoidal rule does the work. Its error follows from the size of M off the real axis, and
the stretches where M^n is negligible are bounded as a whole from the curvature of M.
"""

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple

from flint import arb

from .balls import rough_log, total, within
from .work import Work

# The most work that one integral takes. Only an M that oscillates wildly, as at error rates like
# 1e-300, needs more, and the bounds that follow must not starve.
_MAX_WORK = 3.0


class Term(NamedTuple):
    weight: arb  # never negative
    frequency: arb


class Transform:
    """M(τ)^n, for an M that is within `error` (1 + 2|τ|) + `spread` τ²/2 of the sum of the terms.

    M must be such a sum itself, so that it is largest at τ = 0.
    """

    def __init__(
        self,
        terms: list[Term],
        n: int,
        work: Work,
        *,
        error: arb | int = 0,
        spread: arb | int = 0,
        tolerance: float = 1e-14,
    ) -> None:
        self._terms, self._n, self._work = terms, n, work
        self._error, self._spread = arb(error), arb(spread)
        self._sum_cost = 1.5e-6 * len(terms)
        self._peak = total(weight for weight, _ in self._terms).upper()
        self._curvature = total(weight * f * f for weight, f in self._terms).upper()
        self._values: dict[int, arb] = {}
        self._finite = (self._peak + self._curvature + self._error + self._spread).is_finite()
        if not self._finite or self._peak.is_zero():
            return
        width = float((n * self._curvature / self._peak).sqrt())
        tolerance = max(tolerance, min(1e-3, 1e-2 * float(n * self._error / self._peak)))
        # Relative to the peak of the integrand, which is about 1/width wide.
        self._tolerance = tolerance / (1 + width)
        self._step, self._aliasing = self._choose_step(width)

    def first_order(self) -> arb:
        """Return (π/4) ∫ M^n / cosh²(πτ), the first-order term of H(X|E), in nats."""
        pi = arb.pi()
        return self._integrate(lambda tau: pi / 4 / (pi * tau).cosh() ** 2, 2 * math.pi)

    def classical(self) -> arb:
        """Return ∫ M^n / ((1 + 4τ²) cosh πτ), which is H(X|Y) for commuting states, in nats."""
        pi = arb.pi()
        return self._integrate(lambda tau: 1 / ((1 + 4 * tau * tau) * (pi * tau).cosh()), math.pi)

    def _choose_step(self, width: float) -> tuple[arb, arb]:
        """Return a step, and the error of the trapezoidal rule with infinitely many nodes."""
        digits = -math.log(self._tolerance)
        height = min(0.4, 2 * math.sqrt(2 * digits) / (1 + width))
        longest, size, best_height = 0.0, arb(0), height
        while True:
            self._work.spend(self._sum_cost)
            y = arb(height)
            off_axis = total(weight * (y * f).cosh() for weight, f in self._terms)
            bound = 2 * off_axis**self._n / y.cos_pi() ** 2
            step = 2 * math.pi * height / (digits + rough_log(bound / self._peak**self._n))
            if not step > longest:
                break
            longest, size, best_height = step, bound, height
            height /= 2
        return arb(longest), size / (2 * arb.pi() * best_height / longest).expm1()

    def _integrate(self, kernel: Callable[[arb], arb], decay: float) -> arb:
        """Enclose the integral for one of the two kernels, which falls as exp(-decay |τ|)."""
        if not self._finite:
            return arb.nan()
        if self._peak.is_zero():
            return within(self._error**self._n)
        step, n = self._step, self._n
        last = math.ceil(-math.log(self._tolerance) / decay / float(step))
        negligible = self._tolerance * self._peak**n / 16
        reserve = max(0.0, self._work.left - _MAX_WORK)

        def cell(start: int, stop: int) -> tuple[float, int, int, arb, arb]:
            """Bound the share of the nodes start < k <= stop, and the effect of M's error."""
            length, end = (stop - start) * step, stop * step
            ceiling = abs(self._value(start)).max(abs(self._value(stop)))
            ceiling = (ceiling + self._curvature * length**2 / 8).min(self._peak).upper()
            error = self._error * (1 + 2 * end) + self._spread * end**2 / 2
            area = length * kernel(start * step)
            share = area * ceiling**n
            drift = area * n * error * (ceiling + error) ** (n - 1)
            return -rough_log(share + drift), start, stop, share, drift

        half = step * kernel(arb(0)) * _power(self._value(0), n) / 2
        cells = [cell(0, last)]
        while cells:
            _, start, stop, share, drift = heapq.heappop(cells)
            if stop == start + 1:
                half += step * kernel(stop * step) * _power(self._value(stop), n) + within(drift)
            elif self._work.left <= reserve or share + drift < negligible:
                half += within(share + drift)
            else:
                self._work.spend(6e-5)
                heapq.heappush(cells, cell(start, (start + stop) // 2))
                heapq.heappush(cells, cell((start + stop) // 2, stop))
        # Both kernels obey K(T + s) <= 2 K(T) exp(-πs), so their tail is below K(T). It counts
        # three times: for the nodes left out, and for M and for the sum of the terms.
        tail = 3 * kernel(last * step) * (self._peak + self._error) ** n
        return 2 * (half + within(tail)) + within(self._aliasing)

    def _value(self, node: int) -> arb:
        if node not in self._values:
            self._work.spend(self._sum_cost)
            tau = node * self._step
            self._values[node] = total(weight * (tau * f).cos() for weight, f in self._terms)
        return self._values[node]


def _power(base: arb, n: int) -> arb:
    return within(base.abs_upper() ** n) if base.contains(0) else base**n
