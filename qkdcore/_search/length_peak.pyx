"""Which block lengths to try, to find the one with the highest score.

Odd and even lengths follow separate smooth curves, each with few maxima, so a long list is not
tried in full.
"""

from libc.math cimport INFINITY

import numpy as np

cdef enum:
    TRY_ALL = 12
    MOST_SAMPLES = 40  # GROWTH^36 is past the longest block, and inf may follow

cdef double GROWTH = 1.6
cdef double GOLDEN_SECTION = 0.38


cdef inline double length_at(const Run *run, Py_ssize_t i) noexcept nogil:
    return run.listed[i] if run.listed != NULL else run.first + i * run.step


cdef int sample_run(const Run *run, bint searched, Py_ssize_t *out) noexcept nogil:
    """Write the places of a geometric sample with both ends, and return their number."""
    cdef Py_ssize_t low, high, middle
    cdef int n = 1
    out[0] = 0
    while out[n - 1] < run.n - 1:
        low, high = out[n - 1] + 1, run.n - 1
        while searched and low < high:
            middle = (low + high) // 2
            if length_at(run, middle) < GROWTH * length_at(run, out[n - 1]):
                low = middle + 1
            else:
                high = middle
        out[n] = low if n < MOST_SAMPLES - 1 else run.n - 1
        n += 1
    return n


cdef int close_in(
    LengthScore score, void *context, const Run *run, Py_ssize_t left, Py_ssize_t middle,
    Py_ssize_t right, double top,
) except -1 nogil:
    """Follow golden sections from `middle`, whose score `top` is the highest of the three."""
    cdef Py_ssize_t far, size, trial
    cdef double value
    while max(middle - left, right - middle) > 1:
        far = left - middle if middle - left > right - middle else right - middle
        size = max(1, <Py_ssize_t>(GOLDEN_SECTION * max(far, -far) + 0.5))
        if middle == 0 or middle == run.n - 1:  # one step tells whether the end is the maximum
            size = 1
        trial = middle + (size if far > 0 else -size)
        score(context, length_at(run, trial), &value)
        if value > top:
            middle, trial, top = trial, middle, value
        if trial < middle:
            left = trial
        else:
            right = trial
    return 0


cdef object as_length(double length):
    return length if length == INFINITY else int(length)


cdef int python_score(void *context, double length, double *out) except -1 with gil:
    out[0] = (<object>context)(as_length(length))
    return 0


cdef class Candidates:
    """Distinct lengths in rising order. It holds no state of a search, so threads may share it."""

    def __init__(self, lengths):
        cdef const double[::1] listed
        self.searched, self.count, self.arrays = len(lengths) > TRY_ALL, 0, []
        parts = [lengths]
        if isinstance(lengths, range):
            if self.searched and lengths.step % 2:
                parts = lengths[::2], lengths[1::2]
            for part in parts:
                self.runs[self.count] = Run(len(part), part[0], part.step, NULL)
                self.count += 1
            return
        if self.searched:
            parts = [m for m in lengths if m % 2 == 1], [m for m in lengths if m % 2 != 1]
        for part in filter(len, parts):
            listed = np.array(part, float)
            self.arrays.append(listed)
            self.runs[self.count] = Run(len(part), 0, 0, &listed[0])
            self.count += 1

    cdef int visit(self, LengthScore score, void *context, double tie) except -1 nogil:
        """Score a sample, then close in on each local maximum. The caller keeps the best."""
        cdef Py_ssize_t[MOST_SAMPLES] places
        cdef double[MOST_SAMPLES] values
        cdef const Run *run
        cdef int part, n, i, before, after
        for part in range(self.count):
            run = &self.runs[part]
            n = sample_run(run, self.searched, places)
            for i in range(n):
                score(context, length_at(run, places[i]), values + i)
            for i in range(n):
                before, after = max(i - 1, 0), min(i + 1, n - 1)
                if max(values[before], values[after]) > values[i]:
                    continue
                if min(values[before], values[after]) < values[i] - tie:
                    close_in(
                        score, context, run, places[before], places[i], places[after], values[i]
                    )
        return 0

    def search(self, score, double tie):
        """Run `visit` on a function in Python."""
        self.visit(python_score, <void *>score, tie)

    def first_sample(self):
        """Return the lengths that are scored whatever the scores."""
        cdef Py_ssize_t[MOST_SAMPLES] places
        cdef int part, i
        lengths = []
        for part in range(self.count):
            for i in range(sample_run(&self.runs[part], self.searched, places)):
                lengths.append(as_length(length_at(&self.runs[part], places[i])))
        return lengths
