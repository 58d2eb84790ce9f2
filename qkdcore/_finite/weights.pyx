"""The best weights for expected frequencies φ, by an interior-point method with column generation.

Eve minimises Σ φ_c ln(φ_c/ν_c) over her attacks, and the weights are the multipliers. The result
is a proposal: no length relies on its accuracy.
"""

import numpy as np

from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, M_LN2, exp, expm1, fabs, isfinite, log, log1p
from libc.string cimport memcpy, memset

from .attacks cimport (
    FACTORS, MAX_CELLS, MAX_CLASSES, X_LABELS, Z_LABELS, ByIntensity,
    Options, Pick, Pulse, Settings, Table, add_chances, class_of, describe, factor_of, set_labels,
    set_tangent, settings_in,
)
from .columns cimport Column, Columns, add_column, fill_column, labelled_size, measure, price
from .frequencies cimport Channel, Expected
from .interior_point cimport MAX_MEMBERS, Iterate, Problem, advance, work_size

cdef enum:
    MAX_COLUMNS = 768
    DEPTH = 80  # iterates that are kept, and steps in a row. Random settings take 18 on average.
    MAX_STEPS = 600  # in all, with those that new columns make it take again

# The search ends at this gap, as a share of γ times the chance of a counted click.
cdef double TOLERANCE = 1e-11
# At high loss rounding keeps the gap above that. So below this gap, the search also ends after
# PATIENCE steps that bring nothing.
cdef double NEAR_ENOUGH = 1e-6
cdef int PATIENCE = 4
# The start lets an option explain this share of its rarest class.
cdef double FIRST_SHARE = 0.25
# And it has y × slack at this share of the chance of a counted click.
cdef double FIRST_PRODUCT = 0.01
# After a change, the search goes on from the latest iterate whose gap grew by at most this factor.
cdef double SETBACK = 4
# A search that goes on from another starts afresh once it has gathered this many columns.
cdef int CROWDED = 420


cdef class WeightSearch:
    """Each `solve` goes on from the last, so only the first depends on its arguments alone."""

    cdef Options options
    cdef Columns columns
    cdef Settings settings
    cdef object memory  # owns what the pointers see
    cdef int length  # of an iterate
    cdef double *kept  # the iterates on the way to the last solution
    cdef double *best
    cdef double[DEPTH] gaps
    cdef int[DEPTH] widths  # how many columns each had
    cdef int depth, best_width
    cdef double[2] best_position
    cdef bint complete  # whether the first columns are all that there are

    def __cinit__(self, Options options):
        self.options = options

    cdef int prepare(self, const Settings *settings, const double[::1] labels) except -1:
        """Describe the pulse, and keep the columns if they still suit it."""
        cdef Columns *columns = &self.columns
        cdef const Table *table = &self.options.table
        cdef int[MAX_CLASSES] unknown
        cdef int cell, i, c, classes = 1, tangents = labels is None
        self.settings = settings[0]
        describe(&columns.pulse, table, &self.settings)
        if labels is not None:
            set_labels(&columns.pulse, &labels[0], labels.shape[0])
        memset(unknown, 0, sizeof(unknown))
        for cell in range(table.cells):
            tangents += tangents and table.cell[cell].factor == X_LABELS
            for i in range(table.intensities):
                unknown[class_of(table, cell, i)] |= columns.pulse.sent[cell][i] > 0
        cdef bint same = self.depth and tangents == columns.tangents
        for c in range(table.classes):
            classes += unknown[c]
            unknown[c] = classes - 2 if unknown[c] else -1
            same &= unknown[c] == columns.unknown[c]
        if same and columns.problem.columns < CROWDED:
            for c in range(columns.problem.columns):
                fill_column(columns, c)
            return 0
        columns.unknown, columns.tangents = unknown, tangents
        columns.problem.classes, columns.problem.size = classes, classes + tangents
        return self.start_columns()

    cdef int start_columns(self) except -1:
        cdef Columns *columns = &self.columns
        cdef Problem *problem = &columns.problem
        cdef const Table *table = &self.options.table
        cdef int index, group, option, count = 0
        self.complete = not (self.settings.intensity_tolerance or self.settings.intensity_offset)
        for index in range(columns.pulse.choices):
            group = columns.pulse.choice[index].group
            count += 1 + table.first_option[group + 1] - table.first_option[group]
        for option in range(table.first_option[table.groups]):
            self.complete &= table.initial[option]
        self.allocate(count if self.complete else MAX_COLUMNS)
        problem.choices, problem.columns, self.depth = columns.pulse.choices, 0, 0
        for index in range(problem.choices):
            group, problem.members[index] = columns.pulse.choice[index].group, 0
            add_column(columns, index, Pick(-1, 0, 0))
            for option in range(table.first_option[group], table.first_option[group + 1]):
                if table.initial[option]:
                    add_column(columns, index, Pick(option, self.all_raised(index), 0))
        return 0

    cdef int all_raised(self, int index) noexcept:
        cdef int i, raised = 0
        for i in range(self.options.table.intensities):
            raised |= (
                self.columns.pulse.choice[index].least[i] < self.columns.pulse.choice[index].most[i]
            ) << i
        return raised

    cdef int allocate(self, int capacity) except -1:
        cdef Columns *columns = &self.columns
        cdef Problem *problem = &columns.problem
        cdef Py_ssize_t table = capacity * problem.size, work = work_size(capacity, problem.size)
        problem.capacity, self.length = capacity, 2 * (capacity + problem.classes)
        cdef Py_ssize_t iterates = (DEPTH + 2) * self.length, labelled = labelled_size(capacity)
        self.memory = np.empty(4 * table + work + iterates + labelled + capacity + (
            capacity * sizeof(Column) // sizeof(double)
        ))
        cdef double[::1] view = self.memory
        problem.effect = &view[0]
        columns.chance, columns.drop = problem.effect + table, problem.effect + 2 * table
        columns.fixed_drop, problem.work = problem.effect + 3 * table, problem.effect + 4 * table
        problem.at = self.iterate_at(problem.work + work)
        self.best, self.kept = problem.at.y + self.length, problem.at.y + 2 * self.length
        columns.labelled = problem.at.y + iterates
        problem.misfit = columns.labelled + labelled
        columns.column = <Column *>(problem.misfit + capacity)
        return 0

    cdef Iterate iterate_at(self, double *start) noexcept nogil:
        cdef int capacity = self.columns.problem.capacity
        cdef double *weight = start + 2 * capacity
        return Iterate(start, start + capacity, weight, weight + self.columns.problem.classes)

    cdef void copy(self, double *target, double *source, int width) noexcept nogil:
        cdef Iterate to = self.iterate_at(target), of = self.iterate_at(source)
        memcpy(to.y, of.y, width * sizeof(double))
        memcpy(to.slack, of.slack, width * sizeof(double))
        memcpy(to.weight, of.weight, 2 * self.columns.problem.classes * sizeof(double))

    cdef double start(self) noexcept nogil:
        """Go to the first iterate, and return its gap."""
        cdef Columns *columns = &self.columns
        cdef Problem *problem = &columns.problem
        cdef Iterate *at = &problem.at
        cdef double product = FIRST_PRODUCT * columns.clicks, y, chance
        cdef int index, m, column, none, c
        for c in range(problem.classes):
            at.weight[c], at.excess[c] = 1, 0
        for index in range(problem.choices):
            none = problem.member[index][0]
            at.y[none] = 1
            for m in range(1, problem.members[index]):
                column, y = problem.member[index][m], 1
                for c in range(problem.classes - 1):
                    chance = columns.chance[column * problem.size + c]
                    if y * chance > columns.phi[c] + product:
                        y = (columns.phi[c] + product) / chance
                at.y[column] = y * min(FIRST_SHARE, 0.5 / (problem.members[index] - 1))
                at.y[none] -= at.y[column]
        for column in range(problem.columns):
            at.slack[column] = product / at.y[column]
        self.depth = 0
        return measure(columns)

    cdef void widen(self, int width) noexcept nogil:
        """Give the columns from `width` on a part of the chance of their choice's best."""
        cdef Problem *problem = &self.columns.problem
        cdef Iterate *at = &problem.at
        cdef int column, index, m, donor, other
        for column in range(width, problem.columns):
            index = self.columns.column[column].choice
            donor = problem.member[index][1]
            for m in range(2, problem.members[index]):
                other = problem.member[index][m]
                if other < width and at.slack[other] < at.slack[donor]:
                    donor = other
            at.y[column], at.slack[column] = at.y[donor] / 4, 4 * at.slack[donor]
            at.y[donor] -= at.y[column]
            at.slack[donor] *= 4. / 3

    cdef double resume(self) noexcept nogil:
        """Go back to an iterate that a change left near the central path, and return its gap."""
        cdef double *at = self.columns.problem.at.y
        cdef double gap
        cdef int level
        while self.depth:
            level = self.depth - 1
            self.copy(at, self.kept + level * self.length, self.widths[level])
            self.widen(self.widths[level])
            gap = measure(&self.columns)
            self.depth = level
            if gap <= SETBACK * self.gaps[level]:
                return gap
            # The change is of about this size at the earlier iterates too.
            while self.depth > 1 and SETBACK * self.gaps[self.depth - 1] < gap:
                self.depth -= 1
        return self.start()

    cdef bint accept_offers(self) noexcept nogil:
        cdef Problem *problem = &self.columns.problem
        cdef int index, before = problem.columns
        for index in range(problem.choices):
            if (
                self.columns.offer[index].option >= 0 and problem.members[index] < MAX_MEMBERS
                and problem.columns < problem.capacity
            ):
                add_column(&self.columns, index, self.columns.offer[index])
        return problem.columns > before

    cdef void keep(self, double gap) noexcept nogil:
        cdef Problem *problem = &self.columns.problem
        self.copy(self.kept + self.depth * self.length, problem.at.y, problem.columns)
        self.gaps[self.depth], self.widths[self.depth] = gap, problem.columns
        self.depth += 1

    cdef void record(self) noexcept nogil:
        self.best_width, self.best_position = self.columns.problem.columns, self.columns.position
        self.copy(self.best, self.columns.problem.at.y, self.best_width)

    cdef bint explained(self, double leeway, double count) noexcept nogil:
        """Whether Eve gives each class to within a share, or to three standard deviations."""
        cdef double phi, nu
        cdef int c
        for c in range(self.columns.problem.classes):
            phi, nu = self.columns.phi[c], self.columns.problem.nu[c]
            if fabs(phi - nu) > leeway * min(phi, nu) and (phi - nu) ** 2 > 9 * count * nu:
                return False
        return True

    cdef double search(self, double unit, double tolerance, double leeway) noexcept nogil:
        """Return the least gap, in units. With a leeway, return 0 once φ is explained."""
        cdef Columns *columns = &self.columns
        cdef double gap = self.resume(), lead, least = INFINITY
        cdef int idle = 0, _
        self.record()
        for _ in range(MAX_STEPS):
            if leeway and self.explained(leeway, unit):
                return 0
            lead = 0 if self.complete else price(columns)
            idle += 1
            if (gap + lead) / unit < least:
                least, idle = (gap + lead) / unit, 0
                self.record()
            if least < tolerance or not isfinite(gap) or self.depth >= DEPTH - 1:
                break
            if lead > 0:
                self.keep(gap)
                if self.accept_offers():
                    idle = 0
                gap = self.resume()
            if least < NEAR_ENOUGH and idle >= PATIENCE:
                break
            self.keep(gap)
            advance(&columns.problem)
            gap = measure(columns)
        return least

    cdef void aim(self, const double *frequencies) noexcept:
        cdef Columns *columns = &self.columns
        cdef int c
        columns.clicks = 0
        for c in range(self.options.table.classes):
            if columns.unknown[c] >= 0:
                columns.phi[columns.unknown[c]] = frequencies[c]
                columns.clicks += frequencies[c]
        columns.phi[columns.problem.classes - 1] = 1 - columns.clicks

    cdef double log_weight(self, int c) noexcept nogil:
        """Return ln w of a class, where that of all other pulses is 1."""
        cdef Iterate best = self.iterate_at(self.best)
        cdef int own = self.columns.unknown[c], other = self.columns.problem.classes - 1
        return 0 if own < 0 else logarithm(&best, own) - logarithm(&best, other)

    def solve(
        self, const double[::1] settings, Channel channel, const double[::1] labels=None,
        double tolerance=TOLERANCE,
    ):
        """Find the weights for a channel. `labels` is as in `excess_bound`."""
        cdef Expected expected
        self.prepare(settings_in(settings), labels)
        channel.expect(&self.options.table, &self.settings, &expected)
        self.aim(expected.padded)
        cdef double unit = self.columns.clicks * self.settings.delta / (1 + self.settings.delta)
        cdef bint resumed = self.depth > 0
        with nogil:
            if self.search(unit, tolerance, 0) > max(tolerance, NEAR_ENOUGH) and resumed:
                self.depth = 0
                self.search(unit, tolerance, 0)

    def misfits(
        self, const double[::1] settings, const double[::1] seen, double gap, double leeway
    ):
        """Return ln(φ/ν) at the attack nearest to these frequencies, or 0 if that is near enough.

        α must be 1. The attack is found to within `gap` nats per pulse.
        """
        self.prepare(settings_in(settings), None)
        self.aim(&seen[0])
        if self.search(gap, 1, leeway) == 0:
            return np.zeros(self.options.table.classes)
        return self.log_weights()

    def log_weights(self):
        """Return ln w for each counted class."""
        return np.array([self.log_weight(c) for c in range(self.options.table.classes)])

    def tangents(self):
        """Return the tangents' positions for the keys of Z and of X."""
        return self.best_position[0], self.best_position[1] if self.columns.tangents > 1 else 0.0

    cdef void attack(self, const Pulse *pulse, ByIntensity *chances) noexcept nogil:
        """Write each cell's chance under the solution's attack."""
        cdef const Column *column
        cdef int index
        memset(chances, 0, MAX_CELLS * sizeof(ByIntensity))
        for index in range(self.best_width):
            column = &self.columns.column[index]
            add_chances(pulse, column.choice, &column.pick, self.best[index], chances)

    def label_shares(self, int count):
        """Return the shares of so many labels among the key bits, as the weights tilt them."""
        cdef const Pulse *pulse = &self.columns.pulse
        cdef ByIntensity[MAX_CELLS] chances
        cdef int cell, i, factor
        self.attack(pulse, chances)
        shares = np.zeros(count)
        for cell in range(pulse.table.cells):
            for i in range(pulse.table.intensities):
                factor = factor_of(pulse, cell, i)
                if factor and chances[cell][i]:
                    label = factor - Z_LABELS if factor >= Z_LABELS else count - 1
                    tilt = self.log_weight(class_of(pulse.table, cell, i))
                    shares[label] += chances[cell][i] * exp(tilt + pulse.log_factor[factor])
        return shares / shares.sum()

    def scores(
        self, const double[:, ::1] settings, Channel channel, const double[:, ::1] labels=None
    ):
        """Return the fields of budget.py's `Scores`, for each row of settings and of labels."""
        cdef const Table *table = &self.options.table
        cdef Pulse pulse
        cdef Expected expected
        cdef ByIntensity[MAX_CELLS] chances
        cdef double[MAX_CLASSES] logs, excesses
        cdef double[FACTORS] fall
        cdef double total, excess, scale, q, error
        cdef int row, cell, i, c
        for c in range(table.classes):
            logs[c] = self.log_weight(c)
            excesses[c] = expm1(logs[c])
        result = np.empty((7, settings.shape[0]))
        cdef double[:, ::1] out = result
        settings_in(settings[0])
        for row in range(settings.shape[0]):
            describe(&pulse, table, <const Settings *>&settings[row, 0])
            for i in range(self.columns.tangents):
                set_tangent(&pulse, X_LABELS if i else Z_LABELS, self.best_position[i])
            if labels is not None:
                set_labels(&pulse, &labels[row, 0], labels.shape[1])
            for c in range(FACTORS):
                fall[c] = expm1(pulse.log_factor[c]) if pulse.log_factor[c] else 0
            self.attack(&pulse, chances)
            channel.expect(table, pulse.settings, &expected)
            total = excess = 0
            for cell in range(table.cells):
                for i in range(table.intensities):
                    c = class_of(table, cell, i)
                    excess += chances[cell][i] * (
                        excesses[c] + (1 + excesses[c]) * fall[factor_of(&pulse, cell, i)]
                    )
            for c in range(table.classes):
                total += expected.padded[c] * logs[c]
            scale = M_LN2 * pulse.settings.delta / (1 + pulse.settings.delta)
            q, error = pulse.settings.q, min(expected.key_errors / max(expected.key, DBL_MIN), 0.5)
            out[0, row], out[1, row] = (total - log1p(excess)) / scale, expected.signals
            out[2, row] = 1 / (scale * expected.signals)
            out[3, row], out[4, row] = expected.key, error
            out[5, row] = expected.key * binary_entropy(error + q - 2 * error * q)
            out[6, row] = expected.key * binary_entropy(q)
        return result


cdef inline double logarithm(const Iterate *at, int c) noexcept nogil:
    return log1p(at.excess[c]) if fabs(at.excess[c]) < 0.5 else log(at.weight[c])


cdef inline double binary_entropy(double p) noexcept nogil:
    return -(p * log(p) + (1 - p) * log1p(-p)) / M_LN2 if p > 0 else 0
