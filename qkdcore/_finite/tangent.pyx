"""The tangents of Q(e), Eve's factor for one qubit, in closed form.

For x + y = 1 let T = x |u><u| + y |v><v|, with <u|v> = 1 - 2q. Then, for every e,

    2^γ Q(e) <= (1-e) c0 + e c1,   c0^α = <u|(T/x)^δ|u>,   c1^α = <v|(T/y)^δ|v>,   δ = α - 1.

A tangent's position is ln(y/x). No search over σ is needed, and every position gives a bound.
"""

from libc.math cimport exp, expm1, fabs, log, log1p, sqrt


cdef Tangent tangent_at(double position, double delta, double q) noexcept nogil:
    cdef double odds = exp(-fabs(position))
    cdef double[2] share = [1 / (1 + odds), odds / (1 + odds)]  # the larger of x and y first
    cdef double lead = -expm1(-fabs(position)) * share[0]  # their difference
    cdef double overlap = (1 - 2 * q) ** 2, flips = 4 * q * (1 - q)
    cdef double product = share[0] * share[1]
    cdef double gap = sqrt(lead * lead + 4 * product * overlap)  # between T's eigenvalues
    cdef Tangent tangent = Tangent([0, 0], [0, 0])
    if overlap == 0:
        return tangent

    cdef double major = (1 + gap) / 2, minor = product * flips / major
    cdef double[2] rise = [2 * product * overlap / (gap + lead), (gap + lead) / 2]  # major - share
    cdef double fall = delta * log1p(gap / minor) if minor > 0 else 0  # ln (major/minor)^δ
    cdef double on_major, on_minor, lost, gained, mixed
    cdef int i, side
    for i in range(2):
        # The vector's squared overlaps with T's two eigenvectors.
        on_major = (share[1 - i] * overlap + rise[1 - i]) / gap
        on_minor = share[1 - i] * flips * rise[i] / (major * gap)
        lost = -on_minor * expm1(-fall)
        mixed = log1p(-lost) if lost < 0.5 else log(on_major + on_minor * exp(-fall))
        gained = delta * log1p(rise[i] / share[i])
        side = i if position <= 0 else 1 - i
        tangent.log[side] = (gained + mixed) / (1 + delta)
        tangent.size[side] = gained - mixed
    return tangent


cdef double touching_odds(double position, const Tangent *tangent, double delta) noexcept nogil:
    """Return ln(e/(1-e)) at the e where the tangent touches."""
    return (1 + delta) * position + delta * (tangent.log[1] - tangent.log[0])


def tangent(double position, double delta, double q):
    """Return ln c0, ln c1 and the log odds of the point of contact."""
    cdef Tangent line = tangent_at(position, delta, q)
    return line.log[0], line.log[1], touching_odds(position, &line, delta)
