"""The added noise that maximises a score, which is compiled or in Python.

The search runs in y = ln(2q / (1 - 2q)), since the best q may be 1e-9 or within 1e-5 of 1/2.
The two ends of y's range stand for q = 0 and q = 1/2.
"""

from libc.math cimport INFINITY, NAN, exp, fabs, isnan, log

from .peak cimport Function, climb_to, refine_to

from .._base.results import ConvergenceError

cdef enum:
    DENSE = 17
    SPARSE = 11

cdef double LOW = -36
cdef double HIGH = 37
cdef double[DENSE] DENSE_GRID = [
    LOW, -24, -15, -9, -5.5, -3, -1.7, -0.8, -0.1, 0.5, 1.1, 1.8, 2.6, 3.6, 5, 8, HIGH
]
cdef double[SPARSE] SPARSE_GRID = [LOW, -14, -9, -5, -2.5, -1.2, 0, 1.2, 2.5, 4.5, HIGH]
# Outside these a score is too flat to be followed uphill.
cdef double LOWEST_SLOPE = -9
cdef double HIGHEST_SLOPE = 5
cdef double FIRST_STEP = 0.05
cdef double ROUGH_TIE = 1e-3  # an end whose rough score is this near the top is scored in full

cdef struct Grid:
    const NoiseSearch *search
    int n
    Sample point[DENSE + 2]  # a value is NaN until it is known
    bint rough[DENSE + 2]


cpdef double noise_at(double y) noexcept nogil:
    return 0 if y <= LOW else 0.5 if y >= HIGH else 0.5 / (1 + exp(-y))


cpdef double position_of(double q) noexcept nogil:
    if 0 < q < 0.5:
        return min(max(log(2 * q / (1 - 2 * q)), LOW), HIGH)
    return HIGH if q else LOW


cdef int score_at(const NoiseSearch *search, double y, bint rough, double *out) except -1 nogil:
    rough = search.score(search.context, noise_at(y), rough, out)
    if isnan(out[0]):
        with gil:
            raise ConvergenceError(f"the search met NaN at q={noise_at(y)}")
    return rough


cdef int full_score(void *search, double y, double *out) except -1 nogil:
    return score_at(<const NoiseSearch *>search, y, False, out)


cdef void insert(Grid *grid, double y) noexcept nogil:
    cdef int place = 0, i
    while place < grid.n and grid.point[place].x < y:
        place += 1
    if place == grid.n or grid.point[place].x != y:
        for i in range(grid.n, place, -1):
            grid.point[i] = grid.point[i - 1]
        grid.point[place], grid.rough[grid.n] = Sample(y, NAN), True
        grid.n += 1


cdef double settled(Grid *grid, int i) except? -1 nogil:
    """Return a grid point's full score."""
    if grid.rough[i]:
        grid.rough[i] = score_at(grid.search, grid.point[i].x, False, &grid.point[i].value)
    return grid.point[i].value


cdef int refine_near(Grid *grid, int i, Sample *best) except -1 nogil:
    """Find the maximum beside a grid point, which rough scores may have put some steps off."""
    cdef int last = grid.n - 1, top = i, side
    while True:
        for side in range(max(i - 1, 0), min(i + 1, last) + 1):
            if settled(grid, side) > settled(grid, top):
                top = side
        if top == i:
            break
        i = top
    best[0] = grid.point[i]
    if i == 0 or i == last:
        return 0
    cdef Sample left = grid.point[i - 1], right = grid.point[i + 1]
    cdef Function function = Function(full_score, <void *>grid.search, LOW, HIGH)
    if best.value > max(left.value, right.value, min(left.value, right.value) + grid.search.tie):
        refine_to(&function, left, right, grid.search.goal, best)
    return 0


cdef int survey(Grid *grid, Sample *best) except -1 nogil:
    """Refine the local maxima of the grid that could be the highest."""
    cdef double[DENSE + 2] values
    cdef double top = -INFINITY, before, after
    cdef int last = grid.n - 1, end, i
    cdef Sample found
    for i in range(grid.n):
        if grid.rough[i]:
            grid.rough[i] = score_at(grid.search, grid.point[i].x, True, &grid.point[i].value)
        values[i] = grid.point[i].value
        top = max(top, values[i])
    best.x = NAN
    for i in range(grid.n):
        before, after = values[max(i - 1, 0)], values[min(i + 1, last)]
        if values[i] < max(before, after):
            continue
        if values[i] == top or 2 * values[i] - min(before, after) >= top:
            refine_near(grid, i, &found)
            if isnan(best.x) or found.value > best.value:
                best[0] = found
    for end in range(2):
        i = end * last
        if top - values[i] <= ROUGH_TIE * max(fabs(top), 1):
            if settled(grid, i) >= best.value - grid.search.tie:
                best[0] = grid.point[i]
                break
    return 0


cdef int find_noise(const NoiseSearch *search, double start, Sample *best) except -1 nogil:
    """Write the best q and its score: uphill of `start`, or over all noises if that is NaN."""
    cdef Function slope = Function(full_score, <void *>search, LOWEST_SLOPE, HIGHEST_SLOPE)
    if not isnan(start) and LOWEST_SLOPE < position_of(start) < HIGHEST_SLOPE:
        climb_to(&slope, position_of(start), FIRST_STEP, search.goal, best)
        if LOWEST_SLOPE < best.x < HIGHEST_SLOPE:
            best.x = noise_at(best.x)
            return 0
    cdef Grid grid
    cdef int i
    grid.search, grid.n = search, SPARSE if search.sparse else DENSE
    for i in range(grid.n):
        grid.point[i] = Sample(SPARSE_GRID[i] if search.sparse else DENSE_GRID[i], NAN)
        grid.rough[i] = True
    insert(&grid, position_of(search.hint))
    insert(&grid, position_of(search.faint))
    i = grid.n - 1
    if start == 0.5 and search.stay_at_half and (
        settled(&grid, i) >= max(settled(&grid, i - 1), settled(&grid, i - 2))
    ):
        best[0] = grid.point[i]
    else:
        survey(&grid, best)
    best.x = noise_at(best.x)
    return 0


cdef int python_score(void *context, double q, bint rough, double *out) except -1 with gil:
    score, may_be_rough = <tuple>context
    rough = rough and may_be_rough
    out[0] = score(q, rough)
    return rough


def maximise(score, options, start, bint sparse):
    """Return the highest score(q, rough) and its q, with the `Options` of noise.py."""
    context = score, options.rough
    cdef NoiseSearch search = NoiseSearch(
        python_score, <void *>context, Goal(options.precision, options.gain, options.origin),
        options.noise, 0.5 if sparse else options.hint, options.faint, sparse, options.stay_at_half,
    )
    cdef Sample best
    find_noise(&search, NAN if start is None else start, &best)
    return best.value, best.x
