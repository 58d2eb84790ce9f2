"""The maximum of a compiled function of one number."""

from libc.math cimport INFINITY, copysign, fabs, sqrt

cdef double GOLDEN_SECTION = (3 - sqrt(5)) / 2
cdef double GROWTH = 2.5  # of the steps uphill: few of them go far, and the bracket stays usable
# Values this close, relative to their size, differ by roundings and give no direction.
cdef double FLAT = 1e-14


cdef inline int sample(const Function *function, double x, Sample *out) except -1 nogil:
    out.x = min(max(x, function.low), function.high)
    return function.score(function.context, out.x, &out.value)


cdef inline Goal to_precision(double precision) noexcept nogil:
    return Goal(precision, 0, -INFINITY)


cdef inline double vertex_from(
    Sample best, Sample second, Sample third, double *bend
) noexcept nogil:
    """Return the step from `best` to the top of the parabola through the three; inf if none.

    The parabola falls as `bend` times the squared distance from there.
    """
    cdef double near = (second.value - best.value) / (second.x - best.x)
    cdef double far = (third.value - best.value) / (third.x - best.x)
    bend[0] = (far - near) / (second.x - third.x)
    return 0.5 * (second.x - best.x + near / bend[0]) if bend[0] > 0 else INFINITY


cdef int refine_to(
    const Function *function, Sample left, Sample right, Goal goal, Sample *best
) except -1 nogil:
    """Move `best` to the maximum between two lower samples, by Brent's method.

    `best` may be one of the two, at an end of the domain.
    """
    cdef Sample second = left if left.value > right.value else right, trial
    cdef Sample third = right if left.value > right.value else left
    cdef double step = INFINITY, earlier = INFINITY, wider, proposal, bend, spread, shortest
    while max(best.x - left.x, right.x - best.x) > 2 * goal.precision:
        if best.value - min(left.value, right.value) <= FLAT * fabs(best.value):
            break
        wider = (left.x if best.x - left.x > right.x - best.x else right.x) - best.x
        proposal, shortest = vertex_from(best[0], second, third, &bend), goal.precision
        if goal.gain and bend > 0 and (best.value > goal.origin) == (third.value > goal.origin):
            bend /= 1 if best.value > goal.origin else goal.origin - best.value
            # The cubic term moves the vertex by about this, for a peak of width 1 or less.
            spread = 0.5 * (second.x - best.x) * (third.x - best.x) * sqrt(max(bend, 1.0))
            if bend * (fabs(proposal) + fabs(spread)) ** 2 < goal.gain:
                break
            shortest = max(shortest, min(0.5 * sqrt(goal.gain / bend), 0.25 * fabs(wider)))
        if fabs(proposal) < 0.5 * fabs(earlier) and left.x < best.x + proposal < right.x:
            earlier, step = step, proposal
        else:
            earlier, step = wider, GOLDEN_SECTION * wider
        # A shorter step, or one to the bracket's edge, would tell nothing new.
        if min(fabs(step), best.x + step - left.x, right.x - best.x - step) < shortest:
            step = copysign(shortest, wider)
        sample(function, best.x + step, &trial)
        if trial.value > best.value:
            best[0], trial = trial, best[0]
        if trial.x < best.x:
            left = trial
        else:
            right = trial
        if trial.value >= second.value:
            third, second = second, trial
        elif trial.value >= third.value:
            third = trial
    return 0


cdef int climb_to(
    const Function *function, double start, double step, Goal goal, Sample *best
) except -1 nogil:
    """Find the maximum uphill of `start`, or the end of the domain that lies that way."""
    cdef Sample behind, ahead
    sample(function, start, best)
    sample(function, best.x + step, &behind)
    step = -step
    if behind.value > best.value:
        best[0], behind, step = behind, best[0], -step
    while True:
        sample(function, best.x + step, &ahead)
        if ahead.x == best.x or not ahead.value > best.value:
            break
        behind, best[0], step = best[0], ahead, GROWTH * step
    if ahead.x == best.x or behind.x == best.x:
        return 0
    if step > 0:
        return refine_to(function, behind, ahead, goal, best)
    return refine_to(function, ahead, behind, goal, best)


cdef int climb(
    const Function *function, double start, double step, double precision, Sample *best
) except -1 nogil:
    return climb_to(function, start, step, to_precision(precision), best)


cdef int survey(
    const Function *function, const double *grid, int n, double precision, Sample *best
) except -1 nogil:
    """Refine the highest point of a rising grid."""
    cdef Sample left, right, previous, current
    sample(function, grid[0], best)
    left = right = current = best[0]
    cdef int i
    for i in range(1, n):
        previous = current
        sample(function, grid[i], &current)
        if current.value > best.value:
            left, best[0], right = previous, current, current
        elif previous.x == best.x:
            right = current
    return refine_to(function, left, right, to_precision(precision), best)
