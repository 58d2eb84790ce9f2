from .attacks cimport MAX_CHOICES, MAX_CLASSES, Pick, Pulse
from .interior_point cimport MAX_SIZE, Problem


cdef struct Column:
    int choice
    Pick pick  # its gain is that at the present weights

cdef struct Columns:
    Problem problem
    Pulse pulse
    Column *column
    # By column and unknown: the chance of each class, and how much Eve's factors take from it.
    double *chance
    double *drop
    double *fixed_drop  # without the part that moves with the tangents
    double *labelled  # by column, label and intensity: the chances of one photon's key bits
    int[MAX_CLASSES] unknown  # of each class, or -1 if it cannot occur
    double[MAX_SIZE] phi
    double clicks
    int tangents  # that move with Eve's error rates
    double[2] position
    Pick[MAX_CHOICES] offer  # the options that would gain more than any column


cdef Py_ssize_t labelled_size(int capacity) noexcept nogil
cdef void add_column(Columns *columns, int index, Pick pick) noexcept nogil
cdef void fill_column(Columns *columns, int column) noexcept nogil
cdef double measure(Columns *columns) noexcept nogil
cdef double price(Columns *columns) noexcept nogil
