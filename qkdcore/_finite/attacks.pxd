cdef enum:
    MAX_INTENSITIES = 5
    MAX_CLASSES = 3 * MAX_INTENSITIES
    # Above this many photons Eve is told the intensity. Her gain is below 1e-10 of the pulses at
    # intensities up to 1.
    CUTOFF = 12
    MAX_CHOICES = 2 + 2 * (CUTOFF - 1) + 2 * MAX_INTENSITIES
    ONE_PHOTON = 0  # the index of that choice


cdef struct Choice:
    # Eve lets nothing click, or takes one of one or two options.
    int options
    # The chance of each class under an option: key, right, wrong, each for every intensity.
    double[2][MAX_CLASSES] chance
    # ln of her factor for a key bit. For one photon, a tangent's logarithm is to be added.
    double log_factor


cdef struct Attacks:
    int intensities, classes, choices
    double delta, q  # delta is α - 1
    Choice[MAX_CHOICES] choice


cdef int intensities_in(Py_ssize_t settings, Py_ssize_t classes) except -1
cdef void list_attacks(Attacks *attacks, const double *settings, int k) noexcept nogil
