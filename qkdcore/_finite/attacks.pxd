cdef enum:
    MAX_INTENSITIES = 5
    MAX_CLASSES = 10 * MAX_INTENSITIES
    MAX_CELLS = 20
    MAX_GROUPS = 5
    # Above this many photons Eve is told the intensity. Her gain is below 1e-10 of the pulses at
    # intensities up to 1.
    CUTOFF = 12
    MAX_CHOICES = 3 + 2 * (CUTOFF - 1) + 2 * MAX_INTENSITIES

# The numbers of classes.py and options.py.
cdef enum:
    BASIS_Z, BASIS_X, BOTH_ARMS

cdef enum:
    KEPT, PUBLISHED, ALL

cdef enum:
    ANY, RIGHT, WRONG, PLUS, MINUS

cdef enum:
    NO_KEY, BLANK, KNOWN, Z_LABELS
    X_LABELS = 7
    FACTORS = 9


# Doubles alone, so that Python can fill rows of them by name.
cdef struct Settings:
    double delta  # α - 1
    double q, pz, pz_bob, intensity_tolerance, intensity_offset
    double[MAX_INTENSITIES] intensities, probabilities, probabilities_x
    double[MAX_INTENSITIES] sample_z, sample_x, key_from

cdef struct Cell:
    int row, alice, bob, part, result, factor

cdef struct Term:
    int cell, monomial
    double coefficient

cdef struct Table:
    int intensities, classes, cells, groups
    bint laser, passive
    Cell[MAX_CELLS] cell
    # A group is the options for pulses of no photon, of one, or of more.
    int[MAX_GROUPS] photons
    int[MAX_GROUPS + 1] first_option
    int *first_term
    Term *term
    bint *initial  # whether a search for weights starts with an option

cdef struct Choice:
    int group
    # The chance of its photon number at each intensity, at both ends of the tolerance.
    double[MAX_INTENSITIES] least, most

cdef struct Pulse:
    const Table *table
    const Settings *settings
    double[6] monomial
    # The chance that Alice's basis, her intensity and the sampling coin suit a cell.
    double[MAX_CELLS][MAX_INTENSITIES] sent
    int choices
    Choice[MAX_CHOICES] choice
    # ln of Eve's factors. The rounding error of each is a few ulps of its `size`.
    double[FACTORS] log_factor, size

cdef struct Pick:
    int option  # -1 where no option gains
    int raised  # a bit for each intensity that takes `most`
    double gain

ctypedef double[MAX_INTENSITIES] ByIntensity


cdef class Options:
    cdef Table table


cdef const Settings *settings_in(const double[::1] row) except NULL
cdef void share_out(const Table *table, const Settings *settings, ByIntensity *sent) noexcept nogil
cdef void describe(Pulse *pulse, const Table *table, const Settings *settings) noexcept nogil
cdef void set_tangent(Pulse *pulse, int labels, double position) noexcept nogil
cdef void set_labels(Pulse *pulse, const double *log_factors, int count) noexcept nogil
cdef void pick_best(
    const Pulse *pulse, const ByIntensity *value, int photons, Pick *picks
) noexcept nogil
cdef void add_chances(
    const Pulse *pulse, int index, const Pick *pick, double scale, ByIntensity *chances
) noexcept nogil


cdef inline int factor_of(const Pulse *pulse, int cell, int i) noexcept nogil:
    return pulse.table.cell[cell].factor if pulse.settings.key_from[i] else NO_KEY


cdef inline int class_of(const Table *table, int cell, int i) noexcept nogil:
    return table.cell[cell].row * table.intensities + i
