"""A local maximum in a box, by the BFGS method with a backtracking line search.

SciPy's L-BFGS-B spends longer on each step than the finite-key objective does, and a search of it
cannot be taken up again. This one can, so several starts may be compared before any is finished.
"""

import numpy as np

from libc.math cimport fabs, isfinite, sqrt
from libc.string cimport memset

cdef enum:
    MAX_SIZE = 32
    MAX_BACKTRACKS = 8

# No coordinate moves further in one step. They are of order 1.
cdef double LONGEST_STEP = 2
# A step must gain this share of what its slope promises.
cdef double ARMIJO = 1e-4
# The curvature along a step falls to no less than this share of what it was (Powell's damping).
cdef double SOFTENING = 0.2


cdef class Ascent:
    """`heights(x)` returns the function at x, and then at x + `nudge` along each coordinate.

    `curvature` is a first guess of its second derivatives, with the sign changed.
    """

    cdef object heights
    cdef double nudge
    cdef int size
    cdef double[MAX_SIZE] x, slope, low, high
    cdef double[MAX_SIZE][MAX_SIZE] curvature
    cdef readonly double height
    cdef readonly int evaluations
    cdef bint stuck

    def __cinit__(self, heights, start, bounds, curvature, double nudge):
        self.heights, self.nudge, self.size = heights, nudge, len(start)
        if self.size > MAX_SIZE:
            raise ValueError(f"a search has at most {MAX_SIZE} coordinates, got {self.size}")
        memset(self.curvature, 0, sizeof(self.curvature))
        cdef int i
        for i in range(self.size):
            self.x[i], self.curvature[i][i] = start[i], curvature[i]
            self.low[i], self.high[i] = bounds[i]
        self.height = self.evaluate(self.x, self.slope)

    @property
    def point(self):
        return [self.x[i] for i in range(self.size)]

    cdef double evaluate(self, const double *x, double *slope) except? -1:
        cdef int i
        cdef const double[:] values = self.heights([x[i] for i in range(self.size)])
        self.evaluations += 1
        for i in range(self.size):
            slope[i] = (values[i + 1] - values[0]) / self.nudge
        return values[0]

    cdef inline bint blocked(self, int i, double direction) noexcept:
        return self.x[i] <= self.low[i] if direction < 0 else self.x[i] >= self.high[i]

    cdef void newton(self, const bint *held, double *step) noexcept:
        """Solve for the coordinates that are not held, by Cholesky's method."""
        cdef double[MAX_SIZE][MAX_SIZE] factor
        cdef double entry
        cdef int i, j, k
        for i in range(self.size):
            step[i] = 0 if held[i] else self.slope[i]
            for j in range(i + 1):
                entry = (i == j) if held[i] or held[j] else self.curvature[i][j]
                for k in range(j):
                    entry -= factor[i][k] * factor[j][k]
                if j < i:
                    factor[i][j] = entry / factor[j][j]
                    step[i] -= factor[i][j] * step[j]
                else:
                    factor[i][i] = sqrt(max(entry, 1e-12 * self.curvature[i][i]))
            step[i] /= factor[i][i]
        for i in range(self.size - 1, -1, -1):
            for j in range(i + 1, self.size):
                step[i] -= factor[j][i] * step[j]
            step[i] /= factor[i][i]

    cdef double direction(self, double *step) noexcept:
        """Write a step that no bound blocks at once, and return the gain that the model expects."""
        cdef bint[MAX_SIZE] held
        cdef bint changed = True
        cdef double promise = 0, longest = LONGEST_STEP
        cdef int i
        for i in range(self.size):
            held[i] = self.blocked(i, self.slope[i])
        while changed:
            self.newton(held, step)
            changed = False
            for i in range(self.size):
                if not held[i] and self.blocked(i, step[i]):
                    held[i] = changed = True
        for i in range(self.size):
            promise += self.slope[i] * step[i] / 2
            longest = max(longest, fabs(step[i]))
        for i in range(self.size):
            step[i] *= LONGEST_STEP / longest
        return promise

    cdef void learn(self, const double *moved, const double *slope) noexcept:
        cdef double[MAX_SIZE] expected, seen
        cdef double modelled = 0, real = 0, share
        cdef int i, j
        for i in range(self.size):
            expected[i], seen[i] = 0, self.slope[i] - slope[i]
            for j in range(self.size):
                expected[i] += self.curvature[i][j] * moved[j]
            modelled += expected[i] * moved[i]
            real += seen[i] * moved[i]
        if not (modelled > 0 and isfinite(real)):
            return
        if real < SOFTENING * modelled:
            share = (1 - SOFTENING) * modelled / (modelled - real)
            for i in range(self.size):
                seen[i] = share * seen[i] + (1 - share) * expected[i]
            real = SOFTENING * modelled
        for i in range(self.size):
            for j in range(self.size):
                self.curvature[i][j] += (
                    seen[i] * seen[j] / real - expected[i] * expected[j] / modelled
                )

    cdef double advance(self, const double *step) except? -1:
        """Move along a step as far as that gains, and return the gain."""
        cdef double[MAX_SIZE] x, moved, slope
        cdef double length = 1, linear, gain
        cdef int _, i
        for _ in range(MAX_BACKTRACKS):
            linear = 0
            for i in range(self.size):
                x[i] = min(max(self.x[i] + length * step[i], self.low[i]), self.high[i])
                moved[i] = x[i] - self.x[i]
                linear += self.slope[i] * moved[i]
            gain = self.evaluate(x, slope) - self.height
            if gain > max(ARMIJO * linear, 0):
                self.learn(moved, slope)
                self.x, self.slope = x, slope
                self.height += gain
                return gain
            # Go to the top of the parabola, within limits.
            length *= min(max(linear / (2 * (linear - gain)), 0.1), 0.5) if gain < linear else 0.3
        self.stuck = True
        return 0

    def climb(self, double tolerance, double enough, int most):
        """Go on until a step gains less than `tolerance` and promises no more.

        It ends sooner at the height `enough`, or after `most` evaluations in all.
        """
        cdef double[MAX_SIZE] step
        cdef double promise, gain = np.inf
        while self.height < enough and self.evaluations < most and not self.stuck:
            promise = self.direction(step)
            if not promise > 0 or max(promise, gain) < tolerance or promise < 1e-3 * tolerance:
                break
            gain = self.advance(step)
